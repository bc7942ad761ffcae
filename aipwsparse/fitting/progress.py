"""A progress bar, drawn only from the calling thread: a thread that prints can abort R."""

import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from time import monotonic
from typing import Any, TypeVar

from aipwsparse.nuisance.blocks import after_each_block

Item = TypeVar("Item")

_TICK_SECONDS = 0.5
_QUIET_SECONDS = 1.5  # work that ends sooner shows no bar unless one was asked for


@dataclass
class Bar:
    drawn: Any = None
    started: bool = False
    last_tick: float = 0.0

    def tick(self) -> None:
        """Keep the clock moving through a long task."""
        if monotonic() - self.last_tick > _TICK_SECONDS:
            self.last_tick = monotonic()
            self.drawn.update(0)

    def begin(self, task: str) -> None:
        """The last task has ended, and this one starts."""
        if self.drawn is not None:
            self.drawn.set_description_str(task, refresh=False)
            self.drawn.update(int(self.started))
        self.started = True

    def count(self, items: Iterable[Item], task: str) -> Iterator[Item]:
        self.begin(task)
        for item in items:
            self.begin(task)
            yield item

    def extend(self, total: int) -> None:
        if self.drawn is not None:
            self.drawn.total = max(total, self.drawn.total)


@contextmanager
def progress_bar(total: int, wanted: bool | None) -> Iterator[Bar]:
    if not (_is_interactive() if wanted is None else wanted):
        yield Bar()
        return
    from tqdm import tqdm

    class Unmonitored(tqdm):
        monitor_interval = 0

    with Unmonitored(
        total=total,
        delay=0 if wanted else _QUIET_SECONDS,
        miniters=0,
        mininterval=0,
        leave=False,
        bar_format="{desc:16}|{bar:20}| {n_fmt}/{total_fmt} [{elapsed}]",
    ) as drawn:
        bar = Bar(drawn)
        with after_each_block(bar.tick):
            yield bar


def _is_interactive() -> bool:
    return "ipykernel" in sys.modules or bool(getattr(sys.stderr, "isatty", bool)())
