"""The Lagrangian bound for the traditional problem, which relaxes the segments' need to agree.

Let every segment choose its own assortment, but pay a multiplier for each product it takes. If each
product's multipliers sum to zero over the segments, they cancel whenever all choose alike. So the
total of the segments' best net revenues is a bound for any such multipliers (Proposition 10.G), and
subgradient steps lower it. Under a limit of K more products, which must be the only rule, they sum
to the limit's shadow price instead, and K times that is repaid.

A segment's best net revenue is overestimated by linear pieces. List the undecided products in the
order in which it likes them. Every assortment has a *leader*, the first that it offers. With the
leader known, the segment's revenue ρ and denominator D are known but for the smaller products
behind it, and each of those adds about span · (r − ρ) / D. So there is one piece for each leader,
and one for having none.
"""

import math
from typing import Annotated, NamedTuple

import numpy as np

from raopbook._base import Floats, Integers
from raopbook.solvers.logit.arrays import ByProduct, BySegment, IndexByProduct, Singles
from raopbook.solvers.logit.box import Box
from raopbook.solvers.logit.compiler import kernel
from raopbook.solvers.logit.rules import any_negative

INVISIBLE = 2e-4  # a span below this share of the denominator gets no term of its own
LEADING = 0.1  # and one below this share gets no piece of its own
FOLLOWERS = 6  # how many products behind a leader get a term
STEPS, FIRST_STEPS = 30, 300
MAX_WORK = 10_000_000  # entries visited, which keeps one box from outlasting a time limit
MOMENTUM = 0.7
PATIENCE = 5  # steps without a new best before the pace drops
OVERSHOOT = 1e-3  # steps aim this share below the target

ByEntry = Annotated[Floats, lambda n, m: np.zeros(n * m)]
IndexByEntry = Annotated[Integers, lambda n, m: np.zeros(n * m, np.intp)]
ByPlace = Annotated[Floats, lambda n, m: np.zeros(n + 1)]  # in one segment's run


class Lagrangian(NamedTuple):
    """Each segment's list is a run of *entries*; the piece at an entry is the one that it leads.

    Terms are scaled by the segment's weight.
    """

    ranking: Integers  # (segment, place): the products, most attractive first
    row_of: IndexByProduct  # each product's row in the box, or -1
    first: Annotated[Integers, lambda n, m: np.zeros(m + 1, np.intp)]  # the runs' starts, and end
    tail: Annotated[Integers, lambda n, m: np.zeros(m, np.intp)]  # first entries too small to lead
    rows: IndexByEntry  # each entry's row in the box
    stops: IndexByEntry  # the entry after the last follower
    constants: ByEntry
    terms: Annotated[Floats, lambda n, m: np.zeros((n * m, FOLLOWERS))]
    tail_constants: BySegment  # the piece with no leader
    tail_terms: ByEntry
    span_behind: ByPlace  # the total span from this place on, and the most that it could add
    gain_behind: ByPlace
    multipliers: ByEntry
    best_multipliers: ByEntry
    taken: ByEntry
    direction: ByEntry
    values: ByEntry  # of the piece that each entry leads
    rebates: ByPlace  # what negative multipliers pay, from this place on
    best_without: ByPlace  # the segment's best net revenue, if this product is forced out or in
    best_with: ByPlace
    listed: ByProduct  # by row: how many segments list the product
    mean_multiplier: ByProduct  # over those segments
    demand: ByProduct  # the share of them that take it
    average: ByProduct  # that share over recent steps
    cost_out: ByProduct  # what the bound loses if the product is forced out or in
    cost_in: ByProduct
    reduced: ByProduct  # the larger of those two, and negative if that is the second


@kernel
def _term(span: float, margin: float, denominator: float, others: float) -> float:
    """Overestimate span · margin / D, when D includes this span and at most ``others``."""
    return span * margin / (denominator + (span if margin > 0 else others))


@kernel
def _list_products(box: Box, dual: Lagrangian, j: int) -> float:
    """Write a segment's run; return the most that the products left out of it could add."""
    end, ignored = dual.first[j], 0.0
    for i in dual.ranking[j]:
        k = dual.row_of[i]
        if k >= 0:
            odds = box.span[k, j] / box.denominator[j]
            if odds > INVISIBLE:
                dual.rows[end] = k
                end += 1
            else:
                ignored += odds * max(box.revenues[i] - box.worst[j], 0.0)
    dual.first[j + 1] = end
    size = end - dual.first[j]
    dual.span_behind[size] = dual.gain_behind[size] = 0.0
    for place in range(size - 1, -1, -1):
        k = dual.rows[dual.first[j] + place]
        margin = max(box.revenues[box.free[k]] - box.worst[j], 0.0)
        dual.span_behind[place] = dual.span_behind[place + 1] + box.span[k, j]
        dual.gain_behind[place] = dual.gain_behind[place + 1] + box.span[k, j] * margin
    return ignored


