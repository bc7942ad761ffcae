import sys
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from matplotlib import pyplot
from matplotlib.figure import Figure

from aipwsparse import Estimates, InputError, aipw
from aipwsparse.results.derived.tables import Curve
from tests.expected import may_warn
from tests.results.fits import AWKWARD_NAMES, RECIPES, fitted, sample

KINDS = ["overlap", "balance", "importance", "stability", "path", "compare", "sensitivity"]
KINDS += ["confounding"]


def drawn(name, kind, **options):
    return fitted(name).plot(kind, Figure().add_subplot(), **options)


@pytest.mark.parametrize("name", RECIPES)
def test_every_figure_has_marks_or_says_why_not(name):
    for kind in KINDS:
        ax = drawn(name, kind)
        assert ax.has_data() or ax.texts[0].get_text().startswith("Nothing to show: ")
        assert ax.has_data() or name != "paper"


@pytest.mark.parametrize(
    ("name", "kind", "reason"),
    [
        ("cc", "overlap", '"cc" has no response model'),
        ("ps", "importance", '"ps" has no outcome model'),
        ("naipw", "path", "not cross-validated"),
        ("full response", "sensitivity", "everyone responded"),
        ("no covariates", "balance", "no covariates"),
        ("constant", "importance", "constant"),
        ("full response", "confounding", "no unmeasured variable"),
    ],
)
def test_the_table_behind_an_empty_figure_gives_the_reason(name, kind, reason):
    with pytest.raises(InputError, match=reason):
        fitted(name).plot_table(kind)


def test_the_overlap_bins_count_every_row():
    table, y = fitted("adaptive").plot_table("overlap"), sample()["y"]
    assert (table["respondents"].sum(), table["nonrespondents"].sum()) == (
        y.count(),
        y.isna().sum(),
    )


def test_the_overlap_figure_shows_what_lies_below_the_floor():
    fit = aipw("y ~ x1", sample(), control={"min_propensity": 0.5})
    table, floored = fit.plot_table("overlap"), (fit.units["propensity"] == 0.5).sum()
    assert table["low"][0] == 0
    assert f"{floored} raised to the floor" in table.attrs["subtitle"]
    assert fit.plot("overlap", Figure().add_subplot()).lines[0].get_xdata()[0] == 0.5


def test_contours_and_benchmarks_lie_where_the_table_puts_their_bounds():
    fit = fitted("arms")
    table = fit.plot_table("confounding", like="x1", reference=-1)
    assert table["parameter"][0] == fit.effects().params.index[0]
    assert set(table["mark"]) == {"estimate", "contour", "reference", "scenario"}
    some = pd.concat([table[::20], table.tail(1)])
    found = fit.confounding(strength=some[["r2.outcome", "r2.weights"]].to_numpy())
    np.testing.assert_allclose(
        found["bound.low"][found["term"] == table["parameter"][0]], some["bound"]
    )


def test_an_effects_tipping_point_is_drawn_as_it_is_tabulated():
    fit, label = fitted("arms"), fitted("arms").effects().params.index[1]
    for options in ({"arm": "high"}, {"which": label}, {"which": label, "arm": "control"}):
        table = fit.sensitivity(arm=options.get("arm")).query("term == @label")
        assert list(fit.plot_table("sensitivity", **options)["conf.low"]) == list(table["conf.low"])
    assert "y, high vs control" in drawn("arms", "sensitivity", arm="high").get_title()
    with pytest.raises(InputError, match=r"Try which='y\[arm=high\]'"):
        fit.plot("overlap", which=label)


@pytest.mark.parametrize(
    ("visits", "times"),
    [
        ([1, 2, 8], [1, 2, 8]),
        (["Day 1", "Day 2", "Day 8"], [1, 2, 8]),
        (["a", "b", "$_$"], [0, 1, 2]),
    ],
)
def test_visits_are_drawn_against_time(visits, times):
    people = sample(80)[["x1"]].assign(id=range(80), arm=["drug", "placebo"] * 40)
    data = people.merge(pd.DataFrame({"at": pd.Categorical(visits, visits, True)}), how="cross")
    data["y"] = data["x1"] + np.random.default_rng(1).normal(size=240)
    fit = aipw("y ~ x1", data, subject="id", visit="at", treatment="arm", randomized=True)
    ax = fit.effects("placebo").plot(Figure().add_subplot())
    np.testing.assert_allclose(ax.lines[0].get_xydata().T, [times, fit.effects("placebo").params])
    assert [tick.get_text() for tick in ax.get_xticklabels()] == list(map(str, visits))
    assert ax.get_legend().get_texts()[0].get_text() == "drug vs placebo"
    ax.figure.draw_without_rendering()
    means = fit.plot_table("estimates")
    assert list(means.columns[:7]) == list(fitted("adaptive").plot_table("estimates").columns)
    assert list(means["series"]) == ["drug", "placebo"] * 3
    assert fit.plot("estimates", Figure().add_subplot()).get_xlabel() == "at"


