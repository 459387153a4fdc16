"""The exact method for Markov chains: optimal stopping, with a search if the size is limited.

Any one product does as well at 0 or at 1 as in between (Theorem 13.A), so the levels play no part.
"""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from raopbook._base import Floats, Marks
from raopbook.models.markov import MANY, MarkovChain, bypass, bypass_together
from raopbook.solvers import regular
from raopbook.solvers.budget import Budget
from raopbook.solvers.moves import Moves
from raopbook.solvers.problem import BINARY, Outcome, Problem
from raopbook.solvers.tree import Node, branch_and_bound


def binary_moves(model: MarkovChain, problem: Problem, budget: Budget) -> Moves:
    """Use binary levels, except for a product that a constraint may need on offer."""
    needed = problem.rules.having(problem.rules.values < 0)
    ladders = tuple(t if needed[i] else BINARY for i, t in enumerate(problem.ladders))
    return Moves(model, replace(problem, ladders=ladders), budget)


def _lead_if_absent(flows: Floats, pays: Floats, i: int) -> float:
    """Return a number with the sign of what is gained by turning a customer away from product i."""
    onward = flows[i].copy()
    onward[i] = -np.inf
    if onward.max() == -np.inf:
        return float(-pays[i])
    # Compare by differences: an average of revenues would round away a rare route to a dear one.
    return float(np.exp(onward - onward.max()) @ (pays / 2 - pays[i] / 2))


def best_stops(model: MarkovChain, kept: Marks, banned: Marks, budget: Budget) -> Floats:
    """Return ln x for the best assortment of any size (Proposition 13.B).

    In a large chain, the products that are strictly better absent wait to be bypassed together.
    Tied ones cannot, since they may be each other's only way out.
    """
    n = model.revenues.size
    flows, pays = model._flows.copy(), np.append(model.revenues, 0.0)
    # If all can leave, or all reach all, no later step magnifies a tiny loss.
    likely = flows[:n] > np.log(1e-100)
    together = n > MANY and (likely[:, n].all() or (likely[:, :n] | np.eye(n, dtype=bool)).all())

    def withdraw(products: list[int]) -> None:
        if not (together and bypass_together(flows, np.array(products), leave=n)):
            for i in products:
                budget.insist()
                bypass(flows, i, leave=n)

    withdraw(np.flatnonzero(banned).tolist())
    offered, size = ~banned, n + 1
    while offered.sum() < size:
        size, waiting = int(offered.sum()), []
        for i in np.argsort(model.revenues, kind="stable").tolist():
            if offered[i] and not kept[i] and (lead := _lead_if_absent(flows, pays, i)) >= 0:
                offered[i] = False
                if together and lead > 0 and np.count_nonzero(flows[i] > -np.inf) > MANY:
                    waiting.append(i)
                else:
                    withdraw([i])
        withdraw(waiting)
    visited = flows[n, :n] > -np.inf
    return np.where(kept | visited, 0.0, -np.inf)


def bound(model: MarkovChain, problem: Problem, budget: Budget) -> float:
    """Return the optimum without a size limit."""
    return model._revenue(best_stops(model, problem.kept, np.zeros_like(problem.kept), budget))


def search(model: MarkovChain, problem: Problem, budget: Budget) -> Outcome:
    """Ignore the size limit; while that breaks it, either keep or ban the best seller."""
    if problem.constrained:
        ceiling = bound(model, problem, budget)
        return regular.search(model, binary_moves(model, problem, budget).problem, budget, ceiling)

    def relax(kept: Marks, banned: Marks) -> Node:
        budget.insist()
        room = problem.max_products - int(kept.sum())
        log_x = best_stops(model, kept, banned if room else ~kept, budget)
        shares = model._probabilities(log_x)
        most = float(shares @ model.revenues)
        if problem.room(log_x) >= 0:
            return Node(most, log_x)
        chosen = np.flatnonzero((log_x == 0) & ~kept)
        chosen = chosen[np.argsort(-(shares * model.revenues)[chosen], kind="stable")]
        log_x[chosen[room:]] = -np.inf

        def split() -> Iterator[Node]:
            best_seller = np.arange(kept.size) == chosen[0]
            yield relax(kept, banned | best_seller)
            yield relax(kept | best_seller, banned)

        return Node(most, log_x, split)

    dearest = problem.smallest()
    dearest[problem.free[: problem.spare]] = 0.0
    root = partial(relax, problem.kept, np.zeros_like(problem.kept))
    return branch_and_bound(Moves(model, problem, budget), root, dearest, budget.gap / 2)
