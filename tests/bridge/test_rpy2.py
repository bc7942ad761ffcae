"""Python's own functions with R's objects, and what happens without a working rpy2."""

import sys

import pytest

import aipwsparse
from aipwsparse.r.values import embedded

R_ARGUMENTS = """
import numpy as np, pandas as pd, pytest, aipwsparse
from aipwsparse import aipw
from rpy2.robjects import Formula, default_converter, globalenv, pandas2ri, r

r('write.csv(airquality, "air.csv", row.names = FALSE); k <- 2')
r_frame, frame = r["airquality"], pd.read_csv("air.csv")

def same(one, other):
    np.testing.assert_allclose([one.params, one.bse], [other.params, other.bse], 0, 1e-10)

fit = aipw("Ozone ~ .", frame)
same(aipw("Ozone ~ .", r_frame), fit)
same(aipw(Formula("Ozone ~ ."), r_frame), fit)
np.testing.assert_allclose(fit.predict(r_frame), fit.fittedvalues)

squared = aipw("Ozone ~ . + I(Temp^2)", frame, response_formula="~ Month", keep=["Day", "Wind"])
options = {"response_formula": Formula("~ Month"), "keep": ["Day", "Wind"]}
same(aipw(Formula("Ozone ~ . + I(Temp^k)"), r_frame, **options), squared)
shuffled = frame.set_axis(frame.index[::-1] // 2)
mixed = aipw(Formula("Ozone ~ . + I(Temp^k)"), shuffled, **options)
same(mixed, squared)
assert mixed.units.index.equals(shuffled.index)

design = r("survey::svydesign(~Day, weights = ~Temp, data = airquality)")
same(aipw("Ozone ~ .", design), aipw("Ozone ~ .", frame, cluster="Day", weights="Temp"))

with pytest.raises(aipwsparse.InputError, match="unheard_of"):
    aipw(Formula("Ozone ~ unheard_of(Wind)"), r_frame)

with (default_converter + pandas2ri.converter).context():  # as in a notebook
    converted = aipwsparse.r.to_r(fit)
globalenv["fit"] = converted
assert r("coef(fit)")[0] == fit.params.iloc[0]
assert r("format(summary(fit))")[0] == fit.summary().as_text()
np.testing.assert_allclose(r("predict(fit, airquality)"), fit.fittedvalues)
print(r("deparse(formula(fit))")[0])
"""


@pytest.mark.r
def test_python_takes_rs_frames_formulas_and_designs_and_gives_r_its_fit(shell):
    shell.require("survey")
    assert shell.python(R_ARGUMENTS).stdout == "Ozone ~ .\n"


@pytest.mark.parametrize(
    ("version", "remedy"),
    [
        (None, "apt install r-base-dev"),
        ((4, 2), "rinterface>=3.6.5,<3.6.6"),
        ((4, 6), "rpy2>=3.6.7"),
    ],
)
def test_a_missing_rpy2_gets_the_command_for_this_r(monkeypatch, version, remedy):
    monkeypatch.setitem(sys.modules, "rpy2", None)
    monkeypatch.setattr(embedded, "_r_version", lambda: version)
    with pytest.raises(ImportError, match=remedy):
        aipwsparse.r.enable()


@pytest.mark.r
def test_an_rpy2_that_fails_at_import_gets_the_command_too(monkeypatch, tmp_path):
    (tmp_path / "rpy2.py").write_text("raise RuntimeError('undefined symbol')")
    monkeypatch.syspath_prepend(tmp_path)
    with pytest.raises(ImportError, match=r"undefined symbol.*For R \d\.\d+, run: pip install"):
        aipwsparse.r.enable()


@pytest.mark.r
def test_a_session_that_fitted_through_rpy2_ends_quietly(shell):
    code = "import aipwsparse; from rpy2 import robjects; aipwsparse.r.enable(); "
    fitted = shell.python(code + "robjects.r('fit <- aipw(Ozone ~ ., airquality)')")
    assert "Traceback" not in fitted.stderr


@pytest.mark.r
def test_a_package_loaded_later_finds_the_methods_for_it(shell):
    shell.require("emmeans")
    code = """found <- regress(aipw(len ~ supp, ToothGrowth), ~supp)
    stopifnot(!isNamespaceLoaded("emmeans"), nrow(anova(found)) == 1, nobs(found) == 60)
    means <- summary(emmeans::emmeans(found, ~supp))$emmean
    cat(all.equal(means, with(ToothGrowth, as.vector(tapply(len, supp, mean)))))"""
    assert shell.r(code, "rpy2").stdout == "TRUE"
