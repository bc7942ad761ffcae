"""Build the matrix from the variables, without the columns and terms that add nothing."""

from collections import Counter, defaultdict
from dataclasses import dataclass, replace
from itertools import compress

import numpy as np

from aipwsparse.arrays import Flags, Floats, Integers
from aipwsparse.errors import InputError, Note
from aipwsparse.limits import MAX_TERM_COLUMNS, require_room
from aipwsparse.phrases import listed, quoted
from aipwsparse.prepare.formulas.evaluation import LARGEST, Context
from aipwsparse.prepare.formulas.expressions import Node, Term, term_label
from aipwsparse.prepare.formulas.matrix import redundancy
from aipwsparse.prepare.formulas.matrix.coding import Part, TermCoding, learn_coding
from aipwsparse.prepare.formulas.matrix.encoding import Encoding
from aipwsparse.prepare.formulas.matrix.margins import find_products
from aipwsparse.prepare.frames.frame import Frame
from aipwsparse.prepare.frames.values import Column, Factor, as_factor
from aipwsparse.prepare.study.dataset import Covariates
from aipwsparse.prepare.study.plan import Plan
from aipwsparse.prepare.study.screening.columns import Variable


@dataclass(frozen=True)
class Built:
    covariates: Covariates
    terms: list[Term]
    offers: Flags  # outcomes x (outcome model, response model) x terms
    notes: list[Note]


def build_covariates(
    plan: Plan, variables: dict[Node, Variable], barred: list[set[Node]], frame: Frame
) -> Built:
    names = _term_names(plan.terms)
    encoding, columns = _learn_encoding(plan, variables)
    labels = {name: own for name in encoding.sources if (own := frame.value_labels(name))}
    encoding = replace(encoding, missing_codes=frame.missing_codes, value_labels=labels)
    _require_narrow_terms(encoding, names, frame.n_rows)
    with np.errstate(over="ignore", invalid="ignore"):
        matrix = encoding.fill(frame, columns)
    groups = np.repeat(np.arange(len(names)), encoding.widths)
    kept, offers = _members(plan.terms, plan.kept), _offers(plan, barred)
    retained, notes = _useful_columns(matrix, groups, names, kept, offers)
    terms = np.bincount(groups[retained], minlength=len(names)) > 0
    encoding = encoding.restricted(retained)
    names = list(compress(names, terms.tolist()))
    matrix = redundancy.remove_columns(matrix, retained)
    covariates = Covariates(
        matrix=matrix,
        groups=np.repeat(np.arange(len(names)), encoding.widths),
        term_names=tuple(names),
        column_names=_column_names(encoding, names),
        kept=kept[terms],
        encoding=encoding,
    )
    return Built(covariates, list(compress(plan.terms, terms.tolist())), offers[:, :, terms], notes)


def _term_names(terms: list[Term]) -> list[str]:
    """Backticks tell a column named `a:b` from the interaction of a and b."""
    names = [term_label(term) for term in terms]
    if len(set(names)) == len(names):
        return names
    counts = Counter(names)
    return [
        term_label(tuple(_backticked(node, len(term)) for node in term))
        if counts[name] > 1
        else name
        for term, name in zip(terms, names, strict=True)
    ]


def _backticked(node: Node, order: int) -> Node:
    return f"`{node}`" if isinstance(node, str) and (order == 1 or ":" in node) else node


def _members(terms: list[Term], members: set[Term]) -> Flags:
    return np.fromiter(map(members.__contains__, terms), bool, len(terms))


def _offers(plan: Plan, barred: list[set[Node]]) -> Flags:
    models = np.array(
        [_members(plan.terms, plan.in_outcome), _members(plan.terms, plan.in_response)]
    )
    allowed = [np.fromiter(map(nodes.isdisjoint, plan.terms), bool) for nodes in barred]
    return models & np.array(allowed)[:, None, :]


