"""The one way from any estimand's influence to its covariance, degrees of freedom and limits."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from aipwsparse.arrays import Flags, Floats, Integers, quotient
from aipwsparse.inference.degrees import Evidence, combined_df
from aipwsparse.inference.intervals import Alpha, IntervalForm
from aipwsparse.inference.plan import Sampling
from aipwsparse.inference.table import EstimateTable, Parameter, Transform
from aipwsparse.linearised import Linearised

LimitsOf = Callable[[Integers, Alpha], Floats]  # of some rows of a table
USUAL_ALPHA = 0.05  # of the interval whose width gives a standard error, as in R's svyquantile


@dataclass(frozen=True)
class Inference:
    sampling: Sampling
    domains: Integers  # per row
    small_sample: bool  # intervals are t even in a simple sample

    def table(
        self,
        estimates: Linearised,
        parameters: Sequence[Parameter],
        form: IntervalForm | None = None,
    ) -> EstimateTable:
        """The `form` comes from the supports, unless the estimates derive from others."""
        covariance = self.sampling.covariance(estimates)
        form = form or self._form(estimates, np.sqrt(covariance.diagonal()))
        # With no degrees of freedom, a variance of zero would only mislead.
        covariance = np.where(np.outer(form.df > 0, form.df > 0), covariance, np.nan)
        return EstimateTable(tuple(parameters), estimates.values, covariance, form)

    def of_pairs(
        self, each: EstimateTable, first: Integers, second: Integers, *, are_independent: bool
    ) -> IntervalForm:
        """For comparisons of a table's estimates. Those of two arms rest on different rows."""
        df = np.stack([each.df[first], each.df[second]])
        if not are_independent:
            return IntervalForm.symmetric(df.min(axis=0))
        whole = self.sampling.units_less_strata(self.sampling.row_weights > 0, self.domains)
        of_design = whole[[each.parameters[row].domain for row in first]]
        variances = np.stack([each.errors[first], each.errors[second]]) ** 2
        return IntervalForm.symmetric(combined_df(df, variances, of_design))

    def compared(
        self,
        each: EstimateTable,
        first: Integers,
        second: Integers,
        scale: tuple[Transform, Transform],
        parameters: Sequence[Parameter],
        own_limits: LimitsOf | None = None,
    ) -> EstimateTable:
        """Differences between arms, after a transform with its slope, from the table alone.

        With the estimates' `own_limits` the differences get Newcombe's, which keep their asymmetry.
        """
        transform, slope = scale
        each = each.through(transform, slope)
        with_arms = each.covariance[first] - each.covariance[second]
        covariance = with_arms[:, first] - with_arms[:, second]
        np.fill_diagonal(covariance, covariance.diagonal().clip(0))  # against rounding
        form = self.of_pairs(each, first, second, are_independent=True)
        values, limits = each.values[first] - each.values[second], None
        if own_limits is not None:
            limits = partial(
                newcombe_limits, each, lambda *of: transform(own_limits(*of)), first, second
            )
        return EstimateTable(tuple(parameters), values, covariance, form, limits)

    def _form(self, estimates: Linearised, errors: Floats) -> IntervalForm:
        forms, start = [], 0
        for support in estimates.supports:
            own = slice(start, start := start + len(support.own_domains))
            # Without weights a support says nothing of its tails, so its interval is t in any case.
            small_sample = self.small_sample or support.weights is None
            evidence = Evidence(self.sampling, support, small_sample=small_sample)
            columns = estimates.influence[:, own], estimates.nonresponse[:, own]
            forms.append(evidence.form(*columns, errors[own]))
        form, is_known = IntervalForm.joined(forms), ~np.isnan(estimates.values)
        return replace(form, df=np.where(is_known, form.df, 0.0))


def with_few_events(
    table: EstimateTable, each: EstimateTable, first: Integers, second: Integers, certain: Flags
) -> EstimateTable:
    """Differences of proportions get Newcombe's limits where either has few events."""
    is_rare = (np.isfinite(each.form.size[first]) | np.isfinite(each.form.size[second])) & ~certain

    def limits(alpha: Alpha) -> Floats:
        combined = newcombe_limits(each, each.limits_of, first, second, alpha)
        return np.where(is_rare[:, None], combined, table.limits(alpha))

    return replace(table, own_limits=limits)


def newcombe_limits(
    each: EstimateTable, own_limits: LimitsOf, first: Integers, second: Integers, alpha: Alpha
) -> Floats:
    """For a difference. They keep the asymmetry of its two parts.

    With their own margins a and b, and correlation r, its margin is sqrt(a^2 + b^2 - 2 r a b).
    """
    a = np.abs(own_limits(first, alpha) - each.values[first, None])
    b = np.abs(own_limits(second, alpha) - each.values[second, None])[:, ::-1]
    r = quotient(each.covariance[first, second], each.errors[first] * each.errors[second])
    margins = np.sqrt((a**2 + b**2 - 2 * r[:, None] * a * b).clip(0))
    return (each.values[first] - each.values[second])[:, None] + margins * [-1, 1]


def as_totals(table: EstimateTable, means: EstimateTable, sizes: Floats) -> EstimateTable:
    """With few events, the standard error says less than the proportion's own interval."""

    def limits(alpha: Alpha) -> Floats:
        scaled = sizes[:, None] * means.limits(alpha)
        return np.where(np.isfinite(means.form.size)[:, None], scaled, table.limits(alpha))

    return replace(table, own_limits=limits)
