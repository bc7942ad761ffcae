"""One draw of a design, with the answer and what an oracle would report."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd


@dataclass(frozen=True)
class Sample:
    frame: pd.DataFrame  # covariates, `y` and `responded`
    truth: float
    oracle: float  # AIPW with the true models or, for a real table, the mean before hiding
    oracle_error: float  # its standard error
    simulated: bool = True
    options: dict = field(default_factory=dict)  # further arguments of `aipw`
    contrast: tuple[float, ...] = (1.0,)  # the combination of estimates that is scored


def observed(covariates, y, responded):
    if isinstance(covariates, np.ndarray):
        covariates = pd.DataFrame(covariates).rename(columns=lambda j: f"x{j + 1}")
    outcome = pd.DataFrame({"y": np.where(responded, y, np.nan), "responded": responded * 1})
    return pd.concat([covariates.reset_index(drop=True), outcome], axis=1)


def oracle_scores(frame, regression, propensity):
    return regression + np.nan_to_num(frame["y"].to_numpy() - regression) / propensity


def with_oracle(frame, regression, propensity, truth):
    scores = oracle_scores(frame, regression, propensity)
    return Sample(frame, truth, scores.mean(), scores.std(ddof=1) / np.sqrt(len(scores)))


def draw(rng, covariates, regression, propensity, truth, y=None):
    """Add standard normal noise, unless `y` is given, and hide the nonrespondents' outcomes."""
    n = len(regression)
    y = regression + rng.standard_normal(n) if y is None else y
    frame = observed(covariates, y, rng.random(n) < propensity)
    return with_oracle(frame, regression, propensity, truth)
