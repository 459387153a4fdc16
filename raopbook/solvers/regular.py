"""A branch and bound for every regular model, which needs only its choice probabilities.

Walk from a box's lowest corner to its highest, raising the dearest product first. Each step wins
customers from cheaper options, which gains revenue, and from dearer ones, which loses it. No plan
in the box earns more than its lowest corner plus the gains (Theorem 20.A and its exercise).

A model that is not regular has no such bound, so the same search tries all of its plans.
"""

from collections.abc import Iterator
from functools import partial
from typing import NamedTuple

import numpy as np

from raopbook._base import Floats, Marks
from raopbook.models.base import TOLERANCE, Model
from raopbook.solvers.budget import Budget
from raopbook.solvers.heuristics import revenue_ordered, ro2
from raopbook.solvers.moves import Moves
from raopbook.solvers.problem import ROUNDING, Outcome, Problem, moved
from raopbook.solvers.tree import Node, branch_and_bound

CROWDED = 5_000_000
"""With about this many levels in its queue, the search goes depth first, to save memory."""

PLANS, STEPS = 40, 4
"""A spot check draws this many plans, and changes one product's level this often in each."""


class Box(NamedTuple):
    """The plans whose ln x lies between two corners."""

    low: Floats
    high: Floats
    offered: Marks
    """The products that must have x > 0, which ``low`` cannot say of a continuous one."""

    def narrowed(self, i: int, low: float, high: float, offered: bool) -> "Box":
        """Return the part of the box in which product i has this range."""
        marks = self.offered.copy()
        marks[i] = offered
        return Box(moved(self.low, i, low), moved(self.high, i, high), marks)


def _check_step(moves: Moves, log_x: Floats, i: int, lower: float, change: Floats) -> None:
    """Refuse a model in which another option gained when product i was raised from ``lower``.

    ``log_x`` is the plan after that step, and ``change`` is what it did to the products' sales.
    """
    rises = np.append(change, -change.sum())
    rises[i] = 0.0
    if rises.max() <= TOLERANCE:
        return
    names, j, before = moves.model.names, rises.argmax(), moved(log_x, i, lower)
    first, second = ([float(f"{x:.12g}") for x in np.exp(plan)] for plan in (before, log_x))
    raise ValueError(
        f"the model says that it is regular, but raising {names[i]} raises the probability of "
        f"buying {(*names, 'nothing')[j]} by {rises[j]:.3g}, from x = {first} to x = {second}"
    )


def spot_check(moves: Moves) -> None:
    """Compare seeded pairs of plans on the problem's levels, from nearly empty to nearly full."""
    rng, problem = np.random.default_rng(0), moves.problem

    def some_level(i: int) -> float:
        if (ladder := problem.ladders[i]) is not None:
            return float(rng.choice(ladder[1:]))
        return float(np.log(rng.integers(1, 101) / 100) * rng.choice([0, 1, 1, 5]))

    turns = iter(np.resize(rng.permutation(problem.free), PLANS * STEPS))
    for density in np.linspace(0, 1, PLANS if problem.free.size else 0) ** 2:
        log_x = problem.smallest()
        for i in problem.free[rng.random(problem.free.size) < density]:
            log_x[i] = some_level(i)
        for _ in range(STEPS):
            if moves.budget.spent():
                return
            low, high, level = log_x.copy(), log_x.copy(), some_level(i := next(turns))
            low[i], high[i] = sorted([log_x[i], -np.inf if level == log_x[i] else level])
            _check_step(moves, high, i, low[i], moves.shares(high) - moves.shares(low))


def _walk(moves: Moves, box: Box, products: list[int]) -> tuple[Floats, Floats]:
    """Raise these products in turn. Return each corner's revenue, and each step's gain."""
    corner = box.low.copy()
    shares, revenues, gains = moves.shares(corner), [moves.revenue(corner)], []
    for i in products:
        moves.budget.insist()
        corner[i] = box.high[i]
        before, shares = shares, moves.shares(corner)
        if moves.model._promised:
            _check_step(moves, corner, i, box.low[i], shares - before)
        gains.append(moves.gain(i, shares - before))
        revenues.append(float(shares @ moves.model.revenues))
    return np.array(revenues), np.array(gains)


