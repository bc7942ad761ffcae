"""Tell the user where only its gaps say whether a covariate came before the treatment."""

from collections.abc import Sequence

import numpy as np

from aipwsparse.arrays import Flags, Floats, Integers
from aipwsparse.errors import Note
from aipwsparse.formulas.expressions import Node
from aipwsparse.phrases import quoted
from aipwsparse.study.dataset import Covariates, Outcome
from aipwsparse.study.gaps import gap_counts
from aipwsparse.study.rows import Rows

_CHANCE = 0.2  # of gaps all falling on nonrespondents; a doubt is enough to ask the user
_DIFFERENT = 2.0  # standard errors; a term on which the arms agree cannot confound much


def later_visit_notes(
    gaps: dict[Node, Flags], rows: Rows, outcomes: Sequence[Outcome]
) -> list[Note]:
    """Too few gaps for a stage can still show that a covariate came after the treatment."""
    responded = np.any([outcome.responded for outcome in outcomes], axis=0)
    suspects = {
        node: lacks
        for node, lacks in gaps.items()
        if not lacks[responded].any() and (1 - responded.mean()) ** lacks.sum() < _CHANCE
    }
    text = (
        "Taken as measured before the treatment, though only nonrespondents lack them: "
        f"{gap_counts(suspects)}. Adjusting for a later visit hides part of the effect. If one "
        "is, move it to the formula's left side."
    )
    return [Note(text, "data")] if suspects and rows.arms is not None else []


def lost_baseline_notes(
    covariates: Covariates, rows: Rows, outcomes: Sequence[Outcome]
) -> list[Note]:
    """A stage of dropout can also be a baseline questionnaire, which some never returned."""
    if rows.arms is None:
        return []
    suspects: dict[str, None] = {}
    for outcome in outcomes:
        for term in np.flatnonzero(~outcome.steps[0].terms):
            has_it = rows.counts & np.any(
                [s.entered for s in outcome.steps if s.terms[term]], axis=0
            )
            columns = covariates.matrix[np.ix_(has_it, covariates.groups == term)]
            if _arms_differ(columns, rows.arms.codes[has_it]):
                suspects[covariates.term_names[term]] = None
    text = (
        "Taken as measured after the treatment, being lost along with the outcome: "
        f"{quoted(suspects)}. The arms differ in that, and are not adjusted for it. This is right "
        "for a later visit. If it was measured before, the effect is confounded: limit the fit to "
        "the rows that have it, with `subset`."
    )
    return [Note(text, "data")] if suspects else []


def _arms_differ(columns: Floats, arms: Integers) -> bool:
    centred = columns - columns.mean(axis=0)
    for arm in np.unique(arms):
        share = np.mean(arms == arm)
        error = np.sqrt(share * (1 - share) * np.sum(centred**2, axis=0))
        if np.any((np.abs(centred[arms == arm].sum(axis=0)) > _DIFFERENT * error) & (error > 0)):
            return True
    return False
