"""Read the strata, clusters and population sizes of each stage of sampling."""

from itertools import zip_longest

import numpy as np
import pandas as pd

from aipwsparse.arrays import Floats, Integers
from aipwsparse.errors import InputError
from aipwsparse.inference.stages import SamplingStage
from aipwsparse.prepare.frames.frame import Frame
from aipwsparse.prepare.study.survey.columns import names_in, read_labels, read_numbers
from aipwsparse.survey import Survey

_ROUNDING = 1e-6  # relative; a population size found from weights is seldom exact


def read_stages(frame: Frame, survey: Survey) -> list[SamplingStage]:
    """Without a correction, the first stage's variance holds all of the later ones'."""
    named = [names_in(survey, field, frame) for field in ("strata", "cluster", "fpc", "sampled")]
    strata, clusters, sizes, _ = named
    n_stages = max(len(clusters), 1)
    for field, names in (("strata", strata), ("fpc", sizes)):
        if len(names) > n_stages:
            raise InputError(
                f"survey: {field} names {len(names)} columns, but `cluster` has {n_stages} "
                f"stage(s). Give at most one for each stage."
            )
    stages: list[SamplingStage] = []
    parents: Integers = np.zeros(frame.n_rows, np.int64)
    for stratum, cluster, size, sampled in list(zip_longest(*named)) or [(None,) * len(named)]:
        within = _nested(parents, read_labels(frame, stratum, "strata")) if stratum else parents
        units = read_labels(frame, cluster, "cluster") if cluster else np.arange(frame.n_rows)
        parents = _nested(within, units)  # the same label in two strata names two clusters
        stages.append(_stage(frame, parents, within, size, sampled))
    return stages[: len(sizes) + 1]


def _nested(outer: Integers, inner: Integers) -> Integers:
    return pd.factorize(outer.astype(np.int64) * (inner.max() + 1) + inner)[0]


def _stage(
    frame: Frame, units: Integers, strata: Integers, size: str | None, sampled: str | None
) -> SamplingStage:
    stratum_of_unit = np.zeros(units.max() + 1, int)
    stratum_of_unit[units] = strata
    counts = np.bincount(stratum_of_unit)
    if sampled is not None:
        counts = np.maximum(counts, _per_stratum(frame, sampled, "sampled", strata).astype(int))
    if size is None:
        return SamplingStage(units, stratum_of_unit, counts, np.zeros(len(counts)))
    given = _per_stratum(frame, size, "fpc", strata)
    remedy = "Give each stratum's number of units in the population, or the fraction sampled."
    frame.refuse(given[strata] == 0, f"The fpc column '{size}' is zero", remedy)
    fractions = given if (given <= 1).all() else counts / given
    problem = f"The fpc column '{size}' says that fewer units exist than were sampled"
    frame.refuse(fractions[strata] > 1 + _ROUNDING, problem, remedy)
    return SamplingStage(units, stratum_of_unit, counts, np.minimum(fractions, 1.0))


def _per_stratum(frame: Frame, name: str, role: str, strata: Integers) -> Floats:
    values = read_numbers(frame, name, role)
    first = values[np.unique(strata, return_index=True)[1]]
    frame.refuse(
        ~np.isclose(values, first[strata], rtol=_ROUNDING, atol=0),
        f"The {role} column '{name}' differs within a stratum",
        "Give one value to each stratum, and check that `strata` and `cluster` are complete.",
    )
    return first
