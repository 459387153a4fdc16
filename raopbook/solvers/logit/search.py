"""The branch and bound's inner loop: take a box, tighten it, bound it, split it."""

import math
from typing import Annotated, NamedTuple

import numpy as np

from raopbook._base import Floats, Integers
from raopbook.solvers.logit import branching
from raopbook.solvers.logit.arrays import ByProduct, IndexByProduct, Singles, copy
from raopbook.solvers.logit.box import HIGH, LOW, Box, revenue_at
from raopbook.solvers.logit.branching import Branching, Split
from raopbook.solvers.logit.compiler import Entry, inlined, kernel
from raopbook.solvers.logit.envelope import envelope_bound
from raopbook.solvers.logit.frank_wolfe import FrankWolfe, fix_by_planes, planes_bound
from raopbook.solvers.logit.instance import Instance
from raopbook.solvers.logit.lagrangian import Lagrangian, lagrangian_bound
from raopbook.solvers.logit.moves import Scratch, ascend
from raopbook.solvers.logit.rules import ADD, any_negative, fits, measure, mends, move
from raopbook.solvers.logit.simplex import Programme
from raopbook.solvers.logit.tightening import Tightening, fix_by_reduced_cost, level_at, tighten

BySlot = ByProduct
IndexBySlot = IndexByProduct
ENVELOPE, LAGRANGIAN, PLANES = KINDS = "envelope", "lagrangian", "planes"
MAX_PASSES = 8
CLIMB_EVERY = 200

Revenue = Annotated[Floats, lambda n, m: np.array([-np.inf])]  # one number that a kernel can change


class Queue(NamedTuple):
    """Waiting boxes. ``slots`` lists those in use as a binary heap, and then the empty ones."""

    size: Integers  # one entry
    slots: Integers
    ends: Floats  # (slot, LOW or HIGH, column)
    warm_starts: Singles  # where the parent's bound got to; no proof rests on it
    bounds: BySlot
    priorities: BySlot
    columns: IndexBySlot  # the split that made the box
    sides: IndexBySlot
    scores: BySlot


