from dataclasses import dataclass

import numpy as np
import pandas as pd
import pytest

from aipwsparse.cli import main
from aipwsparse.cli.arguments import build_parser
from aipwsparse.cli.tables import read_tables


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


@pytest.fixture
def load(tmp_path, monkeypatch):
    """The frame and the notes that the command would fit. Text is saved as a file first."""
    monkeypatch.chdir(tmp_path)

    def run(source, formula="y ~ .", *words):
        if "\n" in source:
            (tmp_path / "saved.txt").write_text(source, encoding="utf-8", newline="")
            source = "saved.txt"
        given = build_parser().parse_args(["fit", source, formula, *words])
        tables = read_tables(given)
        return tables.data, " ".join(tables.notes)

    return run
