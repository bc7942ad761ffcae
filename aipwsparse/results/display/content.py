"""What the summary says, as rows of strings. Every format and the report draw on these."""

import numpy as np

from aipwsparse.arrays import Flags
from aipwsparse.core.records import MeanFit
from aipwsparse.design.dataset import Dataset, Outcome, Survey
from aipwsparse.design.phrases import counted
from aipwsparse.results import sample
from aipwsparse.results.display import wording
from aipwsparse.results.display.escaping import printable
from aipwsparse.results.display.wording import number
from aipwsparse.results.estimates import Estimates
from aipwsparse.results.record import FitRecord
from aipwsparse.results.tables import glance_row

TITLE = "Population mean under nonresponse"
METHODS = {
    "adaptive": "AIPW with double selection",
    "paper": "AIPW as in He, Mao and Wang",
    "cc": "complete cases",
    "ps": "propensity weighting, no selection",
    "di": "kernel imputation, no selection",
    "naipw": "AIPW, no selection",
}
_LONGEST_FORMULA = 220
_MOST_IN_REPR = 10

Facts = list[tuple[str, str]]


def fit_facts(record: FitRecord, alpha: float) -> Facts:
    dataset = record.dataset
    return _given(
        {
            "Formula": wording.shortened(dataset.formula or "", _LONGEST_FORMULA),
            "Response formula": wording.shortened(dataset.response_formula or "", _LONGEST_FORMULA),
            "Indicator": ", ".join(dataset.indicator),
            "Method": f"{record.method} ({METHODS[record.method]})",
            "Observations": _observations(dataset),
            "Design": survey_design(dataset.survey),
            "Domains": _domains(dataset),
            "Interval": interval(Estimates.of(record), alpha),
        }
    )


def estimate_rows(record: FitRecord, alpha: float) -> list[list[str]]:
    """A header, then a row for each estimate."""
    dataset, estimates = record.dataset, Estimates.of(record)
    low, high = estimates.limits(alpha).T
    naive = np.concatenate([sample.complete_case_means(dataset, y) for y in dataset.outcomes])
    amounts = np.column_stack([estimates.values, naive, estimates.errors, low, high]).tolist()
    letter = "t" if np.isfinite(estimates.df).any() else "z"
    limits = [f"[{alpha / 2:.10g}", f"{1 - alpha / 2:.10g}]"]
    rows = [["", "estimate", "complete-case", "std err", *limits, letter, f"P>|{letter}|"]]
    for label, row, statistic, pvalue in zip(
        estimates.labels, amounts, estimates.statistics, estimates.pvalues, strict=True
    ):
        ratio = f"{statistic:.2f}" if abs(statistic) < 1e4 else f"{statistic:.1e}"
        rows.append([label, *wording.on_one_scale(row, error=row[2]), ratio, f"{pvalue:.3f}"])
    return rows


def outcome_facts(dataset: Dataset, outcome: Outcome, fit: MeanFit) -> Facts:
    row = glance_row(dataset, outcome, fit)
    rate = wording.percent(row["response.rate"])
    return _given(
        {
            "Outcome": _outcome(outcome),
            "Response rate": f"{rate} ({row['n.respondents']:,} of {row['nobs']:,} responded)",
            "Outcome model": _outcome_model(dataset, outcome, fit),
            "Kernel": f"low-rank approximation, {fit.rank:,} landmarks" if fit.rank else "",
            "Response model": _response_model(dataset, outcome, fit),
            "Propensity range": _propensities(row["min.propensity"], row["max.propensity"], fit),
            "Weights": _weights(row["effective.size"], row["max.weight"], fit),
        }
    )


def brief(record: FitRecord) -> str:
    """A line for the fit and one for each of its first estimates."""
    _, *rows = estimate_rows(record, 0.05)
    size = counted(sample.row_count(record.dataset), "row")
    notes = f", {counted(len(record.notes), 'note')} in summary()" if record.notes else ""
    lines = [f"<AIPWResults: method {record.method!r}, {size}{notes}>"]
    lines += map(in_a_line, rows[:_MOST_IN_REPR])
    if len(rows) > _MOST_IN_REPR:
        lines.append(f"... and {len(rows) - _MOST_IN_REPR:,} more")
    return "\n".join(lines)


