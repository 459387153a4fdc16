"""Bound tightening: cut a box down to the part that could hold an optimum above the target."""

import math
from typing import Annotated, NamedTuple

import numpy as np

from raopbook._base import Floats, Integers, Marks
from raopbook.solvers.constraints import Rules
from raopbook.solvers.logit.arrays import BySegment, Table, copy, total
from raopbook.solvers.logit.box import LOW, PLAIN_RANGE, Box, describe
from raopbook.solvers.logit.compiler import inlined, kernel
from raopbook.solvers.logit.instance import OFFERED, Instance
from raopbook.solvers.logit.rules import ADD, DROP, is_safe, optional, propagate_rules

MAX_ROUNDS, DINKELBACH_STEPS = 30, 4
SIGN_MARGIN = 1e-9
LEAST_CAPPED = math.exp(PLAIN_RANGE - 1)
TWIN_TOLERANCE = 1e-13  # columns this close in utility are the same but for rounding


class Tightening(NamedTuple):
    """Each product's next dearer twin, and working memory."""

    twins: Integers
    surplus: BySegment  # N − ρD at the revenue's floor, as the dearest products are filled in
    lowest_slope: BySegment  # each segment's term in one product's ∂R/∂x
    highest_slope: BySegment
    top_supply: Annotated[Floats, lambda n, m: np.zeros((2, m))]  # by LOW or HIGH; see _supply
    other_supply: Annotated[Floats, lambda n, m: np.zeros((2, m))]
    threshold: BySegment  # τ, F(τ) and the denominator that attains it; see _cap_by_groups
    excess: BySegment
    attained: BySegment
    group_term: Table  # (group, segment): the best member's term in F, and its span
    group_span: Table


@kernel
def level_at(low: float, high: float, s: float) -> float:
    """Return the ln x that lies a fraction s of the way from x = exp(low) to x = exp(high)."""
    if s <= 0 or s >= 1:
        return low if s <= 0 else high
    return high + math.log(s + (1.0 - s) * math.exp(low - high))


@inlined
def _restrict(box: Box, i: int, lowest: float, highest: float) -> float:
    """Keep the fractions from ``lowest`` to ``highest`` of a range; return the progress made."""
    if lowest <= 0 and highest >= 1:
        return 0.0
    old_low, old_high = box.low[i], box.high[i]
    margin = SIGN_MARGIN + box.noise
    low = max(old_low, level_at(old_low, old_high, lowest if lowest > 1e-290 else 0.0) - margin)
    high = min(old_high, level_at(old_low, old_high, max(highest, 1e-290)) + margin)
    if box.rungs[i]:
        ladder, first, last = box.ladders[i], 0, box.rungs[i] - 1
        while ladder[first] < low:
            first += 1
        while ladder[last] > high:
            last -= 1
        low, high = ladder[first], ladder[last]
    box.low[i], box.high[i] = low, high
    if low == old_low and high == old_high:
        return 0.0
    if old_low <= OFFERED:
        return 1.0 if low > old_low else min(1.0, 0.3 * (old_high - high))
    # Any change must count, or the box would go on with the spans of its old ends.
    return max(float(1.0 - (high - low) / (old_high - old_low)), 1e-9)


@kernel
def fix_by_reduced_cost(box: Box, count: int, costs: Floats, spare: float) -> float:
    """Drop the part of each range that would cost a bound more than it has to spare.

    A positive cost is what the bound loses at the lower end, a negative one at the upper end.
    """
    progress = 0.0
    for k in range(count):
        if abs(costs[k]) > spare:
            share = spare / abs(costs[k])
            lowest, highest = (1.0 - share - 1e-15, 1.0) if costs[k] > 0 else (0.0, share)
            progress += _restrict(box, box.free[k], lowest, highest)
    return progress


