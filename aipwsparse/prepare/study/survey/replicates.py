"""Read replicate weights."""

import re
from collections import Counter

import numpy as np
import pandas as pd

from aipwsparse.arrays import Floats
from aipwsparse.errors import InputError, Note
from aipwsparse.inference.replicates import Replicates, usual_df
from aipwsparse.memory import require_memory
from aipwsparse.phrases import quoted
from aipwsparse.prepare.frames.frame import Frame
from aipwsparse.prepare.study.survey.columns import names_in, read_numbers
from aipwsparse.prepare.study.survey.totals import Totals
from aipwsparse.survey import Survey, replicate_scales

_DOUBLE_CELLS = 2**23  # beyond it, single precision halves the memory and still gives 7 digits
_ALIKE = 5.0  # a replicate's weights sum to about the sample's; multipliers for them do not


def replicate_names(frame: Frame, survey: Survey, given: Floats) -> tuple[list[str], list[Note]]:
    """A pattern for REPWT1 to REPWT80 may also match a flag, or the whole sample's weight."""
    names = names_in(survey, "replicates", frame)
    if not isinstance(survey.replicates, str):
        return names, []
    stems = {name: re.sub(r"\d+", "#", name) for name in names}
    usual, count = Counter(stems.values()).most_common(1)[0]
    values = {name: pd.to_numeric(frame.series(name), errors="coerce") for name in names}
    sums = {name: float(column.sum()) for name, column in values.items()}
    typical = np.median(list(sums.values()))

    def is_stray(name: str) -> bool:
        if count > 1 and "#" not in stems[name]:
            return True
        if count > 1 and stems[name] == usual and int(re.findall(r"\d+", name)[-1]) > 0:
            return False
        is_copy = np.array_equal(values[name].fillna(0), given)
        return is_copy or not typical / _ALIKE <= sums[name] <= typical * _ALIKE

    kept, subject = [name for name in names if not is_stray(name)], f"{survey.replicates!r} matches"
    texts = []
    if strays := [name for name in names if name not in kept]:
        texts.append(f"{subject} {quoted(strays, 5)}, left out as unlike the other replicates.")
    if count > 1 and len(series := dict.fromkeys(map(stems.get, kept))) > 1:
        texts.append(f"{subject} several series of columns, and all were used: {quoted(series)}.")
    remedy = "Narrow the pattern, or list the columns."
    return kept, [Note(f"The replicates' pattern {text} {remedy}", "data") for text in texts]


def read_replicates(
    frame: Frame,
    survey: Survey,
    names: list[str],
    given: Floats,
    final: Floats,
    totals: Totals | None,
) -> Replicates | None:
    """`given` and `final` are the sample's own weights, before and after calibration."""
    if not names:
        for field in ("replicate_type", "rho", "scale", "rscales", "degf"):
            if getattr(survey, field) is not None:
                raise InputError(f"survey: {field} needs `replicates`. Name their columns.")
        return None
    scales = replicate_scales(survey, len(names))
    dtype = float if len(names) * frame.n_rows <= _DOUBLE_CELLS else np.float32
    what = f"{len(names)} replicate weights"
    require_memory(np.dtype(dtype).itemsize * len(names) * frame.n_rows, what, "Use fewer rows.")
    changes, sums = np.empty((len(names), frame.n_rows), dtype), []
    for change, name in zip(changes, names, strict=True):
        weights = read_numbers(frame, name, "replicate weights", signed=True, unused=given == 0)
        sums.append(weights.sum())
        frame.refuse(
            (given == 0) & (weights != 0),
            f"The replicate '{name}' has weight where the sample's own weight is zero",
            "Check that `weights` belongs with these replicates.",
        )
        if totals is not None:
            weights = totals.calibrated(weights, f"the replicate '{name}'")
        change[:] = np.divide(weights - final, final, out=np.zeros(len(final)), where=final != 0)
    if not 1 / _ALIKE < np.mean(sums) / given.sum() < _ALIKE:
        raise InputError(
            f"survey: the replicates sum to {np.mean(sums):,.6g} on average, but the weights to "
            f"{given.sum():,.6g}. If they are factors, multiply them by the weights. Otherwise "
            "name the right column in `weights`."
        )
    df = usual_df(changes) if survey.degf is None else int(survey.degf)
    return Replicates(changes, scales, survey.mse, df, str(survey.replicate_type))
