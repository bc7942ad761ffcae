"""The small results object that every derived estimand returns."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import pandas as pd

from aipwsparse.r import values as r_values
from aipwsparse.results.derived.comparisons import effects_of, usual_hypotheses
from aipwsparse.results.derived.predictions import predictions_of
from aipwsparse.results.derived.tables import Derived
from aipwsparse.results.tabulated import Tabulated

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from statsmodels.iolib.summary import Summary


class Estimates(Tabulated):
    """Totals, quantiles, ratios, coefficients or effects, with their joint covariance.

    Made by the methods of `AIPWResults` that have those names.

    Examples
    --------
    >>> import aipwsparse
    >>> fit = aipwsparse.aipw("wt82_71 ~ age + sex", aipwsparse.datasets.load_nhefs())
    >>> fit.quantile([0.25, 0.75]).params.round(1).to_dict()
    {'wt82_71[q=0.25]': -1.6, 'wt82_71[q=0.75]': 6.6}
    """

    def __init__(self, derived: Derived) -> None:
        self._derived = derived
        self._estimates = derived.table

    def effects(self, baseline: Any = None, scale: str = "difference") -> Estimates:
        """Each arm's estimates against those of a baseline arm.

        For a regression, that is the best linear projection of the effect on its terms.

        Parameters
        ----------
        baseline : str or number, optional
            An arm; by default the first.
        scale : {"difference", "ratio", "odds_ratio"}

        Returns
        -------
        Estimates

        Examples
        --------
        >>> import aipwsparse
        >>> data = aipwsparse.datasets.load_nhefs(qsmk=True)
        >>> fit = aipwsparse.aipw("wt82_71 ~ age + wt71", data, treatment="qsmk")
        >>> fit.regress("~ age", data).effects().tidy()["coefficient"].tolist()
        ['Intercept', 'age']
        """
        return Estimates(effects_of(self._derived, baseline, scale))

    def predict(self, new_data: Any) -> Estimates:
        """A regression's mean, or its effect, at each new row.

        The effects of a logistic or log-linear regression give log odds ratios or log ratios.

        Parameters
        ----------
        new_data : data frame or dict
            If its rows differ in just one number, `plot` draws the result along that.

        Returns
        -------
        Estimates

        Examples
        --------
        >>> import aipwsparse
        >>> data = aipwsparse.datasets.load_nhefs()
        >>> by_age = aipwsparse.aipw("wt82_71 ~ age + wt71", data).regress("~ age", data)
        >>> by_age.predict({"age": [30, 60]}).params.round().to_dict()
        {'age=30': 5.0, 'age=60': 0.0}
        """
        return Estimates(predictions_of(self._derived, r_values.python_frame(new_data)))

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
        >>> fit = aipwsparse.aipw("wt82_71 ~ age + sex", aipwsparse.datasets.load_nhefs())
        >>> fit.quantile([0.1, 0.9]).tidy()["quantile"].tolist()
        [0.1, 0.9]
        """
        return self._derived.tidy(alpha)

    def summary(self, alpha: float = 0.05) -> Summary:
        """The estimates as a table to print.

        Parameters
        ----------
        alpha : float
            One less the intervals' level.

        Returns
        -------
        statsmodels.iolib.summary.Summary

        Examples
        --------
        >>> import aipwsparse
        >>> fit = aipwsparse.aipw("wt82_71 ~ age + sex", aipwsparse.datasets.load_nhefs())
        >>> "Population totals" in fit.total().summary().as_text()
        True
        """
        from aipwsparse.results.display.summary import summarise_derived

        return summarise_derived(self._derived, alpha)

    def plot(self, ax: Axes | None = None, *, alpha: float = 0.05) -> Axes:
        """Draw each estimate with its interval. It needs matplotlib.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            Where to draw; by default in a new figure.
        alpha : float
            One less the intervals' level.

        Returns
        -------
        matplotlib.axes.Axes

        Examples
        --------
        >>> import aipwsparse
        >>> fit = aipwsparse.aipw("wt82_71 ~ age + sex", aipwsparse.datasets.load_nhefs())
        >>> fit.quantile([0.1, 0.9]).plot().get_title()
        'Population quantiles of wt82_71'
        """
        from aipwsparse.results.plots.figure import plot_intervals

        return plot_intervals(self._derived, ax, alpha)

    def _plot_table(self, alpha: float) -> pd.DataFrame:
        """What `plot` draws, for R to draw too."""
        from aipwsparse.results.plots.estimates import intervals_table

        return intervals_table(self._derived, alpha)

    def _usual_hypotheses(self) -> Any:
        return usual_hypotheses(self._derived)

    def __repr__(self) -> str:
        return self.summary().as_text()

    def _repr_html_(self) -> str:
        return self.summary().as_html()
