"""Second thoughts about what a search has entered, from what the fit would lose without it."""

from collections.abc import Collection

import numpy as np

from aipwsparse.arrays import Floats
from aipwsparse.nuisance.features import Key, key_of
from aipwsparse.nuisance.search.model import LEADING_TERMS, Model

_CLEARLY_BETTER = 4.0  # in chi-squared: short of this, the compressed line is the safer one
_STAYS = 0.5  # of the critical value. A true shape that barely passed must not go out again
_RIDGE = 1e-9  # on columns of length 1, so that one of two exact twins loses nothing


class Losses:
    """The sum of squares that the regression would lose without each `doubtful` block of columns.

    The other blocks are taken out of those once, so that each question inverts only a small matrix.
    """

    def __init__(self, model: Model, blocks: dict[Key, Floats], doubtful: Collection[Key]) -> None:
        keys = list(dict.fromkeys(doubtful))
        ends = np.cumsum([blocks[key].shape[1] for key in keys])
        self.positions = dict(zip(keys, np.split(np.arange(ends[-1]), ends[:-1]), strict=True))
        others = [block for key, block in blocks.items() if key not in self.positions]
        weights, root = model.precisions, np.sqrt(model.precisions)
        x = np.hstack([*(blocks[key] for key in keys), *others], dtype=float)
        x -= weights @ x / weights.sum()
        x *= root[:, None]
        x /= np.sqrt(np.einsum("ij,ij->j", x, x)) + 1e-150
        gram = x.T @ x + _RIDGE * np.eye(x.shape[1])
        crossed = (model.working * root) @ x / np.sqrt(model.fit.noise)
        own, rest = slice(ends[-1]), slice(ends[-1], None)
        slopes = np.linalg.solve(gram[rest, rest], gram[rest, own])
        self._gram = gram[own, own] - gram[own, rest] @ slopes
        self._crossed = crossed[own] - crossed[rest] @ slopes

    def of(self, keys: Collection[Key], absent: Collection[Key] = ()) -> Floats:
        """Wald's b' V^-1 b for each block's coefficients b, in a fit without those `absent`."""
        is_present = np.ones(len(self._gram), bool)
        for key in absent:
            is_present[self.positions[key]] = False
        present, covariance = np.ix_(is_present, is_present), np.zeros_like(self._gram)
        covariance[present] = np.linalg.inv(self._gram[present])
        beta = covariance @ self._crossed
        blocks = [self.positions[key] for key in keys]
        return np.array([beta[b] @ np.linalg.solve(covariance[b][:, b], beta[b]) for b in blocks])


def prune(model: Model) -> bool:
    """Drop, weakest first, the shapes that fall far short of their test beside the others.

    Of two near twins both do, so one goes. Kept together, they would have large opposite
    coefficients, and nothing would cancel where the two part ways.
    """
    if not model.shapes:
        return False
    losses = Losses(model, model.blocks(), model.shapes)
    dropped: list[Key] = []
    while model.shapes:
        needed = {part.key for shape in model.shapes.values() for part in shape.parts[:-1]}
        free = [shape for key, shape in model.shapes.items() if key not in needed]
        df = np.array([len(losses.positions[shape.key]) + shape.turned for shape in free])
        critical = model.fit.critical(np.array([shape.level for shape in free]), df)
        shares = losses.of([shape.key for shape in free], dropped) / critical
        weakest = int(np.argmin(shares.round(4)))  # so that their order settles ties
        if shares[weakest] >= _STAYS:
            break
        dropped.append(model.shapes.pop(free[weakest].key).key)
    return bool(dropped)


def uncompress(model: Model) -> bool:
    """Put a skewed term's line in its own units, if it fits better there than compressed.

    It replaces the compressed line, from which it differs in too few rows to be added beside it.
    """
    screens, heavy = model.screens, model.screens.scaled.heavy
    terms = [t for t in [*model.terms][:LEADING_TERMS] if heavy[t] and t not in model.uncompressed]
    if not terms:
        return False
    raw = {term: [screens.atom(term, "raw")] for term in terms}
    blocks = {key_of(atoms): screens.product(atoms) for atoms in raw.values()}
    doubtful = [*blocks, *(key_of(model.lines(term)) for term in terms)]
    losses = Losses(model, model.blocks() | blocks, doubtful)
    absent = set(blocks) - set(model.shapes)
    for term in terms:
        own, compressed = key_of(raw[term]), key_of(model.lines(term))
        of_own, of_compressed = losses.of([own, compressed], absent - {own})
        if of_own > of_compressed + _CLEARLY_BETTER:
            model.uncompressed.add(term)
            model.shapes.pop(own, None)
            absent = absent - {own} | {compressed}
    return not model.uncompressed.isdisjoint(terms)


def support(model: Model) -> dict[Key, float]:
    """The variance that each product and uncompressed line alone explains, over the noise's."""
    keys = [*model.products, *(key_of(model.lines(term)[:1]) for term in model.uncompressed)]
    if not keys:
        return {}
    shares = Losses(model, model.blocks(), keys).of(keys) / len(model.y)
    return dict(zip(keys, shares.tolist(), strict=True))
