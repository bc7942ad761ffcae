"""The default outcome model: parts that all arms share, and each arm's departure from them."""

from collections.abc import Sequence
from dataclasses import replace
from math import ceil
from typing import NamedTuple

from aipwsparse.arrays import group_means
from aipwsparse.nuisance.adaptive.design import absorbed_effects, design_components
from aipwsparse.nuisance.adaptive.kernel import (
    SELECTED,
    SHRUNK,
    default_rank,
    index_components,
    outcome_components,
)
from aipwsparse.nuisance.adaptive.risk import risk_components
from aipwsparse.nuisance.adaptive.selection import Selection, find_outcome_terms, select_terms
from aipwsparse.nuisance.sample import Sample
from aipwsparse.nuisance.scaling import Scaled
from aipwsparse.nuisance.search.candidates import Candidate
from aipwsparse.nuisance.search.forward import Findings
from aipwsparse.nuisance.smoother.components import Component
from aipwsparse.nuisance.smoother.fit import Smoother
from aipwsparse.nuisance.smoother.training import Effects
from aipwsparse.nuisance.task import Task

TUNING_OPTIMISM = 2.0  # as in Mallows' Cp, each degree of freedom hides twice the noise variance
_OWN_LANDMARKS = 3  # times fewer for an arm's own surface, which is only a departure
_ROWS_PER_LANDMARK = 4  # with more landmarks, the features of all arms would outnumber the rows


class OutcomeFit(NamedTuple):
    sample: Sample
    smoother: Smoother
    selections: list[Selection]  # per arm
    rank: int
    optimism: float


class _Tuned(NamedTuple):
    components: list[Component]
    effects: Effects | None
    selections: list[Selection]
    rank: int
    optimism: float


class OutcomeSearch:
    """The outcome's terms: those that all arms share, and with a treatment each arm's own."""

    def __init__(self, task: Task, scaled: Scaled, confounders: Findings) -> None:
        self._task, self._scaled, self._confounders = task, scaled, confounders
        sample, self._arms = task.sample, list[Task]()
        if sample.arms is not None:
            self._arms = [task.on(sample.of_arm(arm)) for arm in range(sample.n_arms)]
        self._searched = [task.on(_centred(sample)), *self._arms]
        self._first: _Tuned | None = task.chosen(self._name)
        searched = [] if self._first else self._searched
        self._found = [find_outcome_terms(part, scaled, confounders.indexes) for part in searched]

    def fit(self) -> OutcomeFit:
        """An imputed copy keeps the parts and the penalties of the first."""
        sample, scaled = self._task.sample, self._scaled
        if (first := self._first) is None:
            fit = self._select_and_tune()
            tuned = _Tuned(*fit.smoother.tuned(), fit.selections, fit.rank, fit.optimism)
            self._task.choose(self._name, tuned)
            return fit
        components = [one.on_rows(scaled.z, sample.training_rows) for one in first.components]
        smoother = Smoother(sample, scaled, components, sample.possible, first.effects)
        return OutcomeFit(sample, smoother, first.selections, first.rank, first.optimism)

    @property
    def _name(self) -> str:
        return f"outcome in {self._task.sample.n_arms} arms"

    def _select_and_tune(self) -> OutcomeFit:
        """Leaving a row out does not undo its say in the choice of terms, nor in the tuning.

        With L for the searches' optimism, T for the tuning's degrees of freedom and m fitted rows,
        the squared held-out residuals are taken to be too small by the share (L + 2 T) / m.
        """
        task, sample, scaled = self._task, self._task.sample, self._scaled
        common, *own = (
            select_terms(part, scaled, found, self._confounders)
            for part, found in zip(self._searched, self._found, strict=True)
        )
        shared, *apart = (found for _, found in self._found)
        rank = min(default_rank(task), _affordable_landmarks(sample)) if own else default_rank(task)
        of_terms = outcome_components(task, scaled, common, rank)
        components = [
            *(_shrinkable(of_terms) if own else of_terms),
            *index_components(sample, scaled, [*shared.indexes, *self._confounders.indexes]),
            *design_components(sample),
        ]
        along_risk = risk_components(sample, scaled, common.reasons != 0) if own else []
        for arm, (part, selection, found) in enumerate(zip(self._arms, own, apart, strict=True)):
            departures = _departures(part, scaled, selection, _own_indexes(shared, found))
            components += [replace(one, arm=arm) for one in (*departures, *along_risk)]
        smoother = Smoother(sample, scaled, components, sample.possible, absorbed_effects(sample))
        selections = [replace(one, reasons=one.reasons | common.reasons) for one in own]
        searching = sum(found.optimism for _, found in self._found)
        optimism = (searching + TUNING_OPTIMISM * smoother.tuning_df) / len(sample.training_rows)
        return OutcomeFit(sample, smoother, selections or [common], rank, optimism)


def _departures(
    arm: Task, scaled: Scaled, selection: Selection, indexes: Sequence[Candidate]
) -> list[Component]:
    rank = min(arm.control.rank // _OWN_LANDMARKS, _affordable_landmarks(arm.sample))
    of_terms = outcome_components(arm, scaled, selection, rank, departs=True)
    return [*_shrinkable(of_terms), *index_components(arm.sample, scaled, indexes)]


def _affordable_landmarks(sample: Sample) -> int:
    return ceil(len(sample.training_rows) / _ROWS_PER_LANDMARK)


def _centred(sample: Sample) -> Sample:
    """So that the effect does not blur the ranking of terms. The logit needs 0/1 as it is."""
    if sample.arms is None or sample.binary:
        return sample
    means = group_means(sample.y, sample.weights * sample.responded, sample.arms)
    return replace(sample, y=sample.y - means[sample.arms] * sample.responded)


def _own_indexes(shared: Findings, own: Findings) -> list[Candidate]:
    """An arm departs from a shared index along the same direction, not along its near twin."""
    return list({index.key: index for index in (*own.indexes, *shared.indexes)}.values())


def _shrinkable(components: Sequence[Component]) -> list[Component]:
    """The data decide whether a term acts alike in all arms, or in each in its own way."""
    return [replace(part, ratio=SHRUNK) if part.ratio == SELECTED else part for part in components]
