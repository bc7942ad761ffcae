"""Data to try the estimators on: one real study, and the paper's simulation designs."""

from aipwsparse.datasets.nhefs import load_nhefs
from aipwsparse.datasets.simulation import Simulation, simulate

__all__ = ["Simulation", "load_nhefs", "simulate"]
