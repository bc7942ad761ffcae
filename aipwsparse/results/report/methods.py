"""A paragraph for the methods section of a paper, true of the fit in hand."""

import numpy as np

from aipwsparse.fitting.record import ChosenTerms, FitRecord
from aipwsparse.nuisance.methods import LEARNERS, Method, TermChoice
from aipwsparse.phrases import counted
from aipwsparse.prepare.study.dataset import Dataset, Outcome
from aipwsparse.results import naming
from aipwsparse.results.display.content import survey_design, why_unused
from aipwsparse.results.display.wording import name_list, percent
from aipwsparse.results.report.answer import answer
from aipwsparse.version import __version__

_MOST_OUTCOMES = 6  # whose response is given in prose
_BY_NORMS = "by the norms of a kernel regression's gradients"


def methods_paragraph(record: FitRecord) -> str:
    dataset = record.dataset
    if all(outcome.responded.all() for outcome in dataset.outcomes):
        estimation = ["With no outcome missing, the estimate is the sample mean."]
    else:
        estimation = [
            *_assumptions(dataset, record.method),
            _covariates(dataset) if record.method.adjusts else "",
            _missing_covariates(record) if record.method.adjusts else "",
            record.method.sentence,
            _stages(dataset) if record.method.adjusts else "",
            *_models(record),
            _sizes(record),
            _floors(record),
        ]
    sentences = [
        _target(dataset),
        _response(dataset),
        _left_out(dataset),
        *estimation,
        _imputations(record),
        _sampling(record),
        _inference(record),
        answer(record),
        f"The analysis used aipwsparse {__version__}.",
    ]
    return " ".join(filter(None, sentences))


def _searches(record: FitRecord) -> bool:
    return record.method.selection is TermChoice.SEARCH


def _target(dataset: Dataset) -> str:
    what, rows = naming.quantity(dataset.outcomes), counted(dataset.n_rows, "unit")
    if dataset.visit is not None:
        what += f" at each {dataset.visit}"
    if dataset.domains is not None:
        what += f", by {naming.joined(dataset.domains.names)},"
    arms, sample = dataset.arms, f"a sample of {rows}"
    if volunteers := dataset.sampling.n_volunteers:
        sample = "an opt-in sample" if arms is None else "a sample"
        sample += f" of {volunteers:,} units, adjusted to "
        sample += f"{dataset.n_rows - volunteers:,} reference units"
    if arms is None:
        return f"We estimated the population {what} from {sample}."
    overlap = " (overlap weights; Li, Morgan and Zaslavsky, 2018)" * (arms.target == "overlap")
    return (
        f"We estimated the effect of {arms.name} on the {what} from {sample}, by comparing what "
        f"{naming.target_words(dataset)} would have had under each arm{overlap}."
    )


def _response(dataset: Dataset) -> str:
    if dataset.arms is None and not any(outcome.losses for outcome in dataset.outcomes):
        return ""
    clauses = []
    for last in naming.at_last_visit(dataset)[:_MOST_OUTCOMES]:
        counts = [_observed(dataset, outcome) for outcome in naming.in_every_arm(dataset, last)]
        clauses.append(f"{naming.column_words(dataset, last.column)} for {naming.joined(counts)}")
    return f"We observed {naming.joined(clauses)}."


def _observed(dataset: Dataset, outcome: Outcome) -> str:
    count, size = int(outcome.responded.sum()), int(dataset.cohort(outcome).sum())
    arm = "" if dataset.arms is None else f" with {naming.arm_words(dataset, outcome)}"
    return f"{count:,} of {counted(size, 'unit')}{arm} ({percent(count / size)})"


def _left_out(dataset: Dataset) -> str:
    if dropped := int((~dataset.used).sum()):
        why = "with missing covariates" if dataset.subset is None else why_unused(dataset)
        return f"We left out {counted(dropped, 'other unit')} {why}."
    return ""


def _covariates(dataset: Dataset) -> str:
    offered = [(y, y.outcome_candidates | y.response_candidates) for y in dataset.outcomes]
    used = np.any([own & step.terms for y, own in offered for step in y.steps], axis=0)
    first = dataset.baseline_terms
    lists = {"The covariates were": first, "For dropout alone, we also used": ~first}
    named = {start: name_list(dataset.term_names(used & terms)) for start, terms in lists.items()}
    sentences = (f"{start} {names}." for start, names in named.items() if names)
    return naming.column_words(dataset, " ".join(sentences))


def _imputations(record: FitRecord) -> str:
    if not record.copies:
        return ""
    imputation, count = record.copies[0].dataset.imputation, len(record.copies)
    names = [name for fill in (imputation.fills if imputation else ()) for name in fill.columns]
    made = (
        f"Gaps in {name_list(names)} were assumed to be at random, and were imputed {count} times "
        "by chained equations with predictive mean matching, from the other covariates, the "
        "outcomes and the design."
    )
    source = made if names else f"The analysis was repeated on {count} imputed tables."
    return (
        f"{naming.column_words(record.dataset, source)} The results were pooled by Rubin's rules, "
        "with Barnard and Rubin's degrees of freedom; the fraction of missing information was at "
        f"most {percent(record.missing_information)}."
    )