def _learn_encoding(plan: Plan, variables: dict[Node, Variable]) -> tuple[Encoding, list[Column]]:
    factors = {node for node, one in variables.items() if one.column.kind not in ("number", "date")}
    interactions = find_products(plan.models, factors)
    positions: dict[tuple[Node, str], int] = {}

    def part(node: Node, reduced: bool, is_alone: bool) -> Part:
        column, use = variables[node].column, "as it is"
        if column.kind == "logical" and not reduced:
            use = "as a factor"  # a truth value is a number, unless both levels need a column
        elif isinstance(column, Factor) and column.contrasts is not None and not is_alone:
            use = "without contrasts"  # they would change the group, and so move the estimate
        return positions.setdefault((node, use), len(positions)), reduced

    def coding(term: Term) -> TermCoding:
        products = interactions.get(term, [[(node, True) for node in term]])
        return TermCoding(tuple(tuple(part(*p, len(term) == 1) for p in ps) for ps in products))

    terms = tuple(coding(term) if term[0] in variables else str(term[0]) for term in plan.terms)
    used = [variables[node] for node, _ in positions]
    columns = [
        one.column if use == "as it is" else replace(as_factor(one.column), contrasts=None)
        for one, (_, use) in zip(used, positions, strict=True)
    ]
    codings = [learn_coding(v.expression, v.state, c) for v, c in zip(used, columns, strict=True)]
    sources = {name: kind for one in used for name, kind in one.sources.items()}
    return Encoding(terms, tuple(codings), sources, context=_used_of(plan.context, used)), columns


def _used_of(context: Context, variables: list[Variable]) -> Context:
    """Only what the terms name, so that the fit does not keep the caller's whole scope alive."""
    if context is None:
        return None
    expressions = [one.expression for one in variables if not isinstance(one.expression, str)]
    names = {name for expression in expressions for name in expression.named("context")}
    return {name: context[name] for name in names if name in context}


def _require_narrow_terms(encoding: Encoding, names: list[str], n_rows: int) -> None:
    widths = {
        name: term.full_width(encoding.variables)
        for name, term in zip(names, encoding.terms, strict=True)
        if not isinstance(term, str)
    }
    if widths:
        name = max(widths, key=widths.__getitem__)
        remedy = "Merge rare levels, or leave the term out."
        require_room(n_rows, widths[name], f"The term '{name}'", remedy, MAX_TERM_COLUMNS)


def _useful_columns(
    matrix: Floats, groups: Integers, names: list[str], kept: Flags, offers: Flags
) -> tuple[Flags, list[Note]]:
    lowest, highest = matrix.min(axis=0), matrix.max(axis=0)
    if (huge := ~(np.maximum(-lowest, highest) <= LARGEST)).any():
        name = names[groups[huge][0]]
        raise InputError(f"The term '{name}' exceeds {LARGEST:g}. Rescale its columns.")
    varying = redundancy.varying_columns(lowest, highest)
    constant = np.flatnonzero(np.bincount(groups[varying], minlength=len(names)) == 0)
    copies = redundancy.first_copies(matrix, varying)
    repeats = _repeated_terms(_twins(copies, groups, varying), names, kept, offers)
    notes = []
    if constant.size:
        notes.append(Note(f"Set aside, being constant: {quoted(names[t] for t in constant)}."))
    if repeats:
        pairs = sorted(f"'{names[copy]}' (as '{names[first]}')" for copy, first in repeats.items())
        notes.append(Note(f"Set aside, being the same as another term: {listed(pairs)}."))
    return varying & ~np.isin(groups, list(repeats)), notes


def _twins(copies: Integers, groups: Integers, varying: Flags) -> list[list[int]]:
    """Sets of terms that have the same columns."""
    is_shared = np.bincount(copies, minlength=len(copies))[copies] > 1
    columns = defaultdict(set)
    for column in np.flatnonzero(varying & np.isin(groups, groups[is_shared])):
        columns[int(groups[column])].add(int(copies[column]))
    twins = defaultdict(list)
    for term, members in columns.items():
        twins[frozenset(members)].append(term)
    return [terms for terms in twins.values() if len(terms) > 1]


def _repeated_terms(
    twins: list[list[int]], names: list[str], kept: Flags, offers: Flags
) -> dict[int, int]:
    """Each needless term, with the one that stands in for it in every model it was offered to."""

    def priority(term: int) -> tuple[bool, int, int, str]:  # by name, so column order cannot matter
        return not kept[term], -offers[:, :, term].sum(), len(names[term]), names[term]

    repeats: dict[int, int] = {}
    for terms in twins:
        first, *others = sorted(terms, key=priority)
        repeats |= {t: first for t in others if (offers[:, :, t] <= offers[:, :, first]).all()}
    return repeats


def _column_names(encoding: Encoding, names: list[str]) -> tuple[str, ...]:
    columns = []
    for term, name in zip(encoding.terms, names, strict=True):
        columns += [name] if isinstance(term, str) else term.column_names(encoding.variables, name)
    return tuple(columns)
