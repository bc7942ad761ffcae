"""Files written by the second release open with the same numbers, and give the same estimands."""

import json

import numpy as np
import pytest

import aipwsparse
from tests.storage.test_version1 import saved_again
from tests.storage.version2_cases import FOLDER, numbers

EXPECTED = json.loads((FOLDER / "cases.json").read_text())


@pytest.mark.parametrize("name", EXPECTED)
def test_every_kind_of_version_2_fit_opens_whole_and_can_be_saved_again(name):
    fit = aipwsparse.load(FOLDER / f"{name}.aipw")
    for opened in (fit, saved_again(fit)):
        for part, found in numbers(opened, name).items():
            if part in ("labels", "notes", "terms"):
                assert found == EXPECTED[name][part]
            else:
                np.testing.assert_allclose(found, EXPECTED[name][part], 1e-9, 1e-9, err_msg=part)
