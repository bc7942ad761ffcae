"""Read the known totals to which the weights are calibrated."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from aipwsparse.arrays import Floats
from aipwsparse.errors import InputError
from aipwsparse.frames.columns import level_label
from aipwsparse.frames.frame import Frame
from aipwsparse.frames.values import as_factor
from aipwsparse.limits import MAX_TERM_COLUMNS, require_room
from aipwsparse.phrases import quoted
from aipwsparse.sampling.calibration import calibrate
from aipwsparse.study.survey.columns import read_numbers
from aipwsparse.survey import Survey

_ROUNDING = 1e-6  # relative, between the population sizes that two columns' totals imply


@dataclass(frozen=True)
class Totals:
    names: tuple[str, ...]
    columns: Floats
    values: Floats
    raking: bool

    def calibrated(self, weights: Floats, whose: str = "the weights") -> Floats:
        result = calibrate(weights, self.columns, self.values, raking=self.raking)
        if result is None:
            raise InputError(
                f"survey: {whose} cannot be brought to the totals of {quoted(self.names)}. Check "
                "that the totals agree with each other, and merge levels that have few rows."
            )
        return result


def read_totals(frame: Frame, survey: Survey) -> Totals | None:
    if survey.totals is None:
        return None
    if not isinstance(survey.totals, Mapping) or not survey.totals:
        raise InputError("survey: totals must be a dict, with an entry for each of some columns.")
    pairs: list[tuple[Floats, float]] = []
    sizes = {}
    for name, given in survey.totals.items():
        frame.require(name, "totals")
        if isinstance(given, Mapping | pd.Series):
            own = list(_by_level(frame, name, dict(given)))
            pairs, sizes[name] = pairs + own, sum(total for _, total in own)
        else:
            pairs.append((read_numbers(frame, name, "totals", signed=True), _number(name, given)))
    if sizes and np.ptp(list(sizes.values())) > _ROUNDING * max(sizes.values()):
        each = ", ".join(f"'{name}' to {size:,.10g}" for name, size in sizes.items())
        raise InputError(
            f"survey: the levels' totals must have one sum, but they add up for {each}."
        )
    columns, values = np.column_stack([c for c, _ in pairs]), np.array([t for _, t in pairs])
    units = np.maximum(np.abs(columns).max(axis=0), np.finfo(float).tiny)  # for a stable solve
    return Totals(
        tuple(survey.totals), columns / units, values / units, survey.calibration == "raking"
    )


def _by_level(frame: Frame, name: str, given: dict[Any, Any]) -> Iterator[tuple[Floats, float]]:
    factor = as_factor(frame.read(name)).without_unused()
    frame.refuse(factor.gaps, f"The totals column '{name}' is missing", "Give every row a level.")
    require_room(
        frame.n_rows, len(given), f"The totals of '{name}'", "Merge levels.", MAX_TERM_COLUMNS
    )
    codes = {
        label: code for code, label in frame.value_labels(name).items() if code in factor.levels
    }
    totals = {codes.get(level, level_label(level)): _number(name, n) for level, n in given.items()}
    if absent := [level for level, n in totals.items() if n and level not in factor.levels]:
        raise InputError(
            f"survey: totals has {quoted(absent)} for '{name}', which no row has. Correct the "
            f"spelling ({quoted(factor.levels, 8)}), or merge it with another level."
        )
    if lacking := [level for level in factor.levels if level not in totals]:
        raise InputError(
            f"survey: totals lacks {quoted(lacking)} for '{name}'. Give every level's."
        )
    return (
        (1.0 * (factor.codes == code), totals[level]) for code, level in enumerate(factor.levels)
    )


def _number(name: str, total: Any) -> float:
    if isinstance(total, bool) or not isinstance(total, Real) or not np.isfinite(float(total)):
        raise InputError(f"survey: totals has {total!r} for '{name}'. Give a number.")
    return float(total)
