"""A box low ≤ ln x ≤ high, and what each segment can earn inside it.

Write each undecided x as its lower end plus a fraction s of its range. A segment's revenue is then
(numerator + Σ r · span · s) / (denominator + Σ span · s) on the unit cube, and every bound is
worked out in that form.

A proof needs every bound to err upwards, and every cut to keep too much. So:

==================================  ===============================================================
Shortcut                            What keeps it safe
==================================  ===============================================================
a rounded sum, ratio or exp         ``noise``, a relative margin, added away from the cut
a cancelling loss                   the margin is relative to the revenue *plus* ``loss``
an underflow to 0                   it loses less than a small amount that is added to ``loss``
a span capped at e^550              it is a lower limit only; its segment has ``largest = inf``
an outside option raised from -inf  no optimum changes (see ``instance``)
twins that are only nearly alike    their difference is under half of the least ``noise``
an LP entry or price cut off        the row or its penalty gets weaker, so the bound rises
an LP or price search cut short     any prices give a bound, recomputed from the data
a badly placed or ordered plane     any ρ, tangent and order give a bound, and so does an average
odds capped at 1e30 in a plane      the share is 1 there; the other plane stops at ``WIDEST``
warm starts, line searches          they only guide the search, and no bound rests on them
==================================  ===============================================================
"""

import math
from typing import NamedTuple

import numpy as np

from raopbook._base import Floats, Integers
from raopbook.solvers.logit.arrays import BySegment, IndexByProduct, Table, allocate
from raopbook.solvers.logit.compiler import kernel
from raopbook.solvers.logit.instance import Columns, Instance

LOW, HIGH = 0, 1

PLAIN_RANGE = 550.0
"""Up to this utility, attractions are plain floats; past it they are rescaled for every box."""


class Box(NamedTuple):
    """The box, and arrays derived from it. Rows count the undecided products, dearest first."""

    revenues: Floats  # this and the next six are the instance's
    utilities: Floats
    weights: Floats
    ladders: Floats
    rungs: Integers
    least_offer: Floats
    rules: Columns
    noise: float  # a limit on the relative rounding error of a segment's revenue
    loss: float  # added to a revenue's size in every margin, for cancellation and underflow
    attractions: Floats  # exp(utilities); empty if those would overflow
    ends: Floats  # the next four, as one (LOW or HIGH, products + segments) array
    low: Floats
    high: Floats
    least: Floats  # limits on each segment's revenue, which are part of the box
    most: Floats
    free: IndexByProduct  # the undecided products, by row
    span: Table  # (row, segment): the attraction at the upper end less that at the lower
    numerator: BySegment  # at the lower corner
    denominator: BySegment
    largest: BySegment  # the denominator at the upper corner; inf if a span had to be capped
    best: BySegment  # the highest and lowest revenue at any corner
    worst: BySegment
    d_low: BySegment  # limits on the denominator, given the limits on revenue
    d_high: BySegment
    numerator_at: BySegment  # at the point last evaluated
    denominator_at: BySegment
    most_slack: Floats  # by rule
    least_slack: Floats


def noise(instance: Instance) -> float:
    """Limit the relative error of a revenue: m ratios, each of sums of n rounded terms."""
    largest = float(instance.utilities.max(initial=0.0))
    return 4e-15 * (100 + 2 * (instance.revenues.size + instance.weights.size) + largest)


def new_box(instance: Instance) -> Box:
    """Allocate a box."""
    (n, m), top = instance.utilities.shape, float(instance.utilities.max(initial=0.0))
    error, ends, rules = noise(instance), np.empty((2, n + m)), instance.rules.limits.size
    underflow = 1e-305 * n * math.exp(min(top, PLAIN_RANGE))  # what an x rounded to 0 could earn
    return allocate(
        Box,
        n,
        m,
        **instance._replace(loss=instance.loss + underflow / error)._asdict(),
        noise=error,
        attractions=np.exp(instance.utilities) if top <= PLAIN_RANGE else np.empty((0, m)),
        ends=ends,
        low=ends[LOW, :n],
        high=ends[HIGH, :n],
        least=ends[LOW, n:],
        most=ends[HIGH, n:],
        most_slack=np.empty(rules),
        least_slack=np.empty(rules),
    )


