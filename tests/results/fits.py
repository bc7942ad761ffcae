"""Small fits of every shape, each made once and shared by the tests."""

from functools import cache

import numpy as np
import pandas as pd
import pytest

import aipwsparse

AWKWARD_NAMES = ["<b>x</b>", "50%_a^b", "=1+1", "a,b", "größe", "$a$ \\x{", "_収入 λ", "[x]&#~|"]
SURVEY = {"weights": "w", "cluster": "psu", "strata": "stratum"}
REPLICATES = {"weights": "w", "replicates": "^rep", "replicate_type": "jk1"}


def sample(n=240, seed=0):
    rng = np.random.default_rng(seed)
    data = pd.DataFrame(rng.normal(size=(n, 12)), columns=[f"x{j}" for j in range(1, 13)])
    data["region"] = rng.choice(["North", "South", "West"], n)
    responded = rng.random(n) < 1 / (1 + np.exp(-0.6 - data["x1"]))
    data["y"] = (1 + 2 * data["x1"] + data["x2"] + rng.normal(size=n)).where(responded)
    return data.set_axis([f"row{i}" for i in rng.permutation(n)])


def survey_sample():
    data, rng = sample(), np.random.default_rng(1)
    psu = np.arange(len(data)) // 6
    z = (data["x3"] + rng.normal(size=len(data))).where(rng.random(len(data)) < 0.8)
    return data.assign(z=z, w=rng.uniform(1, 4, len(data)), psu=psu, stratum=psu % 4)


def binary_sample():
    data = sample()
    return data.assign(y=(data["y"] > 2).astype(float).where(data["y"].notna()))


def gappy_sample():
    data = sample()
    return data.assign(x3=data["x3"].mask(np.arange(len(data)) % 20 == 0))


def staged_sample():
    """Those who were lost early lack `x2` as well as the outcome."""
    data = sample()
    return data.assign(x2=data["x2"].mask(data["y"].isna() & (data["x3"] > 0)))


def trial_sample():
    data = staged_sample()
    arm = np.random.default_rng(3).choice(["control", "low", "high"], len(data))
    return data.assign(
        arm=pd.Categorical(arm, ["control", "low", "high"]), y=data["y"] + (arm == "high")
    )


def replicated_sample():
    data = survey_sample().drop(columns=["z", "stratum"])
    group = data.pop("psu") % 10
    return data.assign(**{f"rep{k}": data["w"] * (group != k) / 0.9 for k in range(10)})


def _awkward():
    data = sample().rename(columns={f"x{j}": name for j, name in enumerate(AWKWARD_NAMES, 1)})
    data["region"] = data["region"].map({"North": "<i>", "South": "a, b - c", "West": "@50%]"})
    data["<u>void</u>"] = 1.0  # is set aside, which puts its name in a note
    data = data.rename(columns={"y": "=y<s>$_$"})
    return aipwsparse.aipw("`=y<s>$_$` ~ .", data, by="region", keep=AWKWARD_NAMES)


def _factor_outcome():
    data = binary_sample()
    return aipwsparse.aipw("y ~ .", data.assign(y=data["y"].map({0: "no", 1: "yes"})))


def _opt_in():
    reference = sample(150, seed=5).drop(columns="y").assign(w=20.0)
    return aipwsparse.aipw(
        "y ~ .", sample().dropna(), population=reference, weights="w", by="region"
    )


def _shares():
    data = sample()
    return aipwsparse.aipw(
        "y ~ .", data.assign(y=pd.cut(data["y"], 3, labels=["low", "mid", "high"]))
    )


def _calibrated():
    data = survey_sample().drop(columns="z").assign(size=25, asked=lambda d: d["x4"] > -1)
    totals = {"region": {"North": 200, "South": 210, "West": 190}}
    return aipwsparse.aipw(
        "y ~ .", data, survey=SURVEY | {"fpc": "size", "totals": totals}, subset="asked"
    )


def _thin_domain():
    data = sample()
    data.loc[data["y"].isna().idxmax(), "region"] = "Abroad"
    return aipwsparse.aipw("y ~ .", data, by="region")


def _too_wide():
    noise = np.random.default_rng(2).normal(size=(80, 100))
    data = sample(80)
    return aipwsparse.aipw(
        "y ~ .", data.join(pd.DataFrame(noise, index=data.index).add_prefix("noise"))
    )


def _arrays():
    data = sample()
    return aipwsparse.AIPW(data["y"].to_numpy(), data.iloc[:, :12].to_numpy()).fit()


RECIPES = {
    **{
        method: lambda method=method: aipwsparse.aipw("y ~ .", sample(), method=method)
        for method in ("adaptive", "glm", "paper", "cc", "ps", "di", "naipw")
    },
    "survey": lambda: aipwsparse.aipw("y + z ~ .", survey_sample(), by="region", **SURVEY),
    "binary": _factor_outcome,
    "dropped": lambda: aipwsparse.aipw("y ~ .", gappy_sample(), missing="drop"),
    "full response": lambda: aipwsparse.aipw("y ~ .", sample().fillna({"y": 0.5})),
    "no covariates": lambda: aipwsparse.aipw("y ~ 1", sample()),
    "constant": lambda: aipwsparse.aipw("y ~ .", sample().eval("y = 0 * y + 3")),
    "low rank": lambda: aipwsparse.aipw(
        "y ~ .", sample(), control={"approximation": "low_rank", "rank": 30}
    ),
    "skewed": lambda: aipwsparse.aipw("y ~ .", sample().eval("y = exp(y / 2)")),
    "codes": lambda: aipwsparse.aipw("y ~ .", gappy_sample().fillna(-99), na=-99),
    "stages": lambda: aipwsparse.aipw("y ~ .", staged_sample()),
    "arms": lambda: aipwsparse.aipw("y ~ .", trial_sample(), treatment="arm"),
    "treated": lambda: aipwsparse.aipw(
        "y ~ .", trial_sample().dropna(), treatment="arm", target="treated"
    ),
    "opt-in": _opt_in,
    "shares": _shares,
    "calibrated": _calibrated,
    "replicates": lambda: aipwsparse.aipw("y ~ .", replicated_sample(), survey=REPLICATES),
    "thin domain": _thin_domain,
    "too wide": _too_wide,
    "awkward": _awkward,
    "arrays": _arrays,
}

# What a recipe warns of. A mark would not do, since only the first test to ask makes the fit.
_WARNINGS = {
    "dropped": "Dropped 12 of 240 rows",
    "constant": "Every respondent has the outcome",
    "skewed": "Just 3 values carry most of the variance",
    "arms": "Taken as measured after the treatment",
    "thin domain": "No estimate for",
}


@cache
def fitted(name):
    if name not in _WARNINGS:
        return RECIPES[name]()
    with pytest.warns(aipwsparse.AIPWWarning, match=_WARNINGS[name]):
        return RECIPES[name]()
