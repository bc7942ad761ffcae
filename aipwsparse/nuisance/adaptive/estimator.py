"""The default method, from its selected terms to predictions and weights."""

from dataclasses import replace

import numpy as np

from aipwsparse.nuisance.adaptive.design import (
    absorbed_effects,
    design_components,
    with_cell_effects,
)
from aipwsparse.nuisance.adaptive.kernel import (
    bend_components,
    default_rank,
    outcome_components,
)
from aipwsparse.nuisance.adaptive.propensity import Weighting, model_response, weigh
from aipwsparse.nuisance.adaptive.selection import (
    Selection,
    find_outcome_terms,
    find_response_terms,
    select_terms,
)
from aipwsparse.nuisance.adaptive.unseen import UNSHARED, unseen_error
from aipwsparse.nuisance.blocks import together
from aipwsparse.nuisance.records import Adjustment, OutcomeModel, Staying
from aipwsparse.nuisance.sample import Sample
from aipwsparse.nuisance.smoother.fit import Smoother
from aipwsparse.nuisance.weights import fill_domains
from aipwsparse.nuisance.workspace import Workspace

TUNING_LUCK = 2.0  # as in Mallows' Cp, each degree of freedom hides twice the noise variance


def fit_adaptive(work: Workspace) -> Adjustment:
    sample = work.sample
    scaled = work.standardise(compress_tails=True)
    work.announce("terms and response model")
    response = find_response_terms(work, scaled)
    searched, propensity = together(
        lambda: find_outcome_terms(work, scaled, response.bends),
        lambda: model_response(work, scaled, response),
        cells=scaled.z.size,
    )
    selection = select_terms(work, scaled, searched, response)
    _, outcome = searched
    work.announce("outcome model")
    rank = default_rank(work)
    components = [
        *outcome_components(work, scaled, selection, rank),
        *bend_components(sample, scaled, [*outcome.bends, *response.bends]),
        *design_components(sample),
    ]
    smoother = Smoother(sample, scaled, components, sample.possible, absorbed_effects(sample))
    return adjustment_from(sample, smoother, weigh(work, propensity), selection, rank, outcome.luck)


def adjustment_from(
    sample: Sample,
    smoother: Smoother,
    weighting: Weighting,
    selection: Selection,
    rank: int,
    luck: float,
    arm: int | None = None,
    dropout: Weighting | None = None,
) -> Adjustment:
    """The AIPW total is  sum(w f) + sum(v (y - f))  =  sum(v y) + sum((w - v) f).

    Here w is the sampling weight, v the inverse-probability weight and f the outcome model. As f
    is locally linear in y, the last sum is one more weighted sum of outcomes. Adding its weights
    to v gives the implied weights, which say how far each outcome moves the estimate.

    With an `arm`, `weighting` is that of assignment, and v also holds that of any `dropout`.

    Leaving a row out does not undo its say in which terms were chosen, nor in the kernel's tuning.
    With L for the search's `luck`, T for the tuning's and m fitted rows, the standard error's
    residuals are multiplied by sqrt(1 + (L + 2 T) / m).
    """
    propensity, inverse = weighting.propensity, weighting.inverse
    if dropout is not None:
        inverse = inverse * sample.responded / dropout.propensity.values
    residuals = smoother.held_out_residuals
    multipliers, cell_effects = with_cell_effects(sample, residuals, inverse)
    inverse = inverse * multipliers
    if sample.chances is None:
        chances = np.clip(propensity.values / multipliers, propensity.values.min(), 1)
        propensity = replace(propensity, values=chances)
    fit = smoother.read(sample.target - inverse, arm)
    implied = fill_domains(sample, inverse + fit.weights * sample.responded, inverse)
    noise = float(np.sqrt(np.average(residuals**2, weights=inverse)))
    scaled, terms = smoother.scaled, selection.reasons != 0
    if arm is None:
        unseen = unseen_error(weighting, scaled, terms, fit.fitted, noise)
    else:
        # The other arms' rows test the shared part of the model. Only the departure is carried.
        departure = np.where(sample.responded, np.nan, fit.fitted - smoother.as_trained)
        unseen = unseen_error(weighting, scaled, terms, departure, UNSHARED * noise)
    if dropout is not None:
        stands_for = weighting.inverse / np.where(sample.weights > 0, sample.weights, 1)
        unseen = unseen + stands_for * unseen_error(dropout, scaled, terms, fit.fitted, noise)
    for_selection = np.sqrt(1 + (luck + TUNING_LUCK * smoother.luck) / smoother.n_rows)
    return Adjustment(
        fitted=fit.fitted,
        # The model was fitted to all domains, so its residuals in one of them still hold some
        # bias. The implied weights remove more of it than the inverse ones would.
        residual_weights=inverse if sample.domains is None else implied,
        held_out=fit.held_out + (0 if arm is None else cell_effects),
        held_out_weights=implied * for_selection,
        inverse_weights=inverse,
        implied_weights=implied,
        outcome=OutcomeModel(
            fit.predicted, selection.reasons, fit.predictor, selection.gradient, rank
        ),
        propensity=propensity,
        bounds=sample.possible,
        unseen_error=unseen,
        borrowed=fit.weights * ~sample.responded * residuals * for_selection,
        staying=None if dropout is None else Staying(weighting.inverse, dropout.propensity),
    )
