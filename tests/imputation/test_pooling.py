"""Tables that the user imputed, and what is pooled over any imputations."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from aipwsparse import DataWarning, InputError, aipw
from aipwsparse.results.report.methods import methods_paragraph
from tests.expected import may_warn
from tests.imputation.samples import confounded, effect_of, gaps_may_matter, stored

pytestmark = [gaps_may_matter, may_warn("Poor overlap", "carry most of the variance")]


@pytest.fixture(scope="module")
def tables():
    rng, whole, data = confounded(300)
    whole = whole.assign(y=np.exp(whole["y"] / 4), w=rng.uniform(1, 2, 300), v=rng.random(300))
    return [whole.assign(x=data["x"].fillna(whole["x"] + rng.normal(size=300))) for _ in range(4)]


def glm(data, formula="y + v ~ x + z"):
    return effect_of(data, formula, method="glm", weights="w", stages=[])


def rubin(values, errors):
    between = (1 + 1 / len(values)) * np.var(values, axis=0, ddof=1)
    return np.mean(values, axis=0), np.sqrt(np.mean(np.square(errors), axis=0) + between)


ESTIMANDS = {
    "means": lambda fit, data: fit,
    "totals": lambda fit, data: fit.total(),
    "effects": lambda fit, data: fit.effects(),
    "quantiles": lambda fit, data: fit.quantile([0.3, 0.6]),
    "effects on quantiles": lambda fit, data: fit.effects(quantile=0.5),
    "coefficients": lambda fit, data: fit.regress("~ x", data),
    "their effects": lambda fit, data: fit.regress("~ x", data, "poisson").effects(),
    "predictions": lambda fit, data: fit.regress("~ x", data).effects().predict({"x": [0, 2]}),
}
RATIOS = {
    "ratio of arms": lambda fit: fit.effects(scale="ratio"),
    "ratio of outcomes": lambda fit: fit.ratio("y", "v"),
    "lift": lambda fit: fit.ratio("y", "v").effects(scale="ratio"),
}


@pytest.mark.parametrize("name", ESTIMANDS)
def test_every_estimand_follows_rubins_rules(tables, name):
    each = [ESTIMANDS[name](glm(table), table) for table in tables]
    found = ESTIMANDS[name](glm(tables), tables)
    assert_allclose(
        [found.params, found.bse], rubin(*zip(*((e.params, e.bse) for e in each), strict=True))
    )
    margins = [np.diff(one.conf_int())[:, 0] / one.bse for one in (found, *each)]
    assert (margins[0] > 0.95 * np.min(margins[1:], axis=0)).all()
    assert (margins[0] < 1.5 * np.max(margins[1:], axis=0)).all()


@pytest.mark.parametrize("name", RATIOS)
def test_ratios_are_pooled_as_logarithms(tables, name):
    each, found = [RATIOS[name](glm(table)) for table in tables], RATIOS[name](glm(tables))
    wanted = rubin([np.log(one.params) for one in each], [one.bse / one.params for one in each])
    assert_allclose([np.log(found.params), found.bse / found.params], wanted)


def test_sensitivity_rows_and_diagnostics_are_pooled(tables):
    each, fit = [glm(table, "y ~ x + z") for table in tables], glm(tables, "y ~ x + z")
    shifted = [one.sensitivity([0.4]) for one in each]
    wanted = rubin([one["estimate"] for one in shifted], [one["std.error"] for one in shifted])
    assert_allclose(fit.sensitivity([0.4])[["estimate", "std.error"]].T, wanted, rtol=1e-3)
    for read in (
        lambda one: one.predict({"x": [0, 1], "z": [1, 1]}),
        lambda one: one.units.filter(regex="fitted|weight|propensity"),
        lambda one: one.balance()[["mean.weighted", "smd.after"]],
        lambda one: one.importance().sort_values(["outcome", "term"])["moves"],
    ):
        assert_allclose(read(fit), np.mean([read(one) for one in each], axis=0), atol=1e-9)


def test_the_mean_of_the_pooled_scores_has_the_pooled_error():
    fit = effect_of(confounded(500)[2])
    scores = fit.units.filter(like="score")
    assert_allclose([scores.mean(), scores.sem()], [fit.params, fit.bse])


@pytest.mark.parametrize("is_given", [False, True])
def test_a_stored_fit_answers_alike_and_holds_the_matrix_once(tables, is_given, tmp_path):
    rng, _, data = confounded(300)
    noise = pd.DataFrame(rng.normal(size=(300, 40))).add_prefix("noise")
    data = [one[list(data)].join(noise) for one in tables] if is_given else data.join(noise)
    fit = effect_of(data, method="glm", control={"n_imputations": 4})
    loaded = stored(fit)
    for read in (
        lambda one: one.effects().tidy(),
        lambda one: one.regress("~ x", data).tidy(),
        lambda one: one.units,
    ):
        pd.testing.assert_frame_equal(read(loaded), read(fit))
    pd.testing.assert_frame_equal(loaded.model.fit("glm").tidy(), fit.tidy())  # on the same copies
    assert len({id(one.dataset.covariates.matrix) for one in loaded._record.copies}) == 1
    assert "4; up to" in loaded.summary().as_text()
    said = "repeated on 4 imputed tables" if is_given else "were imputed 4 times"
    assert said in methods_paragraph(loaded._record)


def test_outcomes_arms_and_domains_may_be_imputed_as_well(tables):
    def redrawn(table, seed):
        is_redrawn, rng = table.index % 10 == 0, np.random.default_rng(seed)
        return table.assign(
            y=table["y"] + is_redrawn * rng.random(300),
            arm=np.where(is_redrawn, rng.integers(2, size=300), table["arm"]),
            side=table["x"] > 0,
        )

    tables = list(map(redrawn, tables, range(4)))
    each = [effect_of(table, "y ~ x + z", by="side", method="glm") for table in tables]
    fit = effect_of(tables, "y ~ x + z", by="side", method="glm")
    assert_allclose([fit.params, fit.bse], rubin([e.params for e in each], [e.bse for e in each]))


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (lambda table: table.head(299), "It has 299 rows, but the first has 300"),
        (lambda table: table.drop(columns="z"), "Only one of it and the first has 'z'"),
        (lambda table: table.sample(frac=1, random_state=0), "Most of its values differ"),
        (lambda table: table.assign(w=table["w"] + 1), "It differs from the first in its weights"),
        (lambda table: table.assign(arm=table["arm"] + 1), "It and the first differ in the estim"),
        (lambda table: table.assign(z=table["z"].mask(table.index < 3)), "'z' had no missing"),
    ],
)
def test_a_table_that_does_not_match_is_named(tables, change, words):
    with pytest.raises(InputError, match=f"^Imputed table 3: {words}"):
        glm([*tables[:2], change(tables[2])])


def test_one_imputed_table_cannot_stand_for_all_in_a_regression(tables):
    fit = glm(tables)
    with pytest.raises(InputError, match="differ in 'x'"):
        fit.regress("~ x", tables[0])
    assert_allclose(fit.regress("~ z", tables[0]).bse, fit.regress("~ z", tables).bse)


def test_gaps_that_the_tables_still_have_are_warned_of_if_they_matter():
    rng, _, data = confounded(600)
    tables = [data.assign(z=data["z"] + 0.1 * rng.normal(size=600)) for _ in range(2)]
    with pytest.warns(DataWarning, match="still have gaps in 'x'"):
        effect_of(tables, method="glm")


def test_a_regression_that_drops_rows_offers_to_impute():
    rng, whole, _ = confounded(300)
    data = whole.assign(noise=np.where(rng.random(300) < 0.2, np.nan, rng.normal(size=300)))
    with pytest.warns(DataWarning, match='missing="impute"'):
        aipw("y ~ .", data).regress("~ noise", data)
    aipw("y ~ .", data, missing="impute").regress("~ noise", data)
