import csv
import io
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from statsmodels.iolib.summary import Summary
from statsmodels.iolib.summary2 import summary_col

import aipwsparse
from aipwsparse.results.display.escaping import latex_text
from aipwsparse.results.display.wording import on_one_scale, percent
from tests.results.fits import AWKWARD_NAMES, RECIPES, fitted, sample, trial_sample
from tests.results.pages import Page


def words(fit):
    return " ".join(fit.summary().as_text().split())


@pytest.mark.parametrize("name", RECIPES)
def test_every_kind_of_fit_shows_its_estimates_in_every_format(name):
    fit = fitted(name)
    summary = fit.summary()
    assert isinstance(summary, Summary)
    assert max(map(len, str(summary).splitlines())) <= 80
    shown = [float(row[1]) for row in summary.tables[1].data[1:]]
    np.testing.assert_allclose(shown, fit.params, atol=5e-5)
    for text in (str(summary), summary.as_latex(), summary.as_csv(), fit._repr_html_(), repr(fit)):
        assert summary.tables[1].data[1][1] in text


def test_the_summary_says_what_an_analyst_needs():
    fit, y = fitted("adaptive"), sample()["y"]
    text, propensity = words(fit), fit.units["propensity"]
    assert f"{fit.params['y']:.4f} {y.mean():.4f} {fit.bse['y']:.4f}" in text
    assert f"{y.notna().mean():.1%} ({y.count()} of 240 responded)" in text
    assert f"{propensity.min():#.3g} to {propensity.max():#.3g}" in text
    assert f"Outcome model: {len(fit.selected_outcome)} of 13 terms: x1, x2" in text
    assert "low-rank" not in text


@pytest.mark.parametrize(
    ("name", "phrase"),
    [
        ("survey", "sampling weights (w), 40 clusters (psu), 4 strata (stratum)"),
        ("binary", 'the proportion that is "yes"'),
        ("low rank", "low-rank approximation, 30 landmarks"),
        ("dropped", "228 (12 more dropped"),
        ("di", "no valid standard error"),
        ("full response", "everyone responded"),
        ("arms", "Step 1: assignment to control"),
        ("survey", "Step 1: no row is lost"),
        ("survey", "Step 2: 48 of 240 rows are lost before z"),
    ],
)
def test_the_summary_states_what_is_special(name, phrase):
    assert phrase in words(fitted(name))


def test_a_list_of_terms_is_given_once():
    fit = aipwsparse.aipw("y ~ x1 + x3 + x4", trial_sample(), treatment="arm", method="naipw")
    text = words(fit)
    assert text.count("3 of 3 terms: ") == 2  # for the outcome, and for the propensity
    assert "Outcome model 2: 3 of 3 terms, as in outcome model 1 Propensity" in text
    assert "3 of 3 terms, as in outcome model 1 of y, control" in text


@pytest.mark.parametrize(("shift", "scale"), [(0, 1e-12), (0, 1e15), (1e9, 1e-3), (-1e14, 1e3)])
def test_long_names_and_any_magnitude_fit_the_page(shift, scale):
    data = sample().eval(f"y = {shift} + {scale} * y").add_suffix("_long" * 20)
    fit = aipwsparse.aipw(f"{data.columns[-1]} ~ .", data, method="naipw")
    summary = fit.summary()
    assert max(map(len, str(summary).splitlines())) <= 80
    _, estimate, _, error, *_ = summary.tables[1].data[1]
    assert abs(float(estimate) - fit.params.item()) < 0.01 * fit.bse.item()
    assert float(error) == pytest.approx(fit.bse.item(), rel=0.01, abs=0)
    assert "and 10 more" in words(fit)


@given(st.floats(-1e6, 1e6), st.floats(1, 10), st.integers(-40, 40))
def test_written_numbers_resolve_the_standard_error(ratio, mantissa, exponent):
    error = mantissa * 10.0**exponent
    values = [ratio * error, error]
    written = on_one_scale(values, error)
    np.testing.assert_allclose(np.array(written, dtype=float), values, rtol=0, atol=0.006 * error)
    assert max(map(len, written)) <= 22


def test_an_error_that_is_only_rounding_adds_no_digits():
    assert on_one_scale([0.79, 2e-16], error=2e-16) == ["0.79000", "0.00000"]


def test_a_rate_never_rounds_to_all_or_none():
    assert [percent(share) for share in (0.6, 0.99999, 2e-5, 1)] == [
        "60.0%",
        "99.9990%",
        "0.002%",
        "100%",
    ]


def test_double_width_names_count_twice_and_line_breaks_are_spelled_out():
    names = {"x1": "収入" * 40, "x2": "two\nlines"}
    text = str(aipwsparse.aipw("y ~ .", sample().rename(columns=names)).summary())
    assert max(len(line.encode("shift-jis")) for line in text.splitlines()) <= 80
    assert text.count("収") == 2 * 40  # whole, in both models
    assert "two\\nlines" in text


def test_names_stay_text_in_html():
    page = Page(fitted("awkward").summary().as_html())
    assert page.tags == {"table", "caption", "tr", "th", "td", "p"}
    for name in [*AWKWARD_NAMES, "<u>void</u>", "=y<s>$_$", "<i>", "a, b - c", "@50%]"]:
        assert name in page.text


def test_names_stay_text_in_csv():
    fit = fitted("awkward")
    rows = list(csv.reader(io.StringIO(fit.summary().as_csv())))
    assert not [cell for row in rows for cell in row if cell.startswith(("=", "@", "+"))]
    estimates = {row[0]: float(row[1]) for row in rows if "[region=" in row[0] and len(row) == 8}
    assert estimates == pytest.approx(fit.params.add_prefix("'").to_dict(), abs=5e-5)


def compile_log(body, folder):
    preamble = r"\documentclass{article}\usepackage{booktabs}\begin{document}"
    (folder / "page.tex").write_text(f"{preamble}\n{body}\n\\end{{document}}\n", "utf-8")
    command = ["pdflatex", "-interaction=nonstopmode", "-halt-on-error", "page.tex"]
    run = subprocess.run(command, cwd=folder, capture_output=True, text=True, errors="replace")
    assert run.returncode == 0, run.stdout[-1500:]
    return run.stdout


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="pdflatex is not installed")
def test_latex_compiles_with_any_character(tmp_path):
    codes = [*range(0x400), *range(0x2010, 0x2030), 0x20AC, 0x2264, 0x4E2D, 0x1F600]
    parts = [fitted(name).summary().as_latex() for name in ("awkward", "survey", "binary", "di")]
    parts.append(summary_col([fitted("adaptive"), fitted("paper")]).as_latex())
    assert "Overfull" not in compile_log("\n\n".join(parts), tmp_path)
    assert "Output written" in compile_log(latex_text(" ".join(map(chr, codes))), tmp_path)


def test_latex_keeps_what_it_can_set():
    assert latex_text("größe λ 5%--<") == r"größe \ensuremath{\lambda} 5\%-{}-\textless{}"


def test_a_summary_needs_no_slow_import():
    script = (
        "import sys, aipwsparse\n"
        "assert 'statsmodels' not in sys.modules\n"
        "from tests.results.fits import fitted\n"
        "str(fitted('adaptive').summary())\n"
        "assert not {'scipy.stats', 'statsmodels.api', 'matplotlib'} & set(sys.modules)"
    )
    root = Path(__file__).parents[2]
    run = subprocess.run([sys.executable, "-c", script], cwd=root, capture_output=True, text=True)
    assert run.returncode == 0, run.stderr
