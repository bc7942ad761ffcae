"""What an unmeasured variable could do to a fit, and how strong its measured terms are.

The estimates here are the means, and then each arm's difference from the first.
"""

from dataclasses import replace

import numpy as np

from aipwsparse.arrays import Flags, Floats
from aipwsparse.estimands.comparison import SCALES, differences
from aipwsparse.estimands.confounding import bias_scales, gains, spreads, squares
from aipwsparse.fitting.options import Options
from aipwsparse.fitting.record import FitRecord
from aipwsparse.fitting.run import fit_once
from aipwsparse.inference.intervals import IntervalForm
from aipwsparse.inference.pooling import pooled
from aipwsparse.inference.table import EstimateTable
from aipwsparse.linearised import Linearised, side_by_side
from aipwsparse.nuisance.methods import LEARNERS, METHODS
from aipwsparse.prepare.study.dataset import Dataset, Outcome

_MOST_COPIES = 5  # a benchmark is only a rough guide, and each copy costs a fit


def with_bias_scales(record: FitRecord) -> EstimateTable:
    """The estimates, and then the scale of each one's bias. It is 0 with nothing to confound."""
    members, parameters = _members(record), record.estimates.parameters
    joint = [parameters[row] for row in members.argmax(axis=1)] * 2
    form = IntervalForm.symmetric(np.full(len(joint), np.inf))

    def table(copy: FitRecord) -> EstimateTable:
        effects = differences(copy.means, *copy.arm_pairs(), SCALES["difference"])
        estimates = side_by_side([copy.means, effects, bias_scales(_sums(copy), members)])
        return copy.inference.table(estimates, joint, form)

    return pooled([table(copy) for copy in record.each])


def benchmark(record: FitRecord, terms: Flags) -> Floats:
    """The two shares that some `terms` explain, by estimates."""
    method, members, found = record.method, _members(record), []
    can_refit = method.models_outcome and method.models_response and method != LEARNERS
    method = method if can_refit else METHODS["adaptive"]
    options = Options(method, record.control, record.random_state)
    for copy in record.each[:_MOST_COPIES]:
        long = copy if can_refit else fit_once(copy.dataset, options)
        short = fit_once(_without(copy.dataset, terms), options)
        found.append([spreads(side_by_side(_sums(fit)).values, members) for fit in (long, short)])
    return gains(*np.mean(found, axis=0))


def _without(dataset: Dataset, terms: Flags) -> Dataset:
    outcomes = tuple(
        replace(
            outcome,
            outcome_candidates=outcome.outcome_candidates & ~terms,
            response_candidates=outcome.response_candidates & ~terms,
        )
        for outcome in dataset.outcomes
    )
    covariates = replace(dataset.covariates, kept=dataset.covariates.kept & ~terms)
    return replace(dataset, outcomes=outcomes, covariates=covariates)


def _sums(record: FitRecord) -> list[Linearised]:
    each = []
    for outcome, scores in zip(record.dataset.outcomes, record.scores, strict=True):
        predicted = scores.means[scores.domains]
        if record.method.models_outcome:
            predicted = scores.steps[outcome.baseline].predicted
        each.append(squares(scores, predicted))
    return [side_by_side(of_outcomes) for of_outcomes in zip(*each, strict=True)]


def _members(record: FitRecord) -> Floats:
    """Estimates by means: which make up each, if any of them rests on an assumption."""
    own, (first, second) = np.eye(len(record.estimates.values)), record.arm_pairs()
    members = np.vstack([own, own[first] + own[second]])
    is_assumed = np.concatenate([_is_assumed(record, y) for y in record.dataset.outcomes])
    return members * members[:, is_assumed].any(axis=1, keepdims=True)


def _is_assumed(record: FitRecord, outcome: Outcome) -> Flags:
    """Per domain: some rows were lost, or went to another arm, by chances that are not known."""
    dataset, arms = record.dataset, record.dataset.arms
    lost = np.zeros(dataset.n_rows, bool)
    for step in outcome.steps:
        if step.kind == "response":
            lost |= step.entered & ~step.passed & (dataset.chances is None)
        elif step.kind == "opting in" or not (arms and arms.randomized):
            lost |= step.entered & ~step.passed & (record.target_weights > 0)
    return np.bincount(dataset.domain_codes, lost * dataset.sampling.row_weights) > 0
