"""A fit's estimates side by side: outcome by outcome, domains within each."""

from dataclasses import dataclass
from numbers import Real

import numpy as np
import pandas as pd

from aipwsparse.arrays import Flags, Floats
from aipwsparse.core.intervals import confidence_limits
from aipwsparse.design.dataset import Dataset
from aipwsparse.errors import InputError
from aipwsparse.results.record import FitRecord
from aipwsparse.results.sample import domain_count


def estimate_labels(dataset: Dataset) -> list[str]:
    """The outcomes' names, or with domains such labels as `y[region=North]`."""
    names = [outcome.name for outcome in dataset.outcomes]
    if dataset.domains is None:
        return names
    return [f"{name}[{domain}]" for name in names for domain in dataset.domains.labels]


def check_alpha(alpha: float) -> None:
    if not isinstance(alpha, Real) or not 0 < alpha < 1:
        raise InputError(f"alpha is {alpha!r}. It must lie between 0 and 1: 0.05 gives 95%.")


@dataclass(frozen=True)
class Estimates:
    labels: list[str]
    values: Floats
    errors: Floats
    df: Floats
    proportion: Flags

    @classmethod
    def of(cls, record: FitRecord) -> "Estimates":
        dataset = record.dataset
        binary = [outcome.binary for outcome in dataset.outcomes]
        return cls(
            labels=estimate_labels(dataset),
            values=np.concatenate([fit.estimates for fit in record.fits]),
            errors=np.sqrt(np.diag(record.covariance)),
            df=np.concatenate([fit.df for fit in record.fits]).astype(float),
            proportion=np.repeat(binary, domain_count(dataset)),
        )

    @property
    def statistics(self) -> Floats:
        with np.errstate(divide="ignore", invalid="ignore"):
            return self.values / self.errors

    @property
    def pvalues(self) -> Floats:
        from scipy.special import stdtr

        return 2 * stdtr(self.df, -np.abs(self.statistics))

    def limits(self, alpha: float) -> Floats:
        check_alpha(alpha)
        return confidence_limits(self.values, self.errors, self.df, alpha, self.proportion)

    def tidy(self, alpha: float) -> pd.DataFrame:
        low, high = self.limits(alpha).T
        return pd.DataFrame(
            {
                "term": self.labels,
                "estimate": self.values,
                "std.error": self.errors,
                "statistic": self.statistics,
                "p.value": self.pvalues,
                "conf.low": low,
                "conf.high": high,
                "df": self.df,
            }
        )
