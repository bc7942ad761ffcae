"""Ask formulaic which factors of an interaction may leave out their reference level."""

import pandas as pd

from aipwsparse.prepare.formulas.expressions import Node, Term
from aipwsparse.prepare.formulas.matrix.coding import materialise

Products = list[list[tuple[Node, bool]]]  # each variable, and whether it leaves out a level

_MOST_FACTORS = 8  # formulaic's time doubles with each; beyond, every cell gets a column


def find_products(models: list[list[Term]], factors: set[Node]) -> dict[Term, Products]:
    """For each interaction that has a factor. One in both models gets the wider coding."""
    found: dict[Term, Products] = {}
    for terms in models:
        for term, products in _in_one_model(terms, factors).items():
            if _breadth(products, factors) > _breadth(found.get(term, []), factors):
                found[term] = products
    return found


def _in_one_model(terms: list[Term], factors: set[Node]) -> dict[Term, Products]:
    wanted = [term for term in terms if len(term) > 1 and not factors.isdisjoint(term)]
    found = {term: [[(node, False) for node in term]] for term in wanted}
    names = {node: f"v{i}" for i, node in enumerate({n: None for term in wanted for n in term})}
    asked = [
        term
        for term in sorted(dict.fromkeys(terms), key=len)
        if all(node in names for node in term) and len(factors.intersection(term)) <= _MOST_FACTORS
    ]
    if not asked:
        return found
    # The answer depends only on which variables are factors, so two made-up rows suffice.
    number, factor = pd.Series([0.0, 1.0]), pd.Series(["a", "b"], dtype="category")
    values = {name: factor if node in factors else number for node, name in names.items()}
    result = materialise([["1"], *([names[node] for node in term] for term in asked)], values, 2)
    for term, structure in zip(asked, result.model_spec.structure[1:], strict=True):
        if term in found:
            codings = [
                {f.factor.expr: f.reduced for f in s.factors} for s in structure.scoped_terms
            ]
            found[term] = [
                [(node, coding[names[node]]) for node in term if names[node] in coding]
                for coding in codings
            ]
    return found


def _breadth(products: Products, factors: set[Node]) -> int:
    """The columns that they would have if every factor had two levels."""
    full = [sum(node in factors and not reduced for node, reduced in parts) for parts in products]
    return sum(2**count for count in full)
