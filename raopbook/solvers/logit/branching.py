"""Choose where to split a box: on a product's ln x, or on a segment's revenue.

With few segments, splitting their revenues settles many products at once. With many segments it is
the other way round. So we ask how far each segment's estimate is off, share that error among the
products that can move it, and split whatever has the highest score, weighted by its pseudocost.
No bound rests on these choices.
"""

import math
from typing import Annotated, NamedTuple

import numpy as np

from raopbook._base import Floats, Integers
from raopbook.solvers.logit.arrays import ByProduct, BySegment, total
from raopbook.solvers.logit.box import HIGH, LOW, Box
from raopbook.solvers.logit.compiler import kernel
from raopbook.solvers.logit.frank_wolfe import FrankWolfe
from raopbook.solvers.logit.instance import OFFERED
from raopbook.solvers.logit.lagrangian import Lagrangian
from raopbook.solvers.logit.planes import Z
from raopbook.solvers.logit.rules import DROP, contested, is_safe, two_levels

SEGMENT_DISCOUNT = 0.6
REVENUE_SPLIT = 0.6
NARROW = 0.3  # a range of ln x that is left alone while products still compete for places


class Split(NamedTuple):
    """Where to cut a box in two."""

    column: int  # of ``box.ends``; -1 for no split
    below: float  # the top of the lower half
    above: float  # the bottom of the upper half
    score: float  # 0 if the split teaches no pseudocost


class Branching(NamedTuple):
    """What splits have brought so far, by column and side, and working memory."""

    falls: Annotated[Floats, lambda n, m: np.zeros((n + m + 1, 2))]  # the last row pools them all
    tries: Annotated[Floats, lambda n, m: np.zeros((n + m + 1, 2))]
    errors: BySegment
    influence: BySegment  # of all the products together on the segment's revenue
    terms: BySegment  # of one product's score
    scores: ByProduct


@kernel
def learn(work: Branching, column: int, side: int, fall_per_score: float) -> None:
    """Note how far the bound fell after a split."""
    for row in (column, len(work.falls) - 1):
        work.falls[row, side] += fall_per_score
        work.tries[row, side] += 1


@kernel
def _pseudocost(work: Branching, column: int) -> float:
    """Compare the falls that this column's splits have brought with the average split's."""
    falls, tries = work.falls, work.tries
    mean = (falls[-1, LOW] + falls[-1, HIGH] + 1e-30) / (tries[-1, LOW] + tries[-1, HIGH] + 1e-30)
    lower = (falls[column, LOW] / mean + 1) / (tries[column, LOW] + 1)
    upper = (falls[column, HIGH] / mean + 1) / (tries[column, HIGH] + 1)
    return math.sqrt((lower + 0.05) * (upper + 0.05))


@kernel
def _segment_errors(box: Box, errors: Floats) -> None:
    """Measure the envelope's excess at the point last evaluated, plus a little for its width."""
    for j in range(errors.size):
        least, most, thin, thick = box.least[j], box.most[j], box.d_low[j], box.d_high[j]
        numerator, denominator = box.numerator_at[j], box.denominator_at[j]
        over_least = least + (numerator - least * denominator) / thin
        over_most = most + (numerator - most * denominator) / thick
        excess = min(most, min(over_least, over_most)) - max(numerator / denominator, least)
        width = (most - least) * (1 - thin / thick)
        errors[j] = box.weights[j] * (max(excess, 0.0) + 0.1 * width)


@kernel
def _score_products(box: Box, count: int, work: Branching) -> None:
    """Share each segment's error among the products by how far they can move its revenue."""
    errors, shares, totals = work.errors, work.terms, work.influence
    totals[:], work.scores[:] = 1e-300, 0.0
    for sharing in range(2):
        for k in range(count):
            revenue = box.revenues[box.free[k]]
            for j in range(errors.size):
                reach = max(revenue - box.least[j], box.most[j] - revenue)
                pull = reach * box.span[k, j] / (box.span[k, j] + box.d_low[j])
                if sharing:
                    shares[j] = errors[j] * pull / totals[j]
                else:
                    totals[j] += pull
            if sharing:
                work.scores[box.free[k]] = total(shares)


@kernel
def _best_row(box: Box, count: int, twins: Integers, work: Branching) -> tuple[int, float]:
    """Pick a product. Twins fill in order, so they pool their scores and split in the middle."""
    choice, top, scores = box.free[0], -1.0, work.scores
    for i in box.free[:count]:
        if twins[i] >= 0:
            scores[i] += scores[twins[i]]
        rated = scores[i] * _pseudocost(work, i)
        if rated > top:
            choice, top = i, rated
    score, k = scores[choice], 0
    while twins[choice] >= 0 and scores[twins[choice]] > score / 2:
        choice = twins[choice]
    while box.free[k] != choice:
        k += 1
    return k, score


