"""Work in blocks of fixed size, on threads, with the same result for any number of threads.

BLAS runs on one thread throughout. Its rounding depends on its thread count, and the numpy and
scipy wheels each bring a pool whose idle threads spin against the other's. Apple's Accelerate
cannot be limited, so there it keeps its own threads and the blocks run in turn.
"""

import threading
import warnings
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from contextvars import ContextVar
from functools import cache
from math import ceil
from time import perf_counter
from typing import Any, TypeVar

import numpy as np
from threadpoolctl import ThreadpoolController

Item = TypeVar("Item")
Result = TypeVar("Result")

_BLOCK_ELEMENTS = 1 << 21
_MOST_THREADS = 8
_WORTH_THREADS = 0.05  # seconds; work that ends sooner is only slowed by starting threads
_FALSE_ALARM_SIZE = 15  # the smallest product for which Accelerate raises false flags
_CELLS_FOR_A_THREAD = 1_000_000  # on fewer, each operation is too short to let another thread run

_callback: ContextVar[Callable[[], None]] = ContextVar("callback", default=lambda: None)


class _BlasLimit:
    """Shared by concurrent fits: the first to enter sets the limit, the last to leave lifts it."""

    lock = threading.Lock()
    stack = ExitStack()
    holders = 0
    threads = 1  # what BLAS was allowed before, which honours OMP_NUM_THREADS and joblib


@cache
def _blas() -> Any:
    import scipy.linalg  # noqa: F401  (its BLAS must be loaded to be found)

    return ThreadpoolController().select(user_api="blas")


def ignore_false_alarms() -> None:
    """On Apple's M4, some releases of numpy warn of overflow even in a product of identities."""
    try:
        with np.errstate(all="raise"):
            np.matmul(np.identity(_FALSE_ALARM_SIZE), np.identity(_FALSE_ALARM_SIZE))
    except FloatingPointError:
        warnings.filterwarnings("ignore", ".* encountered in (matmul|dot)", RuntimeWarning)


@contextmanager
def own_threads() -> Iterator[None]:
    """Take BLAS's threads for `map_blocks`, and give them back afterwards."""
    ignore_false_alarms()
    with _BlasLimit.lock:
        if not _BlasLimit.holders:
            allowed = min((pool["num_threads"] for pool in _blas().info()), default=1)
            _BlasLimit.threads = min(allowed, _MOST_THREADS)
            _BlasLimit.stack.enter_context(_blas().limit(limits=1))
        _BlasLimit.holders += 1
    try:
        yield
    finally:
        with _BlasLimit.lock:
            _BlasLimit.holders -= 1
            if not _BlasLimit.holders:
                _BlasLimit.stack.close()
                _BlasLimit.threads = 1


def slices(length: int, width: int, elements: int = _BLOCK_ELEMENTS) -> list[slice]:
    """Cut `length` lines of `width` numbers each into blocks of bounded size."""
    size = max(elements // max(width, 1), 1)
    return [slice(start, min(start + size, length)) for start in range(0, length, size)]


def thinned(rows: Any, limit: int) -> Any:
    """At most `limit` evenly spaced rows, as a view."""
    return rows[:: max(ceil(len(rows) / limit), 1)]


@contextmanager
def after_each_block(callback: Callable[[], None]) -> Iterator[None]:
    """Have `map_blocks` call back, on this thread, as its results come in."""
    token = _callback.set(callback)
    try:
        yield
    finally:
        _callback.reset(token)


def map_blocks(function: Callable[[Item], Result], items: Iterable[Item]) -> Iterator[Result]:
    for result in _in_order(function, items):
        _callback.get()()
        yield result


def _in_order(function: Callable[[Item], Result], items: Iterable[Item]) -> Iterator[Result]:
    """Few blocks are in flight, which bounds memory and the wait at Ctrl-C."""
    waiting, threads, started = deque(items), _BlasLimit.threads, perf_counter()
    while waiting and (threads == 1 or perf_counter() - started < _WORTH_THREADS):
        yield function(waiting.popleft())
    if not waiting:
        return
    with ThreadPoolExecutor(threads) as pool:
        pending: deque[Future[Result]] = deque()
        for item in waiting:
            pending.append(pool.submit(function, item))
            if len(pending) > threads:
                yield pending.popleft().result()
        while pending:
            yield pending.popleft().result()


def together(
    first: Callable[[], Item], second: Callable[[], Result], *, cells: int
) -> tuple[Item, Result]:
    """Two independent jobs on a matrix of so many `cells`, at once if that pays."""
    if _BlasLimit.threads == 1 or cells < _CELLS_FOR_A_THREAD:
        return first(), second()
    pool = ThreadPoolExecutor(1)
    other = pool.submit(second)
    pool.shutdown(wait=False)  # so that an error or Ctrl-C in the first is not held up
    return first(), other.result()


def sum_blocks(function: Callable[[Item], Any], items: Iterable[Item]) -> Any:
    return sum(map_blocks(function, items))