def test_a_curve_is_drawn_whole_with_a_band():
    levels = np.linspace(0.8, 0.2, 50)
    derived = fitted("adaptive").quantile(levels)._derived
    curve = Curve("quantile", np.array(derived.about["quantile"]), [""] * 50)
    ax = Estimates(replace(derived, curve=curve)).plot(Figure().add_subplot())
    np.testing.assert_allclose(ax.lines[0].get_xdata(), levels[::-1])
    assert (len(ax.collections), ax.get_legend(), ax.get_xlabel()) == (1, None, "quantile")


@may_warn("'x1'")
def test_the_other_ways_to_treat_gaps_are_drawn_beside_the_methods():
    data = sample().eval("arm = x1 + 2 * x5 > 0").eval("y = 3 * x1 + x6")
    data["x1"] = data["x1"].mask(np.arange(240) % 3 == 0)
    fit = aipw("y ~ x1 + x2", data, treatment="arm", method="glm", missing="indicate")
    assert fit.plot_table("compare")["label"].iloc[-1] == 'this fit with missing="drop"'


def test_importance_draws_the_norms_and_the_threshold():
    table, (*dots, threshold) = fitted("paper").importance(), drawn("paper", "importance").lines
    np.testing.assert_array_equal(np.hstack([d.get_xdata() for d in dots]), table["gradient.norm"])
    assert threshold.get_xdata()[0] == table["threshold"][0]


def test_the_path_passes_through_the_fitted_response_model():
    fit = fitted("paper")
    at_chosen = fit.plot_table("path").query("penalty == chosen").set_index("term")["size"]
    sizes = fit.importance().set_index("term")["response.size"]
    assert at_chosen.index[0] == "x1"
    np.testing.assert_allclose(at_chosen, sizes[at_chosen.index], atol=0.02)


def test_many_terms_are_cut_to_the_models_own_and_the_least_balanced():
    fit = fitted("too wide")
    worst = fit.balance().set_index("column")[["smd.before", "smd.after"]].abs().max(axis=1)
    labels = [label.get_text() for label in drawn("too wide", "balance").get_yticklabels()]
    assert len(labels) == 20
    assert {"x1 *", "x2 *"} <= set(labels[:10])
    assert set(worst.nlargest(10).index) <= {label.removesuffix(" *") for label in labels}


def test_which_picks_the_estimate_and_options_reach_the_table():
    fit, label = fitted("survey"), "z[region=South]"
    table = fit.plot_table("sensitivity", which=label, shifts=[0])
    assert list(table["estimate"]) == [fit.params[label]]
    assert drawn("survey", "comparison", which=label).get_title() == "Methods: z, region South"
    assert drawn("survey", "overlap", which="z").get_title().startswith("Overlap: z")


@pytest.mark.filterwarnings("ignore:Glyph")
def test_names_are_never_read_as_mathematics():
    for kind in KINDS:
        ax = drawn("awkward", kind)
        ax.figure.draw_without_rendering()  # "$_$" in the title would stop the maths parser
    labels = drawn("awkward", "importance").get_yticklabels()
    assert set(AWKWARD_NAMES) <= {
        label.get_text() for label in labels if not label.get_parse_math()
    }


def test_without_axes_a_new_figure_is_made():
    pyplot.switch_backend("agg")
    ax = fitted("adaptive").plot()
    assert ax.figure is pyplot.gcf()
    pyplot.close(ax.figure)


@pytest.mark.parametrize(
    ("options", "message"),
    [({"kind": "pie"}, "'overlap'"), ({"which": "yy"}, "Try 'y'"), ({"shift": 1}, "no option")],
)
def test_mistakes_are_refused_before_a_figure_is_made(options, message):
    with pytest.raises(InputError, match=message):
        fitted("adaptive").plot(**options)
    assert not pyplot.get_fignums()


def test_without_matplotlib_the_error_says_how_to_get_it(monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib", None)
    with pytest.raises(ImportError, match="pip install"):
        fitted("adaptive").plot()
