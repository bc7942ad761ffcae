import io
import json
import zipfile

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import aipwsparse
from aipwsparse import InputError, load
from tests.expected import may_warn
from tests.results.fits import RECIPES, fitted, sample, survey_sample
from tests.storage.version1_cases import FOLDER, skewed


def stored(fit):
    file = io.BytesIO()
    fit.save(file)
    return file.getvalue()


def rewritten(member, change, fit=None):
    """A stored fit with one member changed, and valid checksums."""
    out = io.BytesIO()
    with (
        zipfile.ZipFile(io.BytesIO(stored(fit or fitted("cc")))) as old,
        zipfile.ZipFile(out, "w") as new,
    ):
        for name in old.namelist():
            new.writestr(name, change(old.read(name)) if name == member else old.read(name))
    return out


@pytest.mark.parametrize("name", RECIPES)
def test_a_loaded_fit_is_the_same_fit(name):
    fit = fitted(name)
    loaded = load(io.BytesIO(stored(fit)))
    assert str(loaded.summary()) == str(fit.summary())
    pd.testing.assert_frame_equal(loaded.units, fit.units, check_exact=True)
    assert stored(loaded) == stored(fit)


def test_a_loaded_fit_predicts_and_diagnoses(tmp_path):
    fit, new = fitted("survey"), survey_sample().iloc[:9]
    fit.save(tmp_path / "fit.aipw")
    loaded = load(str(tmp_path / "fit.aipw"))
    pd.testing.assert_frame_equal(loaded.predict(new), fit.predict(new), check_exact=True)
    for table in ("importance", "balance", "compare", "sensitivity"):
        pd.testing.assert_frame_equal(getattr(loaded, table)(), getattr(fit, table)())


def test_the_file_can_be_read_with_json_and_numpy_alone():
    fit = fitted("adaptive")
    members = np.load(io.BytesIO(stored(fit)), allow_pickle=False)
    document = json.loads(members["fit.json"])
    assert (document["format"], document["version"]) == ("aipwsparse-fit", 4)
    first = document["record"]["estimates"]["values"]
    np.testing.assert_array_equal(members[first["value"]], fit.params)


def test_a_failed_save_leaves_the_old_file(tmp_path):
    path = tmp_path / "fit.aipw"
    path.write_bytes(b"old")
    fit = aipwsparse.aipw("y ~ x1", sample().set_axis([object() for _ in range(240)]))
    with pytest.raises(InputError, match="Cannot store"):
        fit.save(path)
    assert path.read_bytes() == b"old"


@given(st.floats(0, 1, exclude_max=True))
def test_a_truncated_file_is_refused(share):
    content = stored(fitted("adaptive"))
    with pytest.raises(InputError, match="truncated or damaged"):
        load(io.BytesIO(content[: int(share * len(content))]))


@settings(max_examples=150)
@given(st.randoms(use_true_random=False))
def test_a_flipped_bit_is_refused_or_harmless(random):
    content = stored(fitted("no covariates"))
    damaged = bytearray(content)
    damaged[random.randrange(len(content))] ^= 1 << random.randrange(8)
    try:
        loaded = load(io.BytesIO(damaged))
    except InputError:
        return
    assert stored(loaded) == content


def test_a_newer_file_asks_for_an_upgrade():
    newer = rewritten("fit.json", lambda text: text.replace(b'"version": 4', b'"version": 5', 1))
    with pytest.raises(InputError, match=r"version 5.*Upgrade"):
        load(newer)


@pytest.mark.parametrize(
    ("old", "new"),
    [
        (b'"type": "array"', b'"type": "Popen"'),
        (b'"method": "cc"', b'"method": "other"'),
        (b'"random_state": 0', b'"random_state": "0"'),
        (b'"products": [[[0, true]]]', b'"products": [[[7, true]]]'),
        (b'"n_rows": 240', b'"n_rows": 24'),
        (b'"terms"', b'"other"'),
    ],
)
def test_a_document_that_breaks_the_schema_is_refused(old, new):
    with pytest.raises(InputError, match="damaged"):
        load(rewritten("fit.json", lambda text: text.replace(old, new)))


@pytest.mark.parametrize(
    ("old", "new"),
    [
        (b'"code": "v0(v1)"', b"\"code\": \"open('ran', 'w')\""),
        (b'"code": "v0(v1)"', b'"code": "v1.values.tofile(\'ran\')"'),
        (b'"kind": "function", "text": "abs"', b'"kind": "context", "text": "open"'),
        (b'"text": "abs"', b'"text": "np.save"'),
    ],
)
def test_code_in_a_file_is_never_run(old, new, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    fit = aipwsparse.aipw("y ~ abs(x1)", sample())
    loaded = load(rewritten("fit.json", lambda text: text.replace(old, new), fit))
    with pytest.raises(InputError):
        loaded.predict(sample())
    assert not list(tmp_path.iterdir())


def test_a_file_that_declares_a_huge_array_is_refused():
    header, out = io.BytesIO(), io.BytesIO()
    description = {"descr": "<f8", "fortran_order": False, "shape": (10**15,)}
    np.lib.format.write_array_header_1_0(header, description)
    small = rewritten("arrays/0.npy", lambda _: header.getvalue())
    with zipfile.ZipFile(small) as old, zipfile.ZipFile(out, "w") as new:
        for name in old.namelist():
            new.writestr(name, old.read(name))
        new.getinfo("arrays/0.npy").file_size = header.tell() + 8 * 10**15
    with pytest.raises(InputError, match="declares 8,000,000,000,0"):
        load(out)


def test_a_sum_of_a_thousand_items_is_saved_and_predicts():
    items = pd.DataFrame(np.random.default_rng(0).integers(1, 5, (60, 1000))).add_prefix("q")
    fit = aipwsparse.aipw(f"y ~ I({' + '.join(items)})", items.assign(y=sample(60)["y"].to_numpy()))
    np.testing.assert_allclose(load(io.BytesIO(stored(fit))).predict(items), fit.fittedvalues)


@may_warn("carry most of the variance", "Poor overlap")
def test_a_stored_fit_does_not_depend_on_the_codes_constants(monkeypatch):
    data = skewed()
    fit = aipwsparse.aipw("y ~ x", data)
    monkeypatch.setattr("aipwsparse.nuisance.scaling.TAIL_START", 1.0)
    for loaded in (load(io.BytesIO(stored(fit))), load(FOLDER / "skewed.aipw")):
        np.testing.assert_allclose(loaded.predict(data), loaded.fittedvalues, atol=1e-9)


@pytest.mark.parametrize("array", [np.array([{}], dtype=object), np.ones(3, dtype=bool)])
def test_a_pickled_or_misfitting_array_is_refused(array):
    member = io.BytesIO()
    np.save(member, array)
    with pytest.raises(InputError, match="damaged"):
        load(rewritten("arrays/0.npy", lambda _: member.getvalue()))


def test_other_files_are_named_as_such(tmp_path):
    np.savez(tmp_path / "arrays.npz", np.ones(3))
    sample().to_csv(tmp_path / "data.csv")
    for name in ("arrays.npz", "data.csv"):
        with pytest.raises(InputError, match=f"{name}' is not a stored aipwsparse fit"):
            load(tmp_path / name)
    with pytest.raises(InputError, match="Cannot read"):
        load(tmp_path / "absent.aipw")
    with pytest.raises(InputError, match="binary mode"):
        load(io.StringIO())
