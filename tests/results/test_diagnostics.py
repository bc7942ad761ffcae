import tracemalloc

import numpy as np
import pandas as pd
import pytest
from statsmodels.stats.weightstats import DescrStatsW

import aipwsparse
from aipwsparse.nuisance.records import Reason
from aipwsparse.results.diagnostics.importance import REASONS
from tests.results.fits import RECIPES, fitted, sample, survey_sample

METHODS = ["adaptive", "glm", "paper", "cc", "ps", "di", "naipw"]


@pytest.mark.parametrize("name", RECIPES)
def test_every_kind_of_fit_has_the_same_plain_tables(name):
    for table in ("importance", "balance", "compare", "sensitivity"):
        frame = getattr(fitted(name), table)()
        assert list(frame) == list(getattr(fitted("adaptive"), table)())
        assert frame.index.equals(pd.RangeIndex(len(frame)))
        assert len(frame) or name == "no covariates"


def test_importance_ranks_the_true_terms_first_and_says_why():
    fit = fitted("paper")
    table = fit.importance().set_index("term")
    assert list(table.index[:2]) == ["x1", "x2"]
    assert table.loc["x1", "reason"] == "gradient"
    assert table.loc["x1", "frequency"] == 1
    assert (table["selected"] == (table["gradient.norm"] > table["threshold"])).all()
    assert set(table.index[table["response.size"] > 0]) == set(fit.selected_response)
    assert (
        fitted("survey").importance().query("term == 'region'")["reason"].str.contains("kept").all()
    )


def test_every_reason_has_words():
    assert set(REASONS) == set(Reason)


def test_balance_matches_weighted_means_within_each_domain():
    fit = fitted("survey")
    data = survey_sample().join(fit.units)
    spread = DescrStatsW(data["x1"], data["w"]).std
    table = fit.balance().query("column == 'x1'").set_index("parameter")
    for region, rows in data.groupby("region"):
        for y in "yz":
            found, weights = table.loc[f"{y}[region={region}]"], rows[f"weight_{y}"]
            everyone, before, after = (
                np.average(rows["x1"], weights=w)
                for w in (rows["w"], rows["w"] * rows[y].notna(), weights)
            )
            expected = {
                "mean.sample": everyone,
                "mean.respondents": before,
                "mean.weighted": after,
                "smd.before": (before - everyone) / spread,
                "smd.after": (after - everyone) / spread,
                "effective.size": weights.sum() ** 2 / (weights**2).sum(),
                "max.weight": weights.max(),
                "top5.share": weights.nlargest(5).sum() / weights.sum(),
            }
            assert found[list(expected)].to_dict() == pytest.approx(expected)


def test_weighting_balances_the_covariate_that_drives_response():
    row = fitted("adaptive").balance().set_index("column").loc["x1"]
    assert row["smd.before"] > 0.2
    assert abs(row["smd.after"]) < 0.05


def test_nothing_copies_the_design_matrix(tmp_path):
    rng = np.random.default_rng(0)
    x = rng.normal(size=(20_000, 600))
    fit = aipwsparse.AIPW(np.where(x[:, 0] > -1, x[:, 1] ** 2, np.nan), x).fit(method="cc")
    fitted("cc").summary()  # so that imports are not counted
    tracemalloc.start()
    fit.summary(), fit.units, fit.sensitivity(), fit.save(tmp_path / "fit.aipw")
    differences = fit.balance()["smd.before"]
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 0.6 * x.nbytes
    expected = (x[x[:, 0] > -1].mean(axis=0) - x.mean(axis=0)) / x.std(axis=0)
    np.testing.assert_allclose(differences, expected, atol=1e-12)


def test_compare_gives_what_each_method_gives_alone():
    table = fitted("adaptive").compare(alpha=0.1).set_index("method")
    assert sorted(table.index) == sorted(METHODS)
    numbers = ["estimate", "std.error", "conf.low", "conf.high"]
    alone = pd.concat([fitted(method).tidy(alpha=0.1) for method in table.index])
    np.testing.assert_allclose(table[numbers], alone[numbers], rtol=1e-8)
    assert table.loc["cc", "estimate"] == pytest.approx(sample()["y"].mean())
    assert "no valid standard error" in table.loc["di", "note"]


def test_a_method_with_no_estimate_keeps_its_row_and_says_why():
    row = fitted("too wide").compare().set_index("method").loc["ps"]
    assert np.isnan(row["estimate"])
    assert "likelihood" in row["note"]


def test_compare_groups_the_methods_by_estimate():
    fit = fitted("survey")
    assert list(fit.compare()["term"]) == list(fit.params.index.repeat(7))
