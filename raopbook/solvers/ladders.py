"""Choose the few intermediate levels that a firm will use in all of its markets.

A best-first search keeps an interval of candidates for each rung. Allowing every candidate in the
intervals at once bounds what any ladder drawn from them can earn. If the markets then use no more
levels than there are rungs, that bound is attained. Otherwise some interval holds two used levels,
and is cut between them.
"""

import heapq
from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from raopbook._base import Floats, Integers, Marks, checks, frames
from raopbook._base.labels import Axis, Labelled
from raopbook._base.tables import ShownAsTable, Table
from raopbook.models.base import ChoiceModel
from raopbook.models.mixture import Models, read_models
from raopbook.solvers.budget import SMALLEST_GAP, Budget, Limit
from raopbook.solvers.problem import Problem
from raopbook.solvers.solution import Solution, Status, relative_gap
from raopbook.solvers.solve import solve_problem

LEAST_SECONDS = 0.5
"""Time that one market's solve may take even after the limit, so that its answer is of use."""


@dataclass(frozen=True, eq=False, repr=False)
class LadderChoice(ShownAsTable):
    """The levels that :func:`choose_ladder` picked, and what each market does with them."""

    levels: tuple[tuple[float, ...], ...]
    """Each product's intermediate levels, rising, in the first market's order; ready to pass to
    :func:`solve`. Rungs that no market would use are left out."""
    revenue: float
    """Expected revenue per customer, averaged over the markets."""
    bound: float
    """No ladder of this size drawn from the candidates earns more, whatever the status."""
    status: Status
    """As in :class:`Solution`; ``"optimal"`` means among the candidates."""
    solutions: tuple[Solution, ...]
    """Each market's assortment on these levels."""

    def _table(self) -> Table:
        ladders = [", ".join(f"{x:.4g}" for x in ladder) or "none" for ladder in self.levels]
        rows = [["all", ladders[0]]]
        if len(set(self.levels)) > 1:
            rows = [list(row) for row in zip(self.solutions[0].names, ladders, strict=True)]
        verdict = "optimal among the candidates"
        if self.status != "optimal":
            verdict = f"not proved optimal; no choice earns more than {self.bound:.6g}"
        note = f"Revenue {self.revenue:.6g} per customer: {verdict}."
        return Table(["product", "intermediate levels"], rows, [note], text_columns=2)


class _Node(NamedTuple):
    """Rung k of ladder g is one of the candidates ``low[g, k]`` to ``high[g, k]``."""

    low: Integers
    high: Integers
    solutions: tuple[Solution, ...]
    revenue: float
    bound: float


@dataclass(frozen=True)
class _Search:
    problems: list[Problem]
    weights: Floats
    log_candidates: Floats
    ladder_of: Integers
    """The ladder that each market's products take, with shape (markets, products)."""
    budget: Budget

    def holds(self, low: Integers, high: Integers) -> Marks:
        """Mark the candidates in each interval, with shape (ladders, rungs, candidates)."""
        index = np.arange(self.log_candidates.size)
        return (low[..., np.newaxis] <= index) & (index <= high[..., np.newaxis])

    def uses(self, solutions: Iterable[Solution], first: int = 0) -> Integers:
        """Count the uses of each candidate, with shape (ladders, candidates)."""
        counts = np.zeros((self.ladder_of.max() + 1, self.log_candidates.size), np.intp)
        for k, found in enumerate(solutions, first):
            np.add.at(counts, self.ladder_of[k], found.log_x[:, np.newaxis] == self.log_candidates)
        return counts

    def relax(self, low: Integers, high: Integers, parent: _Node | None = None) -> _Node:
        """Solve each market on all the intervals, unless the parent's answer is still allowed."""
        allowed = self.holds(low, high).sum(axis=1) > 0
        ladders = [np.concatenate([[-np.inf], self.log_candidates[row], [0]]) for row in allowed]
        solutions = []
        for k, problem in enumerate(self.problems):
            if parent and not self.uses([parent.solutions[k]], k)[~allowed].any():
                solutions.append(parent.solutions[k])
                continue
            own = tuple(ladders[g] for g in self.ladder_of[k])
            # Half of the gap is left for the choice of ladder.
            budget = Budget(self.budget.gap / 2, self.budget.left(LEAST_SECONDS))
            solutions.append(solve_problem(replace(problem, ladders=own), budget))
        revenue, bound = self.weights @ [(found.revenue, found.bound) for found in solutions]
        return _Node(low, high, tuple(solutions), float(revenue), float(bound))

    def split(self, node: _Node) -> tuple[_Node, _Node]:
        """Cut the interval whose used levels lie furthest apart, half-way between them."""
        uses = self.uses(node.solutions) > 0
        crowded = uses.sum(axis=1, keepdims=True) > node.low.shape[1]
        used = self.holds(node.low, node.high) & (uses & crowded)[:, np.newaxis]
        first, last = used.argmax(axis=2), used.shape[2] - 1 - used[..., ::-1].argmax(axis=2)
        width = np.where(used.any(axis=2), last - first, 0)
        g, k = np.unravel_index(width.argmax(), width.shape)
        cut = (first[g, k] + last[g, k]) // 2
        # Rungs are in rising order, so a cut also limits the rungs beneath it, or above it.
        high, low = node.high.copy(), node.low.copy()
        high[g, : k + 1] = np.minimum(high[g, : k + 1], cut - np.arange(k, -1, -1))
        low[g, k:] = np.maximum(low[g, k:], cut + 1 + np.arange(low.shape[1] - k))
        return self.relax(node.low, high, node), self.relax(low, node.high, node)

    def rounded(self, node: _Node) -> _Node:
        """Pin each rung to the median use in its interval, to get a ladder that fits."""
        uses = self.holds(node.low, node.high) * self.uses(node.solutions)[:, np.newaxis]
        median = (2 * uses.cumsum(axis=2) >= uses.sum(axis=2, keepdims=True)).argmax(axis=2)
        rungs = np.maximum(median, node.low)
        return self.relax(rungs, rungs, node)

    def run(self, rungs: int) -> tuple[_Node, float, Limit | None]:
        """Return the best ladder found, a bound on all ladders, and the limit reached if any."""
        low = np.tile(np.arange(rungs), (self.ladder_of.max() + 1, 1))
        node = self.relax(low, low + self.log_candidates.size - rungs)
        best, nodes = None, 0
        queue: list[tuple[float, int, _Node]] = []
        while True:
            fits = np.count_nonzero(self.uses(node.solutions), axis=1).max() <= rungs
            if fits or nodes.bit_count() <= 1:  # rounding is costly, so do it ever more rarely
                found = node if fits else self.rounded(node)
                best = found if best is None or found.revenue > best.revenue else best
            assert best is not None
            bound = max(node.bound, best.revenue)
            if relative_gap(bound, best.revenue) <= self.budget.gap:
                return best, bound, None
            if (limit := self.budget.spent(nodes)) or fits:
                return best, bound, limit
            for side, child in enumerate(self.split(node)):
                heapq.heappush(queue, (-child.bound, -2 * nodes - side, child))
            node, nodes = heapq.heappop(queue)[2], nodes + 1


