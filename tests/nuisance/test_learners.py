"""The users' own learners: what they are shown, what comes of them, and how they may fail."""

import io
from contextlib import ExitStack
from html import unescape

import joblib
import numpy as np
import pandas as pd
import pytest
from scipy.special import expit
from sklearn.ensemble import RandomForestClassifier, RandomForestRegressor
from sklearn.linear_model import LinearRegression, LogisticRegression, Ridge
from sklearn.model_selection import GridSearchCV
from sklearn.neighbors import KNeighborsRegressor
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.svm import SVC

from aipwsparse import DataWarning, InputError, OverlapWarning, aipw, load

LINEAR = {"outcome": LinearRegression(), "response": LogisticRegression()}
LOCAL = {"host": "127.0.0.1", "protocol": "tcp", "dashboard_address": "127.0.0.1:0"}


def study(n=400):
    """The effect is 1. `gappy` is the outcome with nonresponse, and `later` follows it."""
    rng = np.random.default_rng(2)
    x, z, noise, later = rng.normal(size=(4, n))
    arm = 1 * (rng.random(n) < expit(0.6 * x))
    data = pd.DataFrame({"x": x, "z": z, "arm": arm, "y": arm + x + z + noise})
    data["gappy"] = data["y"].where(rng.random(n) < expit(1.5 + 0.5 * x))
    data["later"] = (data["gappy"] + later).where(rng.random(n) < 0.8)
    return data.assign(w=rng.uniform(1, 4, n), group=np.arange(n) // 4)


def spy(calls):
    def train(x, y, weights):
        def predict(new):
            calls.append((x[:, 0], new[:, 0], weights))
            return np.full(len(new), y.mean())

        return predict

    return train


@pytest.mark.parametrize("target", ["all", "treated"])
def test_it_agrees_with_doubleml_within_the_spread_over_folds(target):
    doubleml, data, ours = pytest.importorskip("doubleml"), study(1000), []
    for seed in range(8):
        options = {"target": target, "random_state": seed, "control": {"min_propensity": 0.01}}
        effects = aipw("y ~ x + z", data, treatment="arm", learners=LINEAR, **options).effects()
        ours.append([effects.params.iloc[0], effects.bse.iloc[0]])
    table = doubleml.DoubleMLData(data, "y", "arm", ["x", "z"])
    score = {"all": "ATE", "treated": "ATTE"}[target]
    peer = doubleml.DoubleMLIRM(table, *LINEAR.values(), score=score, draw_sample_splitting=False)
    folds = [np.random.default_rng(seed).permutation(1000) % 5 for seed in range(8)]
    splits = [[(np.flatnonzero(f != k), np.flatnonzero(f == k)) for k in range(5)] for f in folds]
    peer.set_sample_splitting(splits).fit()
    theirs = np.column_stack([peer.all_coef[0], peer.all_se[0]])
    spread = np.hypot(np.std(ours, axis=0), theirs.std(axis=0))
    assert (np.abs(np.mean(ours, axis=0) - theirs.mean(axis=0)) < spread).all()


def test_every_step_holds_out_the_same_whole_clusters():
    data, calls = study(), []
    learners = {"outcome": spy(calls), "response": spy(calls)}
    options = {"treatment": "arm", "cluster": "group", "stages": [["gappy"]]}
    aipw("later ~ x", data, learners=learners, **options)
    group = data.set_index("x")["group"]
    folds = [set(group[new]) for _, new, _ in calls if len(new) == 80]
    assert len(set(map(frozenset, folds))) == 5 < len(calls) / 5
    for trained, new, _ in calls:
        (fold,) = {frozenset(one) for one in folds if one >= set(group[new])}
        assert not fold & set(group[trained])


def test_folds_are_balanced_over_arms_and_response():
    data, calls = study(), []
    aipw("gappy ~ x", data, treatment="arm", learners={"outcome": spy(calls)})
    cells = (2 * data["arm"] + data["gappy"].notna()).set_axis(data["x"])
    assert np.ptp([np.bincount(cells[new]) for _, new, _ in calls], axis=0).max() == 1


def test_weights_reach_a_function_and_the_estimator_inside_a_search():
    data, calls = study(), []
    aipw("gappy ~ x", data, weights="w", learners={"outcome": spy(calls)})
    given = data.set_index("x")["w"][calls[0][0]]
    np.testing.assert_allclose(calls[0][2], given / given.mean())

    def by_hand(x, y, weights):
        return (
            make_pipeline(StandardScaler(), Ridge()).fit(x, y, ridge__sample_weight=weights).predict
        )

    search = GridSearchCV(make_pipeline(StandardScaler(), Ridge()), {"ridge__alpha": [1.0]}, cv=2)
    fits = [
        aipw("gappy ~ x", data, weights="w", learners={"outcome": o}) for o in (by_hand, search)
    ]
    np.testing.assert_allclose(fits[0].fittedvalues, fits[1].fittedvalues)


def test_a_learner_that_takes_no_weights_is_named():
    with pytest.warns(DataWarning, match="KNeighborsRegressor takes no sample_weight"):
        aipw("gappy ~ x", study(), weights="w", learners={"outcome": KNeighborsRegressor()})


def test_the_model_that_is_not_given_is_the_default():
    data = study()
    default = aipw("gappy ~ x + z", data).units
    for part, same in (("outcome", "propensity"), ("response", "fitted")):
        units = aipw("gappy ~ x + z", data, learners={part: LINEAR[part]}).units
        assert [units[name].equals(default[name]) for name in ("propensity", "fitted")] == [
            same == "propensity",
            same == "fitted",
        ]


def test_a_classifier_serves_a_0_1_outcome_through_dropout():
    data = study().assign(later=lambda d: (d["later"] > 0.5).where(d["later"].notna()) * 1.0)
    options = {"treatment": "arm", "stages": [["gappy"]]}
    fit = aipw("later ~ x + z", data, learners={"outcome": LogisticRegression()}, **options)
    np.testing.assert_allclose(fit.params, aipw("later ~ x + z", data, **options).params, atol=0.02)


@pytest.mark.parametrize("backend", ["loky", "dask"])
def test_workers_change_nothing(backend):
    forest = {"n_estimators": 5, "min_samples_leaf": 20}
    learners = {
        "outcome": RandomForestRegressor(**forest),
        "response": RandomForestClassifier(**forest),
    }
    alone = aipw("gappy ~ x + z", study(), learners=learners)
    with ExitStack() as stack:
        if backend == "dask":
            client = pytest.importorskip("distributed").Client
            stack.enter_context(client(processes=False, n_workers=1, **LOCAL))
        stack.enter_context(joblib.parallel_config(backend))
        shared = aipw("gappy ~ x + z", study(), learners=learners, n_jobs=2)
    pd.testing.assert_frame_equal(alone.units, shared.units, check_exact=True)


def test_lightgbm_finds_the_effect():
    lightgbm, options = pytest.importorskip("lightgbm"), {"n_estimators": 30, "num_leaves": 4}
    learners = {
        "outcome": lightgbm.LGBMRegressor(n_jobs=1, verbose=-1, **options),
        "response": lightgbm.LGBMClassifier(n_jobs=1, verbose=-1, **options),
    }
    effects = aipw("gappy ~ x + z", study(2000), treatment="arm", learners=learners).effects()
    assert abs(effects.params.iloc[0] - 1) < 3 * effects.bse.iloc[0] < 0.25


def giving(predict):
    return lambda x, y, weights: predict


@pytest.mark.parametrize(
    ("learners", "message"),
    [
        ({"outcome": Ridge(alpha=-1)}, "outcome learner Ridge, in the step of response to gappy"),
        ({"outcome": giving(lambda x: x[:, 0] * np.nan)}, "gappy, gave missing or infinite"),
        ({"outcome": giving(lambda x: x[:3, 0])}, "gave 3 predictions for 80 rows"),
        ({"response": giving(lambda x: x[:, 0])}, "response learner .* probabilities from -"),
        ({"outcome": LogisticRegression()}, "gappy is not 0/1"),
        ({"response": SVC()}, "SVC gives no probabilities"),
        ({"outcome": Ridge}, "Give a scikit-learn estimator"),
        ({"propensity": Ridge()}, "names .'propensity'."),
        (Ridge(), "has no names"),
    ],
)
def test_a_learner_that_cannot_serve_is_refused(learners, message):
    with pytest.raises(InputError, match=message):
        aipw("gappy ~ x", study(), learners=learners)


def test_another_method_takes_no_learners():
    with pytest.raises(InputError, match="'glm' has its own models"):
        aipw("gappy ~ x", study(), method="glm", learners=LINEAR)


def test_probabilities_of_0_are_floored_and_warned_of():
    data = study().assign(gappy=lambda d: d["gappy"].where(d["x"] > -1))
    learners = LINEAR | {"response": giving(lambda x: 0.8 * (x[:, 0] > -1))}
    with pytest.warns(OverlapWarning, match="Poor overlap"):
        assert aipw("gappy ~ x", data, learners=learners).units["propensity"].min() > 0.01


def test_a_stored_fit_is_whole_but_for_predicting_new_rows(tmp_path):
    data = study()
    fit = aipw("gappy ~ x + z", data, learners=LINEAR)
    fit.save(file := io.BytesIO())
    loaded = load(io.BytesIO(file.getvalue()))
    assert str(loaded.summary()) == str(fit.summary())
    assert f"held-out RMSE {np.sqrt((fit.resid**2).mean()):.3g}," in str(loaded.summary())
    pd.testing.assert_frame_equal(loaded.importance(), fit.importance())
    pd.testing.assert_series_equal(loaded.predict(), fit.fittedvalues)
    assert loaded.compare()["method"].tolist()[:3] == ["learners", "adaptive", "glm"]
    loaded.report(tmp_path / "report.html")
    text = unescape((tmp_path / "report.html").read_text("utf-8"))
    assert "cross-fitted the outcome learner LinearRegression" in text
    assert "kernel ridge" not in text
    assert fit.predict(data).corr(data["x"] + data["z"]) > 0.99
    with pytest.raises(InputError, match="lacks its fitted outcome learner"):
        loaded.predict(data)
