"""Estimates that are drawn against time, or along a covariate."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from aipwsparse.inference.table import Parameter
from aipwsparse.prepare.study.dataset import Dataset
from aipwsparse.results import naming
from aipwsparse.results.derived.effects import arm_named
from aipwsparse.results.derived.tables import Curve, Derived
from aipwsparse.results.display.escaping import printable

_MOST_SERIES = 6  # of one outcome's visits; more could not be told apart by colour


def over_visits(effects: Derived, baseline: Any = None) -> Derived:
    dataset = effects.record.dataset
    against = arm_named(dataset, baseline, "baseline")
    return replace(effects, curve=visit_curve(dataset, effects.table.parameters, against))


def visit_curve(
    dataset: Dataset, parameters: Sequence[Parameter], against: int | None = None
) -> Curve | None:
    """Visits such as "4" or "Week 4" lie at their numbers. Others are evenly spaced."""
    outcomes = [dataset.outcomes[parameter.outcome] for parameter in parameters]
    visits = list(dict.fromkeys(str(outcome.visit) for outcome in outcomes))
    series = naming.row_names(dataset, parameters, against, with_visit=False)
    n_outcomes = len({outcome.measure for outcome in outcomes})
    if dataset.visit is None or len(visits) < 2 or len(set(series)) > _MOST_SERIES * n_outcomes:
        return None
    found = [re.findall(r"-?\d+\.?\d*", visit.removeprefix(dataset.visit)) for visit in visits]
    times = np.array([float(one[0]) if len(one) == 1 else np.nan for one in found])
    if not (np.diff(times) > 0).all():
        times = np.arange(float(len(visits)))
    return Curve(dataset.visit, times[[visits.index(str(y.visit)) for y in outcomes]], series)


def along(table: pd.DataFrame, curve: Curve, about: Mapping[str, Sequence[Any]]) -> pd.DataFrame:
    """The index of a plot `table` holds the numbers of its rows in `curve` and `about`."""
    columns = {"position": curve.positions, "series": list(map(printable, curve.series))}
    if isinstance(about.get(curve.name, [None])[0], str):  # the visits' own names
        columns["tick"] = list(map(printable, about[curve.name]))
    found = table.join(pd.DataFrame(columns))
    found.attrs = table.attrs | {"xlabel": printable(curve.name), "ylabel": table.attrs["xlabel"]}
    return found
