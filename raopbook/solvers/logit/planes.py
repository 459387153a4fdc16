"""Planes that lie above one segment's revenue on the whole box, and are low at a given point.

Measure attractions v in units of the lower corner's denominator, and let R₀ be the revenue there.
Then D = 1 + Σ v s, and for any ρ a segment earns R = ρ − Q / D, with Q = ρ − R₀ + Σ v s (ρ − r).
A product has two coordinates: its fraction s, and z ≥ s, which is 1 if s > 0.

*The submodular plane* (Proposition 16.H) suits a segment with a few favourites. Take ρ ≥ R₀. A
product dearer than ρ adds at most (r − ρ) v / (1 + v), and 1 − 1/D is at most b + Σ w z for a
tangent (b, w).

*The polymatroid plane* (Proposition 16.I) suits a segment that spreads its custom. Take ρ so high
that Q ≥ 0. Then Q / D ≥ 2a√Q − a²D for any a, and it remains to put a plane under √Q. Each group
of products (most have one member) offers a choice: a member, or none. Rank the choices by what they
add to Q, and call the move from one to the next a *step*. √Q is concave in the sum of the steps
taken, so it lies above the plane that credits each with its increment when all are taken in some
order. The best order starts with those that the point takes most of.

Any choice of ρ, b, a and the order is valid, so only the last sums need a margin for rounding.
"""

import math
from typing import Annotated, NamedTuple

import numpy as np

from raopbook._base import Floats, Integers
from raopbook.solvers.logit.arrays import ByProduct, BySegment, IndexByProduct, Table, total
from raopbook.solvers.logit.box import Box
from raopbook.solvers.logit.compiler import inlined, kernel

Z, S = 0, 1
WIDEST = 1e12  # past this range of D, a tangent is flat and √Q drowns in rounding
FAR_ABOVE = 0.03  # a plane that is higher than its rival by this share will hardly catch up
BINS = 128  # the order need only be roughly right, so the steps are sorted into bins

ByChoice = Annotated[Floats, lambda n, m: np.zeros(2 * n)]
IndexByChoice = Annotated[Integers, lambda n, m: np.zeros(2 * n, np.intp)]


class Choices(NamedTuple):
    """The choices, in runs by group. A group's "none" has the row ``count`` + its number."""

    number: IndexByProduct  # by a group's name: its number in this box
    starts: IndexByChoice  # of each group's run, and then the end of the last
    rows: IndexByChoice  # of the choices, in no order within a run
    ranked: Annotated[Integers, lambda n, m: np.zeros((m, 2 * n), np.intp)]  # by rising cost
    steps: Annotated[Floats, lambda n, m: np.zeros((m, 2 * n))]  # each cost less the one before
    mass: ByChoice  # by row: how much of that choice the point has
    taken: ByChoice  # by place: how much of that step
    bins: Annotated[Integers, lambda n, m: np.zeros(BINS + 2, np.intp)]
    order: IndexByChoice
    increments: ByChoice  # by place: what that step adds to √Q
    levels: ByChoice  # by row: the plane's value for that choice
    slopes: ByProduct  # of the plane under √Q


class Planes(NamedTuple):
    """Each segment's two planes. Tables have a row for each undecided product."""

    choices: Choices
    odds: Table  # v
    shares: Table  # v / (1 + v)
    base: BySegment  # R₀, rounded up
    reference: BySegment  # ρ in the polymatroid plane
    markups: Annotated[Floats, lambda n, m: np.full(m, 0.2)]  # which set it; tuned at the root
    lowest: BySegment  # the least Q, rounded down; 0 where that plane is of no use
    threshold: BySegment  # ρ in the submodular plane
    height: BySegment  # of that plane at the point
    touch: BySegment  # h, the Σ v at which the tangent touches
    inverse: BySegment  # 1 / (1 + h)
    small: BySegment  # Σ z v over the products with v ≤ h
    large: BySegment  # Σ z over the others
    unsold: BySegment  # the share of sales that the tangent still allows
    submodular: BySegment  # the segment's weight if it uses the submodular plane, or else 0
    terms: BySegment  # of one product's slope in z


@kernel
def _list_choices(box: Box, count: int, choices: Choices) -> int:
    """Arrange the undecided products by group; return the number of groups."""
    group, starts, groups = box.rules.group, choices.starts, 0
    for i in box.free[:count]:
        choices.number[group[i]] = -1
    for i in box.free[:count]:
        if choices.number[group[i]] < 0:
            choices.number[group[i]], starts[groups + 1] = groups, 1
            groups += 1
        starts[choices.number[group[i]] + 1] += 1
    end = starts[0] = 0
    for g in range(groups):
        size, choices.rows[end], starts[g + 1] = starts[g + 1], count + g, end + 1
        end += size
    for k in range(count):
        g = choices.number[group[box.free[k]]]
        choices.rows[starts[g + 1]] = k
        starts[g + 1] += 1
    return groups


