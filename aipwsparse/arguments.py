"""Every argument of a fit, declared once.

`aipw`, `AIPW`, the command line and the R package all take their arguments from the two classes
here. To add one, declare it below, use it where it acts, and run `python -m tests.bridge.declare`.
"""

import inspect
import textwrap
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, field, fields
from enum import Enum
from typing import Any, TypeVar

from aipwsparse.errors import InputError

Function = TypeVar("Function", bound=Callable[..., Any])


class Kind(Enum):
    """What an argument holds. Each way in reads a kind in its own manner."""

    COLUMN = "str or None"
    COLUMNS = "str, list of str or None"
    TERMS = "str, list of terms or None"
    FORMULA = "str, formulaic.Formula or None"
    CHOICE = "str"
    SETTINGS = "Control, dict or None"
    SURVEY = "Survey, dict or None"
    TABLE = "data frame or None"
    VALUES = "list, dict or None"
    LABELS = "list or None"
    STAGES = 'list of lists of str, or "auto"'
    RANGE = 'pair, dict of pairs or "auto"'
    WHOLE = "int or None"
    NAMES = "mapping, True or None"  # Python's own objects, which no other way in can pass
    LEARNERS = "dict or None"
    SWITCH = "bool or None"
    SWITCH_OR_COLUMN = "bool or str"


@dataclass(frozen=True)
class Argument:
    name: str
    default: Any
    kind: Kind
    meaning: str  # plain text, with `backticks` around code
    in_dot: bool = False  # the column that it names is still a covariate
    needs_formula: bool = False  # the array form has no use for it
    aliases: tuple[str, ...] = ()  # further spellings on the command line

    @property
    def names_columns(self) -> bool:
        return self.kind in (Kind.COLUMN, Kind.COLUMNS)

    def holds_columns(self, value: Any) -> bool:
        is_column = self.kind is Kind.SWITCH_OR_COLUMN and isinstance(value, Iterable)
        return self.names_columns or is_column


def declare(default: Any, kind: Kind, meaning: str, **traits: Any) -> Any:
    return field(default=default, metadata={"kind": kind, "meaning": meaning, **traits})


@dataclass(frozen=True, kw_only=True)
class DataArguments:
    """What the columns are for. In the array form, values stand in place of column names."""

    indicator: Any = declare(
        None,
        Kind.COLUMNS,
        "The column that says who responded (0/1, true/false or yes/no), or one for each outcome. "
        "Without it, a row responded when its outcome is not missing.",
    )
    response_formula: Any = declare(
        None,
        Kind.FORMULA,
        "A one-sided formula, for a response model with other terms than the outcome model.",
        needs_formula=True,
    )
    keep: Any = declare(None, Kind.TERMS, "Terms that both models keep whatever selection says.")
    stages: Any = declare(
        "auto",
        Kind.STAGES,
        "Lists of columns in time order: what was measured after the baseline, and after any "
        "treatment. They help with later gaps, and never enter the comparison of arms. They may be "
        "outcomes, weights, strata, clusters, or visits such as `week=4`, and need not be in the "
        "formula. Every other covariate is baseline, and so is any earlier visit.",
    )
    bounds: Any = declare(
        "auto",
        Kind.RANGE,
        "The least and the greatest possible outcome, either of which may be left open; or such "
        "a pair for each of some named outcomes. By default they are guessed from the respondents.",
    )
    weights: Any = declare(None, Kind.COLUMN, "The column of sampling weights.")
    cluster: Any = declare(None, Kind.COLUMN, "The column of primary sampling units.")
    strata: Any = declare(None, Kind.COLUMN, "The column of strata.")
    survey: Any = declare(
        None,
        Kind.SURVEY,
        "The whole survey design, with any `fpc`, replicate weights or known totals. The three "
        "arguments before it are its shorthand.",
        needs_formula=True,
    )
    frequency: Any = declare(
        None,
        Kind.COLUMN,
        "For a table of counts: the column that says how many alike units each row stands for.",
    )
    subset: Any = declare(
        None,
        Kind.COLUMN,
        "A true/false column, or a condition on the columns, that marks the subpopulation to "
        "describe. The other rows keep the design whole, and need no outcome.",
    )
    treatment: Any = declare(
        None,
        Kind.COLUMN,
        "A column of two or more arms. Each gets the mean that the outcome would have had with "
        "everyone in that arm.",
    )
    arms: Any = declare(
        None, Kind.LABELS, "The arms in order, with the baseline first and the treated last."
    )
    randomized: Any = declare(
        False,
        Kind.SWITCH_OR_COLUMN,
        "The arms were assigned by chance, within `strata` and by `cluster` where those are given. "
        "Covariates then only add precision to their comparison. Where the chances differ between "
        "rows, name the column with each row's chance of the arm that it got.",
    )
    target: str = declare(
        "all",
        Kind.CHOICE,
        'Whom the arms\' means describe: `"all"`, `"treated"` for those in the last arm, '
        '`"untreated"` for those in the first, or `"overlap"` for those who could be in any.',
    )
    population: Any = declare(
        None,
        Kind.TABLE,
        "A probability sample or a full list of the population, with the covariates. The data is "
        "then an opt-in sample, and the survey design describes `population`.",
        needs_formula=True,
    )
    subject: Any = declare(
        None,
        Kind.COLUMN,
        "For data with a row for each person and visit: the column that says whose row it is.",
        needs_formula=True,
    )
    visit: Any = declare(
        None,
        Kind.COLUMN,
        "The column of visits, each of which gets an estimate. A visit without a row was missed.",
        needs_formula=True,
    )
    probability: Any = declare(
        None,
        Kind.COLUMN,
        "A column with each row's known chance of having the outcome, as in a validation subsample "
        "or a set of labelled rows. It replaces the response model.",
    )
    by: Any = declare(
        None,
        Kind.COLUMNS,
        "Columns whose values define domains, each with its own estimate.",
        in_dot=True,
    )
    missing: str = declare(
        "auto",
        Kind.CHOICE,
        'For missing covariates: `"auto"` imputes the gaps that can move the estimate, and treats '
        'the others as `"indicate"` does, which fills them in and adds a flag or a level. '
        '`"impute"` imputes them all, `"drop"` leaves their rows out, and `"raise"` refuses them.',
    )
    na: Any = declare(
        None,
        Kind.VALUES,
        "Codes or labels that stand for a missing answer: a list for every outcome and covariate, "
        "or a list for each of some named columns.",
    )
    context: Any = declare(
        None,
        Kind.NAMES,
        "Further functions and variables for the formula, by name. In R, a formula sees its own "
        "environment in any case. In Python, a formula runs as code only if this is given, and "
        "true stands for the caller's own names.",
        needs_formula=True,
    )


