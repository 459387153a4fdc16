"""A best-first branch and bound that writes down each step, using the checker's own rules."""

import heapq
import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from decimal import Context, Decimal
from fractions import Fraction
from typing import Any, Literal

import numpy as np

from raopbook.certificates.check_certificate import MAX_BYTES, ZERO, Box, Problem, Ranges
from raopbook.certificates.guide import Advice, Guide
from raopbook.certificates.statement import exponential, spelled
from raopbook.solvers.budget import Budget

Step = list[Any]
Status = Literal["optimal", "time_limit", "node_limit", "size_limit"]

BARELY = Fraction(1, 10**999)
"""The least positive level that a certificate can hold."""


def decimal(value: Fraction, digits: int) -> Decimal:
    """Round a number to so many significant digits."""
    return Context(prec=digits).divide(value.numerator, value.denominator)


@dataclass
class Node:
    """A box, the steps that shrink it, and the last step: its plane, or its split and halves."""

    box: Box
    steps: list[Step] = field(default_factory=list)
    halves: list["Node"] = field(default_factory=list)
    cut: tuple[int, str] | None = None


class Search:
    """Holds the best plan so far, and leaves that cover every plan, each with a valid plane."""

    def __init__(self, problem: Problem, plan: list[Fraction], budget: Budget) -> None:
        self.problem, self.budget = problem, budget
        self.gap = Fraction(budget.gap) * Fraction(99, 100)  # leaves room to round the bound up
        self.digits = 2 + max(round(-math.log10(budget.gap)), 1)
        self.plan: list[Fraction] = []
        self.earned = min(*problem.r, ZERO) - 1  # less than any plan earns
        self._consider(plan)
        self.guide = Guide(problem, abs(self.earned))
        self.nodes = self.size = 0
        self._leaves: list[tuple[Fraction, int, Node]] = []
        self._root = Node(problem.all_plans)
        if problem.may_fit(problem.all_plans):
            self._examine(self._root)

    @property
    def bound(self) -> Fraction:
        """The highest of the leaves' planes."""
        return -self._leaves[0][0] if self._leaves else self.earned

    def _near(self, value: Fraction) -> bool:
        return value <= self.earned + self.gap * abs(self.earned) * bool(self.plan)

    def _consider(self, plan: list[Fraction]) -> bool:
        """Keep a plan if it is the best so far; tell whether it is feasible."""
        try:
            earned = self.problem.earns(plan)
        except ValueError:
            return False
        if earned > self.earned:
            self.plan, self.earned = plan, earned
        return True

    def _undecided(self, box: Box) -> list[int]:
        """List the products that a constraint names, and that may yet be offered or not."""
        named = np.flatnonzero(self.guide.rows.any(axis=0)).tolist()
        return [i for i in named if box[i][1] > 0 and not box[i][2]]

    def _follow_constraints(self, node: Node) -> bool:
        """Make each split that drops a half; tell whether a feasible plan may be left."""
        for i in self._undecided(node.box):
            if len(halves := self.problem.split(node.box, i, ZERO)) < 2:
                node.steps.append(["split", i, "0"])
                if not halves:
                    return False
                node.box = halves[0]
        return True

    def _follow_slopes(self, node: Node, ranges: Ranges) -> bool:
        """Move each product that the slope rule allows; tell whether any moved."""
        moved: dict[int, list[int]] = {1: [], -1: []}
        for sign, products in moved.items():
            for i in [i for i, (low, high, _) in enumerate(node.box) if low < high]:
                with suppress(ValueError):
                    node.box = self.problem.slope(node.box, ranges, i, sign)
                    products.append(i)
        if moved[1] or moved[-1]:
            node.steps.append(["slope", moved[1], moved[-1]])
        return bool(moved[1] or moved[-1])

    def _plane(self, box: Box, ranges: Ranges, advice: Advice | None) -> tuple[Fraction, Step]:
        mix, prices = ["0"] * len(ranges), ["0"] * len(self.problem.rows)
        if advice:
            mix, prices = ([f"{x + 0:.{self.digits}g}" for x in part] for part in advice[:2])
        value = self.problem.plane(box, ranges, [*map(Fraction, mix)], [*map(Fraction, prices)])
        return value, ["plane", mix, prices]

    def _plan_at(self, box: Box, advice: Advice) -> list[Fraction]:
        """Round the point where the planes are highest to allowed levels."""
        plan = []
        for i, (low, high, marked) in enumerate(box):
            x = low + Fraction(advice.point[i]) * (high - low)
            if x or marked or (advice.offered[i] > 0.5 and self.guide.rows[:, i].any()):
                x = max(x, BARELY)
            allowed = [level for level in self.problem.levels[i] if (level > 0) == (x > 0)]
            x = Fraction(decimal(x, self.digits + 2))
            plan.append(min((abs(level - x), level) for level in allowed)[1] if allowed else x)
        return plan

    def _cut(self, box: Box, advice: Advice, feasible: bool) -> tuple[int, str] | None:
        """Cut the top-scoring product, so that the denominators grow alike in both halves."""
        undecided = self._undecided(box)
        free = [i for i, (low, high, _) in enumerate(box) if low < high]
        if not free:
            return None
        i = max(free if feasible or not undecided else undecided, key=lambda i: advice.scores[i])
        low, high, _ = box[i]
        if i in undecided and (not feasible or advice.prices.any()):
            return i, "0"
        share = Fraction(exponential(-np.logaddexp(0, advice.growth[i] / 2), 3))
        middle = max(low + share * (high - low), BARELY)
        if levels := self.problem.levels[i]:
            return i, spelled(decimal(max(x for x in levels if x <= middle and x < high), 99))
        cuts = (decimal(middle, digits) for digits in range(1, 90))
        near = (cut for cut in cuts if 8 * abs(Fraction(cut) - middle) <= middle - low)
        return next(((i, spelled(cut)) for cut in near if low < Fraction(cut) < high), None)

    def _examine(self, node: Node) -> None:
        """Shrink a box as far as is needed and possible, and queue it with its best plane."""
        self.nodes += 1
        while True:
            if not self._follow_constraints(node):
                return
            ranges = self.problem.ranges(node.box)
            value, step = self._plane(node.box, ranges, None)
            if self._near(value) or self.budget.overdue() or not self._follow_slopes(node, ranges):
                break
        if not self._near(value):
            advice = self.guide.advise(node.box, ranges)
            value, step = min((value, step), self._plane(node.box, ranges, advice))
            node.cut = self._cut(node.box, advice, self._consider(self._plan_at(node.box, advice)))
        node.steps.append(step)
        self.size += len(str(node.steps)) + 4 * len(node.steps)
        heapq.heappush(self._leaves, (-value, self.nodes, node))

    def run(self) -> Status:
        """Split the leaf with the highest plane, until the gap is closed or a limit is reached."""
        while not self._near(self.bound):
            if limit := self.budget.spent(self.nodes):
                return limit
            node = self._leaves[0][2]
            if node.cut is None or self.size > MAX_BYTES // 2:  # too many digits, or steps
                return "size_limit"
            heapq.heappop(self._leaves)
            i, cut = node.cut
            node.steps[-1] = ["split", i, cut]
            node.halves = [Node(half) for half in self.problem.split(node.box, i, Fraction(cut))]
            for half in node.halves:
                self._examine(half)
        return "optimal"

    def proof(self) -> Iterator[Step]:
        """Yield the steps depth first, the lower half before the upper, as the checker reads."""
        stack = [self._root]
        while stack:
            node = stack.pop()
            yield from node.steps
            stack += reversed(node.halves)
