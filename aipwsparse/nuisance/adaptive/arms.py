"""The default method for treatment arms: one outcome model, with parts that all arms share."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import reduce
from math import ceil

import numpy as np

from aipwsparse.arrays import group_means
from aipwsparse.nuisance.adaptive.design import (
    absorbed_effects,
    design_components,
    level_components,
)
from aipwsparse.nuisance.adaptive.estimator import adjustment_from
from aipwsparse.nuisance.adaptive.kernel import (
    SELECTED,
    SHRUNK,
    bend_components,
    default_rank,
    outcome_components,
)
from aipwsparse.nuisance.adaptive.propensity import Weighting, model_response, weigh
from aipwsparse.nuisance.adaptive.risk import risk_components
from aipwsparse.nuisance.adaptive.selection import (
    find_outcome_terms,
    find_response_terms,
    select_terms,
)
from aipwsparse.nuisance.blocks import together
from aipwsparse.nuisance.records import Adjustment, Propensity
from aipwsparse.nuisance.sample import Sample
from aipwsparse.nuisance.search.candidates import Candidate
from aipwsparse.nuisance.search.forward import Findings
from aipwsparse.nuisance.smoother.components import Component
from aipwsparse.nuisance.smoother.fit import Smoother
from aipwsparse.nuisance.workspace import Workspace

_OWN_LANDMARKS = 3  # times fewer for an arm's own surface, which is only a departure
_ROWS_PER_LANDMARK = 4  # with more landmarks, the features of all arms would outnumber the rows


def fit_arms(work: Workspace) -> list[Adjustment]:
    """One for each arm. If only some rows are described, they are those of the last arm.

    A row without an outcome dropped out. Each arm that has such rows gets a model of that too.
    """
    sample, samples = work.sample, _Samples.of(work)
    scaled = work.standardise(compress_tails=True)
    work.announce("terms and response model")
    responses = [find_response_terms(part, scaled) for part in samples.modelled]
    confounders = reduce(_union, responses)
    searched = [replace(work, sample=_centred(sample)), *samples.arms]
    searches, propensities = together(
        lambda: [find_outcome_terms(part, scaled, confounders.bends) for part in searched],
        lambda: [
            model_response(part, scaled, found)
            for part, found in zip(samples.modelled, responses, strict=True)
        ],
        cells=scaled.z.size,
    )
    shared, *apart = (found for _, found in searches)
    common, *own = (
        select_terms(part, scaled, search, confounders)
        for part, search in zip(searched, searches, strict=True)
    )

    work.announce("outcome model")
    rank = min(default_rank(work), _affordable_landmarks(sample))
    components = [
        *_shrinkable(outcome_components(work, scaled, common, rank)),
        *bend_components(sample, scaled, [*shared.bends, *confounders.bends]),
        *design_components(sample),
        *level_components(sample, scaled, common.reasons != 0),
    ]
    along_risk = risk_components(sample, scaled, common.reasons != 0)
    for code, (arm, selection) in enumerate(zip(samples.arms, own, strict=True)):
        own_rank = min(work.control.rank // _OWN_LANDMARKS, _affordable_landmarks(arm.sample))
        departures = _shrinkable(outcome_components(arm, scaled, selection, own_rank, departs=True))
        departures += bend_components(arm.sample, scaled, _own_bends(shared, apart[code]))
        components += [replace(part, arm=code) for part in (*departures, *along_risk)]
    smoother = Smoother(sample, scaled, components, sample.possible, absorbed_effects(sample))
    own = [replace(selection, reasons=selection.reasons | common.reasons) for selection in own]
    luck = sum(found.luck for _, found in searches)
    assignments, dropouts = samples.weightings(propensities)
    return [
        adjustment_from(
            arm.sample, smoother, assignments[code], own[code], rank, luck, code, dropouts.get(code)
        )
        for code, arm in enumerate(samples.arms)
    ]


@dataclass(frozen=True)
class _Samples:
    """The rows as each arm's models see them."""

    arms: list[Workspace]  # to respond is to have the arm's outcome
    assigned: list[Workspace]  # ... to be in the arm
    staying: dict[int, Workspace]  # ... to have the outcome, once in an arm that loses some rows

    @classmethod
    def of(cls, work: Workspace) -> "_Samples":
        sample = work.sample
        assert sample.arms is not None
        codes = range(sample.arms.max() + 1)
        losing = np.unique(sample.arms[~sample.responded]).tolist()
        return cls(
            [replace(work, sample=sample.of_arm(code)) for code in codes],
            [replace(work, sample=sample.assigned_to(code)) for code in codes],
            {code: replace(work, sample=sample.within_arm(code)) for code in losing},
        )

    @property
    def modelled(self) -> list[Workspace]:
        """Those that get a response model. With two arms, one model of assignment serves both."""
        assigned = self.assigned[-1:] if len(self.assigned) == 2 else self.assigned
        return [*assigned, *self.staying.values()]

    def weightings(self, fits: list[Propensity]) -> tuple[list[Weighting], dict[int, Weighting]]:
        """Those of assignment and those of dropout, from a fit to each of `modelled`."""
        first_dropout = len(fits) - len(self.staying)
        chances = _summing_to_one(fits[:first_dropout])
        in_target = None if self.arms[0].sample.described is None else chances[-1].values
        dropouts = zip(self.staying.items(), fits[first_dropout:], strict=True)
        return (
            [weigh(*pair, in_target) for pair in zip(self.assigned, chances, strict=True)],
            {code: weigh(work, fit) for (code, work), fit in dropouts},
        )


def _affordable_landmarks(sample: Sample) -> int:
    return ceil(len(sample.training_rows) / _ROWS_PER_LANDMARK)


def _centred(sample: Sample) -> Sample:
    """So that the effect does not blur the ranking of terms. The logit needs 0/1 as it is."""
    assert sample.arms is not None
    if sample.binary:
        return sample
    means = group_means(sample.y, sample.weights * sample.responded, sample.arms)
    return replace(sample, y=sample.y - means[sample.arms] * sample.responded)


def _own_bends(shared: Findings, own: Findings) -> list[Candidate]:
    """An arm departs from a shared bend along the same direction, and not along its near twin."""
    return list({bend.key: bend for bend in (*own.bends, *shared.bends)}.values())


def _shrinkable(components: Sequence[Component]) -> list[Component]:
    """The data decide whether a term acts alike in all arms, or in each in its own way."""
    return [replace(part, ratio=SHRUNK) if part.ratio == SELECTED else part for part in components]


def _union(one: Findings, other: Findings) -> Findings:
    larger = np.where(np.abs(one.scores) > np.abs(other.scores), one.scores, other.scores)
    return Findings(
        one.terms | other.terms, one.shapes | other.shapes, larger, (*one.bends, *other.bends)
    )


def _summing_to_one(fits: Sequence[Propensity]) -> list[Propensity]:
    """Each arm was fitted against the rest. A single fit is that of the second of two arms."""
    if len(fits) == 1:
        return [replace(fits[0], values=1 - fits[0].values), fits[0]]
    total = sum(fit.values for fit in fits)
    return [replace(fit, values=fit.values / total) for fit in fits]