@kernel
def _plain_terms(box: Box, count: int) -> None:
    box.numerator[:], box.denominator[:] = 0.0, 1.0
    for i in range(box.low.size):
        if box.low[i] > -math.inf:
            x, revenue = math.exp(box.low[i]), box.revenues[i]
            for j in range(box.weights.size):
                box.denominator[j] += x * box.attractions[i, j]
                box.numerator[j] += x * box.attractions[i, j] * revenue
    for k, i in enumerate(box.free[:count]):
        width = -math.exp(box.high[i]) * math.expm1(box.low[i] - box.high[i])
        for j in range(box.weights.size):
            box.span[k, j] = width * box.attractions[i, j]


@kernel
def _rescaled_terms(box: Box, count: int) -> None:
    """Divide each segment's attractions by the largest at the lower corner, and cap the spans.

    A capped span still swamps that corner, so the best and worst revenues hardly move.
    But it is no upper limit on the true span, and ``largest`` is made infinite to say so.
    """
    for j in range(box.weights.size):
        shift = 0.0
        for i in range(box.low.size):
            shift = max(shift, box.utilities[i, j] + box.low[i])
        box.numerator[j], box.denominator[j] = 0.0, math.exp(-shift)
        for i in range(box.low.size):
            if box.low[i] > -math.inf:
                attraction = math.exp(box.utilities[i, j] + box.low[i] - shift)
                box.denominator[j] += attraction
                box.numerator[j] += attraction * box.revenues[i]
        for k, i in enumerate(box.free[:count]):
            utility = box.utilities[i, j] + box.high[i] - shift
            width = -math.expm1(box.low[i] - box.high[i])
            box.span[k, j] = width * math.exp(min(utility, PLAIN_RANGE))
            if utility > PLAIN_RANGE:
                box.largest[j] = math.inf


@kernel
def _extreme(box: Box, count: int, sign: float, result: Floats) -> None:
    """Find each segment's best (sign 1) or worst (sign -1) revenue, by Lemma 10.A.

    A product raises a segment's revenue exactly when it pays more than that revenue, so one pass
    in revenue order finds the best corner, and one in reverse the worst.
    """
    numerator, denominator = box.numerator_at, box.denominator_at
    for j in range(result.size):
        numerator[j], denominator[j] = box.numerator[j], box.denominator[j]
    for step in range(count):
        k = step if sign > 0 else count - 1 - step
        revenue = box.revenues[box.free[k]]
        for j in range(result.size):
            added = box.span[k, j] * (sign * (revenue * denominator[j] - numerator[j]) > 0)
            numerator[j] += added * revenue
            denominator[j] += added
    for j in range(result.size):
        result[j] = numerator[j] / denominator[j]


@kernel
def describe(box: Box) -> int:
    """Fill in the arrays from ``low`` and ``high``; return the number of undecided products."""
    count = 0
    for i in range(box.low.size):
        if box.low[i] < box.high[i]:
            box.free[count] = i
            count += 1
    box.largest[:] = 0.0
    if box.attractions.size:
        _plain_terms(box, count)
    else:
        _rescaled_terms(box, count)
    for j in range(box.weights.size):
        box.largest[j] += box.denominator[j]
    for k in range(count):
        for j in range(box.weights.size):
            box.largest[j] += box.span[k, j]
    _extreme(box, count, 1.0, box.best)
    _extreme(box, count, -1.0, box.worst)
    return count


@kernel
def revenue_at(box: Box, count: int, point: Floats) -> float:
    """Evaluate a point of the cube, and keep its numerators and denominators."""
    numerator, denominator = box.numerator_at, box.denominator_at
    for j in range(numerator.size):
        numerator[j], denominator[j] = box.numerator[j], box.denominator[j]
    for k in range(count):
        if point[k] > 0:
            for j in range(numerator.size):
                numerator[j] += point[k] * box.span[k, j] * box.revenues[box.free[k]]
                denominator[j] += point[k] * box.span[k, j]
    revenue = 0.0
    for j in range(numerator.size):
        revenue += box.weights[j] * numerator[j] / denominator[j]
    return revenue
