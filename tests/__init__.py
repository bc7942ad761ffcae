"""Tests, simulations and benchmarks."""
