"""The exact method for maximum-utility models: search over who buys what.

Once each segment's choice is fixed, so is the revenue, and the only question is whether some x
makes every choice a best option. Lowering a product never helps those who are meant to buy it, so
there is a largest such x, found by lowering products only as far as some segment requires.
"""

from collections.abc import Iterator

import numpy as np

from raopbook._base import Floats
from raopbook.models.maximum_utility import MaximumUtility
from raopbook.models.utilities import tie_margin
from raopbook.solvers import regular
from raopbook.solvers.budget import Budget
from raopbook.solvers.heuristics import ro2
from raopbook.solvers.moves import Moves
from raopbook.solvers.problem import ROUNDING, Outcome, Problem, SegmentOptima
from raopbook.solvers.tree import Node, branch_and_bound


class _Choices:
    """The segments in order of weight, and their options: the products, then buying nothing."""

    def __init__(self, model: MaximumUtility, problem: Problem, budget: Budget) -> None:
        order = np.argsort(-model.weights, kind="stable")[: np.count_nonzero(model.weights)]
        self.budget = budget
        self.weights = model.weights[order]
        self.utilities = model._options[order]
        self.revenues = np.append(model.revenues, 0.0)
        self.fixed = np.append(problem.kept, True)
        self.ladders = {i: ladder for i, ladder in enumerate(problem.ladders) if ladder is not None}
        # Without a step down a ladder, limits settle within one pass per option (Bellman-Ford).
        self.passes = (self.revenues.size + 1) * (1 + sum(map(len, self.ladders.values())))

    def largest_levels(self, choices: tuple[int, ...], levels: Floats) -> Floats | None:
        """Lower the levels until the first segments make these choices; None if they cannot."""
        utilities, chosen = self.utilities[: len(choices)], list(choices)
        with np.errstate(invalid="ignore", over="ignore"):
            lead = utilities[np.arange(len(chosen)), chosen][:, np.newaxis] - utilities
        lead[utilities == -np.inf] = np.inf
        for _ in range(self.passes):
            self.budget.insist()
            if (levels[chosen] == -np.inf).any():
                return None
            limit = (lead + levels[chosen][:, np.newaxis]).min(axis=0)
            slack = (tie_margin(levels[chosen]).min() + tie_margin(levels)) / 2
            too_high = levels > limit + slack
            if not too_high.any():
                return levels
            if self.fixed[too_high].any():
                return None
            levels = np.where(too_high, limit, levels)
            for i in self.ladders.keys() & np.flatnonzero(too_high).tolist():
                ladder = self.ladders[i]
                levels[i] = ladder[ladder <= limit[i] + tie_margin(ladder) / 2][-1]
        return None

    def open_options(self, first: int, levels: Floats) -> Floats:
        """Return the revenue of each option that a later segment might still take, or -inf."""
        utilities = self.utilities[first:]
        floor = np.where(self.fixed, utilities, -np.inf).max(axis=1, keepdims=True)
        with np.errstate(invalid="ignore", over="ignore"):
            possible = (utilities - floor) + levels + tie_margin(levels) >= 0
        possible[:, -1] |= floor[:, 0] == -np.inf
        return np.where(possible, self.revenues, -np.inf)

    def assortment(self, choices: tuple[int, ...], levels: Floats) -> Floats:
        """Offer the kept products and those that someone buys."""
        offered = self.fixed.copy()
        offered[list(choices)] = True
        return np.where(offered, levels, -np.inf)[:-1]


def segment_optima(model: MaximumUtility, problem: Problem) -> SegmentOptima:
    """A segment buys one product, so offer it the dearest that it likes as much as nothing."""
    liked = (model.utilities >= model.outside[:, np.newaxis]) & (model.utilities > -np.inf)
    pays = np.where(liked, np.maximum(model.revenues, 0.0), 0.0)
    offered = (pays.argmax(axis=1, keepdims=True) == np.arange(pays.shape[1])) & (pays > 0)
    return SegmentOptima(offered.astype(float), pays.max(axis=1))


def search(model: MaximumUtility, problem: Problem, budget: Budget) -> Outcome:
    """Fix the segments' choices one by one, depth first."""
    if problem.constrained:
        return regular.search(model, problem, budget)
    market = _Choices(model, problem, budget)

    def relax(choices: tuple[int, ...], levels: Floats) -> Node:
        later = market.open_options(len(choices), levels)
        most = market.weights @ np.append(market.revenues[list(choices)], later.max(axis=1))

        def split() -> Iterator[Node]:
            for option in np.flatnonzero(later[0] > -np.inf).tolist():
                lowered = market.largest_levels(longer := (*choices, option), levels)
                if lowered is not None and problem.room(market.assortment(longer, lowered)) >= 0:
                    yield relax(longer, lowered)

        return Node(float(most), market.assortment(choices, levels), split if later.size else None)

    moves, full = Moves(model, problem, budget), np.zeros(market.revenues.size)
    return branch_and_bound(moves, lambda: relax((), full), ro2(moves), ROUNDING)
