"""Trials with a row for each person and visit, and subsamples whose chances are known."""

from functools import cache, partial
from types import SimpleNamespace

import numpy as np
import pandas as pd
from scipy.special import expit

from tests.simulation.questions import Case, Question, itself

WEEKS = (2, 4, 12)
_SHIFT = {False: 3.0, True: 0.2}  # for a score, and for a 0/1 outcome


def long_trial(rng, n, binary=False):
    """Those who do badly leave, and a few skip a visit. It also gives every outcome, unhidden."""
    base, arm = rng.normal(20, 4, n), rng.permutation(n) % 2
    drift, stays, visits, complete = np.zeros(n), np.ones(n, bool), [], []
    badness = (base - 20) / 4
    for number, week in enumerate(WEEKS, 1):
        stays &= rng.random(n) > expit(-2.2 + 0.7 * badness + 0.3 * arm)
        drift = 0.8 * drift + rng.normal(0, 2.5, n)
        score = 8 + 0.6 * base - arm * number + drift
        y = 1.0 * (score > 19) if binary else score
        came = stays & (rng.random(n) > 0.02)
        badness = np.where(came, 2 * y - 1 if binary else (y - 19) / 4, badness)
        columns = {"id": range(n), "arm": arm, "base": base, "week": week}
        visits.append(pd.DataFrame(columns | {"y": np.where(came, y, np.nan)}))
        complete.append(y)
    return pd.concat(visits, ignore_index=True), np.array(complete)


@cache
def _truths(binary):
    data, complete = long_trial(np.random.default_rng(0), 2_000_000, binary)
    treated = data["arm"].to_numpy()[: complete.shape[1]] == 1
    effects = complete[:, treated].mean(axis=1) - complete[:, ~treated].mean(axis=1)
    seen = data["y"].notna().to_numpy().reshape(len(WEEKS), -1)[:, treated]
    last = (seen * np.arange(1, len(WEEKS) + 1)[:, None]).max(axis=0)
    return {
        "at_random": effects[-1],
        "jump_to_reference": effects[-1] * seen[-1].mean(),
        "copy_increments": np.append(0, effects)[last].mean(),
        "shifted": effects[-1] + _SHIFT[binary] * (1 - seen[-1].mean()),
    }


def _shifted(fit, shift):
    table = fit.sensitivity([shift], arm=1)
    return SimpleNamespace(tidy=lambda: table, params=table["estimate"])


def trial_in_long_format(binary, rng):
    truths = _truths(binary)
    questions = {
        name.replace("_", " "): Question(
            lambda fit, n=name: fit.effects(dropouts=n), truths[name], -1
        )
        for name in ("at_random", "jump_to_reference", "copy_increments")
    }
    ask = partial(_shifted, shift=_SHIFT[binary])
    questions["one arm shifted"] = Question(ask, truths["shifted"], -1)
    options = {"subject": "id", "visit": "week", "treatment": "arm", "randomized": True}
    return Case(long_trial(rng, 300, binary)[0], questions, options)


def validation_subsample(rng):
    """A sixth are verified, by a judgement that only their chance records."""
    x, judged = rng.standard_normal((2, 2000))
    chance = 0.04 + 0.3 * expit(2 * judged)
    y = np.where(rng.random(2000) < chance, x + judged + rng.standard_normal(2000), np.nan)
    frame = pd.DataFrame({"x": x, "chance": chance, "y": y})
    return Case(frame, {"mean": Question(itself, 0.0)}, {"probability": "chance"})


def labelled_subset(labels, accuracy, rng):
    """A classifier's answer for each of 10,000 rows, and the true one for a few."""
    y = rng.random(10_000) < 0.3
    predicted = 1.0 * (y ^ (rng.random(10_000) > accuracy))
    seen = np.where(np.arange(10_000) < labels, y, np.nan)
    frame = pd.DataFrame({"predicted": predicted, "chance": labels / 10_000, "y": seen})
    return Case(frame, {"share": Question(itself, 0.3)}, {"probability": "chance"})


SUITE = {
    "long_trial": partial(trial_in_long_format, False),
    "long_trial_binary": partial(trial_in_long_format, True),
    "validation_subsample": validation_subsample,
    "labels_50": partial(labelled_subset, 50, 0.9),
    "labels_50_near_perfect": partial(labelled_subset, 50, 0.99),
    "labels_300": partial(labelled_subset, 300, 0.9),
}
