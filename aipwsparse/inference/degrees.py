"""How far each estimate's error is from normal: its degrees of freedom and its tail."""

from dataclasses import replace

import numpy as np
from scipy.sparse import csc_array

from aipwsparse.arrays import Flags, Floats, quotient
from aipwsparse.inference.intervals import IntervalForm
from aipwsparse.inference.plan import Sampling
from aipwsparse.linearised import Support, summing, times_rows

FEW_EVENTS = 5  # with fewer, the sample's own variance says little about a proportion's
# Between these two skewnesses of an outcome, the allowance for a long tail is phased in. Below
# them, the t interval covered 93% or more on real populations; above, as little as 85%.
LONG_TAIL = (2.0, 3.0)
BEYOND_THE_LARGEST = 1.1  # an unseen value may pass the largest seen; chosen on those populations
_HEAVIER = 1.5  # a coefficient weighs the outcome by its regressor, which lengthens the tail
_ONE_UNIT = 0.2  # degrees of freedom: with fewer, one unit holds over nine tenths of the weights


class Evidence:
    """For the estimates of one `support`. Without `small_sample`, a simple sample's are normal."""

    def __init__(self, sampling: Sampling, support: Support, *, small_sample: bool) -> None:
        self._sampling, self._support, self._small_sample = sampling, support, small_sample
        self._weighted = (sampling.row_weights > 0) & (support.rows is None or support.rows)
        self._respondents = self._weighted & ~np.isnan(support.y)
        self._has_gaps = self._count(self._weighted & ~self._respondents) > 0
        self._is_clustered = sampling.cluster is not None and not sampling.n_volunteers

    def form(self, influence: csc_array, nonresponse: csc_array, errors: Floats) -> IntervalForm:
        """The design's degrees of freedom, or fewer where a few rows or units carry an estimate."""
        support, of_design = self._support, self._of_design()
        of_design = np.maximum(of_design + 1 - max(support.n_coefficients, 1), of_design.clip(0, 1))
        if support.weights is None:
            return IntervalForm.symmetric(of_design)
        df = of_design
        if self._small_sample and not self._is_clustered:
            # Wilson's form already allows for rare events, so only uneven weights cost it any.
            squares = _squares(support.weights)
            if not support.is_proportion:
                squares = self._uncorrected(influence, nonresponse)
            limit = np.maximum(self._satterthwaite(squares), 1)
            df = np.where(self._has_gaps, np.minimum(df, limit), df)
        if support.n_coefficients:
            of_units = self._of_units(support.weights)
            df, of_design = np.minimum(df, of_units), np.minimum(of_design, of_units)
        form = replace(
            IntervalForm.symmetric(df),
            proportion=np.full(len(df), support.is_proportion),
            size=self._size_with_few_events(support.weights),
        )
        if support.bounds is None:
            return form
        low, high = (np.full(len(df), end) for end in support.bounds)
        return self._with_tail(replace(form, low=low, high=high), influence, errors, of_design)

    def _count(self, rows: Flags) -> Floats:
        return np.bincount(self._support.domains, rows).astype(float)[self._support.own_domains]

    def _of_design(self) -> Floats:
        """Only sampling units with a respondent count."""
        sampling, domains, own = self._sampling, self._support.domains, self._support.own_domains
        n_respondents = self._count(self._respondents)
        if sampling.is_simple and not self._small_sample:
            return np.where(n_respondents > 1, np.inf, 0.0)
        n_units = sampling.count_units(self._respondents, domains)[own]
        if self._is_clustered:
            df = sampling.units_less_strata(self._respondents, domains)[own]
            # Strata of one unit each are measured from a common centre, so they do show a spread.
            return np.maximum(df, np.minimum(n_units - 1, 1)).clip(0)
        is_sampled = np.arange(len(domains)) >= sampling.n_volunteers
        df = sampling.units_less_strata(self._weighted & is_sampled, domains)[own]
        if sampling.n_volunteers and (sampling.row_fractions[is_sampled] == 1).all():
            df = n_respondents - 1  # a census has no error
        if sampling.volunteers.cluster is not None:
            df = np.minimum(df, n_units - 1)
        if self._small_sample:
            df = np.where(self._has_gaps, np.minimum(df, n_respondents - 1), df)
        return np.where(n_respondents > 1, np.maximum(df, 1.0), 0.0)

    def _uncorrected(self, influence: csc_array, nonresponse: csc_array) -> csc_array:
        """Each row's part in the variance that a finite-population correction leaves."""
        fractions, unit = self._sampling.row_fractions.clip(0, 1), _largest(influence)
        left = times_rows(_squares(influence, unit), 1 - fractions)
        return (
            left + times_rows(_squares(nonresponse, unit), fractions) if fractions.any() else left
        )

    def _satterthwaite(self, squares: csc_array) -> Floats:
        """Degrees of freedom of a chi-squared that is as variable as each column's sum."""
        total = squares.sum(axis=0)
        variance = squares.power(2).sum(axis=0) - quotient(total**2, self._count(self._weighted))
        return np.round(quotient(2 * total**2, variance.clip(0), np.inf))

    def _of_units(self, weights: csc_array) -> Floats:
        """One less than the number of equal units that the weights are spread over.

        This is Bell and McCaffrey's count for a level of a factor, which no residual decides. It
        grows without limit as there come to be enough for the design's own to serve.
        """
        count = self._spread_over(weights)
        if np.ptp(sampled := self._sampling.row_weights):
            # Uneven sampling weights cost a mean nothing here, so they cost a coefficient no more.
            even = csc_array(1.0 * self._respondents[:, None])
            regained = quotient(
                self._spread_over(even), self._spread_over(times_rows(even, sampled))
            )
            unweighted = self._spread_over(times_rows(weights, quotient(1, sampled)))
            count = np.maximum(count, np.minimum(count * regained, unweighted))
        count -= 1
        fading = (1 - (count / self._support.enough_units) ** 2).clip(0)
        df = np.round(quotient(count, fading, np.inf)).clip(1)
        return np.where(count < _ONE_UNIT, 0.0, df)

    def _spread_over(self, weights: csc_array) -> Floats:
        squares, cluster = _squares(weights), self._sampling.row_cluster
        squares = squares if cluster is None else summing(cluster) @ squares
        return quotient(squares.sum(axis=0) ** 2, squares.power(2).sum(axis=0))

    def _size_with_few_events(self, weights: csc_array) -> Floats:
        """The effective respondents, where few of them have the rarer answer."""
        events, others = (self._count(self._weighted & (self._support.y == y)) for y in (1, 0))
        is_few = self._support.is_proportion & (np.minimum(events, others) < FEW_EVENTS)
        return quotient(weights.sum(axis=0) ** 2, weights.power(2).sum(axis=0) * is_few, np.inf)

    def _with_tail(
        self, form: IntervalForm, influence: csc_array, errors: Floats, of_design: Floats
    ) -> IntervalForm:
        """With full response the interval stays that of any survey package."""
        support, is_slope = self._support, self._support.n_coefficients > 1
        skew = 0.0 if support.is_proportion else skewness(support.y[self._respondents])
        length = np.interp(abs(skew) * (_HEAVIER if is_slope else 1), LONG_TAIL, (0, 1))
        phase = length * (self._has_gaps & (form.df > 0))
        if not phase.any():
            return form
        # The side to which more outcomes far out in the tail would pull each estimate.
        far_out = np.nan_to_num(np.abs(support.y - support.y[self._respondents].mean()))
        side = np.sign(skew * (far_out @ support.weights if is_slope else 1))
        unit = _largest(influence)
        scaled = _scaled(influence, unit)
        pulls = (abs(scaled) if is_slope else scaled * side).max(axis=0).toarray().ravel()
        spread = np.fmax(errors / unit, np.sqrt(scaled.power(2).sum(axis=0)))
        tail = phase * side * BEYOND_THE_LARGEST * quotient(pulls.clip(0), spread)
        if is_slope:  # its large rows pull both ways, so they still cost it degrees of freedom
            return replace(form, tail=tail)
        with np.errstate(divide="ignore", invalid="ignore"):
            blended = np.round(1 / ((1 - phase) / form.df + phase / of_design))
        return replace(form, tail=tail, limit_df=np.where(phase > 0, blended, form.df))


