from dataclasses import dataclass

import numpy as np
import pandas as pd
import pytest

from aipwsparse.cli import main


@pytest.fixture
def people():
    rng, n = np.random.default_rng(0), 120
    size = rng.normal(size=n).round(3)
    responded = rng.random(n) < 0.7
    return pd.DataFrame(
        {
            "y": np.where(responded, 2500 + 900 * size + rng.normal(0, 300, n), np.nan).round(2),
            "responded": responded.astype(int),
            "größe": size,
            "count": rng.integers(100, 9000, n),
            "town": rng.choice(["Köln", "São Paulo", "New York, NY"], n),
            "seen": pd.date_range("2024-01-05", periods=n, freq="5D"),
        }
    )


@dataclass
class Finished:
    status: int
    out: str
    err: str


@pytest.fixture
def fit(tmp_path, monkeypatch, capsys):
    """Runs `aipwsparse fit` in a folder of its own."""
    monkeypatch.chdir(tmp_path)

    def run(*arguments):
        return Finished(main(["fit", *map(str, arguments)]), *capsys.readouterr())

    return run
