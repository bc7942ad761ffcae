"""Survey columns and domains, and their agreement with R's survey package."""

import numpy as np
import pandas as pd
import pytest

from aipwsparse import InputError
from tests.inputs.samples import fit, from_formula, labels, notes, run_r, sample

ROWS = np.arange(200)
DATA = sample().assign(w=1.0 + ROWS % 3, psu=ROWS % 5, s=ROWS // 50, g=labels("cab"))


def test_cluster_labels_are_nested_in_strata_and_zero_weights_allowed():
    data = DATA.assign(w=ROWS % 3)
    survey = from_formula("y ~ x1", data, weights="w", cluster="psu", strata="s").sampling
    np.testing.assert_array_equal(survey.cluster, DATA.groupby(["s", "psu"]).ngroup())
    np.testing.assert_array_equal(survey.weights, data["w"])


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"w": "heavy"}, "'w' is not numeric"),
        ({"w": 0}, "'w' is zero in every row"),
        ({"w": 1 - DATA["r"]}, "Nobody responded"),
        ({"psu": DATA["psu"].where(ROWS != 7)}, r"'psu' is missing in 1 row \(first: 7\)"),
        ({"s": None}, "'s' is missing in 200 rows"),
        ({"psu": 1, "s": 1}, "single cluster"),
        ({"w": ROWS % 5 == 0, "s": 1}, "single cluster"),
    ],
)
def test_unusable_designs_are_refused(change, message):
    with pytest.raises(InputError, match=message):
        from_formula("y ~ 1", DATA.assign(**change), weights="w", cluster="psu", strata="s", by="g")


@pytest.mark.parametrize(
    ("values", "order"),
    [
        (labels("cab"), "a b c"),
        (pd.Categorical(labels("cab"), list("czab")), "c a b"),
        (labels([10, 2, 1.5]), "1.5 2 10"),
        (ROWS % 2 == 0, "False True"),
        (labels([2, 1, np.nan]), "1 2 (missing)"),
    ],
)
@pytest.mark.parametrize("right", ["x1", "x1 + g", "x1 + as.factor(g)"])
def test_a_domain_variable_is_one_kept_factor(values, order, right):
    dataset = from_formula(f"y ~ {right}", DATA.assign(g=values), by="g", missing="drop")
    assert dataset.domains.labels == tuple(f"g={level}" for level in order.split())
    assert np.bincount(dataset.covariates.groups).tolist() == [1, len(order.split()) - 1]
    assert dataset.covariates.kept.tolist() == [False, True]
    assert ("domain g=(missing)" in notes(dataset)) == ("missing" in order)


def test_crossed_domains_each_get_a_level_in_both_models():
    dataset = from_formula("y ~ x1", DATA, by=["g", "s"], response_formula="~ x2")
    design, domains = dataset.covariates, dataset.domains
    expected = "g=" + DATA["g"] + ", s=" + DATA["s"].astype(str)
    assert [domains.labels[code] for code in domains.codes] == expected.tolist()
    kept = design.matrix[:, design.kept[design.groups]]
    assert np.linalg.matrix_rank(kept - kept.mean(axis=0)) == len(domains.labels) - 1 == 11
    assert dataset.outcomes[0].response_candidates[design.kept].all()


SURVEYS = {
    "apistrat": ("api00 + api99", ["sch.wide"], {"weights": "pw", "strata": "stype"}),
    "apiclus1": ("api00 + meals", ["stype", "sch.wide"], {"weights": "pw", "cluster": "dnum"}),
    "nhanes": (
        "HI_CHOL",
        ["race", "RIAGENDR"],
        {"weights": "WTMEC2YR", "cluster": "SDMVPSU", "strata": "SDMVSTRA"},
    ),
}
R_SURVEY = """
suppressMessages(library(survey)); data(api); data(nhanes)
nhanes <- nhanes[!is.na(nhanes$HI_CHOL), ]
write.csv({name}, "data.csv", row.names = FALSE)
design <- svydesign(~{cluster}, strata = {strata}, weights = ~{weights}, data = {name}, nest = TRUE)
keep <- function(fit, file) write(c(coef(fit), vcov(fit)), file, 1)
options(digits = 17)
keep(svymean(~{outcomes}, design), "overall")
keep(svyby(~{outcomes}, ~{by}, design, svymean, covmat = TRUE), "domains")
"""


