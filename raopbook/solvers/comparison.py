"""Set the best plans beside today's offer, pick one, and list the changes that it takes."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from raopbook._base import Floats, checks
from raopbook.models.logit import LatentClassMNL
from raopbook.models.versions import product_rows
from raopbook.solvers.budget import Budget, clock
from raopbook.solvers.problem import BINARY, Problem, improves
from raopbook.solvers.solution import Solution, relative_gap
from raopbook.solvers.solve import solve_problem

COMPARISON_SECONDS = 0.3
"""The comparison shares the time limit, but always gets long enough to be of use."""


class Plan(NamedTuple):
    """What is offered, and what that earns."""

    kind: str
    """``"today"``, ``"traditional"`` or ``"refined"``."""
    log_x: Floats
    revenue: float
    proved: bool = True

    @property
    def title(self) -> str:
        if self.kind == "today":
            return "Today"
        return f"Best {self.kind}{'' if self.proved else ' found'}"

    def same_as(self, other: "Plan") -> bool:
        return np.array_equal(self.log_x, other.log_x)


class Change(NamedTuple):
    """How one product's offer differs between two plans."""

    product: str
    rows: list[int]
    old: int | None
    """The row that was on offer, if any."""
    new: int | None
    log_x: float
    """That of the new row."""
    note: str
    """How the new row differs from the version called "as it is", if the model says."""


@dataclass(eq=False)
class Comparison:
    """Today's offer beside the solver's answers."""

    model: LatentClassMNL
    problem: Problem
    budget: Budget
    method: str
    min_gain: float

    def __post_init__(self) -> None:
        limit = self.budget.time_limit
        seconds = max(limit - COMPARISON_SECONDS, limit / 2) if self.problem.refines else limit
        self.solution = self.search(self.problem, self.method, seconds)
        self.traditional = self._traditional()

    def search(self, problem: Problem, method: str, seconds: float) -> Solution:
        """Solve a problem with the caller's settings, in so many seconds from now."""
        return solve_problem(
            problem, replace(self.budget, time_limit=seconds, started=clock()), method
        )

    def _traditional(self) -> Solution | None:
        """Find the best plan that only offers or withdraws each product, in today's version."""
        found = self.solution
        if found.method == "exact" and not self.problem.refines:
            return found
        plain = self.problem.traditional(self.model.today)
        # The traditional problem only restricts the one that was solved, so a proof covers both.
        unrefined = np.isin(found.log_x, BINARY).all()
        if found.status == "optimal" and unrefined and plain.allows(found.log_x):
            return found
        try:
            return self.search(plain, "exact", self.budget.left(COMPARISON_SECONDS))
        except ValueError:  # the constraints may call for a new version
            return None

    @cached_property
    def plans(self) -> dict[str, Plan]:
        """The plans by kind, the plainest first."""
        log_x = checks.logarithm("today", self.model.today)
        found = {"traditional": self.traditional}
        if self.problem.refines:
            found["refined"] = self.solution
        elif self.traditional is None or improves(self.solution.revenue, self.traditional.revenue):
            found["traditional"] = self.solution
        return {"today": Plan("today", log_x, self.model.revenue(log_x=log_x))} | {
            kind: Plan(kind, best.log_x, best.revenue, best.status == "optimal")
            for kind, best in found.items()
            if best is not None
        }

    @property
    def today(self) -> Plan:
        return self.plans["today"]

    @property
    def proof(self) -> Solution:
        """The search with the lowest bound on every allowed plan."""
        if self.traditional is None or self.problem.refines:
            return self.solution
        return min(self.solution, self.traditional, key=lambda search: search.bound)

    def allows(self, log_x: Floats) -> bool:
        return self.problem.allows(log_x) and not log_x[self.problem.kept].any()

    def worthwhile(self, revenue: float, over: float) -> bool:
        return improves(revenue, over) and relative_gap(revenue, over) >= self.min_gain

    @cached_property
    def recommended(self) -> Plan:
        """The plainest allowed plan, unless a later one gains enough over it."""
        best, *others = list(self.plans.values())[not self.allows(self.today.log_x) :]
        for plan in others:
            if self.worthwhile(plan.revenue, best.revenue):
                best = plan
        return best

    def changes(self, before: Plan, after: Plan) -> list[Change]:
        model, changes = self.model, []
        notes = {note.row: note.text for note in model.notes if note.kind == "change"}
        for product, rows in product_rows(model):
            if (before.log_x[rows] != after.log_x[rows]).any():
                old, new = (
                    next((i for i in rows if plan.log_x[i] > -np.inf), None)
                    for plan in (before, after)
                )
                note = "" if new is None else notes.get(model.names[new], "")
                changes.append(Change(product, rows, old, new, after.log_x[rows].max(), note))
        return changes

    def shares(self, plan: Plan) -> Floats:
        """Return each segment's probability of each product, and last of buying nothing."""
        by_row = self.model.segment_probabilities(log_x=plan.log_x)
        bought = [by_row[:, rows].sum(axis=1) for _, rows in product_rows(self.model)]
        return np.column_stack([*bought, np.maximum(1 - by_row.sum(axis=1), 0)])
