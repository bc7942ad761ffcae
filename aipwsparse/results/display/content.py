"""What the summary says about a fit, as rows of strings. The report draws on these too."""

from collections.abc import Callable, Sequence
from functools import partial

import numpy as np

from aipwsparse.arrays import Flags
from aipwsparse.fitting.record import ChosenTerms, EstimateTable, FitRecord, OutcomeFit
from aipwsparse.inference.plan import Sampling
from aipwsparse.phrases import counted, span
from aipwsparse.prepare.study.dataset import Dataset, Outcome, Step
from aipwsparse.results import naming
from aipwsparse.results.display import wording
from aipwsparse.results.display.wording import number
from aipwsparse.results.models import why_no_model
from aipwsparse.results.tables import glance_row

_LONGEST_FORMULA = 220
_FEWEST_REFERRED = 3  # fewer terms are quicker to read again than to look up

Facts = list[tuple[str, str]]
Say = Callable[[Sequence[str], int], str]  # a model's terms, and how many it was offered
Listed = dict[tuple[str, frozenset[str]], tuple[str, str]]  # a model's terms: whose, and which fact


def fit_facts(record: FitRecord, alpha: float) -> Facts:
    dataset = record.dataset
    return _given(
        {
            "Formula": wording.shortened(dataset.formula or "", _LONGEST_FORMULA),
            "Response formula": wording.shortened(dataset.response_formula or "", _LONGEST_FORMULA),
            "Indicator": ", ".join(dataset.indicator),
            "Method": f"{record.method.name} ({record.method.title})",
            "Observations": _observations(dataset),
            "Design": survey_design(dataset.sampling),
            "Treatment": _treatment(dataset),
            "Domains": _domains(dataset),
            "Imputations": _imputations(record),
            "Interval": interval(record.estimates, alpha),
        }
    )


def _imputations(record: FitRecord) -> str:
    if not record.copies:
        return ""
    share = wording.percent(record.missing_information)
    return f"{len(record.copies)}; up to {share} of the information is missing"


def outcome_facts(record: FitRecord, position: int, listed: Listed | None = None) -> Facts:
    """`listed` holds what the outcomes before it have said, and gains what this one says."""
    outcome, fit = record.dataset.outcomes[position], record.fits[position]
    row = glance_row(record, position)
    rank = 0 if fit.outcome_model is None else fit.outcome_model.rank
    rate = wording.percent(row["response.rate"])
    return _given(
        {
            "Outcome": _outcome(record.dataset, outcome),
            "Response rate": f"{rate} ({row['n.respondents']:,} of {row['nobs']:,} responded)",
            "Range": _range(outcome, fit),
            "Stages": _stages(record.dataset, outcome),
            **_models(record, outcome, fit, {} if listed is None else listed),
            "Kernel": f"low-rank approximation, {rank:,} landmarks" if rank else "",
            "Propensity range": _propensities(row["min.propensity"], row["max.propensity"], fit),
            "Weights": _weights(row["effective.size"], row["max.weight"], fit),
        }
    )


def survey_design(sampling: Sampling) -> str:
    parts = []
    if sampling.weights is not None:
        parts.append(_named("sampling weights", sampling.weights_name))
    if sampling.cluster is not None:
        parts.append(
            _named(counted(int(sampling.cluster.max()) + 1, "cluster"), sampling.cluster_name)
        )
    if sampling.strata is not None:
        strata = counted(int(sampling.strata.max()) + 1, "stratum", "strata")
        parts.append(_named(strata, sampling.strata_name))
    if sampling.is_corrected:
        n_stages = sum(bool(stage.fractions.any()) for stage in sampling.stages)
        parts.append("a finite-population correction" + f" at {n_stages} stages" * (n_stages > 1))
    if (replicates := sampling.replicates) is not None:
        parts.append(f"{len(replicates.scales):,} replicate weights ({replicates.kind})")
    if sampling.calibrations:
        parts.append("calibration to known totals")
    return ", ".join(parts) or "independent rows, equal weights"


