"""A regression's predictions for new rows, as estimates with their joint covariance."""

import warnings
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from scipy.linalg import block_diag

from aipwsparse.arrays import Floats
from aipwsparse.errors import DataWarning, InputError
from aipwsparse.estimands.regression import Family, Regression
from aipwsparse.inference.wald import combined
from aipwsparse.limits import MAX_ESTIMATES
from aipwsparse.prepare.frames.frame import Frame
from aipwsparse.prepare.frames.values import Numbers
from aipwsparse.prepare.study.regressors import Regressors
from aipwsparse.results import naming
from aipwsparse.results.columns import describing_columns
from aipwsparse.results.derived.tables import Curve, Derived, pooled_derived


def predictions_of(derived: Derived, new_data: Any) -> Derived:
    each = [one.predict(new_data, False) for one in derived.copies or [derived] if one.predict]
    if not each:
        raise InputError("Only a regression, or its effects, can predict. Call regress() first.")
    predicted = pooled_derived(each)
    if count := int(np.isnan(predicted.table.values).sum()):
        text = (
            f"{count:,} predictions are NaN, since their rows lack a regressor, or need "
            "coefficients that the data cannot tell apart, as for a level without respondents."
        )
        warnings.warn(text, DataWarning, stacklevel=3)
        return replace(predicted, notes=[*predicted.notes, text])
    return predicted


def predict(
    derived: Derived,
    regressors: Regressors,
    regressions: Sequence[Regression],
    family: Family,
    new_data: Any,
    on_link_scale: bool,
) -> Derived:
    """There is one of the `regressions` for each of the fit's means."""
    dataset, means = derived.record.dataset, derived.record.estimates.parameters
    new = regressors.code(new_data)
    if len(new.matrix) * len(means) > MAX_ESTIMATES:
        raise InputError(f"That is over {MAX_ESTIMATES:,} predictions. Pass fewer rows at a time.")
    rows = block_diag(*(one.combinations(new.matrix) for one in regressions))
    varying = [name for name in new.frame.names if new.frame.series(name).nunique(dropna=False) > 1]
    details = _row_words(new.frame, varying)
    parameters = [
        replace(mean, label=f"{mean.label}: " * (len(means) > 1) + words)
        for mean in means
        for words in details
    ]
    table = combined(derived.table, rows, parameters)
    what = f"predicted {family.link_words}" if on_link_scale else "predicted mean"
    subject = f"{what} of {naming.outcome_names(dataset.outcomes)}"
    groups = naming.row_names(dataset, parameters) if len(means) > 1 else [""] * len(details)
    columns = {name: new.frame.series(name).tolist() * len(means) for name in new.frame.names}
    curve = _varying_number(new.frame, varying)
    return Derived(
        derived.record,
        naming.population_title(dataset, subject),
        list(map(naming.in_a_row, groups, details * len(means))),
        table if on_link_scale else table.through(family.mean, family.slope),
        describing_columns(dataset, parameters) | columns,
        subject=subject,
        details=details * len(means),
        curve=curve and Curve(curve[0], np.tile(curve[1], len(means)), groups),
    )


def _row_words(frame: Frame, varying: list[str]) -> list[str]:
    """The regressors that vary, with the row's number where that is not enough."""
    cells = [frame.series(name).map(_cell).astype(str).radd(f"{name}=") for name in varying]
    words = [naming.in_a_row(*row) for row in zip(*cells, strict=True)]
    if len(set(words)) == frame.n_rows:
        return words
    return [f"row {number}" for number in range(1, frame.n_rows + 1)]


def _cell(value: Any) -> str:
    return f"{value:.6g}" if pd.api.types.is_float(value) else str(value)


def _varying_number(frame: Frame, varying: list[str]) -> tuple[str, Floats] | None:
    """If the rows differ in just one number."""
    column = frame.read(varying[0]) if len(varying) == 1 else None
    is_line = isinstance(column, Numbers) and column.kind == "number" and frame.n_rows > 2
    return (varying[0], column.values) if is_line and isinstance(column, Numbers) else None
