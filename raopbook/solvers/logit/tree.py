"""Set up a branch and bound tree, and grow it on request."""

from dataclasses import replace

import numpy as np

from raopbook._base import Floats, Marks
from raopbook.solvers.constraints import Rules
from raopbook.solvers.logit.arrays import allocate
from raopbook.solvers.logit.box import HIGH, LOW, new_box
from raopbook.solvers.logit.branching import Branching
from raopbook.solvers.logit.frank_wolfe import FrankWolfe, first_point
from raopbook.solvers.logit.instance import Instance, by_product
from raopbook.solvers.logit.lagrangian import Lagrangian
from raopbook.solvers.logit.moves import BURST_WORK, MAX_SWEEPS, LogitMoves
from raopbook.solvers.logit.planes import Choices, Planes
from raopbook.solvers.logit.search import EXPLORE, LAGRANGIAN, PLANES, Queue, Search, push
from raopbook.solvers.logit.simplex import Programme
from raopbook.solvers.logit.tightening import Tightening, dearer_twins

QUEUE_BYTES = 200_000_000
RULE_ENTRIES = 2_000_000  # of the dense simplex. Leaving out further rules only weakens its bound.


def _root(instance: Instance, kept: Marks, rules: Rules, loss: float) -> Floats:
    """Return the first box, with the products that are plainly in or out already decided."""
    considered, revenues = instance.utilities > -np.inf, instance.revenues[:, np.newaxis]
    tops = (considered * revenues).max(axis=0, initial=0.0)
    # A product that earns nothing is only of use to a rule, or to draw customers from a worse one.
    useful = considered.any(axis=1) & (instance.revenues > -instance.loss)
    # One that pays each of its segments at least as much as any other option cannot do harm.
    harmless = (~considered | (revenues >= tops)).all(axis=1)
    if rules.limits.size:
        too_large = rules.having(rules.values > rules.most_slack(kept)[rules.rows])
        useful = (useful | instance.rules.needed) & ~too_large
        harmless &= ~rules.having(rules.values > 0)
    n, ends = kept.size, np.empty((2, kept.size + tops.size))
    ends[HIGH, :n], ends[HIGH, n:] = np.where(kept | useful, 0.0, -np.inf), tops
    ends[LOW, :n], ends[LOW, n:] = np.where(kept | harmless, ends[HIGH, :n], -np.inf), -loss
    return ends


def _new_queue(capacity: int, width: int, warm_start: int) -> Queue:
    size, slots = np.zeros(1, np.intp), np.arange(capacity, dtype=np.intp)
    ends, starts = np.empty((capacity, 2, width)), np.empty((capacity, warm_start), np.float32)
    return allocate(Queue, capacity, 0, size=size, slots=slots, ends=ends, warm_starts=starts)


class Tree:
    """A search with the products in revenue order, and one kind of bound."""

    def __init__(self, moves: LogitMoves, gap: float, kind: str) -> None:
        self._order = order = moves.problem.by_revenue
        given, kept = moves.instance, moves.problem.kept[order]
        rules = moves.problem.rules
        if rules.limits.size:
            rules = replace(rules, products=order.argsort()[rules.products])
        instance = given._replace(
            revenues=given.revenues[order],
            utilities=given.utilities[order],
            ladders=given.ladders[order],
            rungs=given.rungs[order],
            least_offer=given.least_offer[order],
            rules=by_product(rules),
        )
        n, m = instance.utilities.shape
        self._box, self._explore = (box := new_box(instance)), EXPLORE[kind]
        lp = dual = planes = None
        start = np.zeros(n * m + 1 if kind == LAGRANGIAN else 0, np.float32)
        if kind == LAGRANGIAN:
            ranking = np.argsort(-instance.utilities.T, axis=1, kind="stable").copy()
            dual = allocate(Lagrangian, n, m, ranking=ranking)
        else:
            lp = allocate(Programme, n, 3 * m + min(rules.limits.size, max(RULE_ENTRIES // n, 10)))
        if kind == PLANES:
            fitted = allocate(Planes, n, m, choices=allocate(Choices, n, m))
            planes, start = allocate(FrankWolfe, n, m, planes=fitted), first_point(rules)
        self._bounds = lp, dual, planes
        self._search = allocate(
            Search,
            n,
            m,
            instance=instance,
            scratch=moves.scratch,
            tightening=allocate(Tightening, n, m, twins=dearer_twins(instance, kept, rules)),
            branching=allocate(Branching, n, m),
            gap=max(gap, 8 * box.noise),
            crowded=QUEUE_BYTES // (box.ends.nbytes + start.nbytes + 48),
            sweeps=min(MAX_SWEEPS, 1 + BURST_WORK // (n * m)),
            movable=np.flatnonzero(~kept),
            warm_start=start,
        )
        self._root = _root(instance, kept, rules, box.loss)
        self._queue = queue = _new_queue(64, n + m, start.size)
        slot = push(queue, 1.0)
        queue.ends[slot], queue.warm_starts[slot], queue.bounds[slot] = self._root, start, 1.0

    @property
    def nodes(self) -> int:
        """The number of boxes examined."""
        return int(self._search.nodes[0])

    @property
    def finished(self) -> bool:
        """Whether every box is closed."""
        return not self._queue.size[0] and self._search.bound_in_hand[0] == -np.inf

    @property
    def bound(self) -> float:
        """The highest revenue not yet ruled out."""
        search, queue = self._search, self._queue
        waiting = queue.bounds[queue.slots[: queue.size[0]]]
        return float(waiting.max(initial=max(search.closed_bound[0], search.bound_in_hand[0])))

    def only_plan(self) -> Floats | None:
        """Return the optimum, if every product is plainly in or out."""
        low, high = self._root[:, : self._order.size]
        return high[self._order.argsort()] if (low == high).all() else None

    def best(self) -> tuple[Floats, float]:
        """Return the incumbent's ln x, in the caller's order, and its revenue."""
        log_x = np.empty(self._order.size)
        log_x[self._order] = np.minimum(self._search.incumbent, self._root[HIGH, : log_x.size])
        return log_x, float(self._search.revenue[0])

    def offer(self, log_x: Floats, revenue: float) -> None:
        """Take an assortment found elsewhere, if it is better."""
        if revenue > self._search.revenue[0]:
            self._search.incumbent[:], self._search.revenue[0] = log_x[self._order], revenue

    def grow(self, nodes: int) -> None:
        """Examine up to this many more boxes."""
        queue, capacity = self._queue, self._queue.slots.size
        if queue.size[0] == capacity:
            wanted = min(2 * capacity, max(self._search.crowded, capacity) + 256)
            self._queue = _new_queue(wanted, queue.ends.shape[2], queue.warm_starts.shape[1])
            for name, old in queue._asdict().items():
                getattr(self._queue, name)[: len(old)] = old
        self._explore(self._box, self._queue, self._search, *self._bounds, self.nodes + nodes)
