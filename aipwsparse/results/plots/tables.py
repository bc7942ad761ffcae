"""What each kind of figure shows, as a table. Python and R both draw from these."""

from collections.abc import Callable, Iterable
from inspect import signature
from typing import Any

import numpy as np
import pandas as pd

from aipwsparse.errors import InputError, NothingToShowError
from aipwsparse.fitting.stability import half_sample_selection
from aipwsparse.nuisance.methods import EVERY_METHOD, TermChoice
from aipwsparse.results import naming
from aipwsparse.results.columns import describing_columns
from aipwsparse.results.diagnostics.sensitivity import references, sensitivity_table
from aipwsparse.results.display.escaping import printable
from aipwsparse.results.display.wording import confidence_level, like_the_largest, number, shortened
from aipwsparse.results.models import why_no_model
from aipwsparse.results.plots.contours import contour_table
from aipwsparse.results.plots.curves import along, visit_curve
from aipwsparse.results.plots.subject import Subject
from aipwsparse.results.tables import tidy_table, unadjusted_means

MOST_TERMS = 20
_MOST_ESTIMATES = 40
_BINS = 25
_LABEL_LENGTH = 30
_TITLE_NAME_LENGTH = 44
# The other figures show models, which domains share.
_OF_ONE_DOMAIN = ("Balance", "Methods", "Sensitivity", "Confounding")


def plot_table(subject: Subject, kind: str, **options: Any) -> pd.DataFrame:
    build = _TABLES[plot_kind(kind)]
    known = list(signature(build).parameters)[1:]
    if unknown := [name for name in options if name not in known]:
        takes = ", ".join(["which", *known])
        raise InputError(f'The "{kind}" plot has no option {unknown[0]!r}. It takes {takes}.')
    if subject.is_effect and build not in (_sensitivity, _confounding):
        raise InputError(f'The "{kind}" plot is about one arm. Try which={subject.label!r}.')
    return build(subject, **options)


def plot_kind(kind: str) -> str:
    name = "compare" if kind == "comparison" else kind
    if not isinstance(name, str) or name not in _TABLES:
        raise InputError(f"kind is {kind!r}. It must be one of {', '.join(map(repr, _TABLES))}.")
    return name


