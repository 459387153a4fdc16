"""A branch and bound, for the solvers that supply their own bounds and branches."""

import heapq
from collections.abc import Callable, Iterable
from itertools import count
from typing import NamedTuple

import numpy as np

from raopbook._base import Floats
from raopbook.solvers.budget import OutOfTime
from raopbook.solvers.moves import Moves
from raopbook.solvers.problem import Outcome, improves


class Node(NamedTuple):
    """A set of plans."""

    bound: float
    """No plan in the set earns more."""
    log_x: Floats | None
    """A feasible plan that is worth trying."""
    split: Callable[[], Iterable["Node"]] | None = None
    """Divide the set; None if that would not help. It may raise :class:`OutOfTime`."""


def branch_and_bound(
    moves: Moves,
    root: Callable[[], Node],
    start: Floats,
    tolerance: float,
    *,
    ceiling: float = np.inf,
    room: int = 0,
    climb: bool = False,
) -> Outcome:
    """Improve on the plan ``start``, until no bound is more than ``tolerance`` above the incumbent.

    The search is best first while it has ``room`` for more nodes in its queue, and else depth
    first. ``ceiling`` bounds every plan. With ``climb``, each new incumbent is improved locally.
    """
    try:
        first = root()
    except OutOfTime:
        return Outcome(start, ceiling, stopped="time_limit")
    best, record = start, moves.revenue(start)
    if first.log_x is not None and not improves(record, revenue := moves.revenue(first.log_x)):
        best, record = first.log_x, revenue
    queue: list[tuple[float, int, Node]] = []
    stack, nodes, closed, latest = [first], 0, -np.inf, count(step=-1)
    moves.budget.progress.describe = lambda: f"revenue {record:.6g} after {nodes} nodes"

    def settled(node: Node) -> bool:
        return min(node.bound, ceiling) <= record + min(tolerance, 0.5) * abs(record)

    while stack or queue:
        node = stack.pop() if stack else heapq.heappop(queue)[2]
        plan = None if settled(node) else node.log_x
        if plan is not None and improves(revenue := moves.revenue(plan), record):
            best, record = plan, moves.ascend(plan, moves.problem.free) if climb else revenue
        if node.split is None or settled(node):
            closed = max(closed, node.bound)
            continue
        try:
            limit = moves.budget.spent(nodes)
            children = [] if limit else sorted(node.split(), key=lambda child: child.bound)
        except OutOfTime:
            limit = "time_limit"
        if limit:
            waiting = [node, *stack, *(entry[2] for entry in queue[:1])]
            bound = max(closed, *(n.bound for n in waiting))
            return Outcome(best, min(bound, ceiling), nodes, limit)
        nodes += 1
        for child in children:
            if len(queue) < room:
                heapq.heappush(queue, (-child.bound, next(latest), child))
            else:
                stack.append(child)
    return Outcome(best, min(closed, ceiling), nodes)
