import json

import pandas as pd
import pytest

import aipwsparse
from tests.storage.make_fixture import FOLDER, numbers


def test_a_version_1_file_still_gives_its_numbers():
    fit = aipwsparse.load(FOLDER / "fit.aipw")
    found = numbers(fit, pd.read_csv(FOLDER / "new_data.csv", index_col=0))
    for name, expected in json.loads((FOLDER / "expected.json").read_text()).items():
        assert found[name] == pytest.approx(expected, rel=1e-9)
    assert "25 clusters (psu)" in str(fit.summary())
    assert fit.compare().query("method == 'cc'")["estimate"].notna().all()
