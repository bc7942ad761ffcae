"""Missing covariates: refusing them or dropping their rows, and what the user is told."""

from collections.abc import Iterator

import numpy as np

from aipwsparse.arrays import Flags
from aipwsparse.errors import InputError, Note
from aipwsparse.phrases import counted, listed, quoted
from aipwsparse.prepare.formulas.expressions import Node, columns_of, label_of
from aipwsparse.prepare.study.covariates import Built
from aipwsparse.prepare.study.dataset import Dataset
from aipwsparse.prepare.study.plan import Plan
from aipwsparse.prepare.study.rows import Rows
from aipwsparse.prepare.study.screening.columns import Columns

_RULES = ("auto", "impute", "indicate", "drop", "raise")


def first_treatment(missing: str) -> str:
    """Gaps that may be imputed are first flagged, and screened as such."""
    if not isinstance(missing, str) or missing not in _RULES:
        raise InputError(f"missing is {missing!r}. It must be one of {quoted(_RULES)}.")
    return missing if missing in ("drop", "raise") else "indicate"


def apply_missing(
    missing: str, rows: Rows, columns: Columns, plan: Plan
) -> tuple[Rows, Columns, list[Note]]:
    """A domain variable's gaps are a domain, and a later stage's are dropout, so both stay."""
    gaps = columns.without(plan.domain_variables).gaps()
    gaps = {node: lacks for node, lacks in gaps.items() if not plan.stage(node)}
    if missing == "indicate" or not gaps:
        return rows, columns, []
    for node, lacks in gaps.items() if missing == "raise" else ():
        remedy = 'Fill them in, or pass missing="auto" to keep the rows.'
        rows.frame.refuse(lacks, f"The covariate '{label_of(node)}' is missing", remedy)
    complete = ~np.any(list(gaps.values()), axis=0)
    cause = (
        f'missing="drop" left {complete.sum():,} of {len(complete):,} rows, because of gaps in '
        f'{_counts(gaps)}. Leave out those columns, or pass missing="auto".'
    )
    if not complete[rows.sampling.n_volunteers :].any():
        raise InputError(cause)
    try:
        rows = rows.take(complete)
    except InputError as error:
        raise InputError(f"{error} {cause}") from None
    text = (
        f"Dropped {(~complete).sum():,} of {len(complete):,} rows for missing values in "
        f"{_counts(gaps)}. The estimate describes only units with complete covariates."
    )
    return rows, columns.take(complete), [Note(text, "data")]


def gap_notes(gaps: dict[Node, Flags], built: Built, dataset: Dataset) -> Iterator[Note]:
    outcomes, imputed = dataset.outcomes, dict[str, Flags]()
    if dataset.imputable is not None and dataset.missing != "indicate":
        imputed = {name: one.filled for one in dataset.imputable.blocks for name in one.columns}
    places = {term[0]: place for place, term in enumerate(built.terms) if len(term) == 1}
    steps = [step for outcome in outcomes for step in outcome.steps]

    def met(node: Node) -> Flags:
        """No model meets the gap of a row that was lost before the column was known."""
        entered = [one.entered for one in steps if node not in places or one.terms[places[node]]]
        filled = [imputed[name] for name in columns_of(node) if name in imputed]
        return gaps[node] & np.any(entered, axis=0) & ~np.any(filled, axis=0)

    if filled := {node: lacks for node in gaps if (lacks := met(node)).any()}:
        text = "Missing covariates got their median and a flag, or a level of their own"
        yield Note(f"{text}: {_counts(filled)}.")
    for outcome in outcomes:
        if count := int(np.sum(~outcome.steps[0].entered)):
            yield Note(
                f"Not used for '{outcome.column}': {counted(count, 'opt-in row')} without it and "
                "without covariates that `population` has. The others are adjusted to the whole "
                "population."
            )


def _counts(gaps: dict[Node, Flags]) -> str:
    counts = sorted((-int(rows.sum()), label_of(node)) for node, rows in gaps.items())
    return listed(f"'{name}' ({-count:,})" for count, name in counts)
