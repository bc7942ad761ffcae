"""What a fit and the estimates that derive from it have in common."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import pandas as pd

from aipwsparse.inference.table import EstimateTable
from aipwsparse.results.columns import check_alpha

if TYPE_CHECKING:
    from statsmodels.stats.contrast import ContrastResults


class Tabulated:
    _estimates: EstimateTable
    _usual_hypotheses: Callable[..., Any]

    @property
    def params(self) -> pd.Series:
        """The estimates."""
        return self._labelled(self._estimates.values)

    @property
    def bse(self) -> pd.Series:
        """Their standard errors; NaN for method "di", which has none."""
        return self._labelled(self._estimates.errors)

    @property
    def tvalues(self) -> pd.Series:
        """The test statistics: against 0, or for an effect's ratio against 1 on the log scale."""
        return self._labelled(self._estimates.statistics)

    @property
    def pvalues(self) -> pd.Series:
        """The two-sided p-values of those tests."""
        return self._labelled(self._estimates.pvalues())

    @property
    def df_resid(self) -> float:
        """The smallest degrees of freedom among the estimates; `tidy` has each one's."""
        df = self._estimates.df
        return float(df[df > 0].min()) if df.any() else 0.0

    def conf_int(self, alpha: float = 0.05) -> pd.DataFrame:
        """Confidence limits. They may be asymmetric for a proportion or a skewed outcome.

        Parameters
        ----------
        alpha : float
            One less the intervals' level.

        Returns
        -------
        DataFrame
            The lower limits in column 0 and the upper ones in column 1.

        Examples
        --------
        >>> import aipwsparse
        >>> fit = aipwsparse.aipw("wt82_71 ~ age + sex", aipwsparse.datasets.load_nhefs())
        >>> fit.conf_int().round(1).iloc[0].tolist()
        [2.2, 3.0]
        """
        return pd.DataFrame(
            self._estimates.limits(check_alpha(alpha)), index=self._estimates.labels
        )

    def cov_params(self) -> pd.DataFrame:
        """The joint covariance of the estimates.

        Returns
        -------
        DataFrame

        Examples
        --------
        >>> import aipwsparse
        >>> data = aipwsparse.datasets.load_nhefs()
        >>> fit = aipwsparse.aipw("wt82_71 ~ age", data, by="sex")
        >>> fit.cov_params().shape
        (2, 2)
        """
        labels = self._estimates.labels
        return pd.DataFrame(self._estimates.covariance, index=labels, columns=labels, copy=True)

    def t_test(
        self, r_matrix: Any, cov_p: Any = None, use_t: bool | None = None
    ) -> ContrastResults:
        """Test linear combinations, each with the smallest df among the estimates in it.

        Parameters
        ----------
        r_matrix : str, array or tuple
            Equations in the labels of `params`, such as ``"y1 - y2 = 0"``; an array with a
            column per estimate; or a pair of such an array and the values to test against.
        cov_p : array, optional
            A covariance to use in place of `cov_params()`.
        use_t : bool, optional
            False takes p-values from the normal distribution.

        Returns
        -------
        statsmodels.stats.contrast.ContrastResults

        Examples
        --------
        >>> import aipwsparse
        >>> data = aipwsparse.datasets.load_nhefs()
        >>> fit = aipwsparse.aipw("wt82_71 ~ age", data, by="sex")
        >>> bool(fit.t_test([1, -1]).pvalue < 0.05)
        False
        """
        from aipwsparse.results.contrasts import t_test

        return t_test(self._estimates, r_matrix, cov_p, use_t)

    def wald_test(self, r_matrix: Any = None) -> ContrastResults:
        """A joint F test of several linear hypotheses. Ratios of arms are tested as logarithms.

        Parameters
        ----------
        r_matrix : str, array or tuple, optional
            As in `t_test`. By default, that all slopes are 0, or else that the estimates are equal
            in all domains and arms. Effects are equal in all domains, or without any are all 0.

        Returns
        -------
        statsmodels.stats.contrast.ContrastResults

        Examples
        --------
        >>> import aipwsparse
        >>> data = aipwsparse.datasets.load_nhefs()
        >>> aipwsparse.aipw("wt82_71 ~ age", data, by="education").wald_test().df_num
        4
        """
        from aipwsparse.results.contrasts import wald_test

        hypotheses = self._usual_hypotheses() if r_matrix is None else r_matrix
        return wald_test(self._estimates, hypotheses, is_usual=r_matrix is None)

    def _labelled(self, values: Any) -> pd.Series:
        return pd.Series(values, index=self._estimates.labels, copy=True)
