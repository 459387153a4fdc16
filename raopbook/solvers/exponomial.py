"""The exact method for the Exponomial model: a sweep up the utility axis, inside a search.

Let V(t) be the revenue from a customer whose best option is worth at most t. At rate 1, V' is the
sum of r − V over the options whose ideal utility is above t, and V ends at the plan's revenue.
Counting an undecided product only while r > V therefore gives an upper bound (Lemma 13.D).
"""

import math
from collections.abc import Iterator

import numpy as np

from raopbook._base import Floats
from raopbook.models.exponomial import Exponomial
from raopbook.solvers import regular
from raopbook.solvers.budget import Budget
from raopbook.solvers.heuristics import revenue_ordered
from raopbook.solvers.moves import Moves
from raopbook.solvers.problem import Outcome, Problem
from raopbook.solvers.tree import Node, branch_and_bound

Height = tuple[float, float]
"""An ideal utility as a float and its rounding error, so that ln x counts beside a huge u."""

Span = tuple[Height, Height]
"""The lowest and the highest ideal utility that an option may be given."""

BOTTOM = (-math.inf, 0.0)


def _height(utility: float, log_x: float = 0.0) -> Height:
    total = utility + log_x
    return (total, math.fsum([utility, -total, log_x])) if total > -math.inf else BOTTOM


def _rise(low: Height, high: Height) -> float:
    return (high[0] - low[0]) + (high[1] - low[1])


def _cross_layer(
    value: float, depth: float, forced: list[float], optional: list[float]
) -> tuple[float, dict[int, float]]:
    """Carry V across a layer, given the revenues in it, with the optional ones dearest first.

    Also return how far into the layer each optional product counts, if it does at the start.
    """
    active = sum(revenue > value for revenue in optional)
    lasts = dict.fromkeys(range(active), math.inf)
    left, direction = depth, 0
    while count := len(forced) + active:
        mean = math.fsum(revenue / count for revenue in forced + optional[:active])
        # V moves one way throughout, towards the mean, until it meets an optional revenue.
        direction = direction or (1 if mean > value else -1)
        k = active - 1 if direction > 0 else active
        time = math.inf
        if 0 <= k < len(optional) and direction * (mean - optional[k]) > 0:
            time = math.log(max((mean - value) / (mean - optional[k]), 1.0)) / count
        if time >= left:
            return value * math.exp(-count * left) - mean * math.expm1(-count * left), lasts
        value, left, active = optional[k], left - time, active - direction
        if direction > 0:
            lasts[k] = depth - left
    return value, lasts


def _sweep(model: Exponomial, spans: dict[int, Span], budget: Budget) -> tuple[float, Floats]:
    """Bound the plans whose ideal utilities lie in these spans, which come dearest first.

    Also return ln x at the top of the last layer, or part of one, in which each product counts.
    """
    revenues, utilities = [*model.revenues.tolist(), 0.0], model._options.tolist()
    spans = spans | {-1: (_height(model.outside),) * 2}
    ends = {i: (low, 0.0) for i, (low, _) in spans.items()}
    value, floor = 0.0, BOTTOM
    for top in sorted({height for span in spans.values() for height in span} - {BOTTOM}):
        budget.insist()
        forced = [revenues[i] for i, (low, _) in spans.items() if top <= low]
        optional = [i for i, (low, high) in spans.items() if low < top <= high]
        depth = model.rate * _rise(floor, top)
        value, lasts = _cross_layer(value, depth, forced, [revenues[i] for i in optional])
        for k, last in lasts.items():
            ends[optional[k]] = (floor, last / model.rate) if last < depth else (top, 0.0)
        floor = top
    log_x = np.full(len(utilities), -np.inf)
    for i, (height, extra) in ends.items():
        if height != BOTTOM:
            log_x[i] = min(_rise(_height(utilities[i]), height) + extra, 0.0)
    return value, log_x[:-1]


def _open_spans(model: Exponomial, problem: Problem) -> dict[int, Span]:
    tops = {i: _height(float(model.utilities[i])) for i in problem.by_revenue.tolist()}
    return {i: (top if problem.kept[i] else BOTTOM, top) for i, top in tops.items()}


def bound(model: Exponomial, problem: Problem, budget: Budget) -> float:
    """Bound the revenue of every x that offers the kept products in full."""
    return _sweep(model, _open_spans(model, problem), budget)[0]


def search(model: Exponomial, problem: Problem, budget: Budget) -> Outcome:
    """Decide the products one by one: withdrawn, or offered and at what level."""
    ladders = {i: problem.ladders[i] for i in problem.free.tolist() if model.utilities[i] > -np.inf}
    continuous = [ladder is None for ladder in ladders.values()]
    if problem.constrained or (any(continuous) and (problem.kept.any() or not all(continuous))):
        return regular.search(model, problem, budget, bound(model, problem, budget))
    # The ln x at which to try each product; None lets the sweep choose. With no outside option,
    # nothing beats the dearest product alone.
    chosen_level = None if model.outside > -np.inf else 0.0
    offers = {i: [chosen_level] if t is None else t[1:].tolist() for i, t in ladders.items()}
    # The most attractive products move the bound most, so they are decided first.
    order = sorted(offers, key=lambda i: -model.utilities[i])
    open_spans = _open_spans(model, problem)

    def span(i: int, level: float | None) -> Span:
        top = open_spans[i][1]
        if level is None:  # No product need be refined to below the outside option (Theorem 13.E).
            return min(top, _height(model.outside)), top
        return (_height(top[0], level),) * 2

    def relax(chosen: dict[int, float | None], decided: int) -> Node:
        undecided = order[decided:] if len(chosen) < problem.spare else []
        present = {*chosen, *undecided}
        spans = {
            i: span(i, chosen[i]) if i in chosen else whole
            for i, whole in open_spans.items()
            if i in present or problem.kept[i]
        }
        most, swept = _sweep(model, spans, budget)
        log_x = problem.smallest()
        for i, level in chosen.items():
            log_x[i] = swept[i] if level is None else level
        if not undecided:
            return Node(most if None in chosen.values() else model._revenue(log_x), log_x)

        def split() -> Iterator[Node]:
            for level in offers[undecided[0]]:
                yield relax(chosen | {undecided[0]: level}, decided + 1)
            yield relax(chosen, decided + 1)

        return Node(most, log_x, split)

    moves = Moves(model, problem, budget)
    return branch_and_bound(moves, lambda: relax({}, 0), revenue_ordered(moves), budget.gap / 2)