class _Boxes:
    """The nodes of one problem's search."""

    def __init__(self, moves: Moves) -> None:
        self.moves, self.problem, self.rules = moves, moves.problem, moves.problem.rules
        self.limited = self.rules.having(self.rules.values != 0)
        self.lowest = np.array([-np.inf if t is None else t[1] for t in self.problem.ladders])

    def root(self) -> Node:
        box = Box(self.problem.smallest(), np.zeros(self.lowest.size), self.problem.kept.copy())
        self.propagate(box)
        return self.node(box)

    def propagate(self, box: Box) -> bool:
        """Withdraw or offer each product as the limits force; tell whether they can be met."""
        rules = self.rules
        while rules.limits.size:
            weights = rules.values * ((box.high > -np.inf) & ~box.offered)[rules.products]
            slack = rules.slack(box.offered) - rules.totals(np.minimum(weights, 0))
            if (slack < 0).any():
                return False
            barred = rules.having(weights > slack[rules.rows])
            needed = rules.having(-weights > slack[rules.rows])
            if not (barred | needed).any():
                break
            box.high[barred & ~needed] = -np.inf
            box.offered[needed], box.low[needed] = True, self.lowest[needed]
        return True

    def node(self, box: Box) -> Node:
        """Bound a box, take its best corner as a plan, and choose the product to branch on."""
        order, plan = self.problem.by_revenue, box.low.copy()
        free = order[(box.low < box.high)[order]].tolist()
        if not free:
            return Node(self.moves.revenue(plan), plan)
        if not self.moves.model.regular:
            return Node(np.inf, None, partial(self.split, box, free[0]))
        revenues, gains = _walk(self.moves, box, free)
        most, peak = float(revenues[0] + gains.sum()), int(revenues.argmax())
        plan[free[:peak]] = box.high[free[:peak]]
        # A product that must be offered, and is at its best unsold, gets a token level.
        plan = np.where(box.offered & (plan == -np.inf), 2 * box.high - 700, plan)
        gains, losses = np.maximum([gains, gains - np.diff(revenues)], 0)
        # The bound exceeds this corner by the losses before it and the gains after it.
        excess = np.append(losses[:peak], gains[peak:])
        wanted, floor = excess > 0, excess / 100
        if (broken := self.rules.slack(plan > -np.inf) < 0).any():
            culprits = self.rules.having(broken[self.rules.rows]) & ~box.offered
            wanted, floor = culprits[free], gains / 10
        # Lowering a product takes about its gain off the bound, and raising it at least its loss.
        scores = np.where(wanted, np.cbrt(gains + floor) * np.cbrt(losses + floor) ** 2, -1)
        split = partial(self.split, box, free[scores.argmax()]) if wanted.any() else None
        return Node(most, None if broken.any() else plan, split)

    def split(self, box: Box, i: int) -> Iterator[Node]:
        """Divide product i's range. The limits ask only whether x > 0, so that comes first."""
        low, high, ladder = box.low[i], box.high[i], self.problem.ladders[i]
        if self.limited[i] and not box.offered[i]:
            below, above = -np.inf, self.lowest[i]
        elif ladder is not None:
            below, above = ladder[ladder.searchsorted([low, high]).sum() // 2 :][:2]
        else:
            below = above = (low + high) / 2 if low > -np.inf else 2 * high - 1
            if not max(low, -1e300) < below < high:  # floats cannot divide it, so its bound stays
                return iter([self.node(box)._replace(split=None)])
        parts = box.narrowed(i, low, below, box.offered[i]), box.narrowed(i, above, high, True)
        return map(self.node, filter(self.propagate, parts))


def bound(model: Model, problem: Problem, budget: Budget) -> float:
    """Return the bound at the root: without limits, the revenue of a clairvoyant seller."""
    return _Boxes(Moves(model, problem, budget)).root().bound


def search(model: Model, problem: Problem, budget: Budget, ceiling: float = np.inf) -> Outcome:
    """Solve a model of any kind. ``ceiling`` is an upper bound that the caller already has."""
    moves, free = Moves(model, problem, budget), problem.free
    run = partial(branch_and_bound, moves, _Boxes(moves).root, ceiling=ceiling)
    if not model.regular:
        if any(problem.ladders[i] is None for i in free):
            raise ValueError(
                "method='exact' is not available for continuous levels in a model that is not "
                "known to be regular. It works with discrete levels, or once a model of your own "
                "has regular = True; the methods 'ro', 'ro1', 'ro2', 'ro3' and 'local' work with "
                "any levels"
            )
        return run(ro2(moves), ROUNDING if ceiling == np.inf else budget.gap / 2)
    starts = [revenue_ordered(moves), problem.start(budget)]
    if problem.rules.limits.size:  # few corners meet the limits, so build a plan that does
        moves.add_greedily(starts[1], free)
    start = max(starts, key=lambda log_x: moves.ascend(log_x, free))
    # The bound is of first order, so the search uses nearly all of the gap.
    return run(start, 0.99 * budget.gap, room=CROWDED // (free.size + 30), climb=True)