@kernel
def _segment_pieces(box: Box, dual: Lagrangian, j: int) -> None:
    extra = _list_products(box, dual, j) + box.noise * (abs(box.best[j]) + box.loss)
    if box.largest[j] == math.inf:  # a span was capped, so only the best revenue can be trusted
        dual.first[j + 1] = dual.tail[j] = dual.first[j]
        dual.tail_constants[j] = box.weights[j] * box.most[j]
        return
    first, end, weight = dual.first[j], dual.first[j + 1], box.weights[j]
    entry = first
    while entry < end and box.span[dual.rows[entry], j] > LEADING * box.denominator[j]:
        k = dual.rows[entry]
        denominator = box.denominator[j] + box.span[k, j]
        earned = (box.numerator[j] + box.span[k, j] * box.revenues[box.free[k]]) / denominator
        stop, others = entry + 1, dual.span_behind[entry + 1 - first]
        while stop < min(end, entry + 1 + FOLLOWERS):
            k = dual.rows[stop]
            if box.span[k, j] < INVISIBLE * denominator:
                break
            margin = box.revenues[box.free[k]] - earned
            dual.terms[entry, stop - entry - 1] = weight * _term(
                box.span[k, j], margin, denominator, others
            )
            stop += 1
        dual.stops[entry] = stop
        dual.constants[entry] = weight * (
            earned + extra + dual.gain_behind[stop - first] / denominator
        )
        entry += 1
    dual.tail[j] = entry
    earned, others = box.numerator[j] / box.denominator[j], dual.span_behind[entry - first]
    dual.tail_constants[j] = weight * (earned + extra)
    for follower in range(entry, end):
        k = dual.rows[follower]
        margin = box.revenues[box.free[k]] - earned
        dual.tail_terms[follower] = weight * _term(
            box.span[k, j], margin, box.denominator[j], others
        )


@kernel
def _choose_all(dual: Lagrangian, segments: int) -> float:
    """Let each segment make its best choice at the current multipliers; return the total."""
    multipliers, rebates, taken = dual.multipliers, dual.rebates, dual.taken
    total = 0.0
    for j in range(segments):
        first, tail, end = dual.first[j], dual.tail[j], dual.first[j + 1]
        best, leader, rebate = dual.tail_constants[j], tail, 0.0
        rebates[end - first] = 0.0
        for entry in range(end - 1, tail - 1, -1):
            best += max(dual.tail_terms[entry] - multipliers[entry], 0.0)
            rebate += max(-multipliers[entry], 0.0)
            rebates[entry - first] = rebate
        for entry in range(tail - 1, first - 1, -1):
            stop = dual.stops[entry]
            value = dual.constants[entry] - multipliers[entry] + rebates[stop - first]
            for follower in range(entry + 1, stop):
                value += max(dual.terms[entry, follower - entry - 1] - multipliers[follower], 0.0)
            dual.values[entry] = value
            if value > best:
                best, leader = value, entry
            rebate += max(-multipliers[entry], 0.0)
            rebates[entry - first] = rebate
        total += best
        for entry in range(first, leader):
            taken[entry] = 0.0
        if leader == tail:
            for entry in range(tail, end):
                taken[entry] = dual.tail_terms[entry] > multipliers[entry]
        else:
            taken[leader] = 1.0
            for entry in range(leader + 1, dual.stops[leader]):
                taken[entry] = dual.terms[leader, entry - leader - 1] > multipliers[entry]
            for entry in range(dual.stops[leader], end):
                taken[entry] = multipliers[entry] < 0
    return total


@kernel
def _reduced_costs(dual: Lagrangian, segments: int, count: int) -> None:
    """Total what the segments would lose if a product were forced to either level."""
    out, within = dual.best_without, dual.best_with
    dual.cost_out[:count] = dual.cost_in[:count] = 0.0
    for j in range(segments):
        first, tail, end = dual.first[j], dual.tail[j], dual.first[j + 1]
        best = dual.tail_constants[j]
        for entry in range(tail, end):
            best += max(dual.tail_terms[entry] - dual.multipliers[entry], 0.0)
        for entry in range(tail, end):
            net = dual.tail_terms[entry] - dual.multipliers[entry]
            out[entry - first], within[entry - first] = best - max(net, 0.0), best + min(net, 0.0)
        for leader in range(tail - 1, first - 1, -1):
            value, stop = dual.values[leader], dual.stops[leader]
            out[leader - first], within[leader - first] = best, value
            best = max(best, value)
            for entry in range(leader + 1, end):
                term = dual.terms[leader, entry - leader - 1] if entry < stop else 0.0
                net = term - dual.multipliers[entry]
                out[entry - first] = max(out[entry - first], value - max(net, 0.0))
                within[entry - first] = max(within[entry - first], value + min(net, 0.0))
        for entry in range(first, end):
            dual.cost_out[dual.rows[entry]] += best - out[entry - first]
            dual.cost_in[dual.rows[entry]] += best - within[entry - first]
    for k in range(count):
        lower, upper = dual.cost_out[k], dual.cost_in[k]
        dual.reduced[k] = lower if lower > upper else -upper


