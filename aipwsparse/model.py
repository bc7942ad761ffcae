"""The entry points: `aipw`, `AIPW` for statsmodels users, and `load`."""

from dataclasses import replace
from typing import Any, BinaryIO

from aipwsparse.arguments import (
    ARRAY_ARGUMENTS,
    DATA_ARGUMENTS,
    FIT_ARGUMENTS,
    DataArguments,
    FitArguments,
    accepts,
    among,
    refuse_undeclared,
)
from aipwsparse.files import FilePath
from aipwsparse.fitting.analysis import fit_record
from aipwsparse.fitting.notes import raise_warnings
from aipwsparse.fitting.options import Options
from aipwsparse.nuisance.blocks import own_threads
from aipwsparse.prepare import study
from aipwsparse.prepare.study.dataset import Dataset
from aipwsparse.r import values as r_values
from aipwsparse.results.fit import AIPWResults


@accepts(*DATA_ARGUMENTS, *FIT_ARGUMENTS)
def aipw(formula: Any, data: Any, **arguments: Any) -> AIPWResults:
    """Estimate the population mean of an outcome that is missing at random for some rows.

    Parameters
    ----------
    formula : str or formulaic.Formula
        Such as ``"y ~ ."`` or ``"y1 + y2 ~ . - id"``. The dot never includes an outcome, the
        indicator or a column of the survey design.
    data : data frame or list of data frames
        From pandas, polars, Arrow or R. A list holds imputed copies of one table.
    **arguments

    Returns
    -------
    AIPWResults

    Raises
    ------
    InputError
        The data, formula or options cannot be used.

    Examples
    --------
    >>> import aipwsparse
    >>> fit = aipwsparse.aipw("wt82_71 ~ age + sex + wt71", aipwsparse.datasets.load_nhefs())
    >>> fit.params.round(1).to_dict()
    {'wt82_71': 2.5}
    """
    refuse_undeclared(arguments, DATA_ARGUMENTS + FIT_ARGUMENTS, "aipw")
    options = Options.checked(FitArguments(**among(arguments, FIT_ARGUMENTS)))
    return AIPW.from_formula(formula, data, **among(arguments, DATA_ARGUMENTS))._fit(options)


class AIPW:
    """A model that has checked its data and is ready to `fit`.

    Parameters
    ----------
    endog : array
        The outcome, with NaN for nonrespondents, or a column for each of several.
    exog : array or data frame, optional
        The covariates.
    groups : sequence, optional
        A label for each column of `exog`. Columns that share one are a single term, selected or
        dropped together.
    **arguments
        Those of `aipw` about the data, with an array of values in place of each column's name.

    Examples
    --------
    >>> import aipwsparse
    >>> data = aipwsparse.datasets.load_nhefs()
    >>> model = aipwsparse.AIPW(data["wt82_71"], data[["age", "wt71"]])
    >>> model.fit().nobs
    1629
    """

    @accepts(*ARRAY_ARGUMENTS)
    def __init__(self, endog: Any, exog: Any = None, *, groups: Any = None, **arguments: Any):
        refuse_undeclared(arguments, ARRAY_ARGUMENTS, "AIPW")
        with own_threads():
            self.dataset = study.from_arrays(endog, exog, groups, DataArguments(**arguments))

    @classmethod
    @accepts(*DATA_ARGUMENTS)
    def from_formula(cls, formula: Any, data: Any, **arguments: Any) -> "AIPW":
        """The model for a formula and a data frame.

        Parameters
        ----------
        formula : str or formulaic.Formula
        data : data frame
        **arguments

        Returns
        -------
        AIPW

        Examples
        --------
        >>> import aipwsparse
        >>> data = aipwsparse.datasets.load_nhefs()
        >>> aipwsparse.AIPW.from_formula("wt82_71 ~ age", data, by="sex").exog_names
        ['wt82_71[sex=female]', 'wt82_71[sex=male]']
        """
        refuse_undeclared(arguments, DATA_ARGUMENTS, "AIPW.from_formula")
        formula, data, arguments = r_values.python_arguments(formula, data, arguments)
        with own_threads():
            return cls._of(study.from_formula(formula, data, DataArguments(**arguments)))

    @classmethod
    def _of(cls, dataset: Dataset) -> "AIPW":
        model = cls.__new__(cls)
        model.dataset = dataset
        return model

    @property
    def formula(self) -> str | None:
        """The formula as summaries quote it. As in statsmodels, setting it changes no term."""
        return self.dataset.formula

    @formula.setter
    def formula(self, text: str) -> None:
        self.dataset = replace(self.dataset, formula=text)

    @property
    def response_formula(self) -> str | None:
        """Like `formula`, for the response model."""
        return self.dataset.response_formula

    @response_formula.setter
    def response_formula(self, text: str | None) -> None:
        self.dataset = replace(self.dataset, response_formula=text)

    @property
    def endog_names(self) -> str:
        """The outcomes' names."""
        return " + ".join(outcome.name for outcome in self.dataset.outcomes)

    @property
    def exog_names(self) -> list[str]:
        """The labels of `params`, which is how statsmodels' tables read this name."""
        return self.dataset.labels

    @accepts(*FIT_ARGUMENTS)
    def fit(self, method: str = FitArguments.method, **arguments: Any) -> AIPWResults:
        """Fit the model.

        Parameters
        ----------
        **arguments

        Returns
        -------
        AIPWResults

        Examples
        --------
        >>> import aipwsparse
        >>> data = aipwsparse.datasets.load_nhefs()
        >>> aipwsparse.AIPW.from_formula("wt82_71 ~ age", data).fit("paper").method
        'paper'
        """
        refuse_undeclared(arguments, FIT_ARGUMENTS, "AIPW.fit")
        return self._fit(Options.checked(FitArguments(method=method, **arguments)))

    def _fit(self, options: Options) -> AIPWResults:
        record = fit_record(self.dataset, options)
        raise_warnings(record.notes, stacklevel=3)
        return AIPWResults(self, record)


def load(path: FilePath | BinaryIO) -> AIPWResults:
    """Read a fit written by `AIPWResults.save`. Nothing is refitted, and no code is run.

    Parameters
    ----------
    path : path or binary file

    Returns
    -------
    AIPWResults

    Raises
    ------
    InputError
        The file is missing, damaged, of another kind, or from a newer version.

    Examples
    --------
    >>> import aipwsparse
    >>> aipwsparse.aipw("wt82_71 ~ age", aipwsparse.datasets.load_nhefs()).save("fit.aipw")
    >>> aipwsparse.load("fit.aipw").nobs
    1629
    """
    from aipwsparse.storage.archive import read_record

    record = read_record(path)
    dataset = replace(record.dataset, copies=tuple(one.dataset for one in record.copies))
    return AIPWResults(AIPW._of(dataset), record)
