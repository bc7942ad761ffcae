"""Studies that ask for more than one mean: surveys, dropout, trials and opt-in samples."""

import subprocess
from functools import cache, partial
from io import BytesIO

import numpy as np
import pandas as pd
from scipy.special import expit, ndtri

from tests.simulation import trials
from tests.simulation.questions import Case, Question, itself

LEVELS = (0.1, 0.5, 0.9)


def effects(fit, scale="difference"):
    return fit.effects(scale=scale)


def about_a_population(population, frame, slope):
    """Every estimand of the outcome `y`, with `z` as the denominator."""
    y = population["y"]

    def quantile(level):
        return Question(
            lambda fit: fit.quantile(level), np.quantile(y, level, method="inverted_cdf")
        )

    return {
        "mean": Question(itself, y.mean()),
        "total": Question(lambda fit: fit.total(), y.sum()),
        "ratio": Question(lambda fit: fit.ratio("y", "z"), y.mean() / population["z"].mean()),
        "slope": Question(
            lambda fit: fit.regress(f"~ {slope}", frame), np.polyfit(population[slope], y, 1)[0], 1
        ),
        **{f"quantile {level}": quantile(level) for level in LEVELS},
    }


@cache
def _schools():
    """California's schools in 2000, from R's survey package."""
    code = 'data(api, package = "survey"); write.csv(apipop)'
    table = pd.read_csv(BytesIO(subprocess.check_output(["Rscript", "-e", code])))
    columns = ["stype", "api99", "meals", "ell", "col.grad", "mobility", "full"]
    return table[columns].assign(y=table["api00"], z=table["api.stu"]).dropna()


def _hide_scores(rng, schools):
    """Schools with poor pupils and low past scores report less often."""
    pull = (schools["api99"] - 630) / 200 - (schools["meals"] - 48) / 100
    return schools.assign(y=schools["y"].where(rng.random(len(schools)) < expit(0.8 + pull)))


def _stratified_schools(rng):
    schools = _schools()
    schools = schools.assign(size=schools.groupby("stype")["y"].transform("size"))
    return _hide_scores(rng, schools.groupby("stype").sample(200, random_state=rng))


def stratified_schools(rng):
    frame = _stratified_schools(rng)
    survey = {"strata": "stype", "fpc": "size"}
    questions = about_a_population(_schools(), frame, "meals")
    return Case(frame, questions, {"survey": survey}, "y + z ~ .")


def school_shares(rng):
    """The score in three bands."""

    def band(y):
        return pd.cut(y, [0, 600, 750, 1000], labels=["low", "middle", "high"])

    frame, shares = _stratified_schools(rng), band(_schools()["y"]).value_counts(True, sort=False)
    questions = {f"share {k}": Question(itself, v, j) for j, (k, v) in enumerate(shares.items())}
    survey = {"strata": "stype", "fpc": "size"}
    return Case(frame.assign(y=band(frame["y"])), questions, {"survey": survey})


