"""Run the manual's Python, and write what it prints and draws into the pages.

python -m tests.manual
python -m tests.manual vignettes/trial.md

A block's output stands in the `text` block after it. A figure that it saves goes to
`vignettes/figures/`, with its titles and the mean and spread of its marks in the file's metadata.
"""

import io
import re
import shutil
import sys
import tempfile
from contextlib import chdir, redirect_stdout
from pathlib import Path
from unittest.mock import patch

import matplotlib
import numpy as np
import pandas as pd
from matplotlib import pyplot
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle

ROOT = Path(__file__).parents[1]
FIGURES = ROOT / "vignettes" / "figures"
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("vignettes/*.md"))]
NEEDS_R = ROOT / "vignettes" / "r.md"  # tests/bridge runs it
BLOCK = re.compile(r"^```python\n(.*?)^```\n(\n```text\n.*?^```\n)?", re.MULTILINE | re.DOTALL)
RUNNABLE = [page for page in PAGES if page != NEEDS_R and BLOCK.search(page.read_text("utf-8"))]
_SAVE = Figure.savefig


def rendered(page, folder):
    """The page's text with fresh output. Whatever its code saves is left in `folder`."""
    text, namespace = page.read_text("utf-8"), {"__name__": "__main__"}

    def run(block):
        padding = "\n" * text.count("\n", 0, block.start(1))  # so a traceback gives the page's line
        with redirect_stdout(io.StringIO()) as printed:
            exec(compile(padding + block[1], page, "exec"), namespace)
        lines = "".join(line.rstrip() + "\n" for line in printed.getvalue().splitlines())
        return f"```python\n{block[1]}```\n" + (f"\n```text\n{lines}```\n" if lines else "")

    matplotlib.use("agg")
    shutil.copytree(ROOT / "vignettes" / "data", folder / "vignettes" / "data")
    with (
        chdir(folder),
        patch.object(Figure, "savefig", _save_described),
        pd.option_context("display.width", 100, "display.max_columns", 20),
    ):
        text = BLOCK.sub(run, text)
    pyplot.close("all")
    return text


def _save_described(figure, path, **options):
    if options.get("format", "png") == "png":
        options |= {"dpi": 80, "metadata": {"Description": " ".join(map(_describe, figure.axes))}}
    _SAVE(figure, path, **options)


def _describe(axes):
    titles = [axes.get_title(side) for side in ("left", "center")]
    marks = [
        *(line.get_xydata() for line in axes.lines),
        *(dots.get_offsets() for dots in axes.collections),
        *(bar.get_bbox().get_points() for bar in axes.patches if isinstance(bar, Rectangle)),
    ]
    points = np.ma.masked_invalid(np.vstack([np.zeros((1, 2)), *marks]))
    sizes = [f"{size:.3f}" for size in (*points.mean(axis=0), *points.std(axis=0))]
    return " ".join([*titles, axes.get_xlabel(), axes.get_ylabel(), *sizes])


if __name__ == "__main__":
    FIGURES.mkdir(exist_ok=True)
    for page in [Path(name).resolve() for name in sys.argv[1:]] or RUNNABLE:
        with tempfile.TemporaryDirectory() as folder:
            page.write_text(rendered(page, Path(folder)), "utf-8")
            for figure in Path(folder).glob("*.png"):
                shutil.copy(figure, FIGURES)
