"""What R may ask for. R holds each fit as its saved file, so Python may forget it at any time."""

import re
from collections.abc import Callable
from dataclasses import asdict
from io import BytesIO
from typing import Any

import numpy as np
import pandas as pd

import aipwsparse
from aipwsparse import AIPW, AIPWResults, datasets
from aipwsparse.advice import respelled, respelled_summary
from aipwsparse.control import as_control
from aipwsparse.errors import NothingToShowError
from aipwsparse.r.bridge.fits import recall, remember
from aipwsparse.r.bridge.learners import with_learners
from aipwsparse.r.values.delegation import can_evaluate, warn_of_codes
from aipwsparse.r.values.regressions import count_rows, regression_rows, require_width
from aipwsparse.r.values.spelling import in_r


def describe(fit: AIPWResults) -> dict[str, Any]:
    """The parts of R's fit: the saved file, and what R shows without coming back to Python."""
    stored = BytesIO()
    fit.save(stored)
    question, *estimate_lines, _ = repr(fit).split("\n")
    return {
        "params": fit.params,
        "bse": fit.bse,
        "tvalues": fit.tvalues,
        "pvalues": fit.pvalues,
        "cov_params": fit.cov_params().to_numpy(),
        "df_resid": fit.df_resid,
        "use_t": fit.use_t,
        "method": fit.method,
        "nobs": fit.nobs,
        "n_respondents": fit.n_respondents,
        "selected_outcome": np.array(fit.selected_outcome, dtype=object),
        "selected_response": np.array(fit.selected_response, dtype=object),
        "notes": np.array([respelled(note, in_r) for note in fit.notes], dtype=object),
        "units": fit.units,
        "resid": pd.DataFrame(fit.resid).reset_index(drop=True),
        "tidy": fit.tidy(),
        "glance": fit.glance(),
        "question": question,
        "estimate_lines": "\n".join(estimate_lines),
        "summary": respelled_summary(fit.summary(), in_r).as_text(),
        "formula": fit.model.formula,
        "subject": fit.model.dataset.subject,
        "stored": stored.getbuffer(),
        "key": remember(fit, stored.getbuffer()),
    }


def _describe_estimates(fit: Any) -> dict[str, Any]:
    estimates = recall(**fit, is_new=True)
    summary = respelled_summary(estimates.summary(), in_r)
    return {
        "params": estimates.params,
        "bse": estimates.bse,
        "tvalues": estimates.tvalues,
        "pvalues": estimates.pvalues,
        "cov_params": estimates.cov_params().to_numpy(),
        "df_resid": estimates.df_resid,
        "tidy": estimates.tidy(),
        "summary": summary.as_text(),
        "notes": np.array(
            re.findall(r"^\[\d+\] (.*)", summary.extra_txt or "", re.M), dtype=object
        ),
    }


def _fit_formula(model: dict[str, Any], typed: dict[str, Any], options: dict[str, Any]) -> Any:
    """`typed` holds the formulas as the user wrote them, for the summary and the report."""
    built = AIPW.from_formula(**model)
    built.formula, built.response_formula = typed["formula"], typed["response_formula"]
    return describe(built.fit(**with_learners(options)))


def _fit_arrays(model: dict[str, Any], options: dict[str, Any]) -> Any:
    return describe(AIPW(**model).fit(**with_learners(options)))


def _method(fit: Any, name: str, **arguments: Any) -> Any:
    return getattr(recall(**fit), name)(**arguments)


def _predict(fit: Any, new_data: Any = None) -> pd.DataFrame:
    return pd.DataFrame(recall(**fit).predict(new_data))


def _summary(fit: Any, alpha: float, style: str) -> str:
    summary = respelled_summary(recall(**fit).summary(alpha), in_r)
    return str(getattr(summary, f"as_{style}")())


def _summary_tables(fit: Any, alpha: float) -> dict[str, Any]:
    tables = recall(**fit).summary(alpha).tables
    cells = [np.array(table.shown, dtype=object) for table in tables]
    return {"title": tables[0].title, "cells": cells}


def _t_test(fit: Any, r_matrix: Any, targets: Any, **options: Any) -> pd.DataFrame:
    hypotheses = r_matrix if targets is None else (r_matrix, targets)
    test = recall(**fit).t_test(hypotheses, **options)
    low, high = np.atleast_2d(test.conf_int()).T
    columns = {
        "estimate": test.effect,
        "std.error": test.sd,
        "statistic": test.tvalue,
        "df": np.broadcast_to(test.dist_args[0] if test.dist_args else np.inf, low.shape),
        "p.value": test.pvalue,
        "conf.low": low,
        "conf.high": high,
    }
    return pd.DataFrame({name: np.ravel(column) for name, column in columns.items()})


def _wald_test(fit: Any, r_matrix: Any, targets: Any) -> pd.DataFrame:
    test = recall(**fit).wald_test(r_matrix if targets is None else (r_matrix, targets))
    row = {"statistic": test.fvalue, "df": test.df_num, "df.residual": test.df_denom}
    return pd.DataFrame([row | {"p.value": float(test.pvalue)}])


def _plot_table(fit: Any, kind: str, which: str | None, options: Any) -> dict[str, Any]:
    return _figure(lambda: recall(**fit).plot_table(kind, which=which, **dict(options)))


def _figure(tabulate: Callable[[], pd.DataFrame]) -> dict[str, Any]:
    try:
        table = tabulate()
    except NothingToShowError as error:
        return {"reason": str(error)}
    return {"table": table, "words": table.attrs}


ACTIONS: dict[str, Callable[..., Any]] = {
    "fit_formula": _fit_formula,
    "fit_arrays": _fit_arrays,
    "can_evaluate": can_evaluate,
    "warn_of_codes": warn_of_codes,
    "describe_estimates": _describe_estimates,
    "method": _method,
    "predict": _predict,
    "summary": _summary,
    "summary_tables": _summary_tables,
    "t_test": _t_test,
    "wald_test": _wald_test,
    "count_copies": lambda fit: len(recall(**fit)._record.copies),
    "plot_table": _plot_table,
    "regression_width": require_width,
    "intervals": lambda fit, alpha: _figure(lambda: recall(**fit)._plot_table(alpha)),
    "regression_rows": lambda fit, tables: regression_rows(recall(**fit), tables),
    "count_rows": lambda fit, formula, tables: count_rows(recall(**fit), formula, tables),
    "load": lambda path: describe(aipwsparse.load(path)),
    "control": lambda fields: asdict(as_control(fields)),
    "nhefs": datasets.load_nhefs,
    "simulate": lambda **arguments: vars(datasets.simulate(**arguments)),
}
