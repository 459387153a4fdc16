"""Run the kernels as plain Python, until the work done that way would have repaid compiling them.

Both ways do the same floating-point operations in the same order, so they give the same answer,
and a search can change from one to the other between two calls. To keep it so, a kernel

- keeps all its state in arrays, and allocates none;
- never lets ``math`` overflow or leave its domain, nor divides a plain float by 0, since Python
  would raise where machine code does not;
- converts a float32 before it computes with it, and a bool before it adds it to another.
"""

import hashlib
import inspect
import os
import sys
from collections.abc import Callable
from functools import cache, cached_property, update_wrapper, wraps
from pathlib import Path
from time import thread_time
from typing import Any, TypeVar, cast

import numpy as np
from platformdirs import user_cache_dir

from raopbook.solvers.budget import GRACE_SECONDS, Budget, OutOfTime, clock, off_the_clock, timing

Function = TypeVar("Function", bound=Callable[..., Any])
Result = TypeVar("Result")

# Python is about a hundred times slower. Loading takes about a second, and compiling a minute.
SECONDS_BEFORE_LOADING = 0.5
SECONDS_BEFORE_COMPILING, SECONDS_IN_ONE_SOLVE = 60.0, 20.0
SMALL, LARGE, SIZE_PER_SECOND = 100, 1000, 200  # products × segments


def _fingerprint(*files: Path) -> str:
    return hashlib.sha256(b"".join(path.read_bytes() for path in files)).hexdigest()[:16]


# Machine code includes all that a kernel calls, so it is filed under the source of them all.
CACHE_FOLDER = Path(
    os.environ.get("NUMBA_CACHE_DIR") or user_cache_dir("raopbook"),
    f"kernels-{_fingerprint(*sorted(Path(__file__).parent.glob('*.py')))}",
)

KERNELS: list[tuple[Callable[..., Any], bool]] = []
"""Those that Numba has yet to be told of, and whether each is to be inlined."""


@cache
def say_once(news: str) -> None:
    """Tell the user something about the compiler."""
    if sys.stderr:
        print(f"raopbook: {news}", file=sys.stderr)


class Pace:
    """Counts the CPU seconds spent in uncompiled kernels, and decides when that has been enough."""

    def __init__(self, compiled: bool = False) -> None:
        self.eager = compiled  # whether every entry is compiled at its first call
        self.compiled = compiled  # whether any machine code is in use
        self.seconds = 0.0
        self.load_after, self.compile_after = SECONDS_BEFORE_LOADING, SECONDS_IN_ONE_SOLVE

    def expect(self, size: int, time_limit: float) -> None:
        """Note that a solve of this many products × segments begins.

        Its size may call for loading machine code that is already stored, but never for compiling.
        """
        large = size > min(max(SIZE_PER_SECOND * time_limit, SMALL), LARGE)
        soon = 0 if large else self.seconds + time_limit / 10
        self.load_after = min(SECONDS_BEFORE_LOADING, soon)
        self.compile_after = min(SECONDS_BEFORE_COMPILING, self.seconds + SECONDS_IN_ONE_SOLVE)

    def repays(self, entry: "Entry") -> bool:
        """Tell whether it is time to compile an entry of which no copy is stored."""
        under_way = self.compiled or self.seconds > self.compile_after
        return self.eager or (under_way and entry.seconds >= entry.patience)


pace = Pace()


class Entry:
    """A kernel that Python calls. It is compiled together with all that it calls in turn.

    One that is slow to compile first waits for ``patience`` seconds of uncompiled work of its own.
    """

    def __init__(self, function: Callable[..., Any], name: str, patience: float = 0.0) -> None:
        update_wrapper(self, function)
        self.function, self.name, self.patience, self.seconds = function, name, patience, 0.0
        self.machine_code: Callable[..., Any] | None = None
        self.may_load = self.may_compile = True  # each is tried once

    def __call__(self, *arguments: Any) -> Any:
        if self.machine_code is None:
            due = self.may_compile and pace.repays(self)
            if due or (self.may_load and (pace.compiled or pace.seconds >= pace.load_after)):
                with off_the_clock():
                    self._prepare(arguments, due)
        if self.machine_code is not None:
            return self.machine_code(*arguments)
        before, started = pace.seconds, thread_time()
        try:
            with np.errstate(all="ignore"):
                return self.function(*arguments)
        finally:
            self.seconds += (spent := thread_time() - started)
            pace.seconds = before + spent  # which counts a call within a call once

    @cached_property
    def stem(self) -> str:
        """How the names of its files begin."""
        return f"{self.name}-{_fingerprint(Path(inspect.getfile(self.function)))}"

    def is_stored(self) -> bool:
        """Tell whether there is a copy, though it may be damaged or for another machine."""
        return any(CACHE_FOLDER.glob(f"{self.stem}-*.nbc"))

    def _prepare(self, arguments: tuple[Any, ...], due: bool) -> None:
        """Load the machine code if a usable copy is stored, or else compile it if that is due."""
        try:
            if due or self.is_stored():
                from raopbook.solvers.logit.machine_code import Store, prepare

                store = Store(CACHE_FOLDER / self.stem, due, say_once)
                self.machine_code = prepare(self.function, arguments, KERNELS, store)
        except Exception as error:
            if pace.eager:
                raise
            say_once(f"Numba failed ({type(error).__name__}), so the solver runs as plain Python.")
        self.may_load, self.may_compile = False, not due
        pace.compiled |= self.machine_code is not None


def within(budget: Budget, function: Callable[..., Result], *arguments: Any) -> Result:
    """Call a function whose uncompiled kernels raise :class:`OutOfTime` once the solve is overdue.

    Machine code cannot look at the clock, and is given its work in short bursts instead.
    """
    timing.deadline = budget.started + budget.time_limit + GRACE_SECONDS
    try:
        return function(*arguments)
    finally:
        timing.deadline = np.inf


def entry(function: Function) -> Function:
    """Mark a kernel that Python calls."""
    KERNELS.append((marked := Entry(function, function.__name__), False))
    return cast(Function, marked)


def kernel(function: Function) -> Function:
    """Mark a function that other kernels call. Uncompiled, it first looks at the clock."""

    @wraps(function)
    def punctual(*arguments: Any) -> Any:
        if clock() > timing.deadline:
            raise OutOfTime
        return function(*arguments)

    KERNELS.append((punctual, False))
    return cast(Function, punctual)


def inlined(function: Function) -> Function:
    """Mark a kernel that is called for each product, and does less work than passing its arrays."""
    KERNELS.append((function, True))
    return function
