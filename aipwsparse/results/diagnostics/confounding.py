"""The estimates when something that was not measured drives both the outcome and who has it."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from aipwsparse.arrays import Flags, Floats
from aipwsparse.errors import InputError
from aipwsparse.estimands.confounding import e_values
from aipwsparse.fitting.confounding import benchmark, with_bias_scales
from aipwsparse.fitting.record import FitRecord
from aipwsparse.inference.bias import BiasedMean
from aipwsparse.inference.shift import ShiftedMean
from aipwsparse.phrases import nearest
from aipwsparse.prepare.study.dataset import Dataset
from aipwsparse.results.columns import check_alpha
from aipwsparse.results.diagnostics.sensitivity import references

_USUAL_STRENGTH = 0.03  # as in DoubleML
_COLUMNS = [
    *("term", "scenario", "r2.outcome", "r2.weights", "estimate", "bound.low", "bound.high"),
    *("conf.low", "conf.high", "robustness", "robustness.interval", "e.value"),
]


class Confounding:
    """`means` holds the estimates, and then any effects."""

    def __init__(self, record: FitRecord, means: Sequence[ShiftedMean]) -> None:
        self._record, self._means, self._benchmarks = record, means, dict[str, Floats]()
        joint, self.biased = with_bias_scales(record), list[BiasedMean]()
        for row, mean in enumerate(means):
            own = len(means) + row
            is_certain = mean.estimate == mean.variance == 0  # an effect on the baseline visit
            scale = 0.0 if is_certain else joint.values[own]
            self.biased.append(BiasedMean(mean, scale, *joint.covariance[own, [row, own]]))

    def table(self, like: Any, strength: Any, reference: Any, alpha: float) -> pd.DataFrame:
        check_alpha(alpha)
        values = references(self._means, reference)
        if like is None and strength is None:
            strength = _USUAL_STRENGTH
        scenarios, rows = self.scenarios(like, strength), []
        for row, (mean, value) in enumerate(zip(self.biased, values, strict=True)):
            tips = mean.robustness(value), mean.robustness_of_interval(value, alpha)
            e_value = self._e_value(row) if value == 0 and mean.scale > 0 else np.nan
            for name, shares in scenarios.items():
                a, b = shares[:, row]
                start = self._means[row].label, name, a, b, mean.estimate
                rows.append([*start, *mean.bounds(a, b, alpha), *tips, e_value])
        return pd.DataFrame(rows, columns=_COLUMNS)

    def scenarios(self, like: Any, strength: Any) -> dict[str, Floats]:
        """By name: the two shares, by estimates."""
        terms = {name: _terms(self._record.dataset, name) for name in _names(like)}
        given = {
            f"strength {pair[0]:g}, {pair[1]:g}": np.outer(pair, np.ones(len(self._means)))
            for pair in _pairs(strength)
        }
        for name in terms.keys() - self._benchmarks.keys():
            self._benchmarks[name] = benchmark(self._record, terms[name])
        return {f"like {name}": self._benchmarks[name] for name in terms} | given

    def _e_value(self, row: int) -> float:
        table = self._record.estimates
        if (effect := row - len(table.values)) < 0:
            return np.nan
        first, second = (rows[effect] for rows in self._record.arm_pairs())
        if not self._record.dataset.outcomes[table.parameters[first].outcome].binary:
            return np.nan
        with np.errstate(divide="ignore", invalid="ignore"):  # an arm may have no events
            return float(e_values(table.values[first] / table.values[second]))


def _names(like: Any) -> list[str]:
    names = [] if like is None else np.ravel(np.array(like, dtype=object)).tolist()
    if like is not None and not (names and all(isinstance(name, str) for name in names)):
        raise InputError(f"like is {like!r}. Give the name of a term or column, or a list of them.")
    return names


def _terms(dataset: Dataset, name: str) -> Flags:
    """A column stands for every term that is made from it."""
    names, read = dataset.covariates.term_names, dataset.covariates.encoding.columns_read
    terms = np.array([name in (term, *read(k)) for k, term in enumerate(names)], bool)
    if not terms.any():
        raise InputError(f"like is {name!r}, which the fit has no term for.{nearest(name, names)}")
    if not terms[dataset.baseline_terms].any():
        raise InputError(f"like is {name!r}, which came after the baseline. Name a baseline term.")
    return terms


def _pairs(strength: Any) -> Floats:
    try:
        pairs = np.empty((0, 2)) if strength is None else np.array(strength, float, ndmin=2)
    except (TypeError, ValueError):
        pairs = np.empty(0)
    pairs = np.tile(pairs, 2) if pairs.shape == (1, 1) else pairs
    if pairs.shape[1:] != (2,) or not ((pairs >= 0) & (pairs <= 1)).all():
        raise InputError(
            f"strength is {strength!r}. Give shares from 0 to 1: a pair for the outcome and "
            "the weights, one number for both, or a list of pairs."
        )
    return pairs
