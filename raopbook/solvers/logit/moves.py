"""The one-product moves from which the heuristics are built, for the latent-class logit.

A *market* is a (2, segments) array: each segment's log denominator, and its revenue per customer.
Markets are built by adding products, never by taking one out of a total, which would cancel.
"""

import math
from collections.abc import Callable
from contextlib import suppress
from typing import Annotated, Any, NamedTuple

import numpy as np

from raopbook._base import Floats, Integers
from raopbook.models.logit import LatentClassMNL
from raopbook.solvers.budget import Budget, OutOfTime
from raopbook.solvers.logit import compiler
from raopbook.solvers.logit.arrays import ByProduct, IndexByProduct, allocate, copy
from raopbook.solvers.logit.brent import local_peak
from raopbook.solvers.logit.compiler import entry, inlined, kernel
from raopbook.solvers.logit.instance import Instance, build_instance
from raopbook.solvers.logit.line_search import TIE_TOLERANCE, Curve, climb, gain_at, highest_peak
from raopbook.solvers.logit.rules import ADD, DROP, fits, measure, move
from raopbook.solvers.moves import Moves
from raopbook.solvers.problem import Problem, SegmentOptima

MAX_SWEEPS = 40
LOG_D, REVENUE = 0, 1

Market = Annotated[Floats, lambda n, m: np.zeros((2, m))]
BURST_WORK = 1_000_000  # products × segments visited in one call of a kernel


class Scratch(NamedTuple):
    """Working memory for the moves."""

    curve: Curve
    local: bool  # whether a level is sought by Brent's method, which may miss the highest peak
    slack: Floats  # of each rule
    market: Market
    without: Market  # the market without the product being moved
    tails: Annotated[Floats, lambda n, m: np.zeros((n + 1, 2, m))]  # of those a sweep has not met
    fixed_log_x: ByProduct  # the products that a sweep does not move
    refined: IndexByProduct


@inlined
def _join(market: Floats, j: int, log_b: float, revenue_b: float, result: Floats) -> None:
    """Give segment j more options: attractions add, and revenue is their weighted mean."""
    log_a, revenue_a = market[LOG_D, j], market[REVENUE, j]
    if log_a < log_b:
        log_a, revenue_a, log_b, revenue_b = log_b, revenue_b, log_a, revenue_a
    if log_b > -math.inf:
        odds = math.exp(log_b - log_a)
        log_a, revenue_a = log_a + math.log(1.0 + odds), (revenue_a + odds * revenue_b) / (1 + odds)
    result[LOG_D, j], result[REVENUE, j] = log_a, revenue_a


@inlined
def _add(instance: Instance, market: Floats, i: int, t: float, result: Floats) -> None:
    """Write the market with product i added at ln x = t."""
    for j in range(instance.weights.size):
        _join(market, j, instance.utilities[i, j] + t, instance.revenues[i], result)


@kernel
def _total(instance: Instance, market: Floats) -> float:
    revenue = 0.0
    for j in range(instance.weights.size):
        revenue += instance.weights[j] * market[REVENUE, j]
    return revenue


@entry
def open_market(instance: Instance, log_x: Floats, market: Floats) -> float:
    """Build the market of an assortment, and return its revenue."""
    market[:] = 0.0
    for i in range(log_x.size):
        if log_x[i] > -math.inf:
            _add(instance, market, i, log_x[i], market)
    return _total(instance, market)


@inlined
def _best_level(
    instance: Instance, market: Floats, i: int, now: float, needed: float, scratch: Scratch
) -> tuple[float, float]:
    """Return the best level for a product that the market lacks, and its gain.

    The level stays at ``now`` unless another gains more, and also more than ``needed``. It keeps
    to the rules, whose slack counts the product as it is now.
    """
    curve, lowest = scratch.curve, -math.inf
    if not fits(instance.rules, scratch.slack, i, ADD if now == -math.inf else DROP):
        if now == -math.inf:
            return now, 0.0
        lowest = instance.least_offer[i]
    scale = rise = 0.0
    for j in range(instance.weights.size):
        curve.height[j] = instance.weights[j] * (instance.revenues[i] - market[REVENUE, j])
        curve.centre[j] = market[LOG_D, j] - instance.utilities[i, j]
        scale += instance.weights[j] * abs(market[REVENUE, j])
        rise += max(curve.height[j], 0.0)
    if rise <= needed and now == -math.inf:
        return now, 0.0
    level, best = now, gain_at(curve, now) if now > -math.inf else needed
    rungs = instance.rungs[i]
    for k in range(rungs if rungs else 3):
        if rungs:
            t = max(instance.ladders[i, k], lowest)
        elif k == 0:
            t = lowest
        elif k == 1:
            t = climb(curve, now) if -math.inf < now < 0 else math.nan
        elif scratch.local:
            t = local_peak(curve, best, scale)
        else:
            t = highest_peak(curve, best, scale)
        if t != now and not math.isnan(t):
            gain = gain_at(curve, t)
            if gain > best + TIE_TOLERANCE * (scale + abs(best)):
                level, best = t, gain
    return level, best


