import base64
import sys
from dataclasses import replace
from xml.etree import ElementTree

import pytest

import aipwsparse
from aipwsparse.results.report.methods import methods_paragraph
from tests.results.fits import AWKWARD_NAMES, RECIPES, fitted, sample
from tests.results.pages import Page


@pytest.fixture
def report(tmp_path):
    def read(fit, **options):
        fit.report(tmp_path / "report.html", **options)
        return Page((tmp_path / "report.html").read_text("utf-8"))

    return read


@pytest.fixture
def without_figures(monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib", None)


def test_the_report_is_whole_and_self_contained(report):
    fit = fitted("paper")
    page = report(fit, reference=0.75)
    assert len(page.sources) == 8
    for source in page.sources:
        svg = base64.b64decode(source.removeprefix("data:image/svg+xml;base64,"), validate=True)
        assert ElementTree.fromstring(svg).tag.endswith("svg")
    tip = fit.sensitivity(reference=0.75)["tipping.estimate"][0]
    assert f"A shift of {tip:.3g} takes the estimate to 0.75." in page.text
    assert f"aipwsparse {aipwsparse.__version__}" in page.text
    assert "random_state=0" in page.text


@pytest.mark.usefixtures("without_figures")
@pytest.mark.parametrize("name", RECIPES)
def test_every_kind_of_fit_is_reported_even_without_matplotlib(report, name):
    page, fit = report(fitted(name)), fitted(name)
    assert fit.summary().tables[1].data[-1][1] in page.text
    assert all(note in page.text for note in fit.notes)
    assert "pip install" in page.text
    assert not page.sources


@pytest.mark.usefixtures("without_figures")
def test_names_stay_text(report):
    page = report(fitted("awkward"))
    assert not page.tags & {"b", "i", "s", "u", "script"}
    assert all(name in page.text for name in AWKWARD_NAMES)


@pytest.mark.usefixtures("without_figures")
@pytest.mark.parametrize(
    ("name", "said", "unsaid"),
    [
        ("adaptive", "leave-one-out residuals", "Wilson"),
        ("survey", "leave-cluster-out residuals", "leave-one-out"),
        ("binary", "Wilson's form", "survey design"),
        ("paper", "stability over random half-samples", "Forward searches"),
        ("adaptive", "Forward searches", "Both models kept"),
        ("survey", "Both models kept region", "threshold"),
        ("survey", "weights entered the models", "Wilson"),
        ("dropped", "left out 12 other units", "filled in"),
        ("cc", "completely at random", "kernel ridge"),
        ("ps", "maximum likelihood", "group-lasso"),
        ("full response", "the sample mean", "assumed to be missing"),
        ("adaptive", "The covariates were x1, x2, x3,", "all terms but"),
        ("codes", "Gaps in x3 got the median and a flag", "level of their own"),
        ("arms", "For dropout alone, we also used x2.", "Gaps in"),
        ("arms", "the propensity score and the probability of response", "opting in"),
        ("opt-in", "the probability of opting in", "propensity score"),
    ],
)
def test_the_methods_paragraph_describes_this_fit(report, name, said, unsaid):
    text = report(fitted(name)).text
    methods = text[text.index("We estimated") : text.index("The analysis used")]
    assert said in methods
    assert unsaid not in methods


@pytest.mark.usefixtures("without_figures")
def test_it_has_table_1_and_the_robustness_values(report):
    fit = fitted("arms")
    rows = {row[0]: row[1:] for row in reversed(report(fit, reference=0.1).rows)}
    x1, north = (fit.characteristics().iloc[at] for at in (0, -3))
    assert rows["x1"][0] == f"{x1['mean.control']:.2f} ({x1['sd.control']:.2f})"
    assert rows["region: North"][2] == f"{north['n.high']} ({north['mean.high']:.1%})"
    effect = fit.confounding(reference=0.1).iloc[-1]
    shares = [f"{effect[name]:.1%}" for name in ("robustness", "robustness.interval")]
    assert ["high vs control", "0.1", *shares] in report(fit, reference=0.1).rows


@pytest.mark.parametrize(
    ("target", "title", "whom"),
    [
        ("untreated", "among the untreated (arm=control)", "what those with arm=control would"),
        ("overlap", "in the overlap population", "Li, Morgan and Zaslavsky"),
    ],
)
def test_each_target_is_named(target, title, whom):
    record = fitted("treated")._record
    dataset = replace(record.dataset, arms=replace(record.dataset.arms, target=target))
    text = methods_paragraph(replace(record, dataset=dataset))
    assert title in text
    assert whom in text


@pytest.mark.usefixtures("without_figures")
def test_tuning_that_was_fixed_is_not_called_chosen(report):
    control = {"threshold": 0.01, "response_penalty": 5}
    text = report(aipwsparse.aipw("y ~ .", sample(), method="paper", control=control)).text
    assert "threshold fixed in advance" in text
    assert "cross-validated group-lasso" not in text