@kernel
def _mean_by_row(dual: Lagrangian, values: Floats, count: int, means: Floats) -> None:
    """Write each product's mean over the segments that list it."""
    means[:count] = 0.0
    for entry in range(dual.first[-1]):
        means[dual.rows[entry]] += values[entry]
    for k in range(count):
        means[k] /= max(dual.listed[k], 1.0)


@kernel
def _prepare(box: Box, count: int, dual: Lagrangian, warm_start: Singles, price: float) -> None:
    """Work out the pieces. Take the parent's multipliers, shifted to sum to the shadow price."""
    dual.row_of[:], dual.listed[:count], dual.average[:count] = -1, 0.0, 0.0
    for k in range(count):
        dual.row_of[box.free[k]] = k
    for j in range(box.weights.size):
        _segment_pieces(box, dual, j)
        for entry in range(dual.first[j], dual.first[j + 1]):
            dual.listed[dual.rows[entry]] += 1
            dual.multipliers[entry] = warm_start[j * box.low.size + box.free[dual.rows[entry]]]
    _mean_by_row(dual, dual.multipliers, count, dual.mean_multiplier)
    for entry in range(dual.first[-1]):
        k = dual.rows[entry]
        dual.multipliers[entry] += price / dual.listed[k] - dual.mean_multiplier[k]
        dual.direction[entry] = 0.0


@kernel
def _step(dual: Lagrangian, count: int, excess: float, price: float, room: float) -> float:
    """Charge more where a segment takes what others leave (Polyak's step); return the new price."""
    rows, entries = dual.rows, dual.first[-1]
    overflow, spread, length = -room, 1e-300, 1e-9
    for k in range(count):
        overflow += dual.demand[k]
        spread += 1 / dual.listed[k] if dual.listed[k] else 0.0
    rise = overflow / spread if overflow > 0 or price > 0 else 0.0
    for entry in range(entries):
        slope = dual.taken[entry] - dual.demand[rows[entry]]
        dual.direction[entry] = slope + MOMENTUM * dual.direction[entry]
        length += dual.direction[entry] * dual.direction[entry]
    stride = min(excess / (length + rise * rise * spread), 1.0)
    change = max(stride * rise, -price)
    for entry in range(entries):
        dual.multipliers[entry] += stride * dual.direction[entry]
    if change != 0:
        for entry in range(entries):
            dual.multipliers[entry] += change / dual.listed[rows[entry]]
    return price + change


@kernel
def lagrangian_bound(
    box: Box, count: int, dual: Lagrangian, warm_start: Singles, target: float, root: bool
) -> float:
    """Improve the warm start (the shadow price comes last), and return the best bound reached."""
    m, room, price = box.weights.size, float(count), 0.0
    if any_negative(box.least_slack):
        room, price = box.most_slack[0], np.float64(warm_start[-1])
    _prepare(box, count, dual, warm_start, price)
    best, pace, stalled = math.inf, 1.0, 0
    affordable = 3 + MAX_WORK // (1 + dual.first[m])
    for step in range(min(FIRST_STEPS if root else STEPS, affordable)):
        value = _choose_all(dual, m) + price * room
        stalled += 1
        if value < best:
            best, stalled, warm_start[-1], size = value, 0, price, 0.0
            for entry in range(dual.first[m]):
                dual.best_multipliers[entry] = dual.multipliers[entry]
                size += abs(dual.multipliers[entry])
            best += 1e-12 * size  # rounding keeps the multipliers from summing exactly
            if best <= target:
                return best
        elif stalled % PATIENCE == 0:
            pace *= 0.7
        _mean_by_row(dual, dual.taken, count, dual.demand)
        for k in range(count):
            dual.average[k] += (dual.demand[k] - dual.average[k]) * 2 / (step + 2)
        price = _step(dual, count, pace * (value - target + OVERSHOOT * abs(target)), price, room)
    for j in range(m):
        for entry in range(dual.first[j], dual.first[j + 1]):
            dual.multipliers[entry] = dual.best_multipliers[entry]
            warm_start[j * box.low.size + box.free[dual.rows[entry]]] = dual.multipliers[entry]
    _choose_all(dual, m)
    _reduced_costs(dual, m, count)
    return best