@kernel
def _halves(box: Box, k: int, errors: Floats) -> tuple[float, float]:
    """Split a range between two rungs, or most of the way down to where it stops mattering."""
    i = box.free[k]
    low, high = box.low[i], box.high[i]
    if box.rungs[i]:
        positions = 0
        for rung in range(box.rungs[i]):
            positions += int(box.ladders[i, rung] < low) + int(box.ladders[i, rung] < high)
        return box.ladders[i, positions // 2], box.ladders[i, positions // 2 + 1]
    if contested(box, i):
        return low, OFFERED
    depth, mass = 0.0, 1e-300
    for j in range(errors.size):
        odds = box.span[k, j] / box.d_low[j]
        weight = errors[j] * (odds / (1 + odds))
        depth, mass = depth + weight * math.log1p(odds), mass + weight
    middle = max(high - max(0.7 * depth / mass, 1.0), (low + high) / 2)
    return middle, middle


@kernel
def split_by_error(box: Box, count: int, twins: Integers, work: Branching) -> Split:
    """Choose a split from the envelope's errors."""
    n, errors = box.low.size, work.errors
    _segment_errors(box, errors)
    _score_products(box, count, work)
    k, score = _best_row(box, count, twins, work)
    segment, top = -1, score * _pseudocost(work, box.free[k]) / SEGMENT_DISCOUNT
    for j in range(errors.size):
        rated = errors[j] * _pseudocost(work, n + j)
        wide = box.most[j] - box.least[j] > 8 * box.noise * (abs(box.most[j]) + box.loss)
        if rated > top and wide and box.largest[j] < math.inf:
            segment, top = j, rated
    if segment < 0:
        below, above = _halves(box, k, errors)
        return Split(box.free[k], below, above, score)
    middle = box.least[segment] + REVENUE_SPLIT * (box.most[segment] - box.least[segment])
    return Split(n + segment, middle, middle, errors[segment] * SEGMENT_DISCOUNT)


@kernel
def split_by_rule(box: Box, count: int, point: Floats, scores: Floats) -> Split:
    """Choose the product that gets round the rules most, by being partly on offer, or column -1."""
    choice, top = -1, 0.0
    for k, i in enumerate(box.free[:count]):
        if contested(box, i):
            rated = 1e-12 if 0 < point[k] < 1 else 0.0
            if not is_safe(box, i, DROP):
                rated += 1e-15
            rated *= 1 + 1e12 * scores[i] * (0.1 + min(point[k], 1 - point[k]))
            if rated > top:
                choice, top = i, rated
    return Split(choice, -math.inf, box.least_offer[choice], 0.0)


@kernel
def split_by_impact(box: Box, count: int, state: FrankWolfe, terms: Floats) -> Split:
    """Split the product that can move revenue most, and on which the planes are least decided.

    Some rule binds, so some product is contested.
    """
    choice, top = 0, -1.0
    for k in range(count):
        i, z = box.free[k], state.point[Z, k]
        for j in range(terms.size):
            reach = abs(box.revenues[i] - state.planes.base[j])
            terms[j] = box.weights[j] * state.planes.shares[k, j] * reach
        impact = -1.0
        if contested(box, i):
            doubt = 1 + 1e-3 - z * two_levels(box, i)
            impact = (z + 1e-3) * math.sqrt(doubt) * (total(terms) + 1e-30)
        elif box.high[i] - box.low[i] > NARROW:
            impact = total(terms)
        if impact > top:
            choice, top = k, impact
    i = box.free[choice]
    if contested(box, i):
        return Split(i, -math.inf, box.least_offer[i], 0.0)
    below, above = _halves(box, choice, box.weights)
    return Split(i, below, above, 0.0)


@kernel
def split_by_disagreement(box: Box, count: int, dual: Lagrangian, work: Branching) -> Split:
    """Choose the two-level product over which the most segments disagree."""
    choice, score, top = 0, 0.0, -1.0
    for k in range(count):
        variance = (dual.average[k] * (1 - dual.average[k]) + 1e-6) * (dual.listed[k] + 1e-3)
        rated = variance * _pseudocost(work, box.free[k])
        if rated > top:
            choice, score, top = box.free[k], variance, rated
    return Split(choice, box.low[choice], box.high[choice], score)