@kernel
def _cap_by_groups(box: Box, count: int, work: Tightening) -> None:
    """Lower each segment's ceiling, if at most one product of each group may be offered.

    Let F(τ) be the most that N − τD can be: each group adds its best member. For any τ,
    R ≤ τ + F⁺/D with D at its least. Dinkelbach's method moves τ to the revenue that attains F.
    """
    threshold, excess, attained, m = work.threshold, work.excess, work.attained, box.weights.size
    for j in range(m):
        threshold[j] = min(box.most[j], box.best[j])
    for _ in range(DINKELBACH_STEPS):
        for k, i in enumerate(box.free[:count]):
            terms, spans = work.group_term[box.rules.group[i]], work.group_span[box.rules.group[i]]
            for j in range(m):
                term = box.span[k, j] * (box.revenues[i] - threshold[j])
                spans[j] = box.span[k, j] if term > terms[j] else spans[j]
                terms[j] = max(term, terms[j])
        excess[:] = 0.0
        copy(box.denominator, attained)
        for i in box.free[:count]:
            terms, spans = work.group_term[box.rules.group[i]], work.group_span[box.rules.group[i]]
            for j in range(m):
                excess[j] += terms[j]
                attained[j] += spans[j]
                terms[j] = spans[j] = 0.0  # so a group counts once, and is clear for the next step
        for j in range(m):
            numerator, cost = box.numerator[j], threshold[j] * box.denominator[j]
            size = excess[j] + abs(numerator) + abs(cost) + box.loss * box.denominator[j]
            excess[j] += numerator - cost
            if box.largest[j] < math.inf:
                most = threshold[j] + max(excess[j] + box.noise * size, 0.0) / box.denominator[j]
                box.most[j] = min(box.most[j], most + box.noise * (abs(most) + box.loss))
            threshold[j] += excess[j] / attained[j]


@kernel
def _limit_revenues(box: Box, target: float) -> float:
    """Return the flat bound, and raise each segment's floor to what the target needs."""
    bound = 0.0
    for j in range(box.weights.size):
        box.most[j] = min(box.most[j], box.best[j] + box.noise * (abs(box.best[j]) + box.loss))
        box.least[j] = max(box.least[j], box.worst[j] - box.noise * (abs(box.worst[j]) + box.loss))
        if box.least[j] > box.most[j]:
            return -math.inf
        bound += box.weights[j] * box.most[j]
    spare = bound - target + box.noise * (abs(bound) + box.loss)
    for j in range(box.weights.size):
        box.least[j] = max(box.least[j], box.most[j] - spare / box.weights[j])
    return bound


@kernel
def _limit_denominators(box: Box, count: int, surplus: Floats) -> None:
    """Find the least and greatest denominator at which a segment still earns its floor.

    For any denominator, revenue is highest when the dearest products fill it.
    """
    for j in range(box.weights.size):
        floor, denominator = box.least[j], box.denominator[j]
        error = box.noise * (abs(floor) + abs(box.numerator[j]) / denominator + box.loss)
        surplus[j] = box.numerator[j] - (floor - error) * denominator
        box.d_low[j] = box.d_high[j] = denominator
    for k in range(count):
        revenue = box.revenues[box.free[k]]
        for j in range(box.weights.size):
            margin, span = revenue - box.least[j], box.span[k, j]
            reach = min(span, max(-surplus[j] / margin, 0.0)) if margin != 0 else span
            box.d_low[j] += reach if margin > 0 else 0.0
            box.d_high[j] += span if margin > 0 else reach
            surplus[j] += span * margin * (1 + box.noise if margin > 0 else 1 - box.noise)
    for j in range(box.weights.size):
        if box.largest[j] == math.inf:
            box.d_low[j], box.d_high[j] = box.denominator[j], math.inf