@entry
def best_prefix(
    instance: Instance, log_x: Floats, products: Integers, scratch: Scratch, size: Integers
) -> None:
    """Keep in ``size`` how many of these products, taken in order, are best added in full."""
    best = open_market(instance, log_x, scratch.market)
    for k in range(products.size):
        _add(instance, scratch.market, products[k], 0.0, scratch.market)
        revenue = _total(instance, scratch.market)
        if revenue > best + TIE_TOLERANCE * abs(best):
            size[0], best = k + 1, revenue


@entry
def ceiling(instance: Instance, log_x: Floats, products: Integers, scratch: Scratch) -> float:
    """Let each segment add its own choice of these products, which come dearest first."""
    market = scratch.market
    open_market(instance, log_x, market)
    for i in products:
        for j in range(instance.weights.size):
            if log_x[i] == -math.inf and instance.revenues[i] > market[REVENUE, j]:
                _join(market, j, instance.utilities[i, j], instance.revenues[i], market)
    return _total(instance, market)


@entry
def add_in_order(instance: Instance, log_x: Floats, products: Integers, scratch: Scratch) -> float:
    """Give each of these products its best level in turn; return the revenue."""
    _sweep(instance, log_x, products, scratch)
    return _total(instance, scratch.market)


@entry
def add_greedily(
    instance: Instance, log_x: Floats, products: Integers, scratch: Scratch, steps: int
) -> float:
    """Add whichever of these products gains most, up to ``steps`` times; return the revenue."""
    market = scratch.market
    open_market(instance, log_x, market)
    measure(instance.rules, log_x, scratch.slack)
    for _ in range(steps):
        choice, level, best = -1, -math.inf, 0.0
        for i in products:
            if log_x[i] == -math.inf:
                t, gain = _best_level(instance, market, i, -math.inf, best, scratch)
                if t > -math.inf:
                    choice, level, best = i, t, gain
        if choice < 0:
            break
        log_x[choice] = level
        _add(instance, market, choice, level, market)
        move(instance.rules, scratch.slack, choice, ADD)
    return _total(instance, market)


@kernel
def _sweep(instance: Instance, log_x: Floats, products: Integers, scratch: Scratch) -> bool:
    """Move each of these products to its best level in turn; tell whether any moved."""
    head, without, tails = scratch.market, scratch.without, scratch.tails
    copy(log_x, scratch.fixed_log_x)
    tails[0, LOG_D], tails[0, REVENUE] = -math.inf, 0.0
    depth = 0
    for i in products[::-1]:
        scratch.fixed_log_x[i] = -math.inf
        if log_x[i] > -math.inf:
            _add(instance, tails[depth], i, log_x[i], tails[depth + 1])
            depth += 1
    open_market(instance, scratch.fixed_log_x, head)

    measure(instance.rules, log_x, scratch.slack)
    moved, stale = False, True
    for i in products:
        now = log_x[i]
        if now > -math.inf:
            depth, stale = depth - 1, True
        if stale:
            for j in range(instance.weights.size):
                _join(head, j, tails[depth, LOG_D, j], tails[depth, REVENUE, j], without)
        log_x[i], _ = _best_level(instance, without, i, now, 0.0, scratch)
        moved |= log_x[i] != now
        stale = log_x[i] > -math.inf
        if stale != (now > -math.inf):
            move(instance.rules, scratch.slack, i, ADD if stale else DROP)
        if stale:
            _add(instance, head, i, log_x[i], head)
    return moved


