"""A paragraph for the methods section of a paper, true of the fit in hand."""

import numpy as np

from aipwsparse import __version__
from aipwsparse.core.records import MeanFit
from aipwsparse.design.dataset import Dataset, Outcome
from aipwsparse.results import sample
from aipwsparse.results.display.content import survey_design
from aipwsparse.results.display.wording import counted, name_list, percent
from aipwsparse.results.estimates import Estimates
from aipwsparse.results.record import FitRecord

_PAPER = 'He, Mao and Wang, "Nonparametric augmented probability weighting with sparsity"'
_AIPW = "augmented inverse probability weighting (AIPW)"
_ESTIMATORS = {
    "adaptive": f"We used {_AIPW}, in a variant of the estimator of {_PAPER}.",
    "paper": f"We used {_AIPW} as described by {_PAPER}.",
    "naipw": f"We used {_AIPW} without selecting terms.",
    "ps": "We weighted respondents by the inverse of their estimated probability of responding.",
    "di": "We imputed each missing outcome by its prediction from an outcome model.",
    "cc": "We used the mean of the respondents (complete cases), with no adjustment.",
}


def methods_paragraph(record: FitRecord) -> str:
    dataset = record.dataset
    if all(outcome.responded.all() for outcome in dataset.outcomes):
        estimation = ["With no outcome missing, the estimate is the sample mean."]
    else:
        estimation = [
            _assumption(record.method),
            _ESTIMATORS[record.method],
            *_models(record),
            *(_sizes(dataset, *pair) for pair in record.outcome_fits),
        ]
    sentences = [
        _target(dataset),
        _missing_covariates(dataset),
        *estimation,
        _design(dataset),
        _inference(record),
        f"The analysis used aipwsparse {__version__}.",
    ]
    return " ".join(filter(None, sentences))


def _target(dataset: Dataset) -> str:
    names = name_list([_with_response_rate(outcome) for outcome in dataset.outcomes], room=600)
    by = f", by {' and '.join(dataset.domains.names)}," if dataset.domains else ""
    rows = counted(sample.row_count(dataset), "unit")
    return f"We estimated the population mean of {names}{by} from a sample of {rows}."


def _with_response_rate(outcome: Outcome) -> str:
    level = f'the proportion "{outcome.counted_level}"; ' if outcome.counted_level else ""
    rate = percent(float(outcome.responded.mean()))
    return f"{outcome.name} ({level}observed for {outcome.responded.sum():,}, or {rate})"


def _missing_covariates(dataset: Dataset) -> str:
    dropped = int((~dataset.used).sum())
    return f"We left out {counted(dropped, 'other unit')} with missing covariates." * (dropped > 0)


def _assumption(method: str) -> str:
    kind = "completely at random" if method == "cc" else "at random given the covariates"
    return f"Outcomes were assumed to be missing {kind}."


def _models(record: FitRecord) -> list[str]:
    if not record.dataset.covariates.term_names:
        return ["There were no covariates to adjust for."]
    sentences = []
    if any(fit.predictor is not None for fit in record.fits):
        sentences += [_selection(record), _outcome_model(record)]
    if rank := max(fit.rank for fit in record.fits):
        sentences.append(f"The kernel was approximated from {rank:,} landmarks.")
    if any(fit.response is not None for fit in record.fits):
        sentences.append(_response_model(record))
    return sentences


def _selection(record: FitRecord) -> str:
    gradients = [fit.gradient for fit in record.fits if fit.gradient is not None]
    steps = []
    if gradients and record.method in ("adaptive", "paper"):
        rule = "of zero"
        if record.control.threshold is not None:
            rule = "fixed in advance"
        elif any(gradient.grid.size for gradient in gradients):
            rule = "chosen for its stability over random half-samples"
        steps.append(f"by the norms of a kernel regression's gradients, with a threshold {rule}")
    if record.method == "adaptive":
        steps.append("by forward screens on the outcome and on response (double selection)")
    return f"Terms were selected {', then '.join(steps)}." if steps else ""


def _outcome_model(record: FitRecord) -> str:
    control = record.control
    if record.method != "adaptive":
        kernel = "Gaussian" if control.kernel == "gaussian" else "linear"
        return f"The outcome model was kernel ridge regression with a {kernel} kernel."
    parts = "linear, additive-spline and Gaussian parts"
    if control.kernel == "linear":
        parts = "a linear kernel"
    fixed = [name for name in ("ridge", "bandwidth") if getattr(control, name) is not None]
    but = f" but for the {' and '.join(fixed)}, which we fixed" if fixed else ""
    tuning = f"tuned by marginal likelihood{but}"
    return f"The outcome model was kernel ridge regression with {parts}, {tuning}."


def _response_model(record: FitRecord) -> str:
    models = [fit.response for fit in record.fits if fit.response is not None]
    fitting = "fitted by maximum likelihood"
    if any(model.path_penalties.size for model in models):
        fitting = "with a group-lasso penalty chosen by cross-validation"
    elif any(model.penalty > 0 for model in models):
        fitting = "with a group-lasso penalty"
    return f"Response was modelled by logistic regression {fitting}."


def _sizes(dataset: Dataset, outcome: Outcome, fit: MeanFit) -> str:
    parts = []
    if fit.predictor is not None:
        parts.append(f"the outcome model used {sample.in_outcome_model(fit).sum():,}")
    if fit.response is not None:
        parts.append(f"the response model used {sample.in_response_model(fit).sum():,}")
    terms = len(dataset.covariates.term_names)
    if not parts or not terms:
        return ""
    floor = f"; {counted(fit.n_floored, 'response probability', 'response probabilities')}"
    floor = f"{floor} had to be raised to {fit.floor:.3g}" if fit.n_floored else ""
    whose = f" for {outcome.name}" if len(dataset.outcomes) > 1 else ""
    return f"Of {counted(terms, 'candidate term')}{whose}, {' and '.join(parts)}{floor}."


def _design(dataset: Dataset) -> str:
    survey = dataset.survey
    if survey.weights is None and survey.cluster is None and survey.strata is None:
        return ""
    return f"The survey design had {survey_design(survey)}, and variances were linearised for it."


def _inference(record: FitRecord) -> str:
    estimates = Estimates.of(record)
    if np.isnan(estimates.errors).all():
        return "This estimator has no valid standard error, so no interval is given."
    source = "the variance of the units' scores"
    if record.method == "adaptive" and any(fit.response is not None for fit in record.fits):
        unit = "one" if record.dataset.survey.cluster is None else "cluster"
        source = f"the estimator's implied weights and leave-{unit}-out residuals"
    law = "t" if np.isfinite(estimates.df).any() else "normal"
    wilson = ", in Wilson's form for a proportion" if estimates.proportion.any() else ""
    return f"Standard errors came from {source}; intervals used the {law} distribution{wilson}."
