"""Put the parts of a survey design together."""

from collections.abc import Sequence
from functools import cache
from itertools import chain
from typing import Any

import numpy as np

from aipwsparse.arrays import Flags, Floats
from aipwsparse.errors import InputError, Note
from aipwsparse.inference.calibration import Calibration
from aipwsparse.inference.plan import Sampling
from aipwsparse.inference.stages import SamplingStage, overall_fractions
from aipwsparse.phrases import counted
from aipwsparse.prepare.frames.frame import Frame
from aipwsparse.prepare.frames.values import Factor
from aipwsparse.prepare.study.survey.columns import names_in, read_numbers
from aipwsparse.prepare.study.survey.replicates import read_replicates, replicate_names
from aipwsparse.prepare.study.survey.stages import read_stages
from aipwsparse.prepare.study.survey.totals import read_totals
from aipwsparse.survey import Survey


def read_sampling(
    frame: Frame, survey: Survey, inside: Flags | None = None
) -> tuple[Sampling, list[Note]]:
    """The design, restricted to the rows `inside` a subset. The others may lack their weights."""
    frame = frame.as_given()
    inside = np.ones(frame.n_rows, bool) if inside is None else inside
    if inside.any() and (unsampled := ~inside & _lacks_design(frame, survey)).any():
        frame, inside = frame.take(~unsampled), inside[~unsampled]
    weights_name, cluster_name, strata_name = (
        next(iter(names_in(survey, field, frame)), None)
        for field in ("weights", "cluster", "strata")
    )
    if survey.replicates is not None and survey.fpc is not None:
        raise InputError("survey: replicates cannot take an fpc. Build it into their rscales.")
    has_no_stages = not any([cluster_name, strata_name, survey.fpc, survey.sampled])
    stages = [] if has_no_stages else read_stages(frame, survey)
    given = _given_weights(frame, survey, weights_name, stages, ~inside)
    if cluster_name is not None and survey.sampled is None:
        _require_two_clusters(cluster_name, stages[0], given)
    if survey.lonely == "fail":
        _refuse_lonely(frame, stages)

    weights = given
    calibrations = _calibrated_elsewhere(frame, survey.calibrated)
    if (totals := read_totals(frame, survey)) is not None:
        weights = totals.calibrated(given)
        remedy = 'Use calibration="raking", or fewer totals.'
        frame.refuse(weights < 0, "Calibration made the weights negative", remedy)
        calibrations.append(Calibration(totals.columns, given, weights))
    replicates, notes = replicate_names(frame, survey, given)
    is_weighted = weights_name is not None or survey.fpc is not None or totals or replicates
    sampling = Sampling(
        n_rows=frame.n_rows,
        weights=weights if is_weighted else None,
        cluster=None if cluster_name is None else stages[0].units,
        strata=None if strata_name is None else stages[0].strata,
        weights_name=weights_name,
        cluster_name=cluster_name,
        strata_name=strata_name,
        stages=() if survey.fpc is None and survey.sampled is None else tuple(stages),
        lonely=survey.lonely,
        lonely_domains=bool(survey.lonely_domains),
        replicates=read_replicates(frame, survey, replicates, given, weights, totals),
        calibrations=tuple(calibrations),
        analysed=None if inside.all() else inside,
    )
    return sampling, [*notes, *(totals.notes if totals else ())]


def _lacks_design(frame: Frame, survey: Survey) -> Flags:
    """The rows that were never in the sample: they have no weight, and no place in its design."""
    gaps = {
        field: [frame.series(name).isna() for name in names_in(survey, field, frame)]
        for field in ("weights", "strata", "cluster", "fpc")
    }
    return np.any(gaps.pop("weights"), axis=0) & np.any(list(chain(*gaps.values())), axis=0)


def _given_weights(
    frame: Frame, survey: Survey, name: str | None, stages: list[SamplingStage], unused: Flags
) -> Floats:
    if name is not None:
        weights = read_numbers(frame, name, "weights", unused=unused)
        if not weights.any():
            raise InputError(
                f"The weights column '{name}' is zero in every row. Give the sampled rows "
                "positive weights."
            )
        return weights
    if survey.fpc is None:
        return np.ones(frame.n_rows)
    return 1 / overall_fractions(stages[: len(names_in(survey, "fpc", frame))])


def _require_two_clusters(name: str, stage: SamplingStage, weights: Floats) -> None:
    if np.ptp(stage.units[weights > 0]) == 0 and not stage.fractions.any():
        raise InputError(
            f"The cluster column '{name}' has a single cluster with weight, which gives no "
            "standard error. Name a column with at least 2, or leave `cluster` out."
        )


def _refuse_lonely(frame: Frame, stages: list[SamplingStage]) -> None:
    for number, stage in enumerate(stages, 1):
        strata = counted(int(stage.is_lonely.sum()), "stratum", "strata")
        frame.refuse(
            stage.is_lonely[stage.strata],
            f"Stage {number} of the design has {strata} with a single sampling unit,",
            'Merge each with a similar stratum, or choose another rule than lonely="fail".',
        )


def _calibrated_elsewhere(frame: Frame, calibrations: Sequence[Any]) -> list[Calibration]:
    @cache  # raking repeats its calibrations
    def read(name: str) -> Floats:
        frame.require(name, "calibrated")
        column = frame.read(name)
        frame.refuse(column.gaps, f"The calibrated column '{name}' is missing", "Fill it in.")
        if isinstance(column, Factor):
            return 1.0 * (column.codes[:, None] == np.arange(len(column.levels)))
        return column.values.copy()

    # A single column comes as a vector.
    parts = (
        (read(one["columns"]), read(one["weights"]), read(one["scale"])) for one in calibrations
    )
    return [Calibration(x.reshape(len(x), -1), weights, scale) for x, weights, scale in parts]