def _missing_covariates(record: FitRecord) -> str:
    """No model meets the gap of a row that was lost before the column was known."""
    dataset, imputation = record.dataset, record.each[0].dataset.imputation
    covariates, steps = dataset.covariates, [step for y in dataset.outcomes for step in y.steps]
    ways: dict[str, list[str]] = {}
    for term, name in enumerate(covariates.term_names):
        gaps = covariates.gaps(term)
        if imputation is not None:
            gaps[imputation.rows[covariates.groups[imputation.columns] == term]] = False
        if gaps.any() and any(gaps[step.entered].any() for step in steps if step.terms[term]):
            is_factor = covariates.encoding.is_factor(term)
            way = "got a level of their own" if is_factor else "got the median and a flag"
            ways.setdefault(way, []).append(name)
    sentences = (f"Gaps in {name_list(names)} {way}." for way, names in ways.items())
    return naming.column_words(dataset, " ".join(sentences))


def _assumptions(dataset: Dataset, method: Method) -> list[str]:
    kind = "at random given the covariates" if method.adjusts else "completely at random"
    sentences = []
    if dataset.arms is not None:
        assumed = f"Arms were assumed to be assigned {kind}."
        sentences.append("The arms were randomised." if dataset.arms.randomized else assumed)
    if dataset.sampling.n_volunteers:
        joining = "opt in" if dataset.arms is None else "join the study"
        sentences.append(f"Units were assumed to {joining} {kind}.")
    if dataset.chances is not None:
        sentences.append("Each unit's probability of having the outcome was known.")
    elif not all(outcome.responded[dataset.cohort(outcome)].all() for outcome in dataset.outcomes):
        sentences.append(f"Outcomes were assumed to be missing {kind}.")
    return sentences


def _stages(dataset: Dataset) -> str:
    most = max(len(outcome.losses) for outcome in dataset.outcomes)
    text = (
        f"Dropout was adjusted for in up to {most} stages, each using only what was known by then "
        "(sequential regression; Bang and Robins, 2005)."
    )
    return text if most > 1 else ""


def _models(record: FitRecord) -> list[str]:
    if not record.dataset.covariates.term_names:
        return ["There were no covariates to adjust for."]
    steps = [step for fit in record.fits for step in fit.chosen]
    sentences = [_learners(record, steps)]
    is_default = any(step.outcome is not None and not step.outcome_learner for step in steps)
    if is_default if record.method == LEARNERS else any(f.outcome_model for f in record.fits):
        sentences += [_selection(record), _outcome_model(record)]
    if rank := max((fit.outcome_model.rank for fit in record.fits if fit.outcome_model), default=0):
        sentences.append(f"The kernel was approximated from {rank:,} landmarks.")
    is_learned = any(step.response_learner for step in steps)
    if not is_learned and any(fit.response_model is not None for fit in record.fits):
        sentences.append(_response_model(record))
    if record.method.name in ("glm", LEARNERS.name) and not record.dataset.sampling.is_simple:
        sentences.append("The design's columns were further covariates where they could confound.")
    return [*sentences, _kept_terms(record)]


def _learners(record: FitRecord, steps: list[ChosenTerms]) -> str:
    models = {
        f"the {part} learner {one.name}" + " without the sampling weights" * one.lacks_weights
        for step in steps
        for part, one in step.learners.items()
    }
    whole = "" if record.dataset.sampling.row_cluster is None else " of whole clusters"
    folds = f"over {record.control.n_folds} folds{whole}"
    return f"We cross-fitted {naming.joined(sorted(models))}, {folds}." if models else ""


def _kept_terms(record: FitRecord) -> str:
    kept = record.dataset.term_names(record.dataset.covariates.kept)
    selects = record.method.selection is not TermChoice.NONE
    return f"Both models kept {name_list(kept)} without selection." if kept and selects else ""


def _selection(record: FitRecord) -> str:
    gradients = [fit.gradient for fit in record.fits if fit.gradient is not None]
    if not gradients:
        return ""
    if _searches(record):
        return _double_selection(record)
    if record.control.threshold is not None:
        rule = "fixed in advance"
    elif any(0 < found.threshold < np.nanmax(found.norms, initial=0) for found in gradients):
        rule = "chosen for its stability over random half-samples"
    else:
        rule = "that passed all or none, the terms being too few or no subset stable"
    return f"The outcome model's terms were selected {_BY_NORMS}, with a threshold {rule}."


def _double_selection(record: FitRecord) -> str:
    second = "the treatment" if _has_propensity_score(record.dataset) else "response"
    forced = "; those above a threshold fixed in advance were kept"
    return (
        f"Terms were ranked {_BY_NORMS}{'' if record.control.threshold is None else forced}. "
        f"Forward searches on the outcome and on {second} (double selection) then chose among all "
        "terms, their curves and their products."
    )


