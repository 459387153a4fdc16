"""The revenue-ordered heuristic, the paper's RO1, RO2 and RO3, and our local search."""

from collections.abc import Callable, Iterator

import numpy as np

from raopbook._base import Floats, Integers
from raopbook.solvers.moves import Moves
from raopbook.solvers.problem import improves, moved, toggled

Completion = Callable[[Floats, Integers], float]

SHORTLIST = 100
"""How many of the products that are not on offer the local search tries to force in."""


def revenue_ordered(moves: Moves) -> Floats:
    """Return the best assortment that offers the k dearest products in full, k = 0, 1, ...

    Under constraints it adds them to a small assortment that is allowed, and skips any that do
    not fit.
    """
    log_x = moves.problem.start(moves.budget)
    dearest = moves.problem.additions(log_x)
    log_x[dearest[: moves.best_prefix(log_x, dearest)]] = 0.0
    return log_x


def best_completion(
    moves: Moves, complete: Completion, best: Floats, in_order: bool = False
) -> Floats:
    """Complete every revenue-ordered assortment with the products that it leaves out.

    A completion ``in_order`` that adds the next product in full is also the next start's.
    """
    problem = moves.problem
    if moves.budget.spent():
        return best
    start, record, repeat = problem.start(moves.budget), moves.revenue(best), False
    absent = problem.free[start[problem.free] == -np.inf]
    places = {i: k for k, i in enumerate(absent.tolist())}
    for i in problem.additions(start).tolist():
        # Each start contains the one before, so once the ceiling is reached it stays reached.
        if not repeat:
            if moves.budget.spent() or moves.ceiling(start) <= record:
                break
            log_x = start.copy()
            if improves(revenue := complete(log_x, absent[places[i] :]), record):
                best, record = log_x, revenue
        start[i], repeat = 0.0, in_order and log_x[i] == 0
    return best


def ro1(moves: Moves) -> Floats:
    """Offer the dearest products in full, and the next one at its best level."""
    start = revenue_ordered(moves)
    return best_completion(moves, lambda log_x, rest: moves.add_in_order(log_x, rest[:1]), start)


def ro2(moves: Moves) -> Floats:
    """Offer the dearest products in full, then each other at its best level, in revenue order."""
    return best_completion(moves, moves.add_in_order, ro1(moves), in_order=True)


def ro3(moves: Moves) -> Floats:
    """Offer the dearest products in full, then keep adding the product that gains most."""
    return best_completion(moves, moves.add_greedily, ro1(moves))


def _kicks(moves: Moves, log_x: Floats, i: int) -> Iterator[Floats]:
    """Yield the assortments that force product i out, or in at full availability.

    If that breaks a rule, the best swap with one other product is taken, where there is one.
    """
    problem = moves.problem
    for level in (-np.inf, 0.0):
        if level == log_x[i]:
            continue
        if problem.allows(kicked := moved(log_x, i, level)):
            yield kicked
            continue
        partners = problem.free[problem.rules.toggles(kicked > -np.inf)[problem.free]]
        swaps = [toggled(kicked, k) for k in partners if k != i]
        if swaps:
            yield max(swaps, key=lambda x: -np.inf if moves.budget.spent() else moves.revenue(x))


def _shortlist(moves: Moves, log_x: Floats) -> Integers:
    """List the products on offer, and those others that would earn most on their own."""
    free, bare = moves.problem.free, moves.problem.smallest()
    absent = free[log_x[free] == -np.inf]
    if absent.size <= SHORTLIST:
        return free
    alone = [-np.inf if moves.budget.spent() else moves.revenue(toggled(bare, i)) for i in absent]
    worst_first = np.argsort(alone, kind="stable")
    return free[~np.isin(free, absent[worst_first[:-SHORTLIST]])]


def kick_and_climb(moves: Moves, log_x: Floats) -> Floats:
    """Force one product out or in, let the others respond, and keep the result if it is better."""
    free, bare = moves.problem.free, moves.problem.smallest()
    best = log_x.copy()
    record = moves.ascend(best, free)
    improved = True
    while improved:
        improved, listed = False, _shortlist(moves, best)
        for i in listed:
            if moves.budget.spent():
                return best
            if best[i] == -np.inf and moves.ceiling(toggled(bare, i)) <= record:
                continue
            others = listed[listed != i]
            for trial in _kicks(moves, best, i):
                if moves.problem.constrained or not moves.problem.room(best):
                    moves.add_greedily(trial, others)
                moves.ascend(trial, others)
                if improves(revenue := moves.ascend(trial, listed), record):
                    if listed.size < free.size:
                        revenue = moves.ascend(trial, free)
                    improved |= revenue > record + 1e-9 * abs(record)
                    best, record = trial, revenue
    return best


def local_search(moves: Moves) -> Floats:
    """Climb from the answers of RO2 and RO3, and go on from the better one with kicks.

    RO3 is cubic in the number of products, so past 200 only its first start is taken.
    """
    free, first = moves.problem.free, ro2(moves)
    if moves.budget.spent():
        return first
    second = ro3(moves) if free.size <= 200 else moves.problem.start(moves.budget)
    if free.size > 200:
        moves.add_greedily(second, free)
    return kick_and_climb(moves, max(first, second, key=lambda x: moves.ascend(x, free)))


HEURISTICS: dict[str, Callable[[Moves], Floats]] = {
    "ro": revenue_ordered,
    "ro1": ro1,
    "ro2": ro2,
    "ro3": ro3,
    "local": local_search,
}
