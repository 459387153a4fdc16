"""Exact methods for the random consideration set model.

All rest on one recursion. Put a product above everything offered so far, and the revenue V becomes
(1 − λ)V + λr. That is increasing in V, so each step needs only the best V of the steps before.
"""

from dataclasses import replace

import numpy as np

from raopbook._base import Floats, Integers
from raopbook.models.consideration import RandomConsiderationSet
from raopbook.solvers import regular
from raopbook.solvers.budget import Budget
from raopbook.solvers.problem import BINARY, Ladder, Outcome, Problem

MAX_SUBSET_PRODUCTS = 20


def _best_subsequence(model: RandomConsiderationSet, problem: Problem, rising: Integers) -> Floats:
    """Choose the products to offer when the order is given, the least preferred first.

    ``value[k]`` is the best revenue with at most k free products. Without a binding limit one
    entry is enough, and this is the O(n) recursion of Gallego and Li (2017).
    """
    limited = int(problem.spare < problem.free.size)
    value = np.zeros(problem.spare * limited + 1)
    taken = np.zeros((rising.size, value.size), dtype=bool)
    for step, i in enumerate(rising):
        offered = value + model.attention[i] * (model.revenues[i] - value)
        if limited and not problem.kept[i]:
            offered = np.append(-np.inf, offered[:-1])
        taken[step] = problem.kept[i] | (offered > value)
        value = np.where(taken[step], offered, value)
    log_x, k = problem.smallest(), value.size - 1
    for step, i in reversed(list(enumerate(rising))):
        if taken[step, k] and not problem.kept[i]:
            log_x[i], k = 0.0, k - limited
    return log_x


def _considered(model: RandomConsiderationSet, products: Integers) -> Integers:
    return products[model.utilities[products] > -np.inf]


def best_order(model: RandomConsiderationSet, problem: Problem) -> Floats:
    """Refine each product just enough to put the offered ones in revenue order."""
    falling = _considered(model, problem.by_revenue)
    log_x = _best_subsequence(model, problem, falling[::-1])
    offered = falling[log_x[falling] == 0]
    utilities = model.utilities[offered]
    log_x[offered] = np.minimum.accumulate(utilities) - utilities
    return log_x


def _ladders(model: RandomConsiderationSet, problem: Problem) -> tuple[Ladder, ...]:
    """Give each continuous product the few levels from which an optimum can be built.

    A continuous product directly above a dearer one may as well drop below it. So it either ties
    with the next discrete product beneath it, or joins a last group at the lowest utility.
    """
    u, products = model.utilities, _considered(model, problem.by_revenue)
    ladders = [
        BINARY if problem.kept[i] or u[i] == -np.inf else ladder
        for i, ladder in enumerate(problem.ladders)
    ]
    anchors = [(k, t) for k in products if (steps := ladders[k]) is not None for t in steps[1:]]
    anchors += [(k, 0.0) for k in products if u[k] == u[products].min()]
    for i in products:
        if ladders[i] is None:
            ladders[i] = np.union1d(BINARY, [min(u[k] - u[i] + t, 0.0) for k, t in anchors])
    return tuple(ladders)


def _best_subset(model: RandomConsiderationSet, problem: Problem, budget: Budget) -> Outcome:
    """Run the recursion over all offers, with one value for each set of products used."""
    n, products = model.revenues.size, _considered(model, problem.by_revenue).tolist()
    offers = [(i, t) for i in products for t in np.asarray(problem.ladders[i])[1:]]
    ranking = model._ranking([i for i, _ in offers], np.array([t for _, t in offers]))
    value = np.full(2**n, -np.inf)
    value[0] = 0.0
    steps = []
    for i, t in [offers[k] for k in reversed(ranking)]:
        if limit := budget.spent():
            return Outcome(_as_ranked(model, problem), np.inf, stopped=limit)
        attention = model._attention(np.full(n, t))[i]
        without, with_i = value.reshape(-1, 2, 2**i).transpose(1, 0, 2)
        offered = np.where(without > -np.inf, without, np.nan) * (1 - attention)
        offered += attention * model.revenues[i]
        steps.append((i, t, np.packbits(offered > with_i)))
        np.fmax(with_i, offered, out=with_i)
    sets = np.arange(2**n)
    required = sum(2 ** int(i) for i in _considered(model, np.flatnonzero(problem.kept)))
    allowed = ((sets & required) == required) & (np.bitwise_count(sets ^ required) <= problem.spare)
    used = int(np.where(allowed, value, -np.inf).argmax())
    log_x, best = problem.smallest(), float(value[used])
    for i, t, better in reversed(steps):
        others = (used >> (i + 1) << i) | (used % 2**i)
        if used >> i & 1 and np.unpackbits(better[others // 8])[others % 8]:
            log_x[i], used = t, used - 2**i
    return Outcome(log_x, best)


def _as_ranked(model: RandomConsiderationSet, problem: Problem) -> Floats:
    """Solve the traditional problem, in which the order is the customers' own."""
    products = _considered(model, problem.by_revenue)
    ranking = model._ranking(products.tolist(), np.zeros(products.size))
    return _best_subsequence(model, problem, products[ranking[::-1]])


def search(model: RandomConsiderationSet, problem: Problem, budget: Budget) -> Outcome:
    """Pick the recursion that fits the levels, or the general search if none does."""
    ladders = [problem.ladders[i] for i in _considered(model, problem.free)]
    continuous, fading = [ladder is None for ladder in ladders], model._response is not None
    if not problem.constrained:
        if all(ladder is not None and ladder.size == 2 for ladder in ladders):
            return Outcome(_as_ranked(model, problem), -np.inf)
        if all(continuous) and not (fading or problem.kept.any()):
            return Outcome(best_order(model, problem), -np.inf)
    if not (fading and any(continuous)):
        problem = replace(problem, ladders=_ladders(model, problem))
        if model.revenues.size <= MAX_SUBSET_PRODUCTS and not problem.constrained:
            return _best_subset(model, problem, budget)
    return regular.search(model, problem, budget)