@kernel
def _set_reference(
    box: Box, count: int, groups: int, planes: Planes, j: int, markup: float
) -> None:
    """Put ρ this share of the way from a segment's best revenue to the dearest; rank its steps."""
    most, dearest, choices = box.most[j], box.revenues[box.free[0]], planes.choices
    planes.reference[j] = rho = most + markup * max(dearest - most, 0.1 * abs(most))
    planes.lowest[j] = 0.0
    if not box.largest[j] < WIDEST * box.denominator[j]:
        return
    ranked, steps, least, unit = choices.ranked[j], choices.steps[j], 0.0, 1.0 / box.denominator[j]
    for g in range(groups):
        first, end = choices.starts[g], choices.starts[g + 1]
        ranked[first], steps[first] = count + g, 0.0
        for place in range(first + 1, end):
            k = choices.rows[place]
            cost = box.span[k, j] * unit * (rho - box.revenues[box.free[k]])
            cost -= box.noise * abs(cost)
            while place > first and steps[place - 1] > cost:
                ranked[place], steps[place] = ranked[place - 1], steps[place - 1]
                place -= 1
            ranked[place], steps[place] = k, cost
        least += steps[first]
        for place in range(end - 1, first, -1):
            steps[place] -= steps[place - 1]
    planes.lowest[j] = (rho - planes.base[j]) * (1 - box.noise) + least


@kernel
def _spread_point(count: int, groups: int, choices: Choices, s: Floats) -> None:
    """Write a point as a share for each choice."""
    for g in range(groups):
        rest = 1.0
        for k in choices.rows[choices.starts[g] + 1 : choices.starts[g + 1]]:
            choices.mass[k] = s[k]
            rest -= s[k]
        choices.mass[count + g] = max(rest, 0.0)


@inlined
def _bin(share: float) -> int:
    return BINS - int(BINS * math.sqrt(min(share, 1.0)))


@kernel
def _under_root(
    count: int, groups: int, choices: Choices, j: int, least: float
) -> tuple[float, float]:
    """Write the slopes of a plane under √Q; return its constant and its value at the point."""
    ranked, steps, taken, bins = choices.ranked[j], choices.steps[j], choices.taken, choices.bins
    bins[:] = 0
    for g in range(groups):
        share = 0.0
        for place in range(choices.starts[g + 1] - 1, choices.starts[g], -1):
            share += choices.mass[ranked[place]]
            taken[place] = share
            bins[_bin(share) + 1] += 1
    for b in range(BINS):
        bins[b + 1] += bins[b]
    for g in range(groups):
        for place in range(choices.starts[g] + 1, choices.starts[g + 1]):
            b = _bin(taken[place])
            choices.order[bins[b]] = place
            bins[b] += 1
    cost = least
    constant = value = root = math.sqrt(least)
    for place in choices.order[:count]:
        cost += steps[place]
        higher = math.sqrt(cost)
        choices.increments[place], root = steps[place] / (higher + root), higher
        value += taken[place] * choices.increments[place]
    for g in range(groups):
        first, end = choices.starts[g], choices.starts[g + 1]
        level = choices.levels[ranked[first]] = 0.0
        for place in range(first + 1, end):
            level += choices.increments[place]
            choices.levels[ranked[place]] = level
        constant += choices.levels[count + g]
        for k in choices.rows[first + 1 : end]:
            choices.slopes[k] = choices.levels[k] - choices.levels[count + g]
    return constant, value


@kernel
def prepare(box: Box, count: int, planes: Planes) -> int:
    """Work out what depends on the box alone; return the number of groups."""
    m, groups = box.weights.size, _list_choices(box, count, planes.choices)
    for j in range(m):
        base = box.numerator[j] / box.denominator[j]
        planes.base[j] = base + box.noise * (abs(base) + box.loss)
        _set_reference(box, count, groups, planes, j, planes.markups[j])
    for k in range(count):
        for j in range(m):
            planes.odds[k, j] = v = min(box.span[k, j] / box.denominator[j], 1e30)
            planes.shares[k, j] = v / (1.0 + v)
    return groups


@kernel
def tune_markups(box: Box, count: int, groups: int, planes: Planes, s: Floats) -> None:
    """Halve or double each segment's markup, if that lowers its polymatroid plane at a point."""
    markups = planes.markups
    _spread_point(count, groups, planes.choices, s)
    for j in range(markups.size):
        size, lowest, now = 1.0, math.inf, markups[j]
        for k in range(count):
            size += s[k] * planes.odds[k, j]
        for markup in (now, max(now / 2, 0.01), min(now * 2, 2.0)):
            _set_reference(box, count, groups, planes, j, markup)
            if planes.lowest[j] > 1e-200:
                _, value = _under_root(count, groups, planes.choices, j, planes.lowest[j])
                if planes.reference[j] - value * value / size < lowest:
                    lowest, markups[j] = planes.reference[j] - value * value / size, markup
        _set_reference(box, count, groups, planes, j, planes.markups[j])