def raked_schools(rng):
    """A simple sample, raked to school types and to bands of poverty, with 40 replicates."""
    schools = _schools()
    schools = schools.assign(poor=schools["meals"] // 34)
    frame = _hide_scores(rng, schools.sample(600, replace=True, random_state=rng))
    weight, group = len(schools) / 600, np.arange(600) % 40
    replicates = {f"rep{k}": weight * (group != k) * 40 / 39 for k in range(40)}
    survey = {
        "weights": "w",
        "replicates": list(replicates),
        "replicate_type": "jk1",
        "totals": {name: schools[name].value_counts().to_dict() for name in ("stype", "poor")},
        "calibration": "raking",
    }
    frame = frame.assign(w=weight, **replicates)
    return Case(frame, about_a_population(schools, frame, "meals"), {"survey": survey}, "y + z ~ .")


def finite_population(fraction, rng):
    """A share of 1,000 people with log-normal incomes, of whom about 60% respond."""
    x = rng.standard_normal((1000, 10))
    y = np.exp(0.5 * x[:, 0] + 0.3 * x[:, 1] + 0.4 * rng.standard_normal(1000))
    people = pd.DataFrame(x).add_prefix("x").assign(y=y, z=rng.uniform(1, 3, 1000))
    responded = rng.random(1000) < expit(0.45 + 0.6 * x[:, 0] + 0.3 * x[:, 2])
    frame = people.assign(y=people["y"].where(responded), size=1000).head(int(1000 * fraction))
    questions = about_a_population(people, frame, "x1")
    return Case(frame, questions, {"survey": {"fpc": "size"}}, "y + z ~ .")


def _visits(rng, n, trend):
    """Three visits, with dropout that follows the last value seen."""
    y = 2 * rng.standard_normal((n, 1)) + trend + rng.standard_normal((n, 3))
    stays = rng.random((n, 2)) < expit(1.6 + 0.4 * y[:, :2])
    seen = np.column_stack([np.ones(n, bool), np.cumprod(stays, axis=1).astype(bool)])
    return pd.DataFrame(np.where(seen, y, np.nan), columns=["first", "second", "y"])


def panel(rng):
    frame = _visits(rng, 700, np.array([0.0, -1.0, -2.0]))
    questions = {"mean": Question(itself, -2.0)}
    questions["quantile 0.9"] = Question(lambda fit: fit.quantile(0.9), -2 + 5**0.5 * ndtri(0.9))
    return Case(frame, questions)


def trial_with_dropout(rng):
    arm = rng.integers(2, size=500)
    frame = _visits(rng, 500, np.where(arm[:, None], [0.0, 0.0, 0.5], [0.0, -1.0, -1.0]))
    noise = pd.DataFrame(rng.standard_normal((500, 10))).add_prefix("x")
    questions = {"effect": Question(effects, 1.5)}
    questions["median of the controls"] = Question(lambda fit: fit.quantile(), -1.0)
    return Case(frame.join(noise).assign(arm=arm), questions, {"treatment": "arm"})


def _observational(x, arm, y):
    return pd.DataFrame(x).add_prefix("x").join(pd.DataFrame({"arm": 1 * arm, "y": y}))


def wide_observational(rng):
    x = rng.standard_normal((800, 2000))
    arm = rng.random(800) < expit(-0.3 + 0.6 * x[:, 0] - 0.5 * x[:, 2])
    y = x[:, 0] + 0.5 * x[:, 1] ** 2 + 0.7 * x[:, 2] + arm * (1 + 0.5 * x[:, 1])
    frame = _observational(x, arm, y + rng.standard_normal(800))
    return Case(frame, {"effect": Question(effects, 1.0)}, {"treatment": "arm"})


def three_arms(rng):
    x = rng.standard_normal((900, 20))
    pulls = np.column_stack([0 * x[:, 0], 0.6 * x[:, 0], 0.6 * x[:, 1] - 0.6])
    arm = np.argmax(pulls + rng.gumbel(size=(900, 3)), axis=1)
    y = x[:, 0] + np.sin(x[:, 1]) + np.choose(arm, [0.0, 0.5, 1 + 0.5 * x[:, 0]])
    questions = {"second arm": Question(effects, 0.5), "third arm": Question(effects, 1.0, 1)}
    return Case(
        _observational(x, arm, y + rng.standard_normal(900)), questions, {"treatment": "arm"}
    )


def _normal_mean(function):
    points, weights = np.polynomial.hermite_e.hermegauss(60)
    return np.average(function(points), weights=weights)


def binary_outcome(rng):
    x = rng.standard_normal((1000, 20))
    arm = rng.random(1000) < expit(0.7 * x[:, 0])
    y = rng.random(1000) < expit(-1 + 0.8 * x[:, 0] + 0.6 * x[:, 1] + 0.6 * arm)
    control, treated = (_normal_mean(lambda z, a=a: expit(z + a)) for a in (-1, -0.4))
    odds_ratio = treated / (1 - treated) / (control / (1 - control))
    questions = {
        "difference": Question(effects, treated - control),
        "ratio": Question(partial(effects, scale="ratio"), treated / control),
        "odds ratio": Question(partial(effects, scale="odds_ratio"), odds_ratio),
    }
    return Case(_observational(x, arm, 1 * y), questions, {"treatment": "arm"})


def on_the_treated(rng):
    x = rng.standard_normal((800, 20))
    arm = rng.random(800) < expit(-1 + 0.8 * x[:, 0])
    y = x[:, 0] + 0.5 * x[:, 1] ** 2 + arm * (1 + x[:, 0]) + rng.standard_normal(800)
    share = _normal_mean(lambda z: expit(-1 + 0.8 * z))
    truth = _normal_mean(lambda z: (1 + z) * expit(-1 + 0.8 * z)) / share
    options = {"treatment": "arm", "target": "treated"}
    return Case(_observational(x, arm, y), {"effect": Question(effects, truth)}, options)


def opt_in(outcome, joining, rng):
    """After Yang, Kim and Song (2020): of 10,000 people, 2,000 opt in and 500 are sampled."""
    x = rng.standard_normal((10_000, 49))
    index, noise = 1 + x[:, 2:6].sum(axis=1), rng.standard_normal(10_000)
    y = {
        "linear": index + noise,
        "curved": 1 + np.exp(3 * np.sin(index)) + x[:, 4] + x[:, 5] + noise,
        "binary": 1.0 * (rng.random(10_000) < expit(1 + 3 * (index - 1))),
    }[outcome]
    bends = 3 * np.log(x[:, 2:6] ** 2).sum(axis=1) - np.sin(x[:, 2] + x[:, 3])
    pull = {"linear": x[:, :4].sum(axis=1) - 2, "curved": 3.5 + bends - x[:, 4] - x[:, 5]}[joining]
    size = 0.25 + np.abs(x[:, 0]) + 0.03 * np.abs(y)
    chance, people = 500 * size / size.sum(), pd.DataFrame(x).add_prefix("x")
    reference = people.assign(w=1 / chance)[rng.random(10_000) < chance]
    volunteers = people.assign(y=y)[rng.random(10_000) < expit(pull)]
    options = {"population": reference, "weights": "w"}
    return Case(volunteers, {"mean": Question(itself, y.mean())}, options)


SUITES = {
    "surveys": {
        "stratified_schools": stratified_schools,
        "school_shares": school_shares,
        "raked_schools": raked_schools,
        "four_fifths": partial(finite_population, 0.8),
        "census": partial(finite_population, 1.0),
        "panel": panel,
    },
    "effects": {
        "trial_with_dropout": trial_with_dropout,
        "wide_observational": wide_observational,
        "three_arms": three_arms,
        "binary_outcome": binary_outcome,
        "on_the_treated": on_the_treated,
    },
    "trials": trials.SUITE,
    "opt_in": {
        "opt_in": partial(opt_in, "linear", "linear"),
        "opt_in_binary": partial(opt_in, "binary", "linear"),
        "opt_in_curved_outcome": partial(opt_in, "curved", "linear"),
        "opt_in_curved_joining": partial(opt_in, "linear", "curved"),
    },
}
STUDIES = {name: study for suite in SUITES.values() for name, study in suite.items()}
