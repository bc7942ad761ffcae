"""Fit imputed copies of the data, as many as it takes, and pool their records."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from math import ceil

import numpy as np

from aipwsparse.arrays import Floats
from aipwsparse.errors import Note
from aipwsparse.fitting.imputation.chained import Chain
from aipwsparse.fitting.notes import with_notes
from aipwsparse.fitting.options import Options
from aipwsparse.fitting.progress import progress_bar
from aipwsparse.fitting.record import FitRecord, OutcomeFit
from aipwsparse.fitting.run import Choices, fit_quietly, in_parallel
from aipwsparse.inference.pooling import pooled
from aipwsparse.nuisance.blocks import own_threads
from aipwsparse.phrases import listed
from aipwsparse.prepare.study.dataset import Dataset

FEWEST, _MOST = 5, 50
# "impute" is for regressions on the imputed columns, whose need no mean or effect shows.
_FEWEST_FOR_ALL = 20
_SEED_ERROR = 0.17  # standard errors; a little under a fifth, since it is itself estimated


def fit_imputed(dataset: Dataset, options: Options) -> FitRecord:
    """With m copies that miss a share f of the information, the seed's error is sqrt(f / m)."""
    asked, choices = options.control.n_imputations, Choices()
    wanted = asked or (_FEWEST_FOR_ALL if dataset.missing == "impute" else FEWEST)
    with progress_bar(wanted, options.progress) as bar:
        with own_threads():
            chain = Chain(dataset, options.random_state)
        fit = partial(_fit_drawn, chain, replace(options, n_jobs=1), choices)
        copies = [fit(0)]  # it makes the choices, so that no worker has to
        while len(copies) < wanted:
            fitted = in_parallel(options.n_jobs, fit, range(len(copies), wanted))
            bar.started = len(copies) == 1  # the first copy has yet to be counted
            copies += map(partial(_sharing, dataset), bar.count(fitted, "imputations"))
            record = _pooled_record(dataset, copies)
            enough = ceil(record.missing_information / _SEED_ERROR**2)
            wanted = asked or min(enough, 2 * len(copies), _MOST)
            bar.extend(wanted)
    names = [f"'{name}' ({one.filled.sum():,})" for one in chain.blocks for name in one.columns]
    note = Note(f"Missing covariates were imputed {len(copies)} times: {listed(names)}.")
    return with_notes(record, note)


def fit_copies(dataset: Dataset, datasets: Sequence[Dataset], options: Options) -> FitRecord:
    """Copies that are given may differ in more than their covariates, so each is fitted anew."""
    fit = partial(fit_quietly, options=replace(options, n_jobs=1))
    with progress_bar(len(datasets), options.progress) as bar:
        fitted = bar.count(in_parallel(options.n_jobs, fit, datasets), "imputations")
        copies = [replace(one, dataset=own) for one, own in zip(fitted, datasets, strict=True)]
    return with_notes(_pooled_record(dataset, copies))


def _fit_drawn(chain: Chain, options: Options, choices: Choices, number: int) -> FitRecord:
    with own_threads():
        copy = replace(chain.dataset, imputation=chain.draw(number), imputable=None)
    return fit_quietly(copy, options, choices=choices)


def _sharing(dataset: Dataset, copy: FitRecord) -> FitRecord:
    """A worker sends back its own copy of the data, which is not kept."""
    return replace(
        copy, dataset=replace(dataset, imputation=copy.dataset.imputation, imputable=None)
    )


def _pooled_record(dataset: Dataset, copies: Sequence[FitRecord]) -> FitRecord:
    estimates = pooled([one.estimates for one in copies])
    means = np.split(estimates.values, len(dataset.outcomes))
    each = zip(*(one.fits for one in copies), strict=True)
    fits = tuple(map(partial(_averaged, dataset), each, means))
    return replace(copies[0], dataset=dataset, fits=fits, estimates=estimates, copies=tuple(copies))


def _averaged(dataset: Dataset, fits: Sequence[OutcomeFit], means: Floats) -> OutcomeFit:
    """What is shown for each row. A term is in a model if it is in any copy's."""
    first, codes = fits[0], dataset.domain_codes
    score = np.mean([one.score for one in fits], axis=0)
    score += (means - dataset.domain_means(score))[codes]  # a row may change its domain
    outcome_model, propensity = first.outcome_model, first.propensity
    if outcome_model and (models := [one.outcome_model for one in fits if one.outcome_model]):
        outcome_model = replace(
            outcome_model,
            fitted=np.mean([one.fitted for one in models], axis=0),
            reasons=np.bitwise_or.reduce([one.reasons for one in models]),
        )
    if propensity and (chances := [one.propensity for one in fits if one.propensity]):
        model, responses = propensity.model, [one.model for one in chances if one.model]
        propensity = replace(
            propensity,
            values=np.mean([one.values for one in chances], axis=0),
            before_floor=np.mean([one.unfloored for one in chances], axis=0),
            unlikely_share=float(np.mean([one.unlikely_share for one in chances])),
            model=model
            and replace(
                model,
                sizes=np.mean([one.sizes for one in responses], axis=0),
                converged=all(one.converged for one in responses),
            ),
        )
    return replace(
        first,
        outcome_model=outcome_model,
        propensity=propensity,
        weight=np.mean([one.weight for one in fits], axis=0),
        score=score,
        range_corrected=any(one.range_corrected for one in fits),
    )
