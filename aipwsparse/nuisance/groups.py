"""Which columns belong to which term."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from aipwsparse.arrays import Flags, Floats, Integers


@dataclass(frozen=True)
class Groups:
    """Runs of adjacent columns, one run per term."""

    sizes: Integers

    def __len__(self) -> int:
        return len(self.sizes)

    @cached_property
    def starts(self) -> Integers:
        return np.cumsum(self.sizes) - self.sizes

    @cached_property
    def of_column(self) -> Integers:
        return np.repeat(np.arange(len(self)), self.sizes)

    @cached_property
    def _all_single(self) -> bool:
        return len(self.of_column) == len(self)

    def span(self, term: int) -> slice:
        return slice(int(self.starts[term]), int(self.starts[term] + self.sizes[term]))

    def columns(self, terms: Flags) -> Integers:
        return np.flatnonzero(terms[self.of_column])

    def subset(self, terms: Flags) -> "Groups":
        return Groups(self.sizes[terms])

    def sum(self, values: Floats) -> Floats:
        """Add up each term's rows of `values`."""
        return values if self._all_single else np.add.reduceat(values, self.starts, axis=0)

    def norms(self, values: Floats) -> Floats:
        return np.abs(values) if self._all_single else np.sqrt(self.sum(values * values))

    def spread(self, values: Floats) -> Floats:
        """Repeat each term's row of `values` for its columns."""
        return values if self._all_single else values[self.of_column]
