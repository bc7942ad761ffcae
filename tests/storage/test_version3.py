"""Files written by the third release open with the same numbers, and give the same estimands."""

import json

import numpy as np
import pytest

import aipwsparse
from tests.expected import may_warn
from tests.storage.test_version1 import saved_again
from tests.storage.version3_cases import FOLDER, numbers, poor_overlap

EXPECTED = json.loads((FOLDER / "cases.json").read_text())


@pytest.mark.parametrize("name", EXPECTED)
@may_warn("stored by an earlier release")
def test_every_kind_of_version_3_fit_opens_whole_and_can_be_saved_again(name):
    fit = aipwsparse.load(FOLDER / f"{name}.aipw")
    for opened in (fit, saved_again(fit)):
        for part, found in numbers(opened, name).items():
            np.testing.assert_allclose(found, EXPECTED[name][part], 1e-9, 1e-9, err_msg=part)


def test_its_regressions_say_when_they_lack_the_allowance_of_its_means():
    fit = aipwsparse.load(FOLDER / "poor_overlap.aipw")
    with pytest.warns(aipwsparse.DataWarning, match="fit it again"):
        assert fit.regress("~ 1", poor_overlap()).bse.item() < 0.8 * fit.bse.item()
