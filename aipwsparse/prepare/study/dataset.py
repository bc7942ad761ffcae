"""Checked data, as arrays with their names: what the design part hands on."""

from dataclasses import dataclass
from functools import cached_property
from itertools import groupby
from typing import NamedTuple

import numpy as np
import pandas as pd

from aipwsparse.arrays import Flags, Floats, Integers, group_means
from aipwsparse.errors import Note
from aipwsparse.inference.plan import Sampling
from aipwsparse.phrases import MISSING_LABEL
from aipwsparse.prepare.formulas.matrix.cells import find_factors
from aipwsparse.prepare.formulas.matrix.encoding import Encoding


@dataclass(frozen=True)
class Covariates:
    """One matrix for both models. It is finite, and has no intercept or constant column."""

    matrix: Floats  # rows x columns, float64; there may be no columns
    groups: Integers  # each column's term, non-decreasing; every term has a column
    term_names: tuple[str, ...]
    column_names: tuple[str, ...]
    kept: Flags  # per term: named by `keep`, or a domain variable
    encoding: Encoding  # `encoding.transform(new_data)` gives the same columns for new rows

    @cached_property
    def factors(self) -> Flags:
        """Per term: its columns only tell a few cells apart."""
        return find_factors(self.encoding, self.matrix)

    @cached_property
    def spreads(self) -> Floats:
        """Per column: its standard deviation."""
        return np.array([column.std() for column in self.matrix.T])

    def columns(self, term: int) -> tuple[list[int], list[int]]:
        """Those with its values, and those that only mark its gaps."""
        own, coding = (
            range(*np.searchsorted(self.groups, [term, term + 1])),
            self.encoding.terms[term],
        )
        flags = [j for j in own if f"[{MISSING_LABEL}]" in self.column_names[j]]
        if not isinstance(coding, str) and coding.has_flag(self.encoding.variables):
            flags += [j for j in own[-1:] if self.column_names[j].endswith("[missing]")]
        return [j for j in own if j not in flags], flags

    def gaps(self, term: int) -> Flags:
        return np.asarray(self.matrix[:, self.columns(term)[1]].any(axis=1))


@dataclass(frozen=True)
class Block:
    """Columns of the data that have the same gaps."""

    columns: tuple[str, ...]
    values: Floats  # as numbers, those of them by which a donor is chosen
    filled: Flags  # the rows to impute; any other gap keeps its flag
    donors: Flags


@dataclass(frozen=True)
class Imputable:
    """The gaps that a fit may impute."""

    blocks: tuple[Block, ...]
    terms: list[int]  # that read the blocks' columns
    table: pd.DataFrame  # all that those terms read
    move: float  # roughly, the standard errors by which imputing may move an estimate


@dataclass(frozen=True)
class Fill:
    """In these columns of the data, each of the `rows` takes the values of its donor."""

    columns: tuple[str, ...]
    rows: Integers
    donors: Integers


@dataclass(frozen=True)
class Imputation:
    """The cells in which an imputed copy's matrix differs from that of the `Covariates`."""

    rows: Integers
    columns: Integers
    values: Floats
    fills: tuple[Fill, ...]  # none if the user imputed


@dataclass(frozen=True)
class Step:
    """Some rows enter it, and some of those pass: into an arm, an opt-in sample or a visit."""

    kind: str  # "assignment", "opting in" or "response"
    entered: Flags
    passed: Flags
    terms: Flags  # per term: it is known by then
    reached: str  # what passing means, in words
    outcomes: tuple[int, ...] = ()  # the earlier ones that are known, by position within an arm
    returned: Flags | None = None  # the rows that pass only by having something later
    skipping: float = 0.0  # from 0 to 1: how far those are common enough to stand for the lost


@dataclass(frozen=True)
class Role:
    """What a column was taken for. One that has none is a baseline covariate from the dot."""

    outcome: str | None  # None for every outcome
    column: str
    role: str
    stage: int | None  # 0 is the baseline; None if it is not used
    source: str  # "declared", "kept", "named", "dot" or "guessed"
    reason: str = ""


