"""Compare the arms in any derived estimates, and say what their joint test is by default."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from aipwsparse.arrays import Floats, Integers
from aipwsparse.errors import InputError
from aipwsparse.estimands.comparison import SCALES
from aipwsparse.inference.table import Parameter, paired
from aipwsparse.prepare.study.dataset import Dataset
from aipwsparse.results import naming
from aipwsparse.results.derived.effects import FORMS, arm_named, check_scale, on_scale
from aipwsparse.results.derived.tables import Derived, pooled_derived


def effects_of(derived: Derived, baseline: Any, scale: str) -> Derived:
    if derived.copies:
        return pooled_derived([effects_of(one, baseline, scale) for one in derived.copies])
    record, each = derived.record, derived.table
    dataset, reference = record.dataset, arm_named(record.dataset, baseline, "baseline")
    if derived.contrast:
        raise InputError("These are effects already. Compare them with t_test or wald_test.")
    check_scale(scale)
    if derived.own_effects is not None:
        return derived.own_effects(baseline, scale)
    _require_scale(derived, scale)
    treated, control = _pairs(derived, reference)
    parameters = paired(each, treated, control, FORMS[scale])
    table = record.inference.compared(each, treated, control, SCALES[scale], parameters)
    groups = naming.row_names(dataset, parameters, reference)
    details = [derived.details[row] for row in treated] if derived.details else ()
    curve = derived.curve and derived.curve._replace(
        positions=derived.curve.positions[treated], series=groups
    )
    effects = replace(
        derived,
        title=naming.effects_title(dataset, f"the {derived.subject}"),
        names=list(map(naming.in_a_row, groups, details or [""] * len(groups))),
        table=table,
        about={name: [values[row] for row in treated] for name, values in derived.about.items()},
        details=details,
        curve=curve,
        predict=derived.predict and partial(_predicted_effects, derived, baseline),
    )
    return on_scale(effects, scale)


def _predicted_effects(regression: Derived, baseline: Any, new_data: Any, _: bool) -> Derived:
    """As the coefficients' differences give them, which is on the scale of the link."""
    assert regression.predict is not None
    return effects_of(regression.predict(new_data, True), baseline, "difference")


def _require_scale(derived: Derived, scale: str) -> None:
    values = derived.table.values
    if scale != "difference" and derived.predict is not None:
        raise InputError(
            'Coefficients are compared by scale="difference". For a ratio, regress with '
            'family="poisson" or "binomial", or compare the results of predict().'
        )
    is_outside = (values <= 0) | (values >= (1 if scale == "odds_ratio" else np.inf))
    if scale != "difference" and is_outside.any():
        label, value = derived.table.labels[is_outside.argmax()], values[is_outside.argmax()]
        raise InputError(f'{label} is {value:.3g}, which has no {scale}. Use scale="difference".')


def _pairs(derived: Derived, reference: int) -> tuple[Integers, Integers]:
    """Each estimate in another arm than the `reference`, and its counterpart in that arm."""
    if derived.why_incomparable:
        raise InputError(derived.why_incomparable)
    outcomes, parameters = derived.record.dataset.outcomes, derived.table.parameters
    details = derived.details or [""] * len(parameters)
    keys = [
        (outcomes[one.outcome].variable, one.domain, detail)
        for one, detail in zip(parameters, details, strict=True)
    ]
    is_control = [outcomes[one.outcome].arm == reference for one in parameters]
    controls = {key: row for row, key in enumerate(keys) if is_control[row]}
    treated = [row for row, key in enumerate(keys) if key in controls and not is_control[row]]
    if not treated:
        raise InputError("None of these estimates has its like in two arms. Ask for it in each.")
    return np.array(treated), np.array([controls[keys[row]] for row in treated])


def usual_hypotheses(derived: Derived) -> Floats:
    """That all slopes are 0, or else that the estimates agree between domains and arms.

    Effects agree between domains. Without domains they are all 0, which says that the arms agree.
    """
    dataset, parameters = derived.record.dataset, derived.table.parameters
    every = np.eye(len(parameters))
    if derived.predict is not None:
        return every[[detail != "Intercept" for detail in derived.details]]
    if derived.contrast and dataset.domains is None:
        return every[derived.table.errors != 0]  # a baseline visit's effect is 0 by design
    details = derived.details or [""] * len(parameters)
    if derived.contrast:
        details = [f"{one.outcome} {own}" for one, own in zip(parameters, details, strict=True)]
    return all_equal(dataset, parameters, details)


def all_equal(dataset: Dataset, parameters: Sequence[Parameter], details: Sequence[str]) -> Floats:
    """Each estimate less the first with the same variable and detail."""
    alike, every = defaultdict(list), np.eye(len(parameters))
    for row, (parameter, detail) in enumerate(zip(parameters, details, strict=True)):
        alike[dataset.outcomes[parameter.outcome].variable, detail].append(row)
    return np.vstack([every[rest] - every[first] for first, *rest in alike.values()])
