"""The arguments of a fit, checked before any data is read."""

from dataclasses import dataclass, field
from numbers import Integral

import numpy as np

from aipwsparse.arguments import FitArguments
from aipwsparse.control import Control, as_control
from aipwsparse.errors import InputError
from aipwsparse.nuisance.chosen.learners import UserLearner, as_learners
from aipwsparse.nuisance.methods import LEARNERS, METHODS, Method

_LARGEST_SEED = 2**31 - 1  # so that R can hold it as an integer


@dataclass(frozen=True)
class Options:
    method: Method
    control: Control
    random_state: int
    n_jobs: int | None = None
    progress: bool | None = None
    learners: dict[str, UserLearner] = field(default_factory=dict)

    @classmethod
    def checked(cls, given: FitArguments) -> "Options":
        method, seed, n_jobs = given.method, given.random_state, given.n_jobs
        if learners := as_learners(given.learners):
            if method not in (FitArguments.method, LEARNERS.name):
                raise InputError(f"method {method!r} has its own models. Omit it, or `learners`.")
        elif not isinstance(method, str) or method not in METHODS:
            raise InputError(f"method is {method!r}. Use one of {', '.join(map(repr, METHODS))}.")
        if seed is None:
            seed = int(np.random.default_rng().integers(_LARGEST_SEED))
        if not _is_whole(seed) or seed < 0:
            raise InputError(f"random_state is {seed!r}. It must be a whole number, 0 or more.")
        if n_jobs is not None and (not _is_whole(n_jobs) or n_jobs == 0):
            raise InputError(f"n_jobs is {n_jobs!r}. Give a number of workers, or -1 for all.")
        if given.progress not in (None, True, False):
            raise InputError(f"progress is {given.progress!r}. Use True, False or None.")
        chosen = LEARNERS if learners else METHODS[method]
        return cls(chosen, as_control(given.control), int(seed), n_jobs, given.progress, learners)


def _is_whole(value: object) -> bool:
    return isinstance(value, Integral) and not isinstance(value, bool)
