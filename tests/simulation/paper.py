"""Reproduce the paper's tables, and write them into the manual.

python -m tests.simulation.paper
python -m tests.simulation.paper --methods adaptive
"""

from pathlib import Path

import numpy as np
import pandas as pd

from tests.simulation import scores
from tests.simulation.command import page_parser, run_command, study_from
from tests.simulation.designs import DESIGNS, SUITES
from tests.simulation.pages import figure, fill, markdown
from tests.simulation.supermarket import supermarket

LABELS = {
    "cc": "CC",
    "ps": "PS",
    "di": "DI",
    "naipw": "NAIPW",
    "paper": "paper",
    "adaptive": "default",
}
PAPER_DESIGNS = {name: DESIGNS[name] for name in SUITES["paper"]} | {"supermarket": supermarket}
# Tables 1 to 3 of He, Mao and Wang, in the outcome's own units.
PUBLISHED = pd.read_csv(Path(__file__).with_name("published.csv"), index_col=["design", "method"])
LARGEST_SHOWN = 10  # as in the paper
PUBLISHED_REPS, PUBLISHED_ROUNDING = 500, 0.005


def measure(runs):
    """The paper's measures, then the project's scores."""
    errors = runs.estimate - runs.truth
    scored = scores.score(runs)
    return scored | {
        "relative_bias": scored["bias"],
        "bias": errors.mean(),
        "spread": errors.std(),
        "variance_bias": (runs.std_error**2).mean() / errors.var() - 1,
    }


def sections(runs, names):
    index = pd.MultiIndex.from_product([names, LABELS], names=["design", "method"])
    ours, published = scores.tabulate(runs, measure).reindex(index), PUBLISHED.reindex(index)
    simulated = [name for name in names if name != "supermarket"]
    extremes = [name for name in simulated if name.endswith(("-I", "-IV"))]
    real = [name for name in names if name == "supermarket"]
    return {
        "repetitions": _repetitions(ours),
        "table 1": _bias_table(ours, published, extremes),
        "table 2": _coverage_table(ours, published, simulated),
        "oracle": _oracle_table(ours, simulated),
        "supermarket": _bias_table(ours, published, real),
        "differences": _differences(ours.loc[simulated], published.loc[simulated]),
    }


def _repetitions(ours):
    counts = ours.reps.fillna(0).astype(int).groupby("method", sort=False).min()
    listed = ", ".join(f"{LABELS[method]} {count}" for method, count in counts.items())
    return f"Repetitions of each design: {listed}."


def _bias_table(ours, published, names):
    rows = [
        [name, source, *(_bias_cell(table.loc[name, method]) for method in LABELS)]
        for name in names
        for source, table in (("published", published), ("here", ours))
    ]
    return markdown(["design", "", *LABELS.values()], rows)


def _bias_cell(row):
    if not np.isfinite(row.bias):
        return "-"
    failed = f" [{row.failed:.0f}]" if row.get("failed") else ""
    if max(abs(row.bias), row.spread) > LARGEST_SHOWN:
        return f"over {LARGEST_SHOWN}{failed}"
    return f"{figure(row.bias)} ({figure(row.spread)}){failed}"


def _coverage_table(ours, published, names):
    sources = {
        "published": published.xs("paper", level="method"),
        "paper": ours.xs("paper", level="method"),
        "default": ours.xs("adaptive", level="method"),
    }
    columns = {
        f"{label} {source}": table[column]
        for column, label in (("variance_bias", "RB"), ("cover", "CR"))
        for source, table in sources.items()
    }
    return _by_design(columns, names)


def _oracle_table(ours, names):
    """Each score's range over the designs."""
    rows = []
    for method in ("paper", "adaptive"):
        scored = ours.xs(method, level="method").loc[names, ["relative_bias", "rmse", "width"]]
        ranges = [f"{figure(one.min())} to {figure(one.max())}" for _, one in scored.items()]
        rows.append([LABELS[method], *ranges])
    return markdown(["method", "bias", "rmse", "width"], rows)


def _by_design(columns, names):
    rows = [[name, *(figure(column[name]) for column in columns.values())] for name in names]
    return markdown(["design", *columns], rows)


def _differences(ours, published):
    """Designs whose figure is off the published one by over three Monte Carlo errors."""
    share = 1 / ours.reps + 1 / PUBLISHED_REPS
    deviations = {"bias": ours.spread, "cover": np.sqrt(published.cover * (1 - published.cover))}
    rows = []
    for column, deviation in deviations.items():
        allowed = 3 * deviation * np.sqrt(share) + PUBLISHED_ROUNDING
        differs = ((ours[column] - published[column]).abs() > allowed).unstack(sort=False)
        for method in published[column].dropna().index.unique("method"):
            names = ", ".join(differs.index[differs[method]])
            rows.append([LABELS[method], column, names or "none"])
    return markdown(["method", "figure", "designs that differ"], rows)


def main(argv=None):
    parser = page_parser(__doc__, PUBLISHED_REPS, list(LABELS), "paper.md")
    parser.add_argument("--designs", nargs="+", choices=PAPER_DESIGNS, help="run only these")
    arguments = parser.parse_args(argv)
    study = study_from(arguments)
    chosen = {name: PAPER_DESIGNS[name] for name in arguments.designs or PAPER_DESIGNS}
    study.run(chosen, arguments.methods)
    fill(arguments.page, sections(study.stored(PAPER_DESIGNS, LABELS), list(PAPER_DESIGNS)))
    print(f"Wrote {arguments.page}")


if __name__ == "__main__":
    run_command(main)