def combined_df(df: Floats, variances: Floats, of_design: Floats) -> Floats:
    """Welch's for a difference of independent parts, but no more than the design has."""
    with np.errstate(divide="ignore", invalid="ignore"):
        welch = 1 / ((variances / variances.sum(axis=0)) ** 2 / df).sum(axis=0)
    most = np.maximum(of_design, df.max(axis=0))
    return np.fmax(np.minimum(np.round(welch), most), df.min(axis=0))


def skewness(y: Floats) -> float:
    if not len(y) or not np.ptp(y):
        return 0.0
    centred = (y - y.mean()) / np.ptp(y)
    return float(np.mean(centred**3) / np.mean(centred**2) ** 1.5)


def _largest(matrix: csc_array) -> Floats:
    """Per column. In these units, fourth powers cannot overflow."""
    largest = abs(_scaled(matrix, np.ones(matrix.shape[1]))).max(axis=0).toarray().ravel()
    return np.where(largest > 0, largest, 1.0)


def _scaled(matrix: csc_array, units: Floats) -> csc_array:
    entries = np.nan_to_num(matrix.data) / np.repeat(units, np.diff(matrix.indptr))
    return csc_array((entries, matrix.indices, matrix.indptr), matrix.shape)


def _squares(matrix: csc_array, units: Floats | None = None) -> csc_array:
    return _scaled(matrix, _largest(matrix) if units is None else units).power(2)
