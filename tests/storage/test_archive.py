import io
import json
import zipfile

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from aipwsparse import InputError, load
from tests.results.fits import RECIPES, fitted, quietly, sample, survey_sample


def stored(fit):
    file = io.BytesIO()
    fit.save(file)
    return file.getvalue()


def rewritten(member, change):
    """A stored fit with one member changed, and valid checksums."""
    out = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(stored(fitted("cc")))) as old, zipfile.ZipFile(out, "w") as new:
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
    assert (document["format"], document["version"]) == ("aipwsparse-fit", 1)
    first = document["record"]["value"]["fits"][0]["value"]
    np.testing.assert_array_equal(members[first["estimates"]["value"]], fit.params)


def test_a_failed_save_leaves_the_old_file(tmp_path):
    path = tmp_path / "fit.aipw"
    path.write_bytes(b"old")
    fit = quietly("y ~ x1", sample().set_axis([object() for _ in range(240)]))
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
    newer = rewritten("fit.json", lambda text: text.replace(b'"version": 1', b'"version": 2', 1))
    with pytest.raises(InputError, match=r"version 2.*Upgrade"):
        load(newer)


def test_only_the_records_own_classes_are_built():
    with pytest.raises(InputError, match="unknown type, 'Path'"):
        load(rewritten("fit.json", lambda text: text.replace(b'"Control"', b'"Path"')))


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