def _outcome_model(record: FitRecord) -> str:
    control, start = record.control, "The outcome model was kernel ridge regression with"
    if record.method.name == "glm":
        kinds = {"logistic" if y.binary else "linear" for y in record.dataset.outcomes}
        slopes = "" if record.dataset.arms is None else ", with slopes common to the arms"
        return f"The outcome model was {' or '.join(sorted(kinds))} regression{slopes}."
    if not _searches(record):
        return f"{start} a {'Gaussian' if control.kernel == 'gaussian' else 'linear'} kernel."
    if control.kernel == "linear":
        return f"{start} a linear kernel, tuned by marginal likelihood."
    fixed = "" if control.ridge is None else " (but for the Gaussian part's, which we fixed)"
    parts = "linear, smooth additive and Gaussian parts"
    return f"{start} {parts}, whose penalties{fixed} were tuned by marginal likelihood."


def _response_model(record: FitRecord) -> str:
    models = [fit.response_model for fit in record.fits if fit.response_model is not None]
    fitting = "fitted by maximum likelihood"
    if any(model.path_penalties.size for model in models):
        fitting = "with a cross-validated group-lasso penalty"
    elif any(model.penalty > 0 for model in models):
        fitting = "with a group-lasso penalty"
    if _searches(record) and record.control.response_penalty is None and "penalty" in fitting:
        fitting += ", which spared the terms that its search had found"
    has_losses = any(outcome.losses for outcome in record.dataset.outcomes)
    if record.method.name == "glm" and record.dataset.arms is not None and has_losses:
        fitting += ", and drawn to an arm's own rate where it lost few units for each coefficient"
    chances = {
        "the probability of opting in": record.dataset.sampling.n_volunteers,
        "the propensity score": _has_propensity_score(record.dataset),
        "the probability of response": has_losses and record.dataset.chances is None,
    }
    modelled = [name for name, is_modelled in chances.items() if is_modelled] or ["response"]
    return f"We modelled {naming.joined(modelled)} by logistic regression {fitting}."


def _has_propensity_score(dataset: Dataset) -> bool:
    return dataset.arms is not None and not dataset.arms.randomized


def _sizes(record: FitRecord) -> str:
    """With several outcomes, arms or visits, each count is a range."""
    n_terms, fits = record.dataset.n_terms, record.fits
    second = "propensity" if _has_propensity_score(record.dataset) else "response"
    sizes = {
        "outcome": [fit.in_outcome_model(n_terms).sum() for fit in fits if fit.outcome_model],
        second: [fit.in_response_model(n_terms).sum() for fit in fits if fit.response_model],
    }
    article = "each" if len(fits) > 1 else "the"
    parts = [
        f"{_fewest_to_most(counts)} entered {article} {model} model"
        for model, counts in sizes.items()
        if counts
    ]
    if not parts or not n_terms:
        return ""
    return f"Of {counted(n_terms, 'candidate term')}, {' and '.join(parts)}."


def _fewest_to_most(counts: list[int]) -> str:
    return " to ".join(f"{count:,}" for count in sorted({min(counts), max(counts)}))


def _floors(record: FitRecord) -> str:
    clauses, nouns = [], ("response probability", "response probabilities")
    if _has_propensity_score(record.dataset):
        nouns = "propensity score", "propensity scores"
    for outcome, fit in record.outcome_fits:
        if (propensity := fit.propensity) and propensity.n_floored:
            raised = counted(propensity.n_floored, *nouns)
            whose = f" ({naming.outcome_words(record.dataset, outcome)})" * (len(record.fits) > 1)
            clauses.append(f"{raised} to {propensity.floor:.3g}{whose}")
    return f"We had to raise {name_list(clauses)}." if clauses else ""


def _sampling(record: FitRecord) -> str:
    sampling = record.dataset.sampling
    if sampling.is_simple:
        return ""
    how = "were linearised for it" if sampling.replicates is None else "came from the replicates"
    text = f"The survey design had {survey_design(sampling)}, and variances {how}."
    has_models = any(
        fit.outcome_model is not None or fit.response_model is not None for fit in record.fits
    )
    steps = (step for fit in record.fits for step in fit.chosen)
    has_models &= not any(one.lacks_weights for step in steps for one in step.learners.values())
    weighted = " The weights entered the models as well as the estimate."
    return text + weighted if sampling.weights is not None and has_models else text


def _inference(record: FitRecord) -> str:
    estimates = record.estimates
    if np.isnan(estimates.errors).all():
        return "This estimator has no valid standard error, so no interval is given."
    source = "the variance of the units' scores"
    is_learned = any(step.outcome_learner for fit in record.fits for step in fit.chosen)
    is_searched = _searches(record) and any(fit.response_model for fit in record.fits)
    if (is_searched and not is_learned) or record.method.name == "glm":
        unit = "one" if record.dataset.sampling.cluster is None else "cluster"
        source = f"the estimator's implied weights and leave-{unit}-out residuals"
    law = "t" if np.isfinite(estimates.df).any() else "normal"
    wilson = ", in Wilson's form for a proportion" if estimates.form.proportion.any() else ""
    skew = ", and allowed for skewness" if estimates.form.tail.any() else ""
    return (
        f"Standard errors came from {source}; intervals used the {law} distribution{wilson}{skew}."
    )