@dataclass(frozen=True, kw_only=True)
class FitArguments:
    """How the models are fitted."""

    method: str = declare(
        "adaptive",
        Kind.CHOICE,
        '`"adaptive"`; `"glm"`, which fits the formula as written, with no selection or penalty; '
        '`"paper"`, the estimator of He, Mao and Wang as published; or its '
        'competitors `"cc"` (complete cases), `"ps"` (propensity weighting), `"di"` (imputation) '
        'and `"naipw"` (AIPW without selection).',
    )
    learners: Any = declare(
        None,
        Kind.LEARNERS,
        "Models of your own to cross-fit, named `outcome` and `response`; the default method fits "
        "one that is left out. Each is a function of `x`, `y` and `weights` that returns a "
        "function of new rows, or in Python a scikit-learn estimator.",
    )
    control: Any = declare(None, Kind.SETTINGS, "Tuning options, such as `min_propensity`.")
    random_state: int | None = declare(
        0,
        Kind.WHOLE,
        "The seed of the splits and folds. With `None` in Python or `NULL` in R, the fit draws a "
        "new seed, which its report records.",
        aliases=("seed",),
    )
    n_jobs: int | None = declare(
        None,
        Kind.WHOLE,
        "Outcomes, imputations or folds of `learners` fitted at once; -1 is one on each core. The "
        "results do not depend on it.",
    )
    progress: bool | None = declare(
        None, Kind.SWITCH, "Whether to show a progress bar. By default long, interactive work does."
    )


def _declared(group: type) -> tuple[Argument, ...]:
    return tuple(Argument(one.name, one.default, **one.metadata) for one in fields(group))


DATA_ARGUMENTS = _declared(DataArguments)
ARRAY_ARGUMENTS = tuple(argument for argument in DATA_ARGUMENTS if not argument.needs_formula)
FIT_ARGUMENTS = _declared(FitArguments)


def accepts(*declared: Argument) -> Callable[[Function], Function]:
    """Show `declared` in place of a function's `**arguments`, in its signature and docstring."""

    def decorate(function: Function) -> Function:
        signature = inspect.signature(function)
        own = [p for p in signature.parameters.values() if p.kind is not p.VAR_KEYWORD]
        added = [
            inspect.Parameter(one.name, inspect.Parameter.KEYWORD_ONLY, default=one.default)
            for one in declared
            if one.name not in signature.parameters
        ]
        function.__dict__["__signature__"] = signature.replace(parameters=[*own, *added])
        entries = "\n".join(_numpydoc_lines(declared))
        function.__doc__ = inspect.cleandoc(function.__doc__ or "").replace("**arguments", entries)
        return function

    return decorate


def _numpydoc_lines(declared: tuple[Argument, ...]) -> Iterator[str]:
    for argument in declared:
        yield f"{argument.name} : {argument.kind.value}, default {argument.default!r}"
        yield textwrap.indent(textwrap.fill(argument.meaning, 84), "    ")


def refuse_undeclared(given: Mapping[str, Any], declared: tuple[Argument, ...], where: str) -> None:
    """Raise what Python would, had the arguments been written out in the signature."""
    known = {argument.name for argument in declared}
    for name in given:
        if name not in known:
            raise TypeError(f"{where}() got an unexpected keyword argument {name!r}")


def resolve_context(context: Any) -> Mapping[str, Any] | None:
    """`True` stands for the names of whoever called the package."""
    if context is None or context is False:
        return None
    if isinstance(context, Mapping):
        return context
    if context is not True:
        raise InputError(f"context is a {type(context).__name__}. Pass a dict of names, or True.")
    caller = inspect.currentframe()
    while caller and caller.f_globals.get("__name__", "").partition(".")[0] == __package__:
        caller = caller.f_back
    return {} if caller is None else {**caller.f_globals, **caller.f_locals}


def among(given: Mapping[str, Any], declared: tuple[Argument, ...]) -> dict[str, Any]:
    return {one.name: given[one.name] for one in declared if one.name in given}