@pytest.mark.r
@pytest.mark.parametrize("name", SURVEYS)
def test_with_full_response_results_equal_svymean_and_svyby(name, tmp_path):
    outcomes, by, design = SURVEYS[name]
    strata = f"~{design['strata']}" if "strata" in design else "NULL"
    parts = {"cluster": "1", **design, "strata": strata, "by": " + ".join(by)}
    run_r(R_SURVEY.format(name=name, outcomes=outcomes, **parts), tmp_path)
    data = pd.read_csv(tmp_path / "data.csv")
    covariate = "agecat" if name == "nhanes" else "ell"
    for file, domains in (("overall", None), ("domains", by)):
        result = fit(data, f"{outcomes} ~ {covariate}", indicator=None, by=domains, **design)
        means, covariance = np.split(np.loadtxt(tmp_path / file), [len(result.params)])
        covariance = covariance.reshape(len(means), -1)
        np.testing.assert_allclose(result.params, means, rtol=0, atol=1e-8)
        np.testing.assert_allclose(result.bse, np.sqrt(np.diag(covariance)), rtol=0, atol=1e-8)
        np.testing.assert_allclose(result.cov_params(), covariance, rtol=0, atol=1e-8)


SIZES = {"a": 300, "b": 300, "c": 400}
REPLICATED = DATA.assign(
    n=100, rep1=DATA["w"] * (ROWS % 2) * 2, rep2=DATA["w"] * (1 - ROWS % 2) * 2
)


@pytest.mark.parametrize(
    ("survey", "message"),
    [
        ({"fpc": "n"}, "'n' says that fewer units exist than were sampled"),
        ({"fpc": "w", "strata": "s"}, "'w' differs within a stratum"),
        ({"fpc": ["n", "n"]}, "fpc names 2 columns"),
        ({"totals": {"g": SIZES | {"d": 5}}}, "'d' for 'g', which no row has"),
        ({"totals": {"g": {"a": 5}}}, "lacks 'b', 'c' for 'g'"),
        ({"totals": {"g": SIZES, "s": dict.fromkeys(range(4), 9)}}, "must have one sum"),
        ({"totals": {"g": SIZES, "x1": 5000}}, "made the weights negative"),
        ({"totals": {"g": SIZES, "x1": 5000}, "calibration": "raking"}, "cannot be brought"),
        ({"replicates": "^pwgtp", "replicate_type": "sdr"}, "matches no column"),
        ({"replicates": "^rep"}, "need a replicate_type"),
        ({"replicates": "^rep", "replicate_type": "fay"}, "rho goes with"),
        ({"replicates": "^rep", "replicate_type": "jkn"}, "needs rscales"),
        ({"replicates": "^rep", "replicate_type": "brr", "fpc": "n"}, "cannot take an fpc"),
        ({"strata": "s", "cluster": "s", "lonely": "fail"}, "single sampling unit"),
        ({"lonely": "remove"}, "lonely is 'remove'"),
        ({"fcp": "n"}, "Did you mean 'fpc'"),
    ],
)
def test_a_design_that_contradicts_itself_is_refused_by_name(survey, message):
    with pytest.raises(InputError, match=message):
        from_formula("y ~ x1", REPLICATED, survey=survey)


def test_the_dot_leaves_out_the_replicates():
    survey = {"weights": "w", "replicates": "^rep", "replicate_type": "brr"}
    dataset = from_formula("y ~ .", REPLICATED[["y", "x1", "w", "rep1", "rep2"]], survey=survey)
    assert list(dataset.covariates.term_names) == ["x1"]
