"""Each rule of thumb serves its purpose, and the same samples go worse without it."""

import pytest

from tests.simulation.rules import FOR_COVER, FOR_ERROR, FOR_WIDTH, compare

# A rule that buys a few points of coverage, or a little error, needs more samples to show it.
SAMPLES = {
    "selection": 200,
    "few rows": 60,
    "small levels": 40,
    "long tails": 40,
    "matched sets": 30,
    "second pass on strata": 10,
    "sharing with a small arm": 10,
    "no shares in a panel": 10,
    "pruning": 10,
    "bounded priors": 6,
    "no second pass on a coin": 20,
}


@pytest.mark.parametrize("name", FOR_COVER)
def test_intervals_cover_less_often_without_it(name):
    found = compare(name, SAMPLES.get(name, 12))
    assert found["cover with"] > max(found["cover without"], 0.8)


@pytest.mark.parametrize("name", FOR_WIDTH)
def test_intervals_are_needlessly_wide_without_it(name):
    found = compare(name, 6)
    assert found["width"] > 1.25
    assert found["cover with"] > 0.8


@pytest.mark.parametrize("name", FOR_ERROR)
def test_estimates_are_further_off_without_it(name):
    assert compare(name, SAMPLES.get(name, 4))["error"] > 1.05
