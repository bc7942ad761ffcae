"""The package's methods, as functions of a sample."""

from dataclasses import dataclass
from functools import cached_property
from math import nan

import numpy as np

import aipwsparse


@dataclass(frozen=True)
class Estimate:
    estimate: float = nan
    std_error: float = nan
    low: float = nan
    high: float = nan
    refusal: str = ""  # why there is no estimate


class Estimators:
    """Applies any number of methods to one sample, whose design matrix is built once."""

    def __init__(self, sample):
        self.sample = sample
        self.data_options = dict(sample.options)
        self.control = self.data_options.pop("control", None)

    @cached_property
    def model(self):
        return aipwsparse.AIPW.from_formula(
            "y ~ .", self.sample.frame, indicator="responded", **self.data_options
        )

    def estimate(self, method):
        try:
            fit = self.model.fit(method=method, control=self.control, progress=False)
        except aipwsparse.InputError as error:
            return Estimate(refusal=str(error))
        return contrasted(fit, np.asarray(self.sample.contrast, dtype=float))


def contrasted(fit, contrast):
    """A single parameter keeps its own interval, which for a proportion is not symmetric."""
    if np.count_nonzero(contrast) == 1 and contrast.sum() == 1:
        row = contrast.argmax()
        figures = fit.params.iloc[row], fit.bse.iloc[row], *fit.conf_int().iloc[row]
    else:
        test = fit.t_test(contrast)
        figures = *np.ravel(test.effect), *np.ravel(test.sd), *np.ravel(test.conf_int())
    return Estimate(*map(float, figures))