@dataclass(frozen=True)
class Outcome:
    """What gets a mean: a variable or one of its levels, perhaps under one arm."""

    variable: str  # such as "y" or "y=low"
    values: Floats  # NaN exactly where `responded` is false
    responded: Flags
    binary: bool  # every respondent has 0 or 1
    counted_level: str | None  # the level coded 1, for a factor
    outcome_candidates: Flags  # per term: offered to this outcome's outcome model
    response_candidates: Flags  # per term: offered to this outcome's response model
    steps: tuple[Step, ...]  # from all the rows that are used to its respondents
    baseline: int = 0  # the step whose model predicts, from the baseline alone
    share_of: str | None = None  # the factor, when each of its levels is an outcome
    bounds: tuple[float, float] | None = None  # if they were declared
    arm: int | None = None
    arm_label: str | None = None  # such as "arm=b"
    visit: str | None = None  # such as "week=4", which then ends `variable`, in brackets

    @property
    def name(self) -> str:
        return self.labelled(None)

    @property
    def column(self) -> str:
        """What it is called whichever its level and arm: a column of the wide table."""
        return self.share_of or self.variable

    @property
    def measure(self) -> str:
        """As on the formula's left side, whichever its visit too."""
        return self.column.removesuffix(f"[{self.visit}]")

    @property
    def entry(self) -> int | None:
        """Which step leads into its arm or into the opt-in sample, if one does."""
        return next((k for k, step in enumerate(self.steps) if step.kind != "response"), None)

    @property
    def losses(self) -> list[Step]:
        """The steps of response at which some rows are lost."""
        steps = (step for step in self.steps if step.kind == "response")
        return [step for step in steps if (step.entered & ~step.passed).any()]

    def labelled(self, domain: str | None) -> str:
        conditions = ", ".join(filter(None, [self.arm_label, self.visit, domain]))
        stem = self.variable.removesuffix(f"[{self.visit}]")
        return f"{stem}[{conditions}]" if conditions else stem


@dataclass(frozen=True)
class Arms:
    name: str  # the `treatment` column
    codes: Integers  # -1 in the rows of a `population`
    levels: tuple[str, ...]
    target: str  # "all", "treated" (the last arm), "untreated" (the first) or "overlap"
    randomized: bool = False
    chances: Floats | None = None  # per row: of the arm that it got, where they are known
    # These two hold some of "weights", "strata" and "cluster".
    later_design: tuple[str, ...] = ()  # came after the treatment, so never adjust the arms
    doubtful_design: tuple[str, ...] = ()  # are only guessed to have come before it
    design_remedy: str = ""  # the arguments that would settle that; it is not stored

    @property
    def target_arm(self) -> int | None:
        return {"untreated": 0, "treated": len(self.levels) - 1}.get(self.target)

    @property
    def treated(self) -> str:
        """The arm that is the target, or else the last."""
        return f"{self.name}={self.levels[-1 if self.target_arm is None else self.target_arm]}"


@dataclass(frozen=True)
class Domains:
    names: tuple[str, ...]  # the `by` columns
    codes: Integers  # 0..D-1 per row; every code occurs
    levels: tuple[tuple[str, ...], ...]  # per domain, its level of each column

    @property
    def labels(self) -> tuple[str, ...]:
        """Such as "region=North" or "region=North, sex=F"."""
        pairs = (zip(self.names, levels, strict=True) for levels in self.levels)
        return tuple(", ".join(f"{name}={level}" for name, level in one) for one in pairs)


@dataclass(frozen=True)
class Counts:
    """The rows of a table of counts, which the dataset repeats for each unit."""

    name: str  # the `frequency` column
    index: pd.Index
    units: Integers

    @property
    def rows(self) -> Integers:
        """Per unit: its row of the table."""
        return np.repeat(np.arange(len(self.units)), self.units)


class Who(NamedTuple):
    """What notes and figures call the rows that have an outcome, and those they stand for."""

    insiders: str
    outsiders: str
    everyone: str
    probability: str


