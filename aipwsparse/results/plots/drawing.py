"""Drawing each plot table with matplotlib, which the caller supplies through `ax`."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# Okabe and Ito's colours, which colour-blind readers can tell apart. Markers differ as well.
BLUE, VERMILION, GREY = "#0072B2", "#D55E00", "#767676"
_SERIES = (BLUE, VERMILION, "#009E73", "#CC79A7", "#E69F00", "#56B4E9")
_DASHES = ("-", "--", "-.")
_MARKERS = "os^vPX"
_DODGE = 0.25  # of the least gap between visits: the width over which their series spread
_REMARK: dict[str, Any] = {"color": GREY, "fontsize": "small", "va": "center"}

# Users' names are never mathematics or TeX.
AS_TEXT: dict[str, Any] = {"parse_math": False, "usetex": False}


def estimates(ax: Axes, table: pd.DataFrame) -> None:
    rows = _name_rows(ax, table)
    ax.hlines(rows, table["conf.low"], table["conf.high"], color=BLUE, linewidth=2)
    ax.plot(table["estimate"], rows, "o", color=BLUE, label="adjusted")
    ax.plot(table["unadjusted"], rows, "D", color=VERMILION, fillstyle="none", label="unadjusted")
    _legend(ax)


def overlap(ax: Axes, table: pd.DataFrame) -> None:
    edges = [*table["low"], table["high"].iloc[-1]]
    styles: dict[str, dict[str, Any]] = {
        "respondents": {"color": BLUE, "fill": True, "alpha": 0.45},
        "nonrespondents": {"color": VERMILION, "linewidth": 2},
    }
    for group, style in styles.items():
        total = table[group].sum()
        ax.stairs(table[group] / total, edges, label=f"{table.attrs[group]} ({total:,})", **style)
    ax.yaxis.set_major_formatter(_percent)
    _mark(ax, table["floor"].iloc[0], "floor", color="black")
    _legend(ax)


def balance(ax: Axes, table: pd.DataFrame) -> None:
    rows = _name_rows(ax, table)
    ax.locator_params(axis="x", nbins=6)
    ax.axvline(0, color=GREY, linewidth=0.8)
    ax.plot(table["smd.before"], rows, "o", color=VERMILION, fillstyle="none", label="before")
    if table["smd.after"].notna().any():
        ax.plot(table["smd.after"], rows, "D", color=BLUE, markersize=5, label="after weighting")
    _legend(ax)


def importance(ax: Axes, table: pd.DataFrame) -> None:
    rows, selected = _name_rows(ax, table), table["selected"].to_numpy()
    sizes, by_threshold = (
        table[table.attrs["measure"]].to_numpy(),
        table.attrs["measure"] != "explains",
    )
    if selected.any():
        ax.plot(sizes[selected], rows[selected], "o", color=BLUE, label="selected")
    if not selected.all():
        ax.plot(sizes[~selected], rows[~selected], "x", color=GREY, label="not selected")
    if by_threshold:
        ax.set_xscale(_scale(table["gradient.norm"]))
        _mark(ax, table["threshold"].iloc[0], "threshold")
    else:
        _show_moves(ax, rows, table["move.label"])
    _legend(ax)


def _show_moves(ax: Axes, rows: np.ndarray, labels: pd.Series) -> None:
    ax.xaxis.set_major_formatter(lambda share, _: f"{100 * share:g}")
    right = ax.secondary_yaxis("right")
    right.set_yticks(rows, labels, fontsize="small")
    right.set_ylabel("How far it moves the estimate")
    right.tick_params(length=0)
    right.spines["right"].set_visible(False)


def stability(ax: Axes, table: pd.DataFrame) -> None:
    ax.plot(table["threshold"], table["kappa"], color=BLUE, label="mean agreement")
    ax.set(xscale="log", ylim=(-1.05, 1.05))
    _mark(ax, table["chosen"].iloc[0], "chosen threshold")
    _legend(ax)


def path(ax: Axes, table: pd.DataFrame) -> None:
    names = []
    for rank, (label, rows) in enumerate(table.groupby("label", sort=False)):
        style: dict[str, Any] = {"color": "0.75", "linewidth": 0.8, "zorder": 1}
        if rank < len(_SERIES):
            style = {"color": _SERIES[rank], "linestyle": _DASHES[rank % 3], "label": "term"}
            names.append(str(label))
        ax.plot(rows["penalty"], rows["size"], **style)
    ax.set_xscale(_scale(table["penalty"]))
    ax.invert_xaxis()
    _mark(ax, table["chosen"].iloc[0], "chosen penalty", color="black")
    _legend(ax, 2, names)


def compare(ax: Axes, table: pd.DataFrame) -> None:
    rows = _name_rows(ax, table)
    ax.hlines(rows, table["conf.low"], table["conf.high"], color=BLUE, linewidth=2)
    ax.plot(table["estimate"], rows, "o", color=BLUE)
    for row, estimate, low in zip(rows, table["estimate"], table["conf.low"], strict=True):
        if np.isnan(estimate):
            ax.text(0.02, row, "no estimate", transform=ax.get_yaxis_transform(), **_REMARK)
        elif np.isnan(low):
            ax.text(estimate, row + 0.35, "no interval", ha="center", **_REMARK)


def intervals(ax: Axes, table: pd.DataFrame) -> None:
    compare(ax, table)
    if np.isfinite(reference := table["reference"].iloc[0]):
        ax.axvline(reference, color=GREY, linestyle="--", linewidth=1)


def sensitivity(ax: Axes, table: pd.DataFrame) -> None:
    shifts, first = table["shift"], table.iloc[0]
    ax.fill_between(shifts, table["conf.low"], table["conf.high"], color=BLUE, alpha=0.2, lw=0)
    ax.plot(shifts, table["estimate"], ".-", color=BLUE, label="estimate")
    ax.axvline(0, color=GREY, linewidth=0.8)
    bottom, top = ax.get_ylim()
    if 2 * bottom - top <= first["reference"] <= 2 * top - bottom:  # else it flattens the line
        ax.axhline(first["reference"], color=VERMILION, linestyle="--", label="reference")
    for part, marker in (("estimate", "D"), ("interval", "s")):
        if shifts.min() <= (tip := first[f"tipping.{part}"]) <= shifts.max():
            ax.plot(tip, first["reference"], marker, color=VERMILION, label=f"{part} reaches it")
    _legend(ax)


def curves(ax: Axes, table: pd.DataFrame) -> None:
    """Visits have a `tick`, and get bars. Other positions lie along a number, and get a band."""
    names, visits = list(table["series"].unique()), table.drop_duplicates("position")
    for rank, name in enumerate(names):
        rows = table[table["series"] == name].sort_values("position")
        at, low, high = (rows[column] for column in ("position", "conf.low", "conf.high"))
        style: dict[str, Any] = {"color": _SERIES[rank % len(_SERIES)]}
        if "tick" in table:
            gap = np.diff(np.sort(visits["position"])).min()
            at = at + _DODGE * gap * (rank - (len(names) - 1) / 2) / len(names)
            ax.vlines(at, low, high, **style)
            ax.set_xticks(visits["position"], visits["tick"], fontsize="small", **AS_TEXT)
            style["marker"] = _MARKERS[rank % len(_MARKERS)]
        else:
            ax.fill_between(at, low, high, alpha=0.2, lw=0, **style)
        ax.plot(at, rows["estimate"], linestyle=_DASHES[rank % 3], label="series", **style)
        if "unadjusted" in table:
            ax.plot(at, rows["unadjusted"], "D", color=style["color"], fillstyle="none")
    if "unadjusted" in table:
        ax.plot([], [], "D", color=GREY, fillstyle="none", label="unadjusted")
    elif np.isfinite(reference := table["reference"].iloc[0]):
        ax.axhline(reference, color=GREY, linestyle="--", linewidth=1)
    if any(names):
        _legend(ax, 3, names)


def confounding(ax: Axes, table: pd.DataFrame) -> None:
    is_line = table["mark"].isin(["contour", "reference"])
    points, names = table.loc[~is_line, ["label", "r2.weights", "r2.outcome", "bound"]], []
    on_top: dict[str, Any] = {"clip_on": False, "zorder": 3}
    for rank, (label, x, y, bound) in enumerate(points.to_numpy()):
        ax.plot(x, y, _MARKERS[rank % len(_MARKERS)], color=BLUE, label="point", **on_top)
        names.append(f"{label}: {bound:.3g}")
    for (mark, label), rows in table[is_line].groupby(["mark", "label"]):
        x, y = rows[["r2.weights", "r2.outcome"]].to_numpy().T
        colour, dashes = (VERMILION, "--") if mark == "reference" else (GREY, "-")
        ax.plot(x, y, color=colour, linestyle=dashes, linewidth=1 + (mark == "reference"))
        style = {**_REMARK, "color": colour, "ha": "center", "backgroundcolor": "white"}
        ax.text(x[len(x) // 2], y[len(x) // 2], str(label), zorder=2, **style)
    _legend(ax, 3, names)
    limit = table[["r2.weights", "r2.outcome"]].to_numpy().max()
    ax.set(xlim=(0, limit), ylim=(0, limit))
    for axis in (ax.xaxis, ax.yaxis):
        axis.set_major_formatter(_percent)


def _percent(share: float, _: Any) -> str:
    return f"{100 * share:g}%"


def _name_rows(ax: Axes, table: pd.DataFrame) -> np.ndarray:
    rows = np.arange(len(table))
    ax.set_yticks(rows, table["label"], fontsize="small", **AS_TEXT)
    ax.set_ylim(len(table) - 0.4, -0.6)
    ax.grid(axis="y", color="0.88", linewidth=0.5)
    ax.set_axisbelow(True)
    return rows


def _scale(values: pd.Series) -> str:
    return "log" if 0 < 30 * values.min() < values.max() else "linear"


def _mark(ax: Axes, position: float, label: str, color: str = VERMILION) -> None:
    if 0 < position < np.inf:
        ax.axvline(position, color=color, linestyle=":", linewidth=2, label=label)


def _legend(ax: Axes, columns: int = 4, names: Sequence[str] = ()) -> None:
    """Put it under the axis label, where it hides no data. Its first entries get the `names`."""
    from matplotlib.transforms import offset_copy

    figure: Any = ax.figure
    below = offset_copy(ax.transAxes, figure, y=-34, units="points")
    legend = ax.legend(
        loc="upper center",
        bbox_to_anchor=(0.5, 0),
        bbox_transform=below,
        ncols=columns,
        frameon=False,
        fontsize="small",
        columnspacing=1,
    )
    # Named afterwards, since a legend would skip a name that starts with an underscore.
    for text, name in zip(legend.get_texts(), names, strict=False):
        text.set(text=name, **AS_TEXT)