@inlined
def _slope_sign(box: Box, k: int, work: Tightening) -> int:
    """Return the sign of ∂R/∂x = Σ θ v (r − Rⱼ) / Dⱼ for one product, or 0 if it may vary."""
    i = box.free[k]
    revenue, discrete = box.revenues[i], box.rungs[i] > 0
    step = 1.0 if box.rungs[i] == 2 else 0.0
    if discrete:  # the move to the next rung may leave the limits on revenue
        least, most, d_low, d_high = box.worst, box.best, box.denominator, box.largest
    else:
        least, most, d_low, d_high = box.least, box.most, box.d_low, box.d_high
    lows, highs, margin = work.lowest_slope, work.highest_slope, SIGN_MARGIN + box.noise
    spans, noise = box.span[k], box.noise if discrete else 0.0
    for j in range(spans.size):
        span, weight = spans[j], box.weights[j]
        error = noise * (abs(most[j]) + box.loss)
        up, down = revenue - least[j] + error, revenue - most[j] - error
        near = weight * span / (d_low[j] + step * span) * (1 + margin)
        far = weight * span / d_high[j] * (1 - margin)
        # A capped span is too small, which matters unless it is in the denominator too.
        near = math.inf if (span >= LEAST_CAPPED) & (step == 0) else near
        highs[j] = up * (near if up > 0 else far)
        lows[j] = down * (near if down < 0 else far)
    # Terms that underflowed add up to far less than these thresholds.
    return 1 if total(lows) > 1e-290 else -1 if total(highs) < -1e-290 else 0


@kernel
def _fix_by_slopes(box: Box, count: int, work: Tightening) -> int:
    """Fix each product whose slope has one sign; return how many, or -1 if the box is empty.

    At an optimum such a product is at 0 or 1, or barely on offer if a rule needs it. If a
    continuous one cannot get there within this box, the optimum is in another.
    """
    fixed = 0
    for k in range(count):
        i, sign = box.free[k], _slope_sign(box, k, work)
        if sign > 0 and (not optional(box, i) or is_safe(box, i, ADD)):
            if box.rungs[i] == 0 and box.high[i] < 0:
                return -1
            box.low[i] = box.high[i]
            fixed += 1
        elif sign < 0:
            lowest = OFFERED if box.rules.needed[i] else -math.inf
            if box.rungs[i] == 0 and box.low[i] > lowest:
                return -1
            level = box.low[i]
            if optional(box, i) and not is_safe(box, i, DROP):
                level = box.least_offer[i]
            fixed += level < box.high[i]
            box.high[i] = level
    return fixed


@kernel
def _supply(box: Box, count: int, side: int, top: Floats, rest: Floats) -> None:
    """Total the help that the products can give to each segment's floor (LOW) or ceiling (HIGH).

    The largest term is kept apart from the rest, which would otherwise be lost in rounding.
    """
    sign, limit = (1.0, box.least) if side == LOW else (-1.0, box.most)
    for j in range(limit.size):
        size = abs(box.numerator[j]) + (abs(limit[j]) + box.loss) * box.denominator[j]
        top[j] = 0.0
        rest[j] = sign * (box.numerator[j] - limit[j] * box.denominator[j]) + box.noise * size
        if box.largest[j] == math.inf:
            rest[j] = math.inf
    for k in range(count):
        revenue = box.revenues[box.free[k]]
        for j in range(limit.size):
            term = max(sign * (revenue - limit[j]) * box.span[k, j], 0.0)
            rest[j] += min(term, top[j]) * (1 + box.noise)
            top[j] = max(term, top[j])


@inlined
def _affordable(
    box: Box, k: int, side: int, work: Tightening, lowest: float, highest: float
) -> tuple[float, float]:
    """Narrow one product's fractions by every segment's floor (LOW) or ceiling (HIGH)."""
    sign, limit = (1.0, box.least) if side == LOW else (-1.0, box.most)
    top, rest = work.top_supply[side], work.other_supply[side]
    revenue, spans = box.revenues[box.free[k]], box.span[k]
    objections = 0  # there are seldom any, and a loop without branches counts them quickly
    for j in range(limit.size):
        term = sign * (revenue - limit[j]) * spans[j]
        objections += (-term > top[j] + rest[j]) | ((term == top[j]) & (rest[j] < 0))
    for j in range(limit.size if objections else 0):
        term = sign * (revenue - limit[j]) * spans[j]
        supply = top[j] * (1 + box.noise) + rest[j]
        if term < 0 and -term * highest > supply:
            highest = supply / -term
        elif term > 0 and term == top[j] and term * lowest < -rest[j]:
            lowest = -rest[j] / term * (1 - box.noise)
    return lowest, highest


