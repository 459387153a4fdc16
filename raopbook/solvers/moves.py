"""One-product moves for any model: the steps from which the heuristics are built."""

from collections.abc import Callable
from contextlib import suppress
from functools import cached_property, lru_cache
from itertools import pairwise

import numpy as np

from raopbook._base import Floats, Integers
from raopbook.models.base import Model
from raopbook.solvers.budget import Budget, OutOfTime
from raopbook.solvers.problem import Problem, improves

MAX_SWEEPS = 200

REMEMBERED = 1_000_000
"""How many probabilities are kept, since the searches come back to the same plans."""

COARSE = np.log([1e-6, 1e-3, 0.05, 0.25, 0.5, 0.75])
"""Where to sample a model that is not regular, since its sales may rise and fall again."""


class Moves:
    """Moves that use only choice probabilities. Those that take ``log_x`` change it in place."""

    def __init__(self, model: Model, problem: Problem, budget: Budget) -> None:
        self.model, self.problem, self.budget = model, problem, budget

    @cached_property
    def _evaluate(self) -> Callable[[bytes], Floats]:
        model, size = self.model, REMEMBERED // (self.problem.kept.size + 20)
        return lru_cache(size)(lambda plan: model._probabilities(np.frombuffer(plan)))

    def shares(self, log_x: Floats) -> Floats:
        """Return the choice probabilities."""
        return self._evaluate(log_x.tobytes())

    def revenue(self, log_x: Floats) -> float:
        """Return the revenue, in the same unit as the other methods."""
        return float(self.shares(log_x) @ self.model.revenues)

    def gain(self, i: int, change: Floats) -> float:
        """Given the change in sales as product i is raised, return its gain from cheaper options.

        In a regular model, no level on the way earns more than the first by more than this.
        """
        revenue = self.model.revenues[i]
        return float(change @ (np.minimum(self.model.revenues, revenue) - min(revenue, 0.0)))

    def ceiling(self, log_x: Floats) -> float:
        """Bound the revenue of anything that adds products to this assortment."""
        return np.inf

    def best_prefix(self, log_x: Floats, products: Integers) -> int:
        """Return how many of these products, taken in order, are best added in full."""
        log_x = log_x.copy()
        size, best = 0, self.revenue(log_x)
        for k, i in enumerate(products, start=1):
            if self.budget.overdue():
                break
            log_x[i] = 0.0
            if improves(revenue := self.revenue(log_x), best):
                size, best = k, revenue
        return size

    def _peaks(self, shares: Callable[[float], Floats], i: int, known: list[float]) -> list[float]:
        """Sample product i's levels where its gain leaves hope, and climb each peak that shows."""
        from scipy.optimize import minimize_scalar

        def curve(t: float) -> float:
            return float(shares(t) @ self.model.revenues)

        def hope(a: float, b: float) -> float:
            return max(curve(a) + self.gain(i, shares(b) - shares(a)), curve(b))

        points = sorted({-np.inf, *known, *([] if self.model.regular else COARSE), 0.0})
        best, spans = max(map(curve, points)), list(pairwise(points))
        steep = sum(np.abs(shares(b) - shares(a)).sum() for a, b in spans) / 3
        while spans:
            a, b = spans.pop()
            middle = (a + b) / 2 if a > -np.inf else 2 * b - 1
            unknown = b - a > 1 or (b - a > 1e-9 and np.abs(shares(b) - shares(a)).sum() > steep)
            if unknown and max(a, -1e300) < middle < b and hope(a, b) > best + 1e-7 * abs(best):
                points.append(middle)
                best = max(best, curve(middle))
                spans += [(a, middle), (middle, b)]
        points = sorted(points)[1:]
        peaks = [max(points, key=curve)]
        for a, t, b in zip([points[0], *points], points, [*points[1:], 0.0], strict=False):
            lower, higher = sorted([curve(a), curve(b)])
            if curve(t) < higher or not improves(curve(t), lower):
                continue
            hopeful = not self.model.regular or improves(max(hope(a, t), hope(t, b)), best)
            if hopeful and (t < 0 or curve(-1e-6) > curve(0.0)):
                found = minimize_scalar(lambda t: -curve(t), bounds=(a, b), options={"xatol": 1e-7})
                peaks.append(float(found.x))
        return peaks

    def best_level(self, log_x: Floats, i: int) -> tuple[float, float]:
        """Return the best ln x for product i, the others held fixed, and its revenue."""
        trial, ladder = log_x.copy(), self.problem.ladders[i]

        def shares(t: float) -> Floats:
            self.budget.insist()
            trial[i] = t
            return self.shares(trial)

        level, best = log_x[i], self.revenue(log_x)
        stuck = not self.problem.may_toggle(log_x, i)
        if stuck and level == -np.inf:
            return level, best
        with suppress(OutOfTime):
            if ladder is None:
                ties, flat = self.model._ties(log_x, i)
                ties = np.sort(ties[np.isfinite(ties) & (ties < 0)])
                # The firm wins a tie, so where revenue is a step function its top is at a tie.
                ladder = np.append(ties, [] if flat else self._peaks(shares, i, ties.tolist()))
            for t in (-np.inf, 0.0, *ladder[::-1]):
                revenue = float(shares(t) @ self.model.revenues)
                if improves(revenue, best) and not (stuck and t == -np.inf):
                    level, best = t, revenue
        return level, best

    def add_in_order(self, log_x: Floats, products: Integers) -> float:
        """Give each of these products its best level in turn; return the revenue."""
        for i in products:
            movable = log_x[i] > -np.inf or self.problem.may_toggle(log_x, i)
            if movable and not self.budget.spent():
                log_x[i], _ = self.best_level(log_x, i)
        return self.revenue(log_x)

    def add_greedily(self, log_x: Floats, products: Integers) -> float:
        """Keep adding whichever of these products gains most; return the revenue."""
        while self.problem.room(log_x):
            best, choice = self.revenue(log_x), None
            for i in products[log_x[products] == -np.inf]:
                if not self.budget.spent():
                    level, revenue = self.best_level(log_x, i)
                    if improves(revenue, best):
                        best, choice = revenue, (i, level)
            if choice is None:
                break
            log_x[choice[0]] = choice[1]
        return self.revenue(log_x)

    def ascend(self, log_x: Floats, products: Integers) -> float:
        """Move these products, one at a time, until none gains; return the revenue."""
        for _ in range(MAX_SWEEPS):
            before = log_x.copy()
            revenue = self.add_in_order(log_x, products)
            if np.array_equal(before, log_x):
                break
        return revenue