@entry
def ascend(
    instance: Instance, log_x: Floats, products: Integers, scratch: Scratch, sweeps: int
) -> float:
    """Sweep through these products, moving each in turn, while any gains; return the revenue.

    The refined products are few and converge slowly, so they get extra sweeps of their own.
    """
    for _ in range(sweeps):
        if not _sweep(instance, log_x, products, scratch):
            break
        count = 0
        for i in products:
            if -math.inf < log_x[i] < 0:
                scratch.refined[count] = i
                count += 1
        for _ in range(MAX_SWEEPS // 4 if count > 1 else 0):
            if not _sweep(instance, log_x, scratch.refined[:count], scratch):
                break
    return _total(instance, scratch.market)


class LogitMoves(Moves):
    """Moves with a global line search, or a ``local`` one. Revenues are in units of ``unit``."""

    model: LatentClassMNL

    def __init__(
        self, model: LatentClassMNL, problem: Problem, budget: Budget, local: bool = False
    ) -> None:
        super().__init__(model, problem, budget)
        self.instance, self.unit = build_instance(model, problem)
        compiler.pace.expect(self.instance.utilities.size, budget.time_limit)
        (n, m), slack = self.instance.utilities.shape, np.empty(problem.rules.limits.size)
        self.scratch = allocate(
            Scratch, n, m, curve=allocate(Curve, n, m), local=local, slack=slack
        )

    def _call(self, function: Callable[..., float], log_x: Floats, *others: Any) -> float:
        """Return a kernel's revenue. One that runs out of time leaves ``log_x`` feasible."""
        try:
            return compiler.within(self.budget, function, self.instance, log_x, *others)
        except OutOfTime:
            return super().revenue(log_x) / self.unit

    def revenue(self, log_x: Floats) -> float:
        # A solution's array is read-only, for which Numba would compile the kernel once more.
        return self._call(open_market, log_x.copy(), self.scratch.market)

    def ceiling(self, log_x: Floats) -> float:
        with suppress(OutOfTime):
            arguments = self.instance, log_x, self.problem.free, self.scratch
            return compiler.within(self.budget, ceiling, *arguments)
        # This is higher, but quick without a compiler.
        return flat_bound(self.model, self.problem, self.budget) / self.unit

    def best_prefix(self, log_x: Floats, products: Integers) -> int:
        size = np.zeros(1, np.intp)
        with suppress(OutOfTime):
            arguments = self.instance, log_x, products, self.scratch, size
            compiler.within(self.budget, best_prefix, *arguments)
        return int(size[0])

    def add_in_order(self, log_x: Floats, products: Integers) -> float:
        return self._call(add_in_order, log_x, products, self.scratch)

    def add_greedily(self, log_x: Floats, products: Integers, steps: int = 0) -> float:
        return self._in_bursts(add_greedily, log_x, products, steps or products.size)

    def ascend(self, log_x: Floats, products: Integers) -> float:
        return self._in_bursts(ascend, log_x, products, MAX_SWEEPS)

    def _in_bursts(
        self, function: Callable[..., float], log_x: Floats, products: Integers, passes: int
    ) -> float:
        """Make up to this many passes over the products. Machine code cannot look at the clock."""
        # A small problem may run uncompiled. Its bursts are short either way, to round alike.
        work = BURST_WORK // (100 if self.instance.utilities.size <= compiler.LARGE else 1)
        burst = max(1, work // (products.size * self.instance.weights.size + 1))
        while True:
            before = log_x.copy()
            revenue = self._call(function, log_x, products, self.scratch, min(burst, passes))
            passes -= burst
            if passes <= 0 or np.array_equal(before, log_x) or self.budget.spent():
                return revenue


def segment_optima(model: LatentClassMNL, problem: Problem) -> SegmentOptima:
    """A logit segment gains from a product exactly when it pays more than the segment does now."""
    offered = np.tile(problem.kept, (len(model.weights), 1))
    revenues = model._segment_probabilities(problem.smallest()) @ model.revenues
    # The denominator is exp(top) * total, which cannot overflow.
    present = model._options[:, np.append(problem.kept, True)]
    top = np.maximum(present.max(axis=1), np.finfo(float).min)
    with np.errstate(over="ignore"):
        total = np.exp(present - top[:, np.newaxis]).sum(axis=1)
        for i in problem.free:
            take = (model.revenues[i] > revenues) & (model.utilities[:, i] > -np.inf)
            offered[:, i] = take
            new_top = np.maximum(top[take], model.utilities[take, i])
            added = np.exp(model.utilities[take, i] - new_top)
            total[take] = total[take] * np.exp(top[take] - new_top) + added
            top[take] = new_top
            revenues[take] += (model.revenues[i] - revenues[take]) * added / total[take]
    return SegmentOptima(offered.astype(float), revenues)


def flat_bound(model: LatentClassMNL, problem: Problem, budget: Budget) -> float:
    """Let each segment have its own best assortment."""
    return float(model.weights @ segment_optima(model, problem).revenues)
