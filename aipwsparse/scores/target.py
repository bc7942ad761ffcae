"""Whom an estimate describes, as a tilt for each row, and the weights that lead there."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from aipwsparse.arrays import Flags, Floats, quotient
from aipwsparse.nuisance.protocol import Chances, Weights
from aipwsparse.nuisance.records import Propensity
from aipwsparse.nuisance.sample import Sample
from aipwsparse.scores.recursion import Adjustment, Completed, Domains

_NEVER_ZERO = 1e-12  # so that every domain's respondents keep some weight


class Tilt(NamedTuple):
    """Both have an entry for each row."""

    own: Floats  # how much the row counts in the target
    expected: Floats  # the mean of that among the rows with its covariates


def tilt_of(sample: Sample, chances: Chances) -> Tilt:
    """Its entries are columns."""
    if sample.kind == "opting in":  # the target is the rows that did not
        own, (chance,) = 1.0 * ~sample.responded[:, None], chances.response
        return Tilt(own, own if chance is None else 1 - chance.values[:, None])
    if sample.kind == "response":  # each arm's rows stand for their own arm alone
        return Tilt(1.0 * sample.in_arm, np.ones((sample.n, 1)))
    if sample.is_for_overlap:
        return _overlap(sample, _values(chances.assignment, sample.n))
    if (arm := sample.target_arm) is None:
        return Tilt(*np.ones((2, sample.n, 1)))
    own, chance = 1.0 * sample.in_arm[:, [arm]], chances.assignment[arm]
    return Tilt(own, own if chance is None else chance.unfloored[:, None])


def _overlap(sample: Sample, chances: Floats) -> Tilt:
    """Li, Morgan and Zaslavsky's (2018) h = 1 / sum(1 / e), which for two arms is e (1 - e).

    Where the chances e are fitted, h's own influence is added to it. For a row in arm a, the two
    come to (h / e[a])^2, whose mean given the covariates is h again.
    """
    expected = 1 / np.sum(1 / chances, axis=1, keepdims=True)
    own = expected if sample.randomized else (expected / chances[sample.in_arm][:, None]) ** 2
    return Tilt(own, expected)


def weigh(sample: Sample, chances: Chances, tilt: Tilt) -> Weights:
    """A row that passed stands for the target's rows that are like it."""
    weights = sample.weights[:, None]
    target = np.broadcast_to(weights * tilt.own, sample.in_arm.shape)
    standing = weights * sample.in_arm * np.maximum(tilt.expected, _NEVER_ZERO)
    entering = standing / _values(chances.assignment, sample.n)
    if (arm := sample.target_arm) is not None:
        entering[:, arm] = target[:, arm]  # whatever the floor
    inverse = entering * sample.responded[:, None] / _values(chances.response, sample.n)
    return Weights(target, entering if sample.kind == "assignment" else target, inverse)


class TargetScale(NamedTuple):
    """For a step before the entry, which is given each row's part in the target's total.

    Those parts leave the outcome's range, and spread inversely to the target's share of the rows.
    The step's models see them as deviations from the target's mean, on the outcome's own scale.
    """

    tilt: Floats
    centre: Floats
    share: Floats

    @classmethod
    def of(cls, later: Completed, tilt: Floats, rows: Flags, domains: Domains) -> "TargetScale":
        centre = quotient(domains.totals(later.parts), domains.totals(tilt * later.rows))
        return cls(tilt, centre, domains.means(tilt, rows))

    def as_outcome(self, parts: Floats) -> Floats:
        return self.centre + quotient(parts - self.tilt * self.centre, self.share)

    def as_parts(self, step: Adjustment) -> Adjustment:
        def part(predicted: Floats) -> Floats:
            return (self.tilt * self.centre + self.share * (predicted - self.centre)) * step.entered

        bias = self.share * step.bias
        return replace(step, fitted=part(step.fitted), held_out=part(step.held_out), bias=bias)


def _values(propensities: Sequence[Propensity | None], n: int) -> Floats:
    return np.column_stack([np.ones(n) if one is None else one.values for one in propensities])