def _stages(dataset: Dataset, outcome: Outcome) -> str:
    """How many rows pass each step, if they are lost in more than one or before their arm."""
    if len(outcome.losses) < 2 and not outcome.entry:
        return ""
    shown = [step for step in outcome.steps if (step.entered & ~step.passed).any()]
    passing = "; ".join(
        f"{step.passed.sum():,} reach {_reached(dataset, outcome, step)}" for step in shown
    )
    return f"of {counted(int(shown[0].entered.sum()), 'row')}, {passing}"


def _reached(dataset: Dataset, outcome: Outcome, step: Step) -> str:
    if step.kind == "assignment":
        return naming.arm_words(dataset, outcome)
    return naming.column_words(dataset, step.reached)


def _step(dataset: Dataset, outcome: Outcome, reached: str) -> str:
    """Whom a step's models are about."""
    position, step = next(one for one in enumerate(outcome.steps) if one[1].reached == reached)
    words, n_entered = _reached(dataset, outcome, step), int(step.entered.sum())
    if step.kind != "response":
        return f"assignment to {words}" if step.kind == "assignment" else step.kind
    if (n_lost := n_entered - int(step.passed.sum())) == 0:
        return "no row is lost; it predicts from the baseline alone"
    if position < outcome.baseline:
        return f"{n_lost:,} of {n_entered:,} rows lack the baseline's {words}"
    return f"{n_lost:,} of {n_entered:,} rows are lost before {words}"


def interval(estimates: EstimateTable, alpha: float) -> str:
    if np.isnan(estimates.errors).all():
        return "none, as there is no valid standard error"
    df = estimates.form.limit_df[~np.isnan(estimates.errors)]
    fewest, most = number(df.min()), number(df.max())
    span = fewest if fewest == most else f"{fewest} to {most}"
    basis = "normal" if span == "inf" else f"t with {span} degrees of freedom"
    if estimates.form.proportion.any():
        basis += "; Wilson's form for a proportion"
    if estimates.form.tail.any():
        basis += "; longer on the side of a skewed outcome's tail"
    return f"{wording.confidence_level(alpha)}, {basis}"


def _given(facts: dict[str, str]) -> Facts:
    return [(f"{name}:", fact) for name, fact in facts.items() if fact]


def _named(thing: str, column: str | None) -> str:
    return f"{thing} ({column.strip('()')})" if column else thing


def _observations(dataset: Dataset) -> str:
    used, volunteers = dataset.n_rows, dataset.sampling.n_volunteers
    own = "opt-in rows" if dataset.arms is None else "rows in the arms"
    text = f"{used:,}"
    if volunteers:
        text = f"{volunteers:,} {own} and {used - volunteers:,} population rows"
    if dataset.subject is not None:
        text += f" subjects ({dataset.subject}), with visits in {dataset.visit}"
    if others := len(dataset.used) - used:
        text += f" ({others:,} more {why_unused(dataset)})"
    return text


def why_unused(dataset: Dataset) -> str:
    reasons = [f"outside the subset {dataset.subset}"] * (dataset.subset is not None)
    return " or ".join(reasons + ["dropped for missing covariates"] * (dataset.missing == "drop"))


def _treatment(dataset: Dataset) -> str:
    if (arms := dataset.arms) is None:
        return ""
    whom = naming.target_words(dataset)
    kind = "randomised arms" if arms.randomized else "arms"
    return f"{arms.name}, with {len(arms.levels)} {kind}; the means describe {whom}"


def _domains(dataset: Dataset) -> str:
    domains = dataset.domains
    return "" if domains is None else f"{len(domains.labels):,}, by {', '.join(domains.names)}"


def _outcome(dataset: Dataset, outcome: Outcome) -> str:
    groups = naming.arm_words(dataset, outcome), naming.visit_words(dataset, outcome)
    if outcome.counted_level is not None and outcome.share_of is None:
        name = naming.in_a_row(outcome.measure, *groups)
        return f'{name} (the proportion that is "{outcome.counted_level}")'
    return naming.outcome_words(dataset, outcome) + " (a proportion)" * outcome.binary