@dataclass(frozen=True)
class Dataset:
    index: pd.Index  # the user's labels, for every row of `data` or unit that it counts
    used: Flags  # per row of `data`, then of any `population`; the arrays below hold only these
    outcomes: tuple[Outcome, ...]
    covariates: Covariates
    sampling: Sampling
    domains: Domains | None
    formula: str | None  # None for the array form
    response_formula: str | None
    indicator: tuple[str, ...]  # column names; empty when response is read off the outcomes
    missing: str
    notes: tuple[Note, ...]
    arms: Arms | None = None
    subset: str | None = None  # the column that marks the subpopulation
    roles: tuple[Role, ...] = ()  # where two are about one column, the later one holds
    subject: str | None = None  # for long data, whose people are then the rows and the index
    visit: str | None = None
    chances: Floats | None = None  # of having the outcome, where they are known
    counts: Counts | None = None
    imputation: Imputation | None = None  # if this is an imputed copy
    # Not stored: what a fit is yet to impute, or the imputed copies that it is given.
    imputable: Imputable | None = None
    copies: tuple["Dataset", ...] = ()

    @property
    def keeps_flags(self) -> bool:
        """Whether rows that are imputed may still have an outcome level of their own.

        Were a gap caused by the outcome, that level would bias a comparison of arms or samples.
        Against nonresponse it cannot, and it is right for those to whom a column does not apply.
        """
        is_observational = self.arms is not None and not self.arms.randomized
        return not (is_observational or self.sampling.n_volunteers)

    @property
    def matrix(self) -> Floats:
        """As the models see it. A copy's is built anew each time, so that none is kept."""
        matrix, imputed = self.filled_matrix, self.imputation
        if imputed is not None and imputed.fills and self.keeps_flags:
            covariates = self.covariates
            for term in np.unique(covariates.groups[imputed.columns]).tolist():
                flags = covariates.columns(term)[1]
                matrix[:, flags] = covariates.matrix[:, flags]
        return matrix

    @property
    def filled_matrix(self) -> Floats:
        """With any imputed values, and no flag on them."""
        if (imputed := self.imputation) is None:
            return self.covariates.matrix
        matrix = self.covariates.matrix.copy(order="F")
        matrix[imputed.rows, imputed.columns] = imputed.values
        return matrix

    @property
    def variables(self) -> list[list[Outcome]]:
        """The outcomes, with the arms of each variable together."""
        return [list(arms) for _, arms in groupby(self.outcomes, lambda outcome: outcome.variable)]

    @property
    def labels(self) -> list[str]:
        """Of the estimates: each outcome's, in every domain."""
        domains = [None] if self.domains is None else self.domains.labels
        return [outcome.labelled(domain) for outcome in self.outcomes for domain in domains]

    @property
    def baseline_terms(self) -> Flags:
        return np.any([y.steps[y.baseline].terms for y in self.outcomes], axis=0)

    @property
    def given_index(self) -> pd.Index:
        """With each row of a table of counts once."""
        return self.index if self.counts is None else self.counts.index

    @property
    def n_rows(self) -> int:
        return len(self.covariates.matrix)

    @property
    def n_terms(self) -> int:
        return len(self.covariates.term_names)

    @property
    def domain_codes(self) -> Integers:
        return np.zeros(self.n_rows, np.intp) if self.domains is None else self.domains.codes

    @property
    def volunteers(self) -> Flags:
        """The rows of an opt-in sample. They come before those of its population."""
        return np.arange(self.n_rows) < self.sampling.n_volunteers

    @cached_property
    def tilt(self) -> Floats:
        """Per row: how much it counts in the target, beside its sampling weight.

        That of the overlap target is fitted. Until then, everyone counts.
        """
        if self.arms is not None and self.arms.target_arm is not None:
            return 1.0 * (self.arms.codes == self.arms.target_arm)
        return 1.0 * ~self.volunteers

    @property
    def target_weights(self) -> Floats:
        return self.sampling.row_weights * self.tilt

    def cohort(self, outcome: Outcome) -> Flags:
        """The rows that could have had this outcome: its arm, the opt-in sample, or all."""
        if self.arms is not None:
            return self.arms.codes == outcome.arm
        return self.volunteers if self.sampling.n_volunteers else np.ones(self.n_rows, bool)

    def who(self, outcome: Outcome) -> Who:
        if self.sampling.n_volunteers:
            within = "" if outcome.arm is None else " in this arm"
            chance = f"probability of being an opt-in row{within}"
            return Who(f"opt-in rows{within}", "population rows", "the population", chance)
        if outcome.arm is None or self.arms is None:
            return Who("respondents", "nonrespondents", "the sample", "response probability")
        target = self.arms.target
        everyone = "the sample" if target == "all" else f"the {target} group"
        seen = "being" if outcome.responded[self.cohort(outcome)].all() else "responding"
        return Who("rows of this arm", "other rows", everyone, f"probability of {seen} in this arm")

    def term_names(self, chosen: Flags) -> list[str]:
        return [self.covariates.term_names[term] for term in np.flatnonzero(chosen)]

    def domain_means(self, values: Floats, rows: Flags | bool = True) -> Floats:
        """Each domain's weighted mean of `values` over `rows`. NaN counts as 0."""
        weights = self.sampling.row_weights * rows
        with np.errstate(invalid="ignore"):
            return group_means(np.nan_to_num(values), weights, self.domain_codes)
