"""R's learners are called back by both routes."""

import re

import pytest

from tests.bridge.conftest import R_PACKAGE


@pytest.mark.r
def test_the_manuals_learner_runs(shell, route):
    shell.require("glmnet")
    page = (R_PACKAGE.parent / "vignettes" / "models.md").read_text(encoding="utf-8")
    code = re.findall(r"^```r\n(.*?)^```", page, re.MULTILINE | re.DOTALL)[0]
    shown = shell.r(code, route).stdout
    assert shown.count("held-out RMSE") == 2
