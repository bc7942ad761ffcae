"""Means and totals, and what every estimate that is linear in the score has in common."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from scipy.sparse import csc_array, diags_array

from aipwsparse.arrays import Floats, quotient
from aipwsparse.linearised import Linearised, Support, by_domain, times_rows
from aipwsparse.scores.scores import SELECTION, Scores


def linearise(
    scores: Scores,
    values: Floats,
    sensitivity: csc_array,
    errors: Floats,
    reweigh: Callable[[Floats], Floats],
    support: Support,
) -> Linearised:
    """For `values` that move by `sensitivity`, rows by estimates, with each row's part in a total.

    `errors` are those parts, less what the values make of them.
    """
    allowances = {}
    for name, parts in scores.allowances.items():
        moves = times_rows(sensitivity, parts)
        if name == SELECTION:
            allowances[name] = moves.T @ moves
        elif support.n_coefficients:
            allowances[name] = csc_array(np.outer(moves.sum(axis=0), moves.sum(axis=0)))
        else:  # each domain's rows may be off in a way of their own
            allowances[name] = csc_array(diags_array(moves.sum(axis=0) ** 2))
    return Linearised(
        values=values,
        influence=times_rows(sensitivity, errors),
        nonresponse=times_rows(sensitivity, scores.nonresponse),
        reweigh=reweigh,
        allowances=allowances,
        supports=[replace(support, weights=times_rows(sensitivity, scores.respondent_weights))],
    )


def means(scores: Scores) -> Linearised:
    def reweigh(multipliers: Floats) -> Floats:
        moves = scores.sums(multipliers * scores.deviations)
        return scores.means + moves / scores.sums(multipliers * scores.target)

    sensitivity = by_domain(quotient(1.0, scores.sizes)[scores.domains], scores.domains)
    support = Support(
        scores.y,
        scores.domains,
        np.arange(len(scores.means)),
        None,
        scores.is_binary,
        scores.bounds,
    )
    return linearise(scores, scores.means, sensitivity, scores.deviations, reweigh, support)


def totals(scores: Scores) -> Linearised:
    """The mean times the target's size, which is estimated too."""

    def reweigh(multipliers: Floats) -> Floats:
        return scores.sums(multipliers * scores.parts)

    sensitivity = by_domain(np.ones(len(scores.y)), scores.domains)
    support = Support(scores.y, scores.domains, np.arange(len(scores.means)))
    return linearise(
        scores, scores.means * scores.sizes, sensitivity, scores.parts, reweigh, support
    )