@inlined
def _lifted(v: float, share: float, inverse: float, touch: float) -> float:
    """Return w. A product too large for the tangent gets what it needs when it is alone."""
    return v * inverse * inverse if v <= touch else share - (touch * inverse) * (touch * inverse)


@kernel
def _fit_submodular(box: Box, count: int, planes: Planes, z: Floats) -> None:
    """Choose the tangent, by Newton's method on h = Σ z min(v, h), and then ρ."""
    touch, rho, height = planes.touch, planes.threshold, planes.height
    small, large, inverse, unsold = planes.small, planes.large, planes.inverse, planes.unsold
    touch[:] = math.inf
    for _ in range(4):
        small[:] = large[:] = 0.0
        for k in range(count):
            for j in range(touch.size if z[k] else 0):
                small[j] += z[k] * planes.odds[k, j] * (planes.odds[k, j] <= touch[j])
                large[j] += z[k] * (planes.odds[k, j] > touch[j])
        for j in range(touch.size):
            touch[j] = min(small[j] / max(1.0 - large[j], 1e-9), min(touch[j], WIDEST))
    for j in range(touch.size):
        inverse[j] = 1.0 / (1.0 + touch[j])
        unsold[j] = (touch[j] * inverse[j]) * (touch[j] * inverse[j])
        rho[j] = height[j] = planes.base[j]
    for k in range(count):
        for j in range(touch.size if z[k] else 0):
            w = _lifted(planes.odds[k, j], planes.shares[k, j], inverse[j], touch[j])
            unsold[j] += z[k] * w
    # The dearest products fill the share of sales that the tangent allows. The last one sets ρ.
    for k in range(count):
        revenue = box.revenues[box.free[k]]
        for j in range(touch.size if z[k] else 0):
            sold = min(z[k] * planes.shares[k, j], unsold[j])
            height[j] += sold * max(revenue - planes.base[j], 0.0)
            rho[j] = max(revenue, planes.base[j]) if unsold[j] > 0 else rho[j]
            unsold[j] -= sold


@kernel
def _add_polymatroid(
    box: Box, count: int, groups: int, planes: Planes, j: int, s: Floats, slopes: Floats
) -> float:
    """Add a segment's polymatroid plane, and return its constant; or NaN, if another is lower."""
    increments, rho, size = planes.choices.slopes, planes.reference[j], 1.0
    root, value = _under_root(count, groups, planes.choices, j, planes.lowest[j])
    for k in range(count):
        size += s[k] * planes.odds[k, j]
    a, rival = value / size, min(planes.height[j], box.most[j])
    if not rho - a * value < rival:
        if not rho - a * value < rival + FAR_ABOVE * abs(rival):
            planes.lowest[j] = 0.0  # not worth trying again in this box
        return math.nan
    # Each slope is a difference of two levels, and one of them is part of the constant.
    weight, up, doubt = box.weights[j], 1 + box.noise, box.noise * root
    for k in range(count):
        increment = increments[k] - box.noise * abs(increments[k]) - doubt
        slopes[k] += weight * a * (a * planes.odds[k, j] * up - 2 * increment)
    return float(rho + box.noise * (abs(rho) + box.loss) + a * (a * up - 2 * (root - doubt)))


@kernel
def plane_at(
    box: Box, count: int, groups: int, planes: Planes, point: Floats, slopes: Floats
) -> float:
    """Total each segment's lowest plane at a point; write its slopes, and return its constant.

    ``point`` and ``slopes`` have a row for z and one for s.
    """
    _fit_submodular(box, count, planes, point[Z])
    _spread_point(count, groups, planes.choices, point[S])
    weights, inverse, terms, constant = planes.submodular, planes.inverse, planes.terms, 0.0
    slopes[S, :count] = 0.0
    for j in range(weights.size):
        level, weights[j] = math.nan, 0.0
        if planes.lowest[j] > 1e-200:
            level = _add_polymatroid(box, count, groups, planes, j, point[S], slopes[S])
        if math.isnan(level):
            level = box.most[j]
            if planes.height[j] < level:
                b = (planes.touch[j] * inverse[j]) * (planes.touch[j] * inverse[j])
                weights[j] = box.weights[j]
                rise = planes.threshold[j] - planes.base[j]
                level = planes.base[j] + rise * b * (1 + box.noise)
        constant += box.weights[j] * (level + box.noise * (abs(level) + box.loss))
    for k in range(count):
        revenue, odds, shares = box.revenues[box.free[k]], planes.odds[k], planes.shares[k]
        for j in range(weights.size):
            w = _lifted(odds[j], shares[j], inverse[j], planes.touch[j])
            beyond = max(revenue - planes.threshold[j], 0.0) * shares[j]
            terms[j] = weights[j] * ((planes.threshold[j] - planes.base[j]) * w + beyond)
        slopes[Z, k] = total(terms) * (1 + box.noise)
    return constant