@inlined
def push(queue: Queue, priority: float) -> int:
    """Make room for a box, and return its slot."""
    k = queue.size[0]
    queue.size[0] += 1
    slot = queue.slots[k]
    while k > 0 and queue.priorities[queue.slots[(k - 1) // 2]] <= priority:
        queue.slots[k] = queue.slots[(k - 1) // 2]
        k = (k - 1) // 2
    queue.slots[k], queue.priorities[slot] = slot, priority
    return int(slot)


@inlined
def pop(queue: Queue) -> int:
    """Free the slot of highest priority, and return it. It keeps its box until the next push."""
    queue.size[0] -= 1
    size, slots, priorities = queue.size[0], queue.slots, queue.priorities
    top, last, k = slots[0], slots[size], 0
    while 2 * k + 1 < size:
        child = 2 * k + 1
        if child + 1 < size and priorities[slots[child + 1]] > priorities[slots[child]]:
            child += 1
        if priorities[slots[child]] <= priorities[last]:
            break
        slots[k], k = slots[child], child
    slots[k], slots[size] = last, top
    return int(top)


class Search(NamedTuple):
    """The state of a search, so that it can pause and resume."""

    instance: Instance
    scratch: Scratch
    tightening: Tightening
    branching: Branching
    gap: float
    crowded: int  # with this many boxes waiting, go depth first to save memory
    sweeps: int  # how long to climb from a promising point
    movable: Integers
    warm_start: Singles  # of the box in hand
    trial: ByProduct  # a rounded point, in ln x
    incumbent: ByProduct  # the best ln x so far
    revenue: Revenue  # the incumbent's
    closed_bound: Revenue  # the highest bound of a closed box
    bound_in_hand: Revenue  # of the box being examined, which an uncompiled search may abandon
    nodes: Annotated[Integers, lambda n, m: np.zeros(1, np.intp)]


@kernel
def _round(box: Box, count: int, point: Floats, trial: Floats, slack: Floats) -> bool:
    """Round a point to an assortment that meets the rules; tell whether that worked.

    The products that it offers in full go first. Those it lacks are added only to mend a rule.
    """
    rules = box.rules
    copy(box.low, trial)
    measure(rules, trial, slack)
    for stage in range(4 if slack.size else 1):
        for k, i in enumerate(box.free[:count]):
            s = (1.0 if point[k] >= 0.5 else 0.0) if box.rungs[i] else point[k]
            level = level_at(box.low[i], box.high[i], s)
            if trial[i] == -math.inf and slack.size:
                if stage == 2 and mends(rules, slack, i):
                    level = max(level, box.least_offer[i])
                if level == -math.inf or (stage == 0 and point[k] < 1):
                    continue
                if not fits(rules, slack, i, ADD):
                    continue
                move(rules, slack, i, ADD)
            trial[i] = max(trial[i], level)
    return measure(rules, trial, slack)


@kernel
def _examine(
    box: Box,
    search: Search,
    lp: Programme | None,
    dual: Lagrangian | None,
    planes: FrankWolfe | None,
    target: float,
) -> tuple[float, Split]:
    """Bound a box, again if that shrinks it much; return the bound, and a split if one is due."""
    no_split = split = Split(-1, 0.0, 0.0, 0.0)
    bound, node, start, work = math.inf, search.nodes[0], search.warm_start, search.branching
    for passes in range(1, MAX_PASSES + 1):
        flat, count = tighten(box, search.tightening, target)
        relaxed, point, binds = flat, search.trial, any_negative(box.least_slack)
        if flat > target and count > 0:
            if dual is not None:
                relaxed = lagrangian_bound(box, count, dual, start, target, node == 1)
                point = dual.average
            if lp is not None:
                if planes is not None and binds:
                    relaxed = planes_bound(box, count, planes, lp, start, target, node == 1)
                    point = planes.best_corner
                else:
                    relaxed, point = envelope_bound(box, count, lp, target), lp.point
        bound = min(bound, min(flat, relaxed))
        if bound <= target:
            return bound, no_split

        earned, trial, scratch = revenue_at(box, count, point), search.trial, search.scratch
        promising = earned > search.revenue[0] or (passes == 1 and node % CLIMB_EVERY == 0)
        if promising and _round(box, count, point, trial, scratch.slack):
            revenue = ascend(search.instance, trial, search.movable, scratch, search.sweeps)
            if revenue > search.revenue[0]:
                search.revenue[0] = revenue
                copy(trial, search.incumbent)
        if count == 0:
            return bound, no_split

        progress, spare = 0.0, relaxed - target if passes < MAX_PASSES else math.inf
        if dual is not None:
            split = branching.split_by_disagreement(box, count, dual, work)
            progress = fix_by_reduced_cost(box, count, dual.reduced, spare)
        if lp is not None:
            if planes is not None and binds:
                split = branching.split_by_impact(box, count, planes, work.terms)
                # This bound is too dear to repeat for a few products.
                progress = fix_by_planes(box, count, planes, spare) / (1 + 0.3 * count)
            else:
                split = branching.split_by_error(box, count, search.tightening.twins, work)
                # If the estimate is close to the revenue, the gap comes from bending the rules.
                if earned > (bound + target) / 2 and box.most_slack.size:
                    bent = branching.split_by_rule(box, count, lp.point, work.scores)
                    split = bent if bent.column >= 0 else split
                progress = fix_by_reduced_cost(box, count, lp.reduced, spare)
        low, high = box.ends[LOW, split.column], box.ends[HIGH, split.column]
        if progress < 1 and low <= split.below and split.above <= high:
            break
    return bound, split


def explore(
    box: Box,
    queue: Queue,
    search: Search,
    lp: Programme | None,
    dual: Lagrangian | None,
    planes: FrankWolfe | None,
    until: int,
) -> None:
    """Examine boxes until none is left, the queue is full, or ``until`` are done in all."""
    while 0 < queue.size[0] < queue.slots.size and search.nodes[0] < until:
        # Tightening discards points that earn up to the target, so the final bound must cover it.
        revenue, slot = search.revenue[0], pop(queue)
        target = revenue + max(search.gap * abs(revenue), 8 * box.noise * box.loss)
        search.closed_bound[0] = max(search.closed_bound[0], target)
        inherited = search.bound_in_hand[0] = queue.bounds[slot]
        if inherited <= target:
            continue
        search.nodes[0] += 1
        for side in range(2):
            copy(queue.ends[slot, side], box.ends[side])
        copy(queue.warm_starts[slot], search.warm_start)
        bound, (column, below, above, score) = _examine(box, search, lp, dual, planes, target)
        bound = min(bound, inherited)
        if queue.scores[slot] > 0:
            fall = (inherited - max(bound, target)) / queue.scores[slot]
            branching.learn(search.branching, queue.columns[slot], queue.sides[slot], fall)
        low, high = box.ends[LOW], box.ends[HIGH]
        if column < 0 or (below == above and not low[column] < below < high[column]):
            search.closed_bound[0] = max(search.closed_bound[0], bound)
            continue
        priority = bound if queue.size[0] < search.crowded else 2.0 + search.nodes[0]
        for side in range(2):
            slot = push(queue, priority)
            copy(low, queue.ends[slot, LOW])
            copy(high, queue.ends[slot, HIGH])
            copy(search.warm_start, queue.warm_starts[slot])
            queue.ends[slot, 1 - side, column] = below if side == LOW else above
            queue.bounds[slot], queue.scores[slot] = bound, np.float32(score)
            queue.columns[slot], queue.sides[slot] = column, side
    search.bound_in_hand[0] = -math.inf


# Numba leaves out the code for an argument that is None, so each kind is compiled on its own.
EXPLORE = {kind: Entry(explore, f"explore_{kind}", patience=3.0) for kind in KINDS}
