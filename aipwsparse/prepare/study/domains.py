"""Split the rows into the domains that `by` names."""

from collections import Counter
from collections.abc import Sequence

import numpy as np

from aipwsparse.arrays import Flags
from aipwsparse.errors import InputError, Note
from aipwsparse.limits import MAX_TERM_COLUMNS
from aipwsparse.phrases import MISSING_LABEL, counted, quoted
from aipwsparse.prepare.formulas.evaluation import Evaluator
from aipwsparse.prepare.formulas.expressions import Expression, call_on
from aipwsparse.prepare.frames.frame import Frame
from aipwsparse.prepare.frames.values import Factor, as_factor
from aipwsparse.prepare.study.dataset import Dataset, Domains, Outcome


def domain_variable(name: str) -> Expression:
    return call_on("factor", [name], name)


def read_domains(frame: Frame, names: tuple[str, ...]) -> tuple[Domains | None, list[Note]]:
    """Domains follow the order of the levels, the first column varying fastest, as in svyby."""
    if not names:
        return None, []
    factors = [labelled_factor(frame, name) for name in names]
    codes = np.zeros(frame.n_rows, dtype=np.int64)
    for factor in reversed(factors):
        size = len(factor.levels) + 1  # the remainder puts missing values last
        _, first_rows, codes = np.unique(
            codes * size + factor.codes % size, return_index=True, return_inverse=True
        )
    if len(first_rows) > MAX_TERM_COLUMNS:
        raise InputError(
            f"by={quoted(names)} makes {len(first_rows):,} domains. The limit is "
            f"{MAX_TERM_COLUMNS:,}. Group its values."
        )
    named = dict(zip(names, factors, strict=True))
    levels = tuple(tuple(_level(factor, row) for factor in factors) for row in first_rows)
    domains = Domains(names, codes, levels)
    if len(set(domains.labels)) < len(levels):
        raise InputError(f"Two domains of {quoted(names)} have the same label. Rename the levels.")
    notes = [_gap_note(name, factor) for name, factor in named.items() if factor.gaps.any()]
    return domains, notes


def estimable_domains(dataset: Dataset, arms: Sequence[Outcome]) -> Flags:
    """Per domain: it has weight, and in every arm two respondents or no one to stand for."""
    codes, target = dataset.domain_codes, dataset.target_weights
    estimable = np.bincount(codes, target) > 0
    for outcome in arms:
        respondents = np.bincount(codes, outcome.responded & (dataset.sampling.row_weights > 0))
        estimable &= (respondents >= 2) | (np.bincount(codes, target * ~outcome.responded) == 0)
    if not estimable.any():
        raise InputError(
            f"The outcome '{arms[0].variable}' has fewer than 2 respondents in every domain"
            f"{', for some arm' * (len(arms) > 1)}. Merge the domains."
        )
    return estimable


def labelled_factor(frame: Frame, name: str) -> Factor:
    """Value labels name the levels. Codes that share a label stay apart."""
    factor = as_factor(Evaluator(frame).evaluate(domain_variable(name)))
    labels = frame.value_labels(name)
    texts = {code: labels.get(code, code) for code in factor.levels}
    uses = Counter(texts.values())
    return factor.renamed([f"{t} ({code})" if uses[t] > 1 else t for code, t in texts.items()])


def _level(factor: Factor, row: int) -> str:
    return MISSING_LABEL if factor.codes[row] < 0 else factor.levels[factor.codes[row]]


def _gap_note(name: str, factor: Factor) -> Note:
    rows = counted(int(factor.gaps.sum()), "row")
    return Note(f"'{name}' is missing in {rows}, reported as the domain {name}={MISSING_LABEL}.")
