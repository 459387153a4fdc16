"""A logit problem as the plain arrays that the kernels read."""

from typing import NamedTuple

import numpy as np

from raopbook._base import Floats, Integers, Marks
from raopbook.models.logit import LatentClassMNL
from raopbook.solvers.constraints import Rules
from raopbook.solvers.problem import Problem

NEGLIGIBLE = 40.0
"""An option this far below another in utility takes less than 1e-17 of its sales."""

UNDERFLOW = 800.0
"""An option this far below another has a choice probability of exactly 0 in floating point."""

OFFERED = -1e300
"""The ln x of a product that counts as on offer, and never sells. It stands for x just above 0."""


class Columns(NamedTuple):
    """The rules, by product. Their weights are whole numbers, so no sum of them is rounded."""

    first: Integers  # where each product's entries start, and then where the last one's end
    rows: Integers
    weights: Floats
    limits: Floats  # by row
    group: Integers  # at most one product of each group is offered; most groups have only one
    grouped: bool  # whether any has more
    needed: Marks  # the products that some row could call for


def by_product(rules: Rules) -> Columns:
    """Sort the rules' weights by product, and find the groups."""
    n, limits = rules.size, rules.limits
    group, taken = np.arange(n), np.zeros(n, bool)
    if not limits.size:  # the usual case, in which a small problem's time is all setting up
        return Columns(np.zeros(n + 1, np.intp), rules.rows, limits, limits, group, False, taken)
    starts = np.searchsorted(rules.rows, np.arange(limits.size + 1))
    for row in np.flatnonzero(limits == 1):
        own = slice(starts[row], starts[row + 1])
        members = rules.products[own][(rules.values[own] == 1) & ~taken[rules.products[own]]]
        if members.size > 1 and rules.values[own].min() >= 0:
            group[members], taken[members] = members.min(), True
    order = np.argsort(rules.products, kind="stable")
    first = np.searchsorted(rules.products[order], np.arange(n + 1))
    rows, weights, needed = rules.rows[order], rules.values[order], rules.having(rules.values < 0)
    return Columns(first, rows, weights, limits, group, bool(taken.any()), needed)


class Instance(NamedTuple):
    """Revenues are at most 1, and each outside option has utility 0."""

    revenues: Floats
    utilities: Floats  # (products, segments)
    weights: Floats
    ladders: Floats  # row i starts with product i's allowed ln x, rising from -inf to 0
    rungs: Integers  # how many of them there are; 0 for a continuous product
    least_offer: Floats  # the lowest ln x at which each product is on offer
    rules: Columns
    loss: float  # no segment need earn under -loss, so only a rule can call for a cheaper product


def _utilities_over_outside(model: LatentClassMNL, lowest_rung: float) -> Floats:
    """Measure utilities from the outside option, first raising any that is needlessly low.

    Gaps wider than the spread of the utilities can be squeezed out of any sorted ln x without
    changing a choice, so no product need go below ``depth``. An outside option under that (-inf
    above all) is never chosen, and can be raised to just under it.
    """
    utilities, outside = model.utilities[model.weights > 0], model.outside[model.weights > 0]
    with np.errstate(invalid="ignore", over="ignore"):
        relative = utilities - outside[:, np.newaxis]
        if not (relative < UNDERFLOW).all():
            considered = relative > -UNDERFLOW
            least = np.where(considered, utilities, np.inf).min(axis=1, keepdims=True)
            above_least = np.where(considered, utilities - least, -np.inf)
            margin = least - outside[:, np.newaxis]
            spread = (above_least + np.where(margin < UNDERFLOW, margin.clip(0), 0)).max(initial=0)
            depth = (utilities.shape[1] + 1) * (spread + 2 * NEGLIGIBLE) - lowest_rung
            relative = np.where(margin > max(depth, UNDERFLOW), above_least + depth, relative)
    return np.where(np.isnan(relative), -np.inf, np.minimum(relative, 1e300))


def _loss(revenues: Floats, utilities: Floats, kept: Marks) -> float:
    """Limit what these products, which may be forced on us, lose in any segment.

    It is doubled for safety.
    """
    if revenues.min(initial=0.0) == 0:
        return 0.0
    rival = utilities[kept].max(axis=0, initial=0.0)
    attractions = np.exp(np.minimum(utilities - rival, 0))  # each at least its share
    losses = np.maximum(-revenues, 0)
    with np.errstate(over="ignore"):
        return float(min(2 * (losses @ attractions).max(), losses.max()))


def build_instance(model: LatentClassMNL, problem: Problem) -> tuple[Instance, float]:
    """Convert a problem, without its segments of zero weight; also return the money called 1."""
    rungs = np.array([0 if ladder is None else ladder.size for ladder in problem.ladders], np.intp)
    ladders = np.zeros((rungs.size, max(2, rungs.max())))
    for row, ladder in zip(ladders, problem.ladders, strict=True):
        if ladder is not None:
            row[: ladder.size] = ladder
    utilities = _utilities_over_outside(model, ladders[:, 1].min()).T.copy()
    loss, rules = 0.0, by_product(problem.rules)
    if model.revenues.min() < 0:
        forced = problem.kept | rules.needed
        loss = _loss(model.revenues[forced], utilities[forced], problem.kept[forced])
    # A product that will never be sold must not set the scale, or the others would be specks.
    considered = utilities.max(axis=1) > -np.inf
    unit = float(model.revenues.max(initial=loss, where=considered)) or 1.0
    with np.errstate(over="ignore"):
        revenues = np.minimum(np.maximum(model.revenues / unit, -1e300), 1.0)
    weights = model.weights[model.weights > 0]
    least = np.where(rungs, ladders[:, 1], OFFERED)
    return Instance(revenues, utilities, weights, ladders, rungs, least, rules, loss / unit), unit
