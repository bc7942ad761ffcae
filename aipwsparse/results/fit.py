"""The object that a fit returns."""

from __future__ import annotations

from functools import cached_property
from typing import TYPE_CHECKING, Any, BinaryIO

import numpy as np
import pandas as pd

from aipwsparse.arguments import resolve_context
from aipwsparse.files import FilePath
from aipwsparse.fitting.record import FitRecord
from aipwsparse.results import tables
from aipwsparse.results.derived import comparisons, effects, ratios, regressions, totals
from aipwsparse.results.estimates import Estimates
from aipwsparse.results.tabulated import Tabulated

# Diagnostics and displays are imported on first use, which keeps `import aipwsparse` quick.
if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from statsmodels.iolib.summary import Summary

    from aipwsparse.results.diagnostics.cache import Diagnostics
    from aipwsparse.results.plots.subject import Subject


class AIPWResults(Tabulated):
    """Estimated population means, one for each outcome, level, arm and domain.

    Made by `aipw`, `AIPW.fit` or `load`.

    Attributes
    ----------
    model : AIPW
        The model that was fitted.

    Examples
    --------
    >>> import aipwsparse
    >>> fit = aipwsparse.aipw("wt82_71 ~ age + sex", aipwsparse.datasets.load_nhefs())
    >>> fit.params.round(1).to_dict()
    {'wt82_71': 2.6}
    """

    def __init__(self, model: Any, record: FitRecord) -> None:
        self.model = model
        self._record = record
        self._estimates = record.estimates

    @property
    def method(self) -> str:
        """The estimator's name."""
        return self._record.method.name

    @property
    def notes(self) -> list[str]:
        """The summary's notes, which include whatever was warned."""
        return [note.text for note in self._record.notes]

    @property
    def use_t(self) -> bool:
        """Whether any interval or test uses the t distribution rather than the normal."""
        return bool(np.isfinite(self._estimates.df).any())

    @property
    def nobs(self) -> int:
        """The rows used, respondents or not."""
        return self._record.dataset.sampling.n_volunteers or self._record.dataset.n_rows

    @property
    def n_respondents(self) -> int:
        """The rows used that have every outcome; `glance` counts them outcome by outcome."""
        dataset = self._record.dataset
        lacking = [dataset.cohort(outcome) & ~outcome.responded for outcome in dataset.outcomes]
        return self.nobs - int(np.any(lacking, axis=0).sum())

    @property
    def selected_outcome(self) -> list[str]:
        """The terms in the outcome model, or in any of several."""
        dataset = self._record.dataset
        chosen = [fit.in_outcome_model(dataset.n_terms) for fit in self._record.fits]
        return dataset.term_names(np.any(chosen, axis=0))

    @property
    def selected_response(self) -> list[str]:
        """The terms in the response model, or in any of several."""
        dataset = self._record.dataset
        chosen = [fit.in_response_model(dataset.n_terms) for fit in self._record.fits]
        return dataset.term_names(np.any(chosen, axis=0))

    @cached_property
    def units(self) -> pd.DataFrame:
        """`responded`, `fitted`, `propensity`, `weight`, `score` and `unfloored`, by row.

        With several outcomes each name ends in the outcome's, as in `weight_income`.
        """
        return tables.units_table(self._record)

    @property
    def fittedvalues(self) -> tables.ByOutcome:
        """The outcome model at each row; a column per outcome when there are several."""
        return tables.per_row(self._record.dataset, [fit.fitted for fit in self._record.fits])

    @property
    def resid(self) -> tables.ByOutcome:
        """The outcome less its fitted value; NaN for nonrespondents."""
        residuals = [outcome.values - fit.fitted for outcome, fit in self._record.outcome_fits]
        return tables.per_row(self._record.dataset, residuals)

    def total(self) -> Estimates:
        """Population totals: each mean times the sum of the sampling weights.

        Returns
        -------
        Estimates
            Labelled as `params` is.

        Examples
        --------
        >>> import aipwsparse
        >>> fit = aipwsparse.aipw("wt82_71 ~ age + sex", aipwsparse.datasets.load_nhefs())
        >>> round(fit.total().params.item() / fit.params.item())
        1629
        """
        return Estimates(totals.totals(self._record))

    def quantile(self, q: Any = 0.5) -> Estimates:
        """Quantiles of each numeric outcome, in each domain or arm.

        Each is the least observed value with a share `q` or more at or below it.

        Parameters
        ----------
        q : float or list of float
            Between 0 and 1.

        Returns
        -------
        Estimates
            Labelled as ``y[q=0.5]``, with Woodruff's intervals.

        Examples
        --------
        >>> import aipwsparse
        >>> fit = aipwsparse.aipw("wt82_71 ~ age + sex", aipwsparse.datasets.load_nhefs())
        >>> fit.quantile(0.5).params.round(1).to_dict()
        {'wt82_71[q=0.5]': 2.5}
        """
        return Estimates(effects.quantiles(self._record, q))

    def ratio(self, numerator: Any, denominator: Any) -> Estimates:
        """The ratio of two estimates.

        Parameters
        ----------
        numerator, denominator : str or list of str
            Labels of `params`. An outcome's name stands for its estimate in every domain.

        Returns
        -------
        Estimates

        Examples
        --------
        >>> import aipwsparse
        >>> data = aipwsparse.datasets.load_nhefs()
        >>> fit = aipwsparse.aipw("wt82_71 + wt71 ~ age + sex", data)
        >>> round(fit.ratio("wt82_71", "wt71").params.item(), 3)
        0.036
        """
        return Estimates(ratios.ratio(self._record, numerator, denominator))

    def regress(
        self, formula: Any, data: Any, family: str = "gaussian", *, context: Any = None
    ) -> Estimates:
        """The coefficients that a regression of the outcome would have had with full response.

        Parameters
        ----------
        formula : str or formulaic.Formula
            One-sided, such as ``"~ age + sex"``. Rows with a gap that was not imputed are left out.
        data : data frame
            The one that the fit was given, or their list. With a `population`, a tuple of both.
        family : {"gaussian", "binomial", "poisson"}
            A linear, a logistic or a log-linear regression.
        context : mapping or True, optional
            As in `aipw`.

        Returns
        -------
        Estimates

        Examples
        --------
        >>> import aipwsparse
        >>> data = aipwsparse.datasets.load_nhefs()
        >>> fit = aipwsparse.aipw("wt82_71 ~ age + wt71", data)
        >>> fit.regress("~ age", data).params.round(1).to_dict()
        {'Intercept': 9.3, 'age': -0.2}
        """
        names = resolve_context(context)
        return Estimates(regressions.regress(self._record, formula, data, family, names))

    def effects(
        self,
        baseline: Any = None,
        scale: str = "difference",
        *,
        dropouts: str = "at_random",
        quantile: Any = None,
    ) -> Estimates:
        """Each arm of the `treatment` against a baseline, in each domain.

        Parameters
        ----------
        baseline : str or number, optional
            An arm; by default the first.
        scale : {"difference", "ratio", "odds_ratio"}
        dropouts : {"at_random", "jump_to_reference", "copy_increments"}
            With the last two, which need `randomized`, those who leave another arm than the
            baseline lose all of its effect, or keep only what it was at their last visit.
        quantile : float or list of float, optional
            Compare the arms' quantiles in place of their means: 0.5 gives the difference of their
            medians. The interval combines Woodruff's for the two arms.

        Returns
        -------
        Estimates

        Examples
        --------
        >>> import aipwsparse
        >>> data = aipwsparse.datasets.load_nhefs(qsmk=True)
        >>> fit = aipwsparse.aipw("wt82_71 ~ age + wt71", data, treatment="qsmk")
        >>> round(fit.effects().params.item())
        3
        >>> fit.effects(quantile=0.5).params.index.item()
        'wt82_71[qsmk=1][q=0.5] - wt82_71[qsmk=0][q=0.5]'
        """
        from aipwsparse.results.plots.curves import over_visits

        found = effects.effects(self._record, baseline, scale, dropouts, quantile)
        return Estimates(over_visits(found, baseline) if quantile is None else found)

    def tidy(self, alpha: float = 0.05) -> pd.DataFrame:
        """One row per estimate, with broom's column names, then what it is an estimate of.

        Parameters
        ----------
        alpha : float
            One less the intervals' level.

        Returns
        -------
        DataFrame

        Examples
        --------
        >>> import aipwsparse
        >>> data = aipwsparse.datasets.load_nhefs()
        >>> fit = aipwsparse.aipw("wt82_71 ~ age", data, by="sex")
        >>> fit.tidy()["sex"].tolist()
        ['female', 'male']
        """
        return tables.tidy_table(self._record, alpha)

    def glance(self) -> pd.DataFrame:
        """One row per outcome: counts, the models' sizes, and the spread of the weights.

        Returns
        -------
        DataFrame

        Examples
        --------
        >>> import aipwsparse
        >>> fit = aipwsparse.aipw("wt82_71 ~ age + sex", aipwsparse.datasets.load_nhefs())
        >>> fit.glance()["n.respondents"].item()
        1566
        """
        return tables.glance_table(self._record)

    def predict(self, new_data: Any = None, *, context: Any = None) -> tables.ByOutcome:
        """The outcome model's predictions.

        Parameters
        ----------
        new_data : data frame or dict, optional
            By default, the rows that were fitted.
        context : mapping or True, optional
            A loaded fit whose formula ran your own code needs it again.

        Returns
        -------
        Series or DataFrame
            With a column for each of several outcomes or arms.

        Examples
        --------
        >>> import aipwsparse
        >>> fit = aipwsparse.aipw("wt82_71 ~ age + sex", aipwsparse.datasets.load_nhefs())
        >>> round(fit.predict({"age": 30, "sex": "male"}).item())
        5
        """
        return tables.predictions(self._record, new_data, resolve_context(context))

    def summary(self, alpha: float = 0.05) -> Summary:
        """The fit on one page.

        Parameters
        ----------
        alpha : float
            One less the intervals' level.

        Returns
        -------
        statsmodels.iolib.summary.Summary
            Print it, or call its `as_text`, `as_html`, `as_latex` or `as_csv`.

        Examples
        --------
        >>> import aipwsparse
        >>> fit = aipwsparse.aipw("wt82_71 ~ age + sex", aipwsparse.datasets.load_nhefs())
        >>> "Response rate" in fit.summary().as_text()
        True
        """
        from aipwsparse.results.display.summary import summarise

        return summarise(self._record, alpha)

    def roles(self) -> pd.DataFrame:
        """What each column was taken for, at which stage it became known, on whose word, and why.

        Returns
        -------
        DataFrame
            A row for each outcome and column. Stage 0 is the baseline.

        Examples
        --------
        >>> import aipwsparse
        >>> fit = aipwsparse.aipw("wt82_71 ~ age", aipwsparse.datasets.load_nhefs(), keep="sex")
        >>> fit.roles().set_index("column")["source"].to_dict()
        {'wt82_71': 'named', 'age': 'named', 'sex': 'kept'}
        """
        return tables.roles_table(self._record.dataset)

    def importance(self) -> pd.DataFrame:
        """What each term explains, how far it moves the estimate, and why it was selected.

        Returns
        -------
        DataFrame
            A row for each outcome and term, with the selected terms first.

        Examples
        --------
        >>> import aipwsparse
        >>> fit = aipwsparse.aipw("wt82_71 ~ age + sex", aipwsparse.datasets.load_nhefs())
        >>> fit.importance()["term"].tolist()
        ['age', 'sex']
        """
        return self._diagnostics.importance.copy()

    def characteristics(self) -> pd.DataFrame:
        """A paper's Table 1: the arms at baseline, or else those with the outcome and the rest.

        Returns
        -------
        DataFrame
            A row for each column and level, with the differences between the groups in pooled
            standard deviations, before and after weighting.

        Examples
        --------
        >>> import aipwsparse
        >>> data = aipwsparse.datasets.load_nhefs(qsmk=True)
        >>> fit = aipwsparse.aipw("wt82_71 ~ age + wt71", data, treatment="qsmk")
        >>> fit.characteristics()["smd.before"].round(1).tolist()
        [0.3, 0.1]
        """
        return self._diagnostics.characteristics.copy()

    def balance(self) -> pd.DataFrame:
        """Standardised differences from everyone, of each estimate's respondents and their weights.

        They are smaller than those between the groups, which `characteristics` gives.

        Returns
        -------
        DataFrame
            A row for each estimate and column of the design matrix.

        Examples
        --------
        >>> import aipwsparse
        >>> fit = aipwsparse.aipw("wt82_71 ~ age + sex", aipwsparse.datasets.load_nhefs())
        >>> bool(fit.balance()["smd.after"].abs().max() < 0.01)
        True
        """
        return self._diagnostics.balance.copy()

    def compare(self, alpha: float = 0.05) -> pd.DataFrame:
        """All seven methods on the same data, after any fit with `learners`.

        Parameters
        ----------
        alpha : float
            One less the intervals' level.

        Returns
        -------
        DataFrame
            A row for each estimate and method. One with no estimate has NaN and a `note`.

        Examples
        --------
        >>> import aipwsparse
        >>> fit = aipwsparse.aipw("wt82_71 ~ age + sex", aipwsparse.datasets.load_nhefs())
        >>> len(fit.compare())
        7
        """
        return self._diagnostics.comparison(alpha)

    def sensitivity(
        self, shifts: Any = None, *, reference: Any = None, alpha: float = 0.05, arm: Any = None
    ) -> pd.DataFrame:
        """The estimates if nonrespondents' outcomes exceed their predictions by each shift.

        For a 0/1 outcome, a shift that would take the nonrespondents' mean outside [0, 1] stops
        at the bound, and its row is marked `capped`. With a treatment, the effects follow.

        Parameters
        ----------
        shifts : list of float, optional
            In the outcome's units; by default about one standard deviation either way.
        reference : float, list or dict, optional
            The value that a conclusion rests on, or one per estimate; by default 0, or 0.5 for a
            proportion. The estimate reaches it at the shift `tipping.estimate`, and a confidence
            limit first does at `tipping.interval`.
        alpha : float
            One less the intervals' level.
        arm : str or number, optional
            Shift only the outcomes that this arm's own rows lack, as for a trial's dropouts.

        Returns
        -------
        DataFrame
            A row for each estimate and shift.

        Examples
        --------
        >>> import aipwsparse
        >>> fit = aipwsparse.aipw("wt82_71 ~ age + sex", aipwsparse.datasets.load_nhefs())
        >>> fit.sensitivity([-10, 10])["estimate"].round(1).tolist()
        [2.2, 3.0]
        """
        from aipwsparse.results.diagnostics.sensitivity import sensitivity_table

        return sensitivity_table(self._diagnostics.with_shifted(arm), shifts, reference, alpha)

    def confounding(
        self, *, like: Any = None, strength: Any = None, reference: Any = None, alpha: float = 0.05
    ) -> pd.DataFrame:
        """How far a variable that was not measured could move each estimate and effect.

        If it explains the share a of the outcome's residual variance and b of the weights', the
        bias is at most sqrt(a b / (1 - b)) times the root mean squares of the residuals and the
        weights (Chernozhukov, Cinelli, Newey, Sharma and Syrgkanis, 2022).

        Parameters
        ----------
        like : str or list of str, optional
            Suppose it to be as strong as this term or column. Each costs another fit.
        strength : float, pair or list of pairs, optional
            Give a and b outright. With neither this nor `like`, both are 0.03.
        reference : float, list or dict, optional
            As in `sensitivity`. A bound reaches it where a and b are both `robustness`.
        alpha : float
            One less the intervals' level.

        Returns
        -------
        DataFrame
            A row for each estimate and scenario, with the effects last.

        Examples
        --------
        >>> import aipwsparse
        >>> data = aipwsparse.datasets.load_nhefs(qsmk=True)
        >>> fit = aipwsparse.aipw("wt82_71 ~ age + wt71", data, treatment="qsmk")
        >>> fit.confounding(like="age")["robustness"].round(1).tolist()[-1]
        0.2
        """
        return self._diagnostics.confounding.table(like, strength, reference, alpha)

    def plot(
        self,
        kind: str = "overlap",
        ax: Axes | None = None,
        *,
        which: str | None = None,
        **options: Any,
    ) -> Axes:
        """Draw a figure. If there is nothing to show, the figure says why.

        Parameters
        ----------
        kind : str
            "estimates", "overlap", "balance", "importance", "stability", "path", "compare",
            "sensitivity" or "confounding".
        ax : matplotlib.axes.Axes, optional
            By default, those of a new figure.
        which : str, optional
            A label of `params` or an outcome's name; by default the first estimate. The last two
            kinds also take an effect's label, and show an effect for "confounding" or an `arm`.
        **options
            The arguments of `compare`, `sensitivity` or `confounding`, for those kinds.

        Returns
        -------
        matplotlib.axes.Axes

        Examples
        --------
        >>> import aipwsparse
        >>> data = aipwsparse.datasets.load_nhefs()
        >>> fit = aipwsparse.aipw("wt82_71 ~ age", data, by="sex")
        >>> fit.plot("estimates").figure.savefig("estimates.png")
        """
        from aipwsparse.results.plots.figure import plot

        return plot(self._subject(which), kind, ax, **options)

    def plot_table(
        self, kind: str = "overlap", *, which: str | None = None, **options: Any
    ) -> pd.DataFrame:
        """The numbers that `plot` draws. It needs no matplotlib.

        Parameters
        ----------
        kind, which, **options
            As in `plot`.

        Returns
        -------
        DataFrame
            With the figure's titles in `attrs`.

        Raises
        ------
        InputError
            There is nothing to show. The message says why.

        Examples
        --------
        >>> import aipwsparse
        >>> fit = aipwsparse.aipw("wt82_71 ~ age + sex", aipwsparse.datasets.load_nhefs())
        >>> fit.plot_table("overlap").attrs["title"]
        'Overlap: wt82_71'
        """
        from aipwsparse.results.plots.tables import plot_table

        return plot_table(self._subject(which), kind, **options)

    def report(
        self, path: FilePath, *, reference: Any = None, quantiles: Any = (0.25, 0.5, 0.75)
    ) -> None:
        """Write one self-contained HTML file, with diagnostics and a methods paragraph.

        Parameters
        ----------
        path : path
        reference : float, list or dict, optional
            As in `sensitivity`.
        quantiles : list of float
            Those to show of each numeric outcome.

        Examples
        --------
        >>> import aipwsparse
        >>> fit = aipwsparse.aipw("wt82_71 ~ age + sex", aipwsparse.datasets.load_nhefs())
        >>> fit.report("report.html", reference=2)
        """
        from aipwsparse.results.report.page import write_report

        write_report(self._diagnostics, path, reference, quantiles)

    def save(self, path: FilePath | BinaryIO) -> None:
        """Store the fit, with the data it used, for `aipwsparse.load`.

        Parameters
        ----------
        path : path or binary file

        Examples
        --------
        >>> import aipwsparse
        >>> fit = aipwsparse.aipw("wt82_71 ~ age + sex", aipwsparse.datasets.load_nhefs())
        >>> fit.save("fit.aipw")
        """
        from aipwsparse.storage.archive import write_record

        write_record(self._record, path)

    def _usual_hypotheses(self) -> Any:
        parameters = self._estimates.parameters
        return comparisons.all_equal(self._record.dataset, parameters, [""] * len(parameters))

    def __repr__(self) -> str:
        from aipwsparse.results.display.estimates import brief

        return brief(self._record)

    def _repr_html_(self) -> str:
        return self.summary().as_html()

    @cached_property
    def _diagnostics(self) -> Diagnostics:
        from aipwsparse.results.diagnostics.cache import Diagnostics

        return Diagnostics(self._record)

    def _subject(self, which: str | None) -> Subject:
        from aipwsparse.results.plots.subject import Subject

        return Subject.named(self._diagnostics, which)
