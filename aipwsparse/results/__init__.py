"""A finished fit with its labels, diagnostics and displays."""

from aipwsparse.results.fit import AIPWResults

__all__ = ["AIPWResults"]
