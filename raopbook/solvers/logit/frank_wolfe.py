"""A bound that knows the rules: the highest point, within them, of an average of planes.

Every plane lies above the revenue, and so does any average of them. We look for a low one by the
method of Frank and Wolfe: find the highest corner of the average so far, move a point some way
towards it, and take in the plane that is lowest at that point. Stopping early costs only tightness.
"""

import math
from typing import Annotated, NamedTuple

import numpy as np

from raopbook._base import Floats
from raopbook.solvers.constraints import Rules
from raopbook.solvers.logit.arrays import ByProduct, Singles, copy
from raopbook.solvers.logit.box import Box, revenue_at
from raopbook.solvers.logit.compiler import kernel
from raopbook.solvers.logit.envelope import add_rules
from raopbook.solvers.logit.planes import Planes, S, Z, plane_at, prepare, tune_markups
from raopbook.solvers.logit.rules import optional, two_levels
from raopbook.solvers.logit.simplex import Programme, minimise

STEPS, FIRST_STEPS = 8, 40
INHERITED_STEPS = 30  # a parent's point is already good, so it counts for this many steps
MAX_WORK = 10_000_000  # entries visited, which keeps one box from outlasting a time limit

Pair = Annotated[Floats, lambda n, m: np.zeros((2, n))]  # a row for z, and one for s


class FrankWolfe(NamedTuple):
    """The planes, and working arrays."""

    planes: Planes
    point: Pair
    slopes: Pair  # of the newest plane
    average: Pair  # of the slopes
    reduced: ByProduct  # what the best bound loses at z = 0 or, if negative, at z = 1
    corner: ByProduct
    best_corner: ByProduct  # the one that earned most


def first_point(rules: Rules) -> Singles:
    """Return z and then s, giving each product the share of a place that its rules allow."""
    demand, point = rules.totals(rules.values.clip(0)), np.full(rules.size, 0.5)
    shares = np.clip(rules.limits / np.maximum(demand, 1), 0.01, 0.5)
    np.minimum.at(point, rules.products, np.where(rules.values > 0, shares[rules.rows], 0.5))
    return np.concatenate([point, point], dtype=np.float32)


@kernel
def _highest_corner(box: Box, count: int, state: FrankWolfe, lp: Programme, rows: int) -> float:
    """Bound the average plane, less its constant. Given z, s is best at z or at 0."""
    for k in range(count):
        in_z, in_s = state.average[Z, k], state.average[S, k]
        tied = in_s > 0 or two_levels(box, box.free[k])
        lp.objective[k] = in_z + in_s * tied + box.noise * (in_z + abs(in_s) * tied)
        state.corner[k] = tied
    bound = minimise(lp, rows, count, -math.inf, rows)
    for k in range(count):
        state.corner[k] *= lp.point[k]
    return bound


@kernel
def planes_bound(
    box: Box,
    count: int,
    state: FrankWolfe,
    lp: Programme,
    start: Singles,
    target: float,
    root: bool,
) -> float:
    """Improve the warm start, and return the best bound reached on the way."""
    point, average, slopes, n = state.point, state.average, state.slopes, box.low.size
    rows = add_rules(box, count, lp, 0, True)
    groups = prepare(box, count, state.planes)
    for k in range(count):
        for side in range(2):
            point[side, k], average[side, k] = start[side * n + box.free[k]], 0.0
    best, constant, earned = math.inf, 0.0, -math.inf
    affordable = 2 + MAX_WORK // (count * box.weights.size)
    for step in range(min(FIRST_STEPS if root else STEPS, affordable)):
        if root and step % 6 == 5 and step < 24:
            tune_markups(box, count, groups, state.planes, point[S])
        share = 2.0 / (step + 2)
        newest = plane_at(box, count, groups, state.planes, point, slopes)
        constant += share * (newest - constant)
        for k in range(count):
            for side in range(2):
                average[side, k] = (1 - share) * average[side, k] + share * slopes[side, k]
        bound = constant + _highest_corner(box, count, state, lp, rows)
        if bound < best:
            best = bound
            if best <= target:
                break
            copy(lp.reduced[:count], state.reduced)
        revenue = revenue_at(box, count, state.corner)
        share = 2.0 / (step + (2.2 if root else INHERITED_STEPS))
        for k in range(count):
            point[Z, k] += share * (lp.point[k] - point[Z, k])
            point[S, k] += share * (state.corner[k] - point[S, k])
            if revenue > earned:
                state.best_corner[k] = state.corner[k]
        earned = max(earned, revenue)
    for k in range(count):
        for side in range(2):
            start[side * n + box.free[k]] = point[side, k]
    return best


@kernel
def fix_by_planes(box: Box, count: int, state: FrankWolfe, spare: float) -> float:
    """Fix z where the other value costs more than the bound has to spare; return how many."""
    progress = 0.0
    for k, i in enumerate(box.free[:count]):
        if state.reduced[k] < -spare:
            box.high[i], progress = box.low[i], progress + 1
        elif state.reduced[k] > spare and optional(box, i):
            box.low[i], progress = box.least_offer[i], progress + 1
    return progress
