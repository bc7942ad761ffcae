"""The shares of an outcome's levels, which must sum to one."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy.sparse import diags_array, eye_array, kron

from aipwsparse.arrays import Flags, Floats, Integers
from aipwsparse.linearised import Linearised
from aipwsparse.scores.scores import MISTAKES, OVERLAP, SELECTION


def normalised(
    values: Sequence[Floats], scores: Sequence[Floats], domains: Integers
) -> tuple[Floats, Floats]:
    """Each level was fitted alone. Divide by their sum, and carry that into the scores."""
    total = np.sum(values, axis=0)
    shares = np.array(values) / total
    excess = np.sum(scores, axis=0) - total[domains]
    return shares, (np.array(scores) - shares[:, domains] * excess) / total[domains]


def tied(means: Linearised, keys: Sequence[tuple[str | None, int | None]]) -> Linearised:
    """Carry that division into the allowances too, so that the sum of the shares has none.

    Each outcome's key is the factor of which it is a level, if any, and its arm.
    """
    is_sibling = [[key == other and key[0] is not None for other in keys] for key in keys]
    sums = kron(np.array(is_sibling, float), eye_array(len(means.values) // len(keys)))
    jacobian = eye_array(len(means.values)) - diags_array(np.nan_to_num(means.values)) @ sums
    own = means.allowances.keys() & {SELECTION, OVERLAP, MISTAKES}
    moved = {name: (jacobian @ means.allowances[name] @ jacobian.T).tocsc() for name in own}
    return replace(means, allowances={**means.allowances, **moved})


def weights_for_share(
    shares: Floats, weights: Floats, has_level: Flags, domains: Integers
) -> Floats:
    """Rescale the weights of the rows with the level, and of the rest, to reproduce the shares."""
    totals, with_level = np.bincount(domains, weights), np.bincount(domains, weights * has_level)
    wanted = np.where(has_level, (shares * totals)[domains], ((1 - shares) * totals)[domains])
    current = np.where(has_level, with_level[domains], (totals - with_level)[domains])
    return weights * np.divide(wanted, current, out=np.ones(len(weights)), where=current > 0)
