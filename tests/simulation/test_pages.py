"""Short versions of the commands that write the manual's tables."""

import shutil

import numpy as np
import pandas as pd
import pytest

from aipwsparse import aipw
from aipwsparse.datasets import simulate
from tests.simulation import paper, peers
from tests.simulation.command import ROOT
from tests.simulation.designs import Sample
from tests.simulation.pages import fill
from tests.simulation.peer_estimators import PeerEstimators, has_r_package
from tests.simulation.repetitions import Study
from tests.simulation.supermarket import supermarket


@pytest.fixture
def write(tmp_path):
    """Runs a command on a copy of its page, and returns the page's lines."""

    def run(command, name, *words):
        page = shutil.copy(ROOT / "vignettes" / name, tmp_path)
        command.main([*words, f"--page={page}", f"--folder={tmp_path}", "--n-jobs=1"])
        return (tmp_path / name).read_text(encoding="utf-8").splitlines()

    return run


def cells(lines, start):
    return next(line for line in lines if line.startswith(start)).strip("| ").split(" | ")


def test_the_papers_tables_are_filled_method_by_method(write, tmp_path):
    words = ["paper.md", "--reps=2", "--designs", "C1-I", "supermarket", "--methods"]
    lines = write(paper, *words, "cc", "ps", "di", "naipw", "paper")
    assert cells(lines, "| C1-I | here")[-1] == "-"
    lines = write(paper, *words, "adaptive")
    runs = Study(2, folder=tmp_path).stored(["C1-I"], paper.LABELS)
    for method, column in (("cc", 2), ("paper", 6), ("adaptive", 7)):
        estimates = runs.estimate[runs.method == method]
        expected = f"{estimates.mean():z.2f} ({estimates.std():.2f})"
        assert cells(lines, "| C1-I | here")[column] == expected
    assert cells(lines, "| C1-I | published")[2] == "0.69 (0.15)"
    assert cells(lines, "| supermarket | here")[3] == "-"  # PS has no fit when p > n


def test_a_difference_from_the_paper_is_named():
    errors = np.random.default_rng(0).normal(0, 0.15, 500)
    fixed = {"method": "cc", "truth": 0, "oracle": 0.1, "oracle_error": 0.1, "simulated": True}
    fixed |= dict.fromkeys(["std_error", "low", "high", "seconds"], 1.0)
    biases = {"C1-I": 0.69, "C1-II": 0.75}  # published: 0.69 and 0.70
    runs = pd.concat(
        pd.DataFrame(fixed | {"design": d, "estimate": errors + b}) for d, b in biases.items()
    )
    assert "| CC | bias | C1-II |" in paper.sections(runs, list(biases))["differences"]


def test_the_supermarket_protocol_hides_about_three_in_ten():
    frames = [supermarket(np.random.default_rng(seed)).frame for seed in range(20)]
    assert frames[0].shape[1] > 6 * len(frames[0])
    assert np.mean([frame.responded.mean() for frame in frames]) == pytest.approx(0.7, abs=0.03)
    assert np.mean([frame.y.mean() for frame in frames]) < -0.1


def test_the_peers_table_is_filled(write):
    words = ["--reps=1", f"--designs={peers.NAMES[0]}", "--methods", "adaptive", "forest"]
    rows = [line for line in write(peers, "peers.md", *words) if "| 1 |" in line]
    assert [row.split(" | ")[1] for row in rows] == ["aipwsparse", "DoubleML, forests"]
    assert sum("**" in row for row in rows) == 1


@pytest.mark.parametrize("method", ["lasso", "forest", pytest.param("mice", marks=pytest.mark.r)])
def test_each_peer_removes_most_of_the_bias(method):
    if method == "mice" and not has_r_package("mice"):
        pytest.skip("R's mice is not installed")
    frame = simulate("M1", "R1", n=600, p=4).frame
    expected = aipw("y ~ .", frame, indicator="responded").params.iloc[0]
    found = PeerEstimators(Sample(frame, 0.0, 0.0, 1.0)).estimate(method)
    assert abs(found.estimate - expected) < 0.25 * abs(frame.y.mean() - expected)
    assert found.low < found.estimate < found.high


def test_a_page_without_its_marker_is_left_alone(tmp_path):
    page = tmp_path / "page.md"
    page.write_text("a <!-- one -->old<!-- /one --> b")
    with pytest.raises(ValueError, match="two"):
        fill(page, {"one": "lost", "two": ""})
    fill(page, {"one": "new"})
    assert page.read_text() == "a <!-- one -->\nnew\n<!-- /one --> b"
