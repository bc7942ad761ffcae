"""What the command writes: JSON, the per-row table, the report and the stored fit."""

import json
from argparse import Namespace
from collections.abc import Callable
from functools import partial
from itertools import combinations
from math import isfinite
from pathlib import Path
from typing import Any

import pandas as pd

import aipwsparse
from aipwsparse.advice import respelled
from aipwsparse.cli.spelling import as_options
from aipwsparse.errors import InputError
from aipwsparse.files import atomic_write, spreadsheet_safe, writable_target

_SEPARATORS = {".csv": ",", ".tsv": "\t", ".txt": "\t", "": ","}
_INPUTS = {
    "catalog": "the catalog",
    "population": "the population",
    "population_catalog": "the population's catalog",
}


def check_destinations(arguments: Namespace) -> None:
    """Refuse before the fit what would fail, or do harm, after it."""
    files = {f"input file {k}": path.expanduser() for k, path in enumerate(arguments.files, 1)}
    inputs = {"the input file": files.pop("input file 1")} | files | _given(arguments, _INPUTS)
    outputs = _given(arguments, {name: f"--{name}" for name in ("units", "report", "save")})
    for (first, one), (second, other) in combinations((inputs | outputs).items(), 2):
        if second in outputs and _same_file(one, other):
            raise InputError(f"{second} would overwrite {first}, '{one}'. Choose another name.")
    for option, path in outputs.items():
        if path.is_dir() or not path.parent.is_dir():
            raise InputError(f"{option} cannot write '{path}'. Name a file in an existing folder.")
        writable_target(path)
    if arguments.units and arguments.units.suffix.lower() not in _SEPARATORS:
        raise InputError(f"--units writes text. End '{arguments.units}' in .csv or .tsv.")


def _given(arguments: Namespace, labels: dict[str, str]) -> dict[str, Path]:
    paths = {label: getattr(arguments, name) for name, label in labels.items()}
    return {label: path.expanduser() for label, path in paths.items() if path}


def _same_file(one: Path, other: Path) -> bool:
    if one.exists() and other.exists():
        return one.samefile(other)
    return one.resolve() == other.resolve()


def write_files(fit: "aipwsparse.AIPWResults", arguments: Namespace) -> None:
    if arguments.report:
        levels = [*(arguments.quantile or []), *(arguments.effect_quantile or [])]
        fit.report(arguments.report, **({"quantiles": levels} if levels else {}))
    if arguments.save:
        fit.save(arguments.save)
    if arguments.units:
        _write_units(fit.units, arguments.units)


def _write_units(units: pd.DataFrame, path: Path) -> None:
    labels = units.index.to_frame(index=False)
    if not isinstance(units.index, pd.RangeIndex):
        labels = labels.astype(object).map(lambda v: spreadsheet_safe(str(v)), na_action="ignore")
    table = pd.concat([labels, units.reset_index(drop=True)], axis=1)
    with atomic_write(path) as file:
        table.rename(columns=spreadsheet_safe).to_csv(
            file,
            sep=_SEPARATORS[path.suffix.lower()],
            index=False,
            lineterminator="\r\n",  # text with either kind of line break is then quoted
        )


def has_own_effects(arguments: Namespace) -> bool:
    """Whether other effects were asked for than those in the summary."""
    return arguments.baseline is not None or arguments.dropouts is not None


def further_estimates(fit: "aipwsparse.AIPWResults", arguments: Namespace) -> dict[str, Any]:
    """By their keys in the JSON."""
    effects = partial(fit.effects, arguments.baseline, dropouts=arguments.dropouts or "at_random")
    levels = arguments.effect_quantile
    wanted: dict[str, tuple[Any, Callable[[], Any]]] = {
        "effects": (arguments.treatment or has_own_effects(arguments), effects),
        "quantile_effects": (levels, lambda: effects(quantile=levels)),
        "totals": (arguments.total, fit.total),
        "quantiles": (arguments.quantile, lambda: fit.quantile(arguments.quantile)),
    }
    return {key: estimate() for key, (is_wanted, estimate) in wanted.items() if is_wanted}


def further_tables(fit: "aipwsparse.AIPWResults", arguments: Namespace) -> dict[str, pd.DataFrame]:
    """By their keys in the JSON, which always has the roles."""
    like = list(filter(None, arguments.confounding or [])) or None
    confounding = partial(fit.confounding, like=like, alpha=arguments.alpha)
    wanted: dict[str, tuple[Any, Callable[[], pd.DataFrame]]] = {
        "roles": (arguments.roles or arguments.json, fit.roles),
        "characteristics": (arguments.characteristics, fit.characteristics),
        "confounding": (arguments.confounding, confounding),
    }
    return {key: tabulate() for key, (is_wanted, tabulate) in wanted.items() if is_wanted}


def table_text(table: pd.DataFrame) -> str:
    """A name from a file may hold characters that would command the terminal."""

    def shown(cell: Any) -> str:
        text = "" if pd.isna(cell) else f"{cell:.5g}" if isinstance(cell, float) else str(cell)
        return text if text.isprintable() else repr(text)

    return table.astype(object).map(shown).rename(columns=shown).to_string(index=False)


def as_json(
    fit: "aipwsparse.AIPWResults",
    further: dict[str, Any],
    tables: dict[str, pd.DataFrame],
    alpha: float,
    reading_notes: list[str],
) -> str:
    content = {
        "version": aipwsparse.__version__,
        "alpha": alpha,
        "estimates": fit.tidy(alpha).to_dict("records"),
        "covariance": fit.cov_params().to_numpy().tolist(),
        **{key: estimates.tidy(alpha).to_dict("records") for key, estimates in further.items()},
        "outcomes": fit.glance().to_dict("records"),
        "selected_outcome": fit.selected_outcome,
        "selected_response": fit.selected_response,
        **{key: table.to_dict("records") for key, table in tables.items()},
        "notes": [*reading_notes, *(respelled(note, as_options) for note in fit.notes)],
    }
    return json.dumps(_finite(content), indent=2, allow_nan=False)


def _finite(value: Any) -> Any:
    """JSON has no NaN or infinity, so they become null."""
    if isinstance(value, dict):
        return {key: _finite(item) for key, item in value.items()}
    if isinstance(value, list):
        return [_finite(item) for item in value]
    return None if isinstance(value, float) and not isfinite(value) else value
