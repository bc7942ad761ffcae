"""The entry points: `aipw`, and `AIPW` for statsmodels users."""

from collections.abc import Mapping, Sequence
from typing import Any

from aipwsparse import design
from aipwsparse.control import Control
from aipwsparse.core.blocks import own_threads
from aipwsparse.design.dataset import Dataset
from aipwsparse.fitting.notes import raise_warnings
from aipwsparse.fitting.run import Options, fit_every_method, fit_record
from aipwsparse.results import AIPWResults
from aipwsparse.results.estimates import estimate_labels
from aipwsparse.results.record import FitRecord

Names = str | Sequence[str] | None


def aipw(
    formula: str,
    data: Any,
    *,
    indicator: Names = None,
    method: str = "adaptive",
    response_formula: str | None = None,
    keep: Names = None,
    weights: str | None = None,
    cluster: str | None = None,
    strata: str | None = None,
    by: Names = None,
    missing: str = "indicate",
    control: Control | Mapping[str, Any] | None = None,
    random_state: int | None = 0,
    n_jobs: int | None = None,
    progress: bool | None = None,
) -> AIPWResults:
    """Estimate the population mean of an outcome that is missing at random for some rows.

    Args:
        formula: such as "y ~ ." or "y1 + y2 ~ . - id". The dot never includes an outcome or a
            column named by `indicator`, `weights`, `cluster` or `strata`.
        data: a pandas, polars or R data frame.
        indicator: the column that says who responded, or one per outcome. Without it, a row
            responded when its outcome is not missing.
        method: "adaptive", "paper", or the paper's competitors "cc", "ps", "di" and "naipw".
        response_formula: one-sided, for a response model with other terms than the outcome's.
        keep: terms that both models keep whatever selection says.
        weights: the column of sampling weights.
        cluster: the column of primary sampling units.
        strata: the column of strata.
        by: columns whose values define domains, each with its own estimate.
        missing: for missing covariates: "indicate" (fill and flag), "drop" or "raise".
        control: a `Control`, or a dict of its fields.
        random_state: seeds the splits and folds. `None` draws a seed, which the fit records.
        n_jobs: outcomes fitted at once, through joblib. The results do not depend on it.
        progress: whether to show a progress bar. By default long, interactive work has one.

    Raises:
        InputError: the data, formula or options cannot be used.
    """
    options = Options.checked(method, control, random_state, n_jobs, progress)
    model = AIPW.from_formula(
        formula,
        data,
        indicator=indicator,
        response_formula=response_formula,
        keep=keep,
        weights=weights,
        cluster=cluster,
        strata=strata,
        by=by,
        missing=missing,
    )
    return model._fit(options)


class AIPW:
    """A model that has checked its data and is ready to `fit`.

    The arguments are `aipw`'s, as arrays with an entry per row. `groups` has a label per column
    of `exog`: columns that share one are a single term, selected or dropped together.
    """

    @own_threads()
    def __init__(
        self,
        endog: Any,
        exog: Any = None,
        *,
        indicator: Any = None,
        groups: Any = None,
        keep: Any = None,
        weights: Any = None,
        cluster: Any = None,
        strata: Any = None,
        by: Any = None,
        missing: str = "indicate",
    ) -> None:
        self.dataset = design.from_arrays(
            endog,
            exog,
            indicator=indicator,
            groups=groups,
            keep=keep,
            weights=weights,
            cluster=cluster,
            strata=strata,
            by=by,
            missing=missing,
        )

    @classmethod
    @own_threads()
    def from_formula(
        cls,
        formula: str,
        data: Any,
        *,
        indicator: Names = None,
        response_formula: str | None = None,
        keep: Names = None,
        weights: str | None = None,
        cluster: str | None = None,
        strata: str | None = None,
        by: Names = None,
        missing: str = "indicate",
    ) -> "AIPW":
        """The model for a formula and a data frame. The arguments are `aipw`'s."""
        roles: dict[str, Any] = {
            "indicator": indicator,
            "response_formula": response_formula,
            "keep": keep,
            "weights": weights,
            "cluster": cluster,
            "strata": strata,
            "by": by,
            "missing": missing,
        }
        if any(map(_is_r_object, (formula, data, *roles.values()))):
            from aipwsparse.bridge import from_r_arguments

            formula, data, roles = from_r_arguments(formula, data, **roles)
        return cls.from_dataset(design.from_formula(formula, data, **roles))

    @classmethod
    def from_dataset(cls, dataset: Dataset) -> "AIPW":
        """For the package's own use: the model of data that are already checked."""
        model = cls.__new__(cls)
        model.dataset = dataset
        return model

    @property
    def endog_names(self) -> str:
        return " + ".join(outcome.name for outcome in self.dataset.outcomes)

    @property
    def exog_names(self) -> list[str]:
        """The labels of `params`, which is how statsmodels' tables read this name."""
        return estimate_labels(self.dataset)

    def fit(
        self,
        method: str = "adaptive",
        *,
        control: Control | Mapping[str, Any] | None = None,
        random_state: int | None = 0,
        n_jobs: int | None = None,
        progress: bool | None = None,
    ) -> AIPWResults:
        """Fit the model. The arguments are `aipw`'s."""
        return self._fit(Options.checked(method, control, random_state, n_jobs, progress))

    def fit_alternatives(self, record: FitRecord) -> dict[str, FitRecord | str]:
        """For the package's own use: each method's fit beside `record`, or why it has none."""
        return fit_every_method(record)

    def _fit(self, options: Options) -> AIPWResults:
        record = fit_record(self.dataset, options)
        raise_warnings(record.notes, stacklevel=3)
        return AIPWResults(self, record)


def _is_r_object(value: object) -> bool:
    return type(value).__module__.startswith("rpy2")