def in_a_line(row: list[str]) -> str:
    """One of the 95% `estimate_rows`, as a phrase."""
    label, value, _, error, low, high, *_ = row
    spread = "no std err" if error == "nan" else f"std err {error}, 95% CI {low} to {high}"
    return f"{printable(label)}: {value} ({spread})"


def survey_design(survey: Survey) -> str:
    parts = []
    if survey.weights is not None:
        parts.append(_named("sampling weights", survey.weights_name))
    if survey.cluster is not None:
        parts.append(_named(counted(int(survey.cluster.max()) + 1, "cluster"), survey.cluster_name))
    if survey.strata is not None:
        strata = counted(int(survey.strata.max()) + 1, "stratum", "strata")
        parts.append(_named(strata, survey.strata_name))
    return ", ".join(parts) or "independent rows, equal weights"


def interval(estimates: Estimates, alpha: float) -> str:
    if np.isnan(estimates.errors).all():
        return "none, as there is no valid standard error"
    fewest, most = number(estimates.df.min()), number(estimates.df.max())
    span = fewest if fewest == most else f"{fewest} to {most}"
    basis = "normal" if span == "inf" else f"t with {span} degrees of freedom"
    if estimates.proportion.any():
        basis += "; Wilson's form for a proportion"
    return f"{wording.confidence_level(alpha)}, {basis}"


def _given(facts: dict[str, str]) -> Facts:
    return [(f"{name}:", fact) for name, fact in facts.items() if fact]


def _named(thing: str, column: str | None) -> str:
    return f"{thing} ({column})" if column else thing


def _observations(dataset: Dataset) -> str:
    used = sample.row_count(dataset)
    dropped = len(dataset.used) - used
    return f"{used:,} ({dropped:,} more dropped for missing covariates)" if dropped else f"{used:,}"


def _domains(dataset: Dataset) -> str:
    domains = dataset.domains
    return "" if domains is None else f"{len(domains.labels):,}, by {', '.join(domains.names)}"


def _outcome(outcome: Outcome) -> str:
    if outcome.counted_level is not None:
        return f'{outcome.name} (the proportion that is "{outcome.counted_level}")'
    return f"{outcome.name} (a proportion)" if outcome.binary else outcome.name


def _outcome_model(dataset: Dataset, outcome: Outcome, fit: MeanFit) -> str:
    if fit.predictor is None:
        return "none: " + sample.why_no_model(outcome, fit, "outcome")
    strength = np.zeros(len(fit.reasons)) if fit.gradient is None else fit.gradient.norms
    return _terms(dataset, sample.in_outcome_model(fit), outcome.outcome_candidates, strength)


def _response_model(dataset: Dataset, outcome: Outcome, fit: MeanFit) -> str:
    if fit.response is None:
        return "none: " + sample.why_no_model(outcome, fit, "response")
    chosen = sample.in_response_model(fit)
    return _terms(dataset, chosen, outcome.response_candidates, fit.response.sizes)


def _terms(dataset: Dataset, chosen: Flags, offered: Flags, strength: np.ndarray) -> str:
    """The chosen terms, strongest first, so that a shortened list keeps those that matter."""
    terms, n_offered = np.flatnonzero(chosen), int((offered | chosen).sum())
    if not terms.size:
        return f"a constant (0 of {counted(n_offered, 'term')})"
    ranked = terms[np.argsort(-strength[terms], kind="stable")]
    names = wording.name_list([dataset.covariates.term_names[term] for term in ranked])
    return f"{len(terms):,} of {counted(n_offered, 'term')}: {names}"


def _propensities(lowest: float, highest: float, fit: MeanFit) -> str:
    if np.isnan(lowest):
        return ""
    floor = f" ({counted(fit.n_floored, 'row')} raised to the floor)" if fit.n_floored else ""
    return f"{lowest:#.3g} to {highest:#.3g}{floor}"


def _weights(effective: float, largest: float, fit: MeanFit) -> str:
    if np.isnan(effective):
        return ""
    share = wording.percent(largest / fit.weight.sum())
    return f"effective sample size {number(effective)}; largest {number(largest)} ({share})"
