"""The limits on the effort to solve a problem, their clock, and a line that shows its time."""

import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any, Literal, Self

import numpy as np

from raopbook._base import checks

Limit = Literal["time_limit", "node_limit"]

SMALLEST_GAP = 1e-9
QUIET_SECONDS = 4.0

GRACE_SECONDS = 0.2
"""How long past its time limit a solve may spend on a first answer, or on tidying the last."""


class _Timing(threading.local):
    paused = 0.0  # the seconds that this thread has spent off the clock
    deadline = np.inf  # for its uncompiled kernels, which are given no budget


timing = _Timing()


def clock() -> float:
    """Return the time in seconds, less what this thread has spent off the clock."""
    return time.perf_counter() - timing.paused


@contextmanager
def off_the_clock() -> Iterator[None]:
    """Do something that no time limit counts."""
    stopped_at = clock()
    try:
        yield
    finally:
        timing.paused = time.perf_counter() - stopped_at


class Progress:
    """Once work has run for a while, shows on standard error its time and what it describes."""

    def __init__(self, wanted: bool = False) -> None:
        self.describe: Callable[[], str] = "searching".format
        self._wanted, self._started, self._due = wanted and bool(sys.stderr), 0.0, np.inf
        self._line: Any = None

    def __enter__(self) -> Self:
        self._started, self._due = clock(), QUIET_SECONDS if self._wanted else np.inf
        return self

    def update(self) -> None:
        """Redraw the line if it is due."""
        if self._due == np.inf or (seconds := clock() - self._started) < self._due:
            return
        text, self._due = f"raopbook: {seconds:.0f} s, {self.describe()}", seconds + 1
        if self._line is None:
            from tqdm import tqdm

            self._line = tqdm(desc=text, bar_format="{desc}", leave=False)
        else:
            self._line.set_description_str(text)

    def __exit__(self, *_: object) -> None:
        if self._line is not None:
            self._line.close()
        # Let go of the search, or a cycle would keep its queue until garbage is collected.
        self.describe, self._line, self._due = "searching".format, None, np.inf


class OutOfTime(Exception):
    """Abandons a step that is of no use until it is finished."""


@dataclass(frozen=True)
class Budget:
    """When a search may stop, and when it must."""

    gap: float = 1e-4
    time_limit: float = np.inf
    node_limit: float = np.inf
    progress: Progress = field(default_factory=Progress)
    started: float = field(default_factory=clock)

    @classmethod
    def read(
        cls,
        gap: float,
        time_limit: float | None,
        node_limit: int | None = None,
        progress: bool = True,
    ) -> Self:
        """Check a caller's limits, and start the clock. None becomes infinity."""
        gap = max(checks.number("gap", gap), SMALLEST_GAP)
        seconds = np.inf if time_limit is None else checks.number("time_limit", time_limit)
        nodes = np.inf if node_limit is None else checks.whole_number("node_limit", node_limit, 0)
        return cls(gap, seconds, nodes, Progress(progress))

    def elapsed(self) -> float:
        """Return the seconds since the search began, and keep the progress line up to date."""
        self.progress.update()
        return clock() - self.started

    def left(self, least: float = 0.0) -> float:
        """Return the seconds that remain, or ``least`` if that is more."""
        return max(self.time_limit - self.elapsed(), least)

    def spent(self, nodes: int = -1) -> Limit | None:
        """Name the limit that has been reached, if one has."""
        return "node_limit" if nodes >= self.node_limit else None if self.left() else "time_limit"

    def overdue(self) -> bool:
        """Tell whether the time limit has passed, and the grace after it too."""
        return self.elapsed() >= self.time_limit + GRACE_SECONDS

    def insist(self) -> None:
        """Raise :class:`OutOfTime` if the solve is overdue."""
        if self.overdue():
            raise OutOfTime
