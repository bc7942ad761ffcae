"""Each estimate and effect of a fit, ready to have its missing outcomes shifted."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from aipwsparse.arrays import Floats, Integers
from aipwsparse.estimands.mean import means
from aipwsparse.fitting.record import FitRecord
from aipwsparse.inference.pooling import pooled_moments
from aipwsparse.inference.shift import ShiftedMean, possible_shifts
from aipwsparse.inference.table import EstimateTable
from aipwsparse.linearised import Linearised, side_by_side
from aipwsparse.results.derived.dropouts import arms_share
from aipwsparse.results.derived.effects import arm_named, effects


def shifted_means(record: FitRecord, arm: Any = None) -> Iterator[ShiftedMean]:
    """One for each estimate, and then one for each effect of a treatment.

    With an `arm`, only the outcomes that its own rows lack are shifted.
    """
    dataset, table, count = record.dataset, record.estimates, len(record.estimates.values)
    shifted = None if arm is None else arm_named(dataset, arm, "arm")
    values, covariances, observed = zip(
        *(_moments(one, shifted) for one in record.each), strict=True
    )
    both, joint = pooled_moments(values, covariances)
    absent = both[count:]
    possible = possible_shifts(table.values, np.mean(observed, axis=0), absent, table.form)
    spreads = [float(np.nanstd(outcome.values)) for outcome in dataset.outcomes]

    def made_of(rows: Integers, signs: Floats, own: EstimateTable, row: int) -> ShiftedMean:
        return ShiftedMean(
            label=own.parameters[row].label,
            estimate=own.values[row],
            variance=own.covariance[row, row],
            signs=signs,
            # Confounding raises the missing outcomes under one arm as it lowers the other's.
            directions=signs if arm is None else np.ones(len(rows)),
            shares=absent[rows],
            covariances=signs @ joint[np.ix_(rows, count + rows)],
            share_covariance=joint[np.ix_(count + rows, count + rows)],
            possible=possible[rows],
            form=own.form.take([row]),
            spread=spreads[own.parameters[row].outcome],
        )

    yield from (made_of(np.array([row]), np.ones(1), table, row) for row in range(count))
    if dataset.arms is not None:
        differences = effects(record).table
        for row, pair in enumerate(np.column_stack(record.arm_pairs())):
            effect = made_of(pair, np.array([1, -1]), differences, row)
            form = effect.form.of_differences(table.form.take(pair[:1]))
            yield replace(effect, form=form, own_limits=partial(_limits_of, differences, row))


def _moments(record: FitRecord, arm: int | None) -> tuple[Floats, Floats, Floats]:
    """The means and the shares that are shifted, their covariance, and the means without those."""
    pairs = [_absent_and_observed(record, k, arm) for k in range(len(record.fits))]
    absent, observed = (side_by_side(parts) for parts in zip(*pairs, strict=True))
    both = side_by_side([record.means, absent])
    return both.values, record.dataset.sampling.covariance(both), observed.values


def _limits_of(table: EstimateTable, row: int, alpha: float) -> Floats:
    return table.limits(alpha)[row]


def _absent_and_observed(record: FitRecord, position: int, arm: int | None) -> list[Linearised]:
    """In each domain: the share of outcomes that are shifted, and the mean if those were 0."""
    outcome, scores = record.dataset.outcomes[position], record.scores[position]
    absent, observed = ~outcome.responded, np.nan_to_num(outcome.values)
    if arm is None:
        return [
            means(scores.of_known(1.0 * one, record.target_weights)) for one in (absent, observed)
        ]
    return [arms_share(record, position, one) for one in (absent & (outcome.arm == arm), observed)]