def least_balanced(balance: pd.DataFrame) -> pd.DataFrame:
    """Half the places go first to the models' terms, which chance differences would crowd out."""
    worst = balance[["smd.before", "smd.after"]].abs().max(axis=1)
    ranked = balance.loc[worst.sort_values(ascending=False, kind="stable").index]
    first = ranked[ranked["in.model"]].head(MOST_TERMS // 2)
    return pd.concat([first, ranked.drop(first.index)]).head(MOST_TERMS)


def method_title(name: str) -> str:
    """The rows of `compare` that follow the methods are other ways to treat gaps."""
    return EVERY_METHOD[name].title if name in EVERY_METHOD else f'this fit with missing="{name}"'


def _estimates(subject: Subject, alpha: float = 0.05) -> pd.DataFrame:
    """Other outcomes may be in other units, so only this one's estimates are shown."""
    record, name = subject.diagnostics.record, subject.outcome.measure
    dataset = record.dataset
    table = tidy_table(record, alpha).assign(unadjusted=unadjusted_means(record))
    is_own = table["outcome"] == name
    own = table.loc[is_own, ["term", "estimate", "conf.low", "conf.high", "unadjusted"]]
    parameters = [record.estimates.parameters[row] for row in own.index]
    curve = visit_curve(dataset, parameters)
    top = own if curve else own.head(_MOST_ESTIMATES)
    names = naming.row_names(dataset, parameters[: len(top)])
    subtitle = _count(top, own, "estimates") if len(top) < len(own) else ""
    what = naming.quantity([y for y in dataset.outcomes if y.measure == name])
    top = top.assign(label=_labels(names), parameter=name)
    title = printable(naming.population_title(dataset, what))
    top = _with_words(top, title, (_estimate_axis(alpha), ""), subtitle)
    return along(top, curve, describing_columns(dataset, parameters)) if curve else top


def _overlap(subject: Subject) -> pd.DataFrame:
    model, responded = subject.fit.propensity, subject.outcome.responded
    if model is None or responded.all():
        raise NothingToShowError(_why_no(subject, "response"))
    propensity = model.unfloored
    start = next(edge for edge in (0.9, 0.75, 0.5, 0.0) if edge <= propensity.min())
    end = next(edge for edge in (0.01, 0.1, 0.25, 1.0) if edge >= propensity.max())
    edges = np.linspace(start, end, _BINS + 1)
    table = pd.DataFrame({"low": edges[:-1], "high": edges[1:]})
    table["respondents"] = np.histogram(propensity[responded], edges)[0]
    table["nonrespondents"] = np.histogram(propensity[~responded], edges)[0]
    span = f"Probabilities run from {propensity.min():#.3g} to {propensity.max():#.3g}"
    span += f"; {model.n_floored:,} raised to the floor" * bool(model.n_floored)
    table["floor"] = model.floor if model.n_floored else np.nan
    who = subject.diagnostics.record.dataset.who(subject.outcome)
    axes = f"Fitted {who.probability}", "Share of the group"
    table = _titled(table, "Overlap", subject, axes, span)
    table.attrs |= {"respondents": who.insiders, "nonrespondents": who.outsiders}
    return table


def _balance(subject: Subject) -> pd.DataFrame:
    table = subject.own_rows(subject.diagnostics.balance, "parameter")
    if table.empty:
        raise NothingToShowError("there are no covariates")
    top = least_balanced(table)
    size, largest = top[["effective.size", "max.weight"]].iloc[0]
    weights = f"effective size {number(size)}; largest weight {number(largest)}"
    subtitle = _count(top, table, "columns") + (f"; {weights}" if size > 0 else "")
    marked = zip(_labels(top["column"]), top["in.model"], strict=True)
    top = top.assign(label=[label + " *" * in_model for label, in_model in marked])
    everyone = subject.diagnostics.record.dataset.who(subject.outcome).everyone
    marks = " (* in a model)" * bool(top["in.model"].any())
    axes = f"Standardised difference from {everyone}{marks}", ""
    return _titled(top, "Balance", subject, axes, subtitle)


def _importance(subject: Subject) -> pd.DataFrame:
    table = subject.own_rows(subject.diagnostics.importance, "outcome")
    table = table[table["gradient.norm"].notna()]
    if not (table["gradient.norm"] > 0).any():
        raise NothingToShowError(_why_no_gradients(subject, "no gradient norms were computed"))
    by_threshold = subject.diagnostics.record.method.selection is TermChoice.THRESHOLD
    measure = "gradient.norm" if by_threshold else "explains"
    top = table.head(MOST_TERMS).sort_values(measure, ascending=False, kind="stable")
    subtitle = f"{_count(top, table, 'terms')}; {table['selected'].sum():,} selected"
    axes = (
        "Mean squared gradient" if by_threshold else "Percent of the variance that it explains",
        "",
    )
    top = _titled(top.assign(label=_labels(top["term"])), "Importance", subject, axes, subtitle)
    top["move.label"] = [text or "not measured" for text in like_the_largest(top["moves"], "+")]
    top.attrs["measure"] = measure
    return top


def _stability(subject: Subject) -> pd.DataFrame:
    gradient, record = subject.fit.gradient, subject.diagnostics.record
    searched = record.method.selection is TermChoice.SEARCH
    if searched and gradient is not None and not gradient.grid.size:
        gradient = half_sample_selection(record, subject.outcome)
    if gradient is None or not gradient.grid.size:
        raise NothingToShowError(_why_no_gradients(subject, "no threshold was chosen by splitting"))
    table = pd.DataFrame({"threshold": gradient.grid, "kappa": gradient.kappa})
    table["chosen"] = gradient.threshold
    axes = "Threshold on the mean squared gradient", "Half-samples' agreement (kappa)"
    subtitle = f"{gradient.selected.sum():,} above the chosen threshold"
    subtitle += ", which did not decide this fit" * searched
    return _titled(table, "Stability", subject, axes, subtitle)


def _path(subject: Subject) -> pd.DataFrame:
    model = subject.fit.response_model
    if model is None:
        raise NothingToShowError(_why_no(subject, "response"))
    if not model.path_penalties.size:
        raise NothingToShowError("the response model's penalty was not cross-validated")
    if not model.path_terms.size:
        raise NothingToShowError("no term entered the response model at any penalty")
    order = np.lexsort((-model.path_sizes.max(axis=0), -model.sizes[model.path_terms]))
    top, n_penalties = order[:MOST_TERMS], len(model.path_penalties)
    all_names = subject.diagnostics.record.dataset.covariates.term_names
    names = [all_names[term] for term in model.path_terms[top]]
    table = pd.DataFrame(
        {
            "penalty": np.tile(model.path_penalties, len(top)),
            "term": np.repeat(names, n_penalties),
            "size": model.path_sizes[:, top].T.ravel(),
            "deviance": np.tile(model.path_deviance, len(top)),
            "chosen": model.penalty,
            "label": np.repeat(_labels(names), n_penalties),
        }
    )
    axes = "Penalty", "Size (s.d. of its log odds)"
    subtitle = _count(top, order, "terms on the path")
    return _titled(table, "Response model", subject, axes, subtitle)


def _compare(subject: Subject, alpha: float = 0.05) -> pd.DataFrame:
    table = subject.own_rows(subject.diagnostics.comparison(alpha), "term")
    axes = _estimate_axis(alpha), ""
    return _titled(table.assign(label=table["method"].map(method_title)), "Methods", subject, axes)


def _sensitivity(
    subject: Subject,
    shifts: Any = None,
    reference: float | None = None,
    alpha: float = 0.05,
    arm: Any = None,
) -> pd.DataFrame:
    subject = subject if arm is None else subject.or_main_effect(arm)
    mean = subject.diagnostics.with_shifted(arm)[subject.row or 0]
    if not abs(mean.share) > 0:
        why = "everyone responded" if arm is None else "it rests on no outcome that this arm lacks"
        raise NothingToShowError(f"{why}, so no shift moves the estimate")
    table = sensitivity_table([mean], shifts, reference, alpha).sort_values("shift")
    value, *tips = table[["reference", "tipping.estimate", "tipping.interval"]].iloc[0]
    estimate, interval = ("none" if np.isnan(tip) else number(tip) for tip in tips)
    subtitle = f"Shift that reaches {value:g}: estimate {estimate}, interval {interval}"
    capped = " (held in range)" if table["capped"].any() else ""
    outsiders = subject.diagnostics.record.dataset.who(subject.outcome).outsiders
    shift = f"Shift of {outsiders} from their predictions"
    if arm is not None:
        shift = f"Shift of the missing outcomes in arm {printable(str(arm))}"
    elif subject.is_effect:
        shift = "Shift of unseen outcomes: up in the first-named arm, down in the other"
    return _titled(table, "Sensitivity", subject, (shift + capped, _estimate_axis(alpha)), subtitle)


def _confounding(
    subject: Subject, like: Any = None, strength: Any = None, reference: float | None = None
) -> pd.DataFrame:
    subject = subject.or_main_effect()
    diagnostics, row = subject.diagnostics, subject.row or 0
    (value,) = references([diagnostics.shifted_means[row]], reference)
    mean = diagnostics.confounding.biased[row]
    scenarios = diagnostics.confounding.scenarios(like, strength)
    if not mean.scale > 0 or mean.bounds(0.5, 0.5)[int(value > mean.estimate)] == mean.estimate:
        raise NothingToShowError("no unmeasured variable could move it towards the reference")
    points = dict(zip(_labels(scenarios), (one[:, row] for one in scenarios.values()), strict=True))
    bound = "Upper" if value > mean.estimate else "Lower"
    subtitle = f"{bound} bound; robustness value {mean.robustness(value):.1%} against {value:g}"
    axes = "Share of the weights explained", "Share of the residuals explained"
    return _titled(contour_table(mean, value, points), "Confounding", subject, axes, subtitle)


_TABLES: dict[str, Callable[..., pd.DataFrame]] = {
    "estimates": _estimates,
    "overlap": _overlap,
    "balance": _balance,
    "importance": _importance,
    "stability": _stability,
    "path": _path,
    "compare": _compare,
    "sensitivity": _sensitivity,
    "confounding": _confounding,
}


def _titled(
    table: pd.DataFrame, topic: str, subject: Subject, axes: tuple[str, str], subtitle: str = ""
) -> pd.DataFrame:
    label, words = subject.outcome.name, subject.outcome_words
    if topic in _OF_ONE_DOMAIN:
        label, words = subject.label, subject.words
    if subject.is_effect:
        label = subject.diagnostics.shifted_means[subject.row or 0].label
    title = f"{topic}: {shortened(printable(words), _TITLE_NAME_LENGTH)}"
    return _with_words(table.assign(parameter=label), title, axes, subtitle)


def _with_words(
    table: pd.DataFrame, title: str, axes: tuple[str, str], subtitle: str
) -> pd.DataFrame:
    table = table.reset_index(drop=True)
    table.attrs = {"title": title, "subtitle": subtitle, "xlabel": axes[0], "ylabel": axes[1]}
    return table


def _labels(names: Iterable[str]) -> list[str]:
    """Short names, numbered if shortening has made two alike."""
    labels = [shortened(printable(name), _LABEL_LENGTH) for name in names]
    if len(set(labels)) == len(labels):
        return labels
    return [f"{label} ({rank})" for rank, label in enumerate(labels, start=1)]


def _count(shown: Any, every: Any, things: str) -> str:
    return f"{len(shown)} of {len(every):,} {things}"


def _estimate_axis(alpha: float) -> str:
    return f"Estimate and {confidence_level(alpha)} interval"


def _why_no(subject: Subject, part: str) -> str:
    return why_no_model(subject.diagnostics.record.method, subject.outcome, part)


def _why_no_gradients(subject: Subject, otherwise: str) -> str:
    if not subject.outcome.outcome_candidates.any():
        return "there are no covariates"
    if np.nanmin(subject.outcome.values) == np.nanmax(subject.outcome.values):
        return "the outcome is constant"
    method = subject.diagnostics.record.method
    is_learned = any(step.outcome_learner for step in subject.fit.chosen)
    if is_learned or (method.models_outcome and method.selection is TermChoice.NONE):
        return f'method "{method.name}" selects no terms'
    return _why_no(subject, "outcome") if subject.fit.outcome_model is None else otherwise