def _range(outcome: Outcome, fit: OutcomeFit) -> str:
    bounds = fit.bounds
    if bounds is None or outcome.binary or np.isinf([bounds.low, bounds.high]).all():
        return ""
    source = "as declared" if outcome.bounds else "guessed from the respondents (see `bounds`)"
    return f"{span(bounds.low, bounds.high)}, {source}"


def _models(record: FitRecord, outcome: Outcome, fit: OutcomeFit, listed: Listed) -> dict[str, str]:
    """Each step has models of its own. Files from before version 3 hold only their union."""
    second = "Response model" if outcome.arm is None else "Propensity model"
    whose = naming.outcome_words(record.dataset, outcome)

    def once(fact: str, names: Sequence[str], n_offered: int) -> str:
        if not names:
            return f"a constant (0 of {counted(n_offered, 'term')})"
        count = f"{len(names):,} of {counted(n_offered, 'term')}"
        first = listed.setdefault((fact.split()[0], frozenset(names)), (whose, fact))
        if first == (whose, fact) or len(names) < _FEWEST_REFERRED:
            return f"{count}: {wording.name_list(names)}"
        return f"{count}, as in {first[1].lower()}" + f" of {first[0]}" * (first[0] != whose)

    if len(fit.chosen) < 2 or not record.method.adjusts:
        return {
            "Outcome model": _outcome_model(record, outcome, fit, partial(once, "Outcome model")),
            second: _response_model(record, outcome, fit, partial(once, second)),
            **(_learners(fit.chosen[0], "") if fit.chosen else {}),
        }
    facts = {}
    for position, step in enumerate(fit.chosen, 1):
        facts[f"Step {position}"] = _step(record.dataset, outcome, step.reached)
        for name, terms in (("Outcome model", step.outcome), (second, step.response)):
            if terms is not None:
                facts[f"{name} {position}"] = once(f"{name} {position}", terms, step.n_offered)
        facts |= _learners(step, f" {position}")
    return facts


def _learners(step: ChosenTerms, suffix: str) -> dict[str, str]:
    return {
        f"{part.title()} learner{suffix}": f"{one.name}; held-out RMSE {number(one.error)}, "
        f"against {number(one.spread)} for a constant"
        for part, one in step.learners.items()
    }


def _outcome_model(record: FitRecord, outcome: Outcome, fit: OutcomeFit, say: Say) -> str:
    dataset = record.dataset
    if fit.outcome_model is None:
        return "none: " + why_no_model(record.method, outcome, "outcome")
    strength = np.zeros(dataset.n_terms) if fit.gradient is None else fit.gradient.norms
    chosen = fit.in_outcome_model(dataset.n_terms)
    return say(*_terms(dataset, chosen, outcome.outcome_candidates, strength))


def _response_model(record: FitRecord, outcome: Outcome, fit: OutcomeFit, say: Say) -> str:
    dataset = record.dataset
    if dataset.chances is not None and outcome.arm is None:
        return "none: each row's probability was given"
    if fit.response_model is None:
        return "none: " + why_no_model(record.method, outcome, "response")
    chosen = fit.in_response_model(dataset.n_terms)
    return say(*_terms(dataset, chosen, outcome.response_candidates, fit.response_model.sizes))


def _terms(dataset: Dataset, chosen: Flags, offered: Flags, strength: np.ndarray) -> tuple:
    """The chosen terms, strongest first, so that a shortened list keeps those that matter."""
    terms, n_offered = np.flatnonzero(chosen), int((offered | chosen).sum())
    ranked = terms[np.argsort(-strength[terms], kind="stable")]
    return [dataset.covariates.term_names[term] for term in ranked], n_offered


def _propensities(lowest: float, highest: float, fit: OutcomeFit) -> str:
    if fit.propensity is None:
        return ""
    raised = fit.propensity.n_floored
    floor = f" ({counted(raised, 'row')} raised to the floor)" if raised else ""
    return f"{lowest:#.3g} to {highest:#.3g}{floor}"


def _weights(effective: float, largest: float, fit: OutcomeFit) -> str:
    if np.isnan(effective):
        return ""
    share = wording.percent(largest / fit.weight.sum())
    return f"effective sample size {number(effective)}; largest {number(largest)} ({share})"
