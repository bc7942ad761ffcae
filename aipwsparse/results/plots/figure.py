"""From a plot table to a titled figure."""

from __future__ import annotations

import textwrap
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import pandas as pd

from aipwsparse.errors import NothingToShowError
from aipwsparse.results.derived.tables import Derived
from aipwsparse.results.plots import drawing
from aipwsparse.results.plots.estimates import intervals_table
from aipwsparse.results.plots.subject import Subject
from aipwsparse.results.plots.tables import plot_kind, plot_table

if TYPE_CHECKING:
    from matplotlib.axes import Axes

NEEDS_MATPLOTLIB = 'Figures need matplotlib. Install it with: pip install "matplotlib>=3.9"'
_WIDTH = 6.8  # inches
_TITLE_LENGTH = 56  # characters that fit on a line, beside long names of rows
# Of the figures that name their rows, and so grow with them.
_LEAST_HEIGHTS = {"estimates": 2, "intervals": 2, "balance": 3, "importance": 3, "compare": 3}


def plot(subject: Subject, kind: str, ax: Axes | None, **options: Any) -> Axes:
    return _figure(lambda: plot_table(subject, kind, **options), kind, ax)


def plot_intervals(derived: Derived, ax: Axes | None, alpha: float) -> Axes:
    return _figure(lambda: intervals_table(derived, alpha), "intervals", ax)


def _figure(tabulate: Callable[[], pd.DataFrame], kind: str, ax: Axes | None) -> Axes:
    try:
        table = tabulate()
    except NothingToShowError as reason:
        return _explain(ax or _new_axes({"figsize": (_WIDTH, 1.2)}), str(reason))
    return draw(ax or _new_axes(figure_options(kind, table)), kind, table)


def figure_options(kind: str, table: pd.DataFrame) -> dict[str, Any]:
    least = _LEAST_HEIGHTS.get(_drawn_as(kind, table))
    height = 4.2 if least is None else max(1.7 + 0.19 * len(table), least)
    return {"figsize": (_WIDTH, height), "layout": "constrained"}


def _drawn_as(kind: str, table: pd.DataFrame) -> str:
    if "position" in table:
        return "curves"
    return kind if kind == "intervals" else plot_kind(kind)


def draw(ax: Axes, kind: str, table: pd.DataFrame) -> Axes:
    getattr(drawing, _drawn_as(kind, table))(ax, table)
    words = table.attrs
    title = "\n".join(
        filter(None, [textwrap.fill(words["title"], _TITLE_LENGTH), words["subtitle"]])
    )
    ax.set_title(title, fontsize="medium", **drawing.AS_TEXT)
    ax.set_xlabel(words["xlabel"], **drawing.AS_TEXT)
    ax.set_ylabel(words["ylabel"], **drawing.AS_TEXT)
    ax.spines[["top", "right"]].set_visible(False)
    return ax


def _explain(ax: Axes, reason: str) -> Axes:
    ax.set_axis_off()
    ax.text(0.5, 0.5, textwrap.fill(reason, 45), ha="center", va="center", transform=ax.transAxes)
    return ax


def _new_axes(options: dict[str, Any]) -> Axes:
    try:
        from matplotlib import pyplot
    except ImportError as error:
        raise ImportError(NEEDS_MATPLOTLIB) from error
    return pyplot.figure(**options).add_subplot()