def _read_candidates(candidates: ArrayLike) -> Floats:
    values = checks.fractions("candidates", checks.numbers("candidates", candidates))
    if values.ndim != 1 or not np.any((values > 0) & (values < 1)):
        raise ValueError("candidates must be a flat list with a level strictly between 0 and 1")
    values = np.unique(values[(values > 0) & (values < 1)])
    # Two floats can share a logarithm, and are then one level to the solver.
    return values[np.unique(np.log(values), return_index=True)[1]]


def choose_ladder(
    models: ChoiceModel | Models,
    rungs: int,
    candidates: ArrayLike,
    *,
    weights: Labelled | None = None,
    per_product: bool = False,
    gap: float = 1e-4,
    time_limit: float | None = 60.0,
    node_limit: int | None = None,
    progress: bool = True,
) -> LadderChoice:
    """Choose a few intermediate levels, from which each market then builds its best assortment.

    Parameters
    ----------
    models
        One market, or several with the same products: routes, shops or seasons that must share
        a ladder, but need not put a product on the same rung. A dict names the markets, and
        their products are matched by name.
    rungs
        The most levels that a ladder may have besides 0 and 1.
    candidates
        The values of x to choose from.
    weights
        Each market's share of the customers, summing to 1. Equal by default.
    per_product
        Whether each product gets a ladder of its own. The search can then take time exponential
        in the number of products that the markets want to refine differently.
    gap, time_limit, node_limit, progress
        As in :func:`solve`. A node is a set of ladders. The time limit can be passed by the few
        solves that are needed to finish a node, of up to half a second each.

    Examples
    --------
    >>> import raopbook as rb
    >>> routes = [
    ...     rb.LatentClassMNL.from_attractions([10, 4], [[2, 4 * s], [0, 40 * s]]) for s in (1, 9)
    ... ]
    >>> choose_ladder(routes, 2, candidates=[0.01, 0.02, 0.05, 0.1, 0.2, 0.5])
    product  intermediate levels
    all      0.02, 0.2
    <BLANKLINE>
    Revenue 4.83089 per customer: optimal among the candidates.
    """
    markets, levels = read_models(models), _read_candidates(candidates)
    rungs = min(checks.whole_number("rungs", rungs, 0), levels.size)
    shares = Axis.read("model", len(markets), None, frames.keys(models)).shares(weights)
    gap = max(checks.number("gap", gap), 2 * SMALLEST_GAP)
    budget = Budget.read(gap, time_limit, node_limit, progress)
    ladder_of = np.zeros((len(markets), markets[0].revenues.size), np.intp)
    for k, market in enumerate(markets if per_product else ()):
        places = markets[0]._products.order(f"models[{k}]", market._products.shown)
        ladder_of[k, places] = np.arange(market.revenues.size)
    problems = [Problem.read(market) for market in markets]
    search = _Search(problems, shares, np.log(levels), ladder_of, budget)
    with budget.progress:
        best, bound, limit = search.run(rungs)
    proved = relative_gap(bound, best.revenue) <= gap
    ladders = [tuple(levels[uses > 0].tolist()) for uses in search.uses(best.solutions)]
    return LadderChoice(
        levels=tuple(ladders[g] for g in ladder_of[0]),
        revenue=best.revenue,
        bound=bound,
        status="optimal" if proved else limit or "heuristic",
        solutions=best.solutions,
    )
