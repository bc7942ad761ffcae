"""Missing covariates: where they are, dropping their rows, and what the user is told."""

from collections.abc import Sequence

import numpy as np

from aipwsparse.arrays import Flags
from aipwsparse.errors import InputError, Note
from aipwsparse.formulas.expressions import Node, label_of
from aipwsparse.phrases import counted, listed
from aipwsparse.study.covariates import Built
from aipwsparse.study.dataset import Outcome
from aipwsparse.study.plan import Plan
from aipwsparse.study.rows import Rows
from aipwsparse.study.screening.variables import Variable


def find_gaps(variables: dict[Node, Variable], plan: Plan) -> dict[Node, Flags]:
    """Where each incomplete covariate is missing. A domain variable's gaps are a domain."""
    gaps = ((node, variable.column.gaps) for node, variable in variables.items())
    return {node: rows for node, rows in gaps if rows.any() and node not in plan.domain_variables}


def gap_counts(gaps: dict[Node, Flags]) -> str:
    counts = sorted((-int(rows.sum()), label_of(node)) for node, rows in gaps.items())
    return listed(f"'{name}' ({-count:,})" for count, name in counts)


def complete_rows(rows: Rows, complete: Flags, gaps: dict[Node, Flags]) -> Rows:
    cause = (
        f'missing="drop" left {complete.sum():,} of {len(complete):,} rows, because of gaps in '
        f'{gap_counts(gaps)}. Leave out those columns, or pass missing="indicate".'
    )
    if not complete[rows.sampling.n_volunteers :].any():
        raise InputError(cause)
    try:
        return rows.take(complete)
    except InputError as error:
        raise InputError(f"{error} {cause}") from None


def dropped_note(complete: Flags, gaps: dict[Node, Flags]) -> Note:
    text = (
        f"Dropped {(~complete).sum():,} of {len(complete):,} rows for missing values in "
        f"{gap_counts(gaps)}. The estimate describes only units with complete covariates."
    )
    return Note(text, "data")


def filled_gaps(
    gaps: dict[Node, Flags], built: Built, outcomes: Sequence[Outcome]
) -> dict[Node, Flags]:
    """Those that a model meets. It never does for a row that was lost at an earlier stage."""
    places = {term[0]: place for place, term in enumerate(built.terms) if len(term) == 1}

    def meets(outcome: Outcome, node: Node) -> Flags:
        if node not in places:
            return gaps[node]
        knowing = [step.entered for step in outcome.steps if step.terms[places[node]]]
        return gaps[node] & np.any(knowing, axis=0)

    met = {node: np.any([meets(outcome, node) for outcome in outcomes], axis=0) for node in gaps}
    return {node: rows for node, rows in met.items() if rows.any()}


def unused_volunteer_notes(outcomes: Sequence[Outcome]) -> list[Note]:
    counts = {y.share_of or y.name: np.sum(~y.steps[0].entered) for y in outcomes}
    return [
        Note(
            f"Not used for '{name}': {counted(int(count), 'opt-in row')} without it and without "
            "covariates that `population` has. The others are adjusted to the whole population."
        )
        for name, count in counts.items()
        if count
    ]


def filled_notes(gaps: dict[Node, Flags]) -> list[Note]:
    text = "Missing covariates got their median and a flag, or a level of their own"
    return [Note(f"{text}: {gap_counts(gaps)}.")] if gaps else []
