"""How far an unmeasured variable could move an estimate (Chernozhukov and others, 2022).

Let it explain the share a of the outcome's residual variance, and the share b of the mean square
of the weights that would allow for it. The bias is then at most

    sqrt(a b / (1 - b)) S,        S^2 = sum(d e^2) * sum(d w^2) / sum(d w)^2.

The sums are over those who have the outcome, with d for the sampling weight, e for the residual
and w for the steps' weight. Each of the two factors of S^2 is added over the arms of an effect.
"""

import numpy as np

from aipwsparse.arrays import Floats, quotient
from aipwsparse.estimands.mean import totals
from aipwsparse.linearised import Linearised, side_by_side
from aipwsparse.scores.scores import Scores


def squares(scores: Scores, predicted: Floats) -> list[Linearised]:
    """In each domain, the three sums in S."""
    weights = np.prod([step.expansion for step in scores.steps], axis=0)
    parts = np.nan_to_num([(scores.y - predicted) ** 2, weights**2, weights])
    return [totals(scores.of_known(part, scores.weights)) for part in parts]


def bias_scales(sums: list[Linearised], members: Floats) -> Linearised:
    """S, from the `squares` of every mean. A row of `members` marks the means in an estimate."""
    joint = side_by_side(sums)

    def scales(values: Floats) -> Floats:
        return np.sqrt(spreads(values, members).prod(axis=0))

    _, squared, sizes = np.split(np.nan_to_num(joint.values), 3)
    by_residuals, by_weights = quotient(scales(joint.values) / 2, spreads(joint.values, members))
    slopes = [
        np.outer(by_residuals, np.ones(len(sizes))),
        np.outer(by_weights, quotient(1.0, sizes**2)),
        np.outer(by_weights, quotient(-2 * squared, sizes**3)),
    ]
    return joint.transformed(scales, np.hstack([members * slope for slope in slopes]))


def spreads(sums: Floats, members: Floats) -> Floats:
    """The two factors of S^2, by estimates."""
    residuals, squared, sizes = np.split(np.nan_to_num(sums), 3)
    return np.array([members @ residuals, members @ quotient(squared, sizes**2)])


def gains(long: Floats, short: Floats) -> Floats:
    """A measured term's two shares, from the `spreads` with it and without, as in DoubleML."""
    ratios = [quotient(short[0], long[0], 1.0), quotient(long[1], short[1], 1.0)]
    return (np.array(ratios) - 1).clip(0, 1)


def e_values(ratios: Floats) -> Floats:
    """VanderWeele and Ding's (2017), from risk ratios."""
    above = np.maximum(ratios, 1 / ratios)
    return above + np.sqrt(above * (above - 1))
