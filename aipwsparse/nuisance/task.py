"""What a learner is given: one step's data, the options, and work that other fits have done."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from aipwsparse.arrays import Flags
from aipwsparse.control import Control
from aipwsparse.memory import require_memory
from aipwsparse.nuisance.likelihood import Likelihood, fit_likelihood
from aipwsparse.nuisance.sample import Sample
from aipwsparse.nuisance.scaling import Scaled, standardise
from aipwsparse.nuisance.smoother.landmarks import kernel_rank

_REMEMBERED = 3  # results of one kind; they can be as large as the matrix
_WORKING_COPIES = 1.5  # of the design matrix


@dataclass(frozen=True)
class Task:
    sample: Sample
    control: Control
    seed: int
    announce: Callable[[str], None] = lambda task: None
    shared: dict[tuple[Any, ...], Any] = field(default_factory=dict)  # with other outcomes' fits
    # With imputations: what this step's fit to the first copy chose, which the others keep.
    choices: dict[tuple[Any, ...], Any] | None = None

    def on(self, sample: Sample) -> "Task":
        return replace(self, sample=sample)

    def remember(self, what: str, flags: Sequence[Flags], compute: Callable[[], Any]) -> Any:
        """`compute`, unless another outcome with the same rows and the same `flags` already has."""
        key = self._key(what, flags)
        if key not in self.shared:
            same_kind = [other for other in list(self.shared) if other[0] == what]
            if len(same_kind) >= _REMEMBERED:
                del self.shared[same_kind[0]]
            self.shared[key] = compute()
        return self.shared[key]

    def chosen(self, what: str) -> Any:
        """For these respondents in an earlier imputed copy, or else `None`."""
        return (self.choices or {}).get(self._key(what, [self.sample.responded]))

    def choose(self, what: str, choice: Any) -> Any:
        if self.choices is not None:
            self.choices.setdefault(self._key(what, [self.sample.responded]), choice)
        return choice

    def _key(self, what: str, flags: Sequence[Flags]) -> tuple[Any, ...]:
        taken = np.ones(0, bool) if self.sample.taken is None else self.sample.taken
        return what, *(np.packbits(one).tobytes() for one in (taken, *flags))

    def generator(self, purpose: str) -> np.random.Generator:
        """A stream for each purpose, so that one purpose's draws never shift another's."""
        return np.random.default_rng([self.seed, *purpose.encode()])

    def standardise(self, *, compress_tails: bool) -> Scaled:
        matrix = self.sample.matrix
        what = f"A fit to {matrix.shape[0]:,} rows and {matrix.shape[1]:,} columns"
        require_memory(_WORKING_COPIES * matrix.nbytes, what, "Use fewer terms or rows.")
        groups, factors = self.sample.groups, self.sample.factors
        first: Scaled | None = self.chosen(name := f"scaled {compress_tails}")

        def scale() -> Scaled:
            if first is None:
                return standardise(matrix, groups, factors, compress_tails=compress_tails)
            return first.of(matrix)  # the terms that were chosen are functions of its columns

        scaled: Scaled = self.remember(name, [], scale)
        self.choose(name, replace(scaled, z=np.empty((0, 0))))
        return scaled

    @cached_property
    def rank(self) -> int:
        return kernel_rank(self.sample, self.control)

    @cached_property
    def scaled(self) -> Scaled:
        """The paper's scaling."""
        return self.standardise(compress_tails=False)

    def likelihood(self) -> Likelihood:
        sample = self.sample
        flags = [sample.responded, sample.response_candidates]
        return self.remember("likelihood", flags, lambda: fit_likelihood(sample, self.scaled))
