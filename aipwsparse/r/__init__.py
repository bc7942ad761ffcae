"""Use from R inside Python, through rpy2. A plain R session uses the R package instead.

`values` converts R's values, which the entry points accept. `bridge` answers R's calls by using
those entry points, so it is imported here only when it is needed.
"""

from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from aipwsparse.results.fit import AIPWResults

__all__ = ["enable", "to_r"]


def enable() -> None:
    """Give rpy2's R, and so `%%R` notebook cells, the functions of the R package.

    Neither that package nor reticulate need be installed.

    Raises
    ------
    ImportError
        rpy2 or R is missing, or they do not match. The message has the remedy.

    Examples
    --------
    >>> import aipwsparse
    >>> from rpy2 import robjects
    >>> aipwsparse.r.enable()
    >>> robjects.r("nobs(aipw(Ozone ~ Temp, airquality))")[0] == 153
    True
    """
    from aipwsparse.r.bridge import respond
    from aipwsparse.r.values import embedded

    folder = str(embedded.package_folder())
    embedded.r_code()["attach_embedded"](folder, embedded.transport(respond))


def to_r(fit: "AIPWResults") -> Any:
    """The fit as R's `aipw` object, for `robjects.globalenv` or `%R -i`. It calls `enable`.

    Parameters
    ----------
    fit : AIPWResults

    Returns
    -------
    rpy2.robjects.ListVector

    Examples
    --------
    >>> import aipwsparse
    >>> fit = aipwsparse.aipw("wt82_71 ~ age + sex", aipwsparse.datasets.load_nhefs())
    >>> tuple(aipwsparse.r.to_r(fit).rclass)
    ('aipw',)
    """
    from aipwsparse.r.bridge import actions
    from aipwsparse.r.values import embedded

    enable()
    return embedded.r_code()["new_aipw"](embedded.to_r_object(actions.describe(fit)))
