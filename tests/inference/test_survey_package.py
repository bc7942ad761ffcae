"""With full response, every estimand under every design equals that of R's survey package."""

import subprocess
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from tests.expected import may_warn
from tests.inputs.samples import fit

pytestmark = pytest.mark.r

TYPES = {"E": 4421, "H": 755, "M": 1018}
ONE_STAGE = {"weights": "w", "cluster": "dnum", "fpc": "fpc"}
TWO_STAGE = {"cluster": ["dnum", "snum"], "fpc": ["fpc1", "fpc2"]}
PAIRED = {"weights": "w", "cluster": "psu", "strata": "stratum"}
REPLICATED = {"weights": "w", "replicates": r"^rep\d+$"}
SURVEYS = {
    "stratified": {"weights": "w", "strata": "type", "fpc": "fpc"},
    "fractions": {"strata": "type", "fpc": "fraction"},
    "one_stage": ONE_STAGE,
    "two_stage": TWO_STAGE,
    "subset": TWO_STAGE,
    "linear": ONE_STAGE | {"totals": {"type": TYPES, "x": 3914069}},
    "raking": ONE_STAGE
    | {"totals": {"type": TYPES, "awards": {"No": 2027, "Yes": 4167}}, "calibration": "raking"},
    "post_stratified": TWO_STAGE | {"totals": {"type": TYPES}},
    "nhanes": PAIRED,
    **{rule: PAIRED | {"lonely": rule} for rule in ("adjust", "certainty", "average")},
    **{kind: REPLICATED | {"replicate_type": kind} for kind in ("brr", "jk1", "jk2", "jkn", "sdr")},
    "fay": REPLICATED | {"replicate_type": "fay", "rho": 0.3},
    "bootstrap": REPLICATED | {"replicate_type": "bootstrap", "mse": False},
}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("survey")
    script = Path(__file__).with_name("survey_package.R")
    done = subprocess.run(["Rscript", script], cwd=folder, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return folder


LEVELS = np.array([0.1, 0.5, 0.9])


def share_past(data, quantiles, levels):
    """How far a tied quantile's share lies above its level, in standard errors."""
    weights = data["w"].to_numpy()
    y, size = data["y"].to_numpy()[:, None], weights.sum() ** 2 / np.sum(weights**2)
    excess = np.average(y <= np.asarray(quantiles), axis=0, weights=weights) - levels
    is_tied = np.isclose(y, np.asarray(quantiles)).sum(axis=0) > 1
    return is_tied * excess / np.sqrt(levels * (1 - levels) / size)


def estimands(data, **options):
    means = fit(data, "y + x ~ 1", indicator=None, **options)
    single = fit(data, "y ~ 1", indicator=None, **options)
    return {
        "mean": means,
        "domains": fit(data, "y ~ 1", indicator=None, by="type", **options),
        "shares": fit(data, "type ~ 1", indicator=None, **options),
        "total": means.total(),
        "ratio": means.ratio("y", "x"),
        "linear": single.regress("~ x + type", data),
        "logistic": fit(data, "b ~ 1", indicator=None, **options).regress("~ x", data, "binomial"),
        "quantile": single.quantile(LEVELS),
    }


@pytest.mark.parametrize("name", SURVEYS)
@may_warn("with a single sampling unit")
def test_estimates_and_standard_errors(name, folder):
    data, survey = pd.read_csv(folder / f"{name}.csv"), SURVEYS[name]
    if name == "jkn":
        survey = survey | {"rscales": np.loadtxt(folder / "jkn.scales")}
    found = estimands(data, survey=survey, subset="asked" if name == "subset" else None)
    for kind, expected in pd.read_csv(folder / f"{name}.results").groupby("kind"):
        np.testing.assert_allclose(found[kind].params, expected.estimate, 1e-6, err_msg=kind)
        # R has no standard error for a quantile whose interval passes the end of the data.
        errors, known = found[kind].bse.to_numpy(), expected.error.notna().to_numpy()
        if kind == "quantile":  # where ties carry R's interval past the level, ours reaches lower
            past = share_past(data, expected.estimate, LEVELS) > 0.5
            assert (errors >= expected.error - 1e-8)[known & past].all()
            known = known & ~past
        np.testing.assert_allclose(errors[known], expected.error[known], 1e-6, 1e-8, err_msg=kind)
