"""Read the known totals to which the weights are calibrated."""

from collections.abc import Mapping
from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from aipwsparse.arrays import Floats
from aipwsparse.errors import InputError, Note
from aipwsparse.inference.calibration import calibrate
from aipwsparse.labels import find_label
from aipwsparse.limits import MAX_TERM_COLUMNS, require_room
from aipwsparse.phrases import listed, quoted
from aipwsparse.prepare.frames.columns import level_label
from aipwsparse.prepare.frames.frame import Frame
from aipwsparse.prepare.frames.values import as_factor
from aipwsparse.prepare.study.survey.columns import read_numbers
from aipwsparse.survey import Survey

_ROUNDING = 0.005  # relative; published margins are rounded, and so their sums differ a little


@dataclass(frozen=True)
class Totals:
    names: tuple[str, ...]
    columns: Floats
    values: Floats
    raking: bool
    notes: tuple[Note, ...]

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
    margins, pairs = {}, []
    for name, given in survey.totals.items():
        frame.require(name, "totals")
        if isinstance(given, Mapping | pd.Series):
            margins[name] = _by_level(frame, name, dict(given))
    sizes = {name: sum(total for _, total in margin) for name, margin in margins.items()}
    notes = _size_notes(sizes)
    for name, given in survey.totals.items():
        if name in margins:
            stretch = np.mean(list(sizes.values())) / (sizes[name] or 1)
            pairs += [(column, stretch * total) for column, total in margins[name]]
        else:
            pairs.append((read_numbers(frame, name, "totals", signed=True), _number(name, given)))
    columns, values = np.column_stack([c for c, _ in pairs]), np.array([t for _, t in pairs])
    units = np.maximum(np.abs(columns).max(axis=0), np.finfo(float).tiny)  # for a stable solve
    is_raking = survey.calibration == "raking"
    return Totals(tuple(survey.totals), columns / units, values / units, is_raking, notes)


def _size_notes(sizes: dict[str, float]) -> tuple[Note, ...]:
    """`sizes` has the population's size by each margin."""
    each = listed(f"'{name}' to {size:,.10g}" for name, size in sizes.items())
    if len({f"{size:.10g}" for size in sizes.values()}) < 2:
        return ()
    if np.ptp(list(sizes.values())) > _ROUNDING * max(sizes.values()):
        raise InputError(
            f"survey: the levels' totals must have one sum, but they add up for {each}. That is "
            "more than rounding explains: check them, or scale them to one population."
        )
    return (Note(f"The totals add up for {each}. Each margin was scaled to the mean of those."),)


def _by_level(frame: Frame, name: str, given: dict[Any, Any]) -> list[tuple[Floats, float]]:
    factor = as_factor(frame.read(name)).without_unused()
    frame.refuse(factor.gaps, f"The totals column '{name}' is missing", "Give every row a level.")
    require_room(
        frame.n_rows, len(given), f"The totals of '{name}'", "Merge levels.", MAX_TERM_COLUMNS
    )
    codes = {
        label: code for code, label in frame.value_labels(name).items() if code in factor.levels
    }
    totals = {
        find_label(codes.get(level, level_label(level)), factor.levels): _number(name, total)
        for level, total in given.items()
    }
    if len(totals) < len(given):
        raise InputError(f"survey: totals names a level of '{name}' twice. Give each one total.")
    if absent := [level for level, n in totals.items() if n and level not in factor.levels]:
        raise InputError(
            f"survey: totals has {quoted(absent)} for '{name}', which no row has. Correct the "
            f"spelling ({quoted(factor.levels, 8)}), or merge it with another level."
        )
    if lacking := [level for level in factor.levels if level not in totals]:
        raise InputError(
            f"survey: totals lacks {quoted(lacking)} for '{name}'. Give every level's."
        )
    return [(1.0 * (factor.codes == k), totals[level]) for k, level in enumerate(factor.levels)]


def _number(name: str, total: Any) -> float:
    if isinstance(total, bool) or not isinstance(total, Real) or not np.isfinite(float(total)):
        raise InputError(f"survey: totals has {total!r} for '{name}'. Give a number.")
    return float(total)