@kernel
def _propagate(box: Box, count: int, work: Tightening) -> float:
    """Narrow each product's range to where every segment can keep within its revenue limits.

    Rⱼ ≥ ρ is linear in x: Σ v x (r − ρ) ≥ ρ. Cheap products may use up no more than the dear ones
    supply, and the main supplier must provide what the others cannot.
    """
    for side in range(2):
        _supply(box, count, side, work.top_supply[side], work.other_supply[side])
    progress = 0.0
    for k in range(count):
        i, lowest, highest = box.free[k], 0.0, 1.0
        for side in range(2):
            lowest, highest = _affordable(box, k, side, work, lowest, highest)
        progress = max(progress, _restrict(box, i, lowest, highest))
    return progress


@kernel
def tighten(box: Box, work: Tightening, target: float) -> tuple[float, int]:
    """Cut until that stalls; return the flat bound, and the number of undecided products."""
    rounds, progress = 0, 1.0
    while True:
        if not (order_twins(box, work.twins) and propagate_rules(box)):
            return -math.inf, 0
        count = describe(box)
        if box.rules.grouped:
            _cap_by_groups(box, count, work)
        bound = _limit_revenues(box, target)
        if bound <= target or count == 0:
            return bound, count
        _limit_denominators(box, count, work.surplus)
        fixed = _fix_by_slopes(box, count, work)
        if fixed < 0:
            return -math.inf, 0
        if fixed == 0:
            if progress < 0.1 or rounds == MAX_ROUNDS:
                return bound, count
            rounds, progress = rounds + 1, _propagate(box, count, work)
            if progress == 0:
                return bound, count


def dearer_twins(instance: Instance, kept: Marks, rules: Rules) -> Integers:
    """For each product (dearest first), find the next dearer twin, or -1.

    Twins have proportional columns. Moving attraction to the dearer one leaves every denominator
    as it was and lowers no numerator, so some optimum fills that first (Proposition 10.F).

    With discrete levels or under a rule, attraction cannot be moved in arbitrary amounts, so the
    columns, the ladders and the weights in the ``rules`` must be equal. A continuous product that a
    rule may need cannot be emptied, so it has no twin.
    """
    n, utilities = instance.revenues.size, instance.utilities
    twins, ends = np.full(n, -1, np.intp), utilities[:, [0, -1]]
    if ends.min() > -1e6 and ends.max() < 1e6:
        # Twins agree on the difference between any two segments, which is quick to rule out.
        differences = np.sort(ends[:, 0] - ends[:, 1])
        if (differences[1:] - differences[:-1] > 1e-6).all():
            return twins
    columns = np.maximum(utilities, -1e300)
    continuous = instance.rungs == 0
    offset = columns.max(axis=1) * (continuous & ~rules.having(rules.values != 0))
    columns = np.where(columns > -1e300, columns - offset[:, np.newaxis], columns)
    keys = np.column_stack([columns.clip(-1e6, 1e6).round(6) + 0.0, instance.ladders])
    families: dict[tuple[object, ...], list[int]] = {}
    for i in np.flatnonzero(~kept & ~(continuous & instance.rules.needed)).tolist():
        family = families.setdefault((keys[i].tobytes(), *rules.columns[i]), [])
        # Each is compared with the first, so that small differences cannot add up along the chain.
        if family and np.abs(columns[i] - columns[family[0]]).max() <= TWIN_TOLERANCE:
            twins[i] = family[-1]
        else:
            family.clear()
        family.append(i)
    return twins


@kernel
def order_twins(box: Box, twins: Integers) -> bool:
    """Shrink a box to the points that fill twins in order; tell whether any are left."""
    low, high = box.low, box.high
    for i in range(low.size - 1, -1, -1):
        k = twins[i]
        if k >= 0 and low[i] > -math.inf:
            low[k] = max(low[k], low[i] if box.rungs[i] else 0.0)
    for i in range(low.size):
        k = twins[i]
        if k >= 0 and high[k] < 0:
            high[i] = min(high[i], high[k] if box.rungs[i] else -math.inf)
        if low[i] > high[i]:
            return False
    return True
