"""Find a proof, have the checker follow it, and hand it over as a file."""

import json
import os
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from decimal import ROUND_FLOOR, Decimal
from fractions import Fraction
from pathlib import Path
from typing import Any

from raopbook._base import checks
from raopbook._base.files import write_whole
from raopbook._base.tables import ShownAsTable, Table
from raopbook.certificates import check_certificate as checker
from raopbook.certificates.search import BARELY, Search, Status, decimal
from raopbook.certificates.statement import WIDEST, exponential, spelled, statement
from raopbook.models.base import as_model
from raopbook.models.logit import LatentClassMNL
from raopbook.solvers.budget import Budget
from raopbook.solvers.constraints import Constraint
from raopbook.solvers.problem import USUAL_LEVELS, Problem
from raopbook.solvers.solve import Levels, solve_problem

FIRST_NODES = 2000
"""How long the fast solver may look for the plan that the search starts from."""


@dataclass(frozen=True, repr=False)
class Certificate(ShownAsTable):
    """A plan, an upper bound, and a proof of that bound which the checker has followed."""

    plan: tuple[Fraction, ...]
    """Each product's level x."""
    revenue: Fraction
    """What the plan earns, exactly."""
    bound: Fraction
    """No feasible plan earns more than this, whatever the status."""
    status: Status
    """``"optimal"`` (within the gap asked for), or the limit that stopped the search first:
    ``"time_limit"``, ``"node_limit"`` or ``"size_limit"``."""
    steps: int
    """The length of the proof."""
    text: str
    """The file, as JSON."""

    @property
    def gap(self) -> float:
        """The proved relative gap, (bound − revenue) / abs(revenue)."""
        return _gap(self.bound, self.revenue)

    def write(self, path: str | os.PathLike[str]) -> None:
        """Save the file, whole or not at all."""
        write_whole(Path(path).expanduser(), self.text)

    def _table(self) -> Table:
        file = json.loads(self.text)
        earned = checker.shown(self.revenue, ROUND_FLOOR, 7)
        notes = [
            f"The plan earns {earned}, and none earns more than "
            f"{checker.shown(self.bound, digits=7)}: a gap of {self.gap:.4%}.",
            f"Checked in exact arithmetic. Steps: {self.steps:,}. Status: {self.status}.",
            file["notes"],
            f"Digest: {checker.Problem(file).digest()}",
        ]
        return Table(["product", "x"], list(zip(file["names"], file["plan"], strict=True)), notes)


def _gap(bound: Fraction, revenue: Fraction) -> float:
    if bound == revenue:
        return 0.0
    return float(decimal((bound - revenue) / abs(revenue), 17)) if revenue else float("inf")


def _first_plan(problem: Problem, exact: checker.Problem, budget: Budget) -> list[Fraction]:
    """Round the fast solver's plan to decimals. The search replaces it if it finds a better one."""
    share = Budget.read(budget.gap / 100, budget.time_limit / 4, FIRST_NODES, progress=False)
    found = solve_problem(problem, share)
    plan = []
    for log_x, levels in zip(found.log_x, exact.levels, strict=True):
        if levels:
            x = Fraction(exponential(log_x, 17))
            plan.append(min((abs(level - x), level) for level in levels)[1])
        elif log_x > -WIDEST:
            plan.append(Fraction(exponential(log_x, 6)))
        else:
            plan.append(BARELY if log_x > -float("inf") else checker.ZERO)
    return plan


def _rounded_up(bound: Fraction) -> str:
    """Write a simple fraction as it is, and any other to 12 digits."""
    simple = bound.denominator < 1000 and abs(bound) < 10**9
    return str(bound) if simple else spelled(Decimal(checker.shown(bound)))


def _as_json(fields: dict[str, Any]) -> str:
    """Give a line to each field, and to each segment, constraint and step."""
    lines = []
    for key, value in fields.items():
        text = json.dumps(value)
        if key in ("attractions", "constraints", "proof") and value:
            text = "[\n  " + ",\n  ".join(map(json.dumps, value)) + "\n ]"
        lines.append(f' "{key}": {text}')
    return "{\n" + ",\n".join(lines) + "\n}\n"


def _counted(steps: list[Any], budget: Budget) -> Iterator[Any]:
    """Hand the checker its steps, and show how far it has got."""
    for done, step in enumerate(steps):
        budget.progress.describe = f"checking step {done:,} of {len(steps):,}".format
        budget.progress.update()
        yield step


def certify(
    model: LatentClassMNL,
    levels: Levels = USUAL_LEVELS,
    *,
    max_products: int | None = None,
    keep: Iterable[int | str] = (),
    constraints: Iterable[Constraint] = (),
    gap: float = 1e-4,
    time_limit: float | None = 60.0,
    node_limit: int | None = None,
    progress: bool = True,
) -> Certificate:
    """Prove in rational arithmetic that a plan is optimal, to within a gap.

    Parameters
    ----------
    model
        A latent-class logit in which every segment has an outside option.
    levels, max_products, keep, constraints, gap, progress
        As for :func:`raopbook.solve`.
    time_limit, node_limit
        Stop the search after so many seconds, or boxes. The certificate is then valid, with a
        wider gap. Checking it comes on top, and usually takes less time than the search.

    Examples
    --------
    >>> import raopbook as rb
    >>> from raopbook.certificates import certify, check
    >>> model = rb.LatentClassMNL.from_attractions([10, 4], [[2, 4], [0, 40]])
    >>> certificate = certify(model, "binary")
    >>> certificate.status, round(float(certificate.revenue), 3)
    ('optimal', 4.523)
    >>> print(check(certificate.text).splitlines()[1])
    Proved: the plan is feasible, and earns at least 4.52264808362.
    """
    problem = Problem.read(as_model(model), levels, keep, max_products, constraints)
    budget = Budget.read(min(checks.number("gap", gap), 1.0), time_limit, node_limit, progress)
    with budget.progress:
        problem.start(budget)  # names any constraints that are faulty, or cannot be met
        fields = statement(problem)
        exact = checker.Problem(fields)
        search = Search(exact, _first_plan(problem, exact, budget), budget)
        budget.progress.describe = lambda: (
            f"{search.nodes:,} boxes, gap {_gap(search.bound, search.earned):.3%}"
        )
        status = search.run()
        if not search.plan:
            cause = "there is none" if status == "optimal" else f"the search met its {status}"
            raise ValueError(f"found no plan that meets the constraints exactly: {cause}")
        fields["plan"] = [spelled(decimal(x, 99)) for x in search.plan]
        fields["bound"] = _rounded_up(search.bound)
        fields["proof"] = list(search.proof())
        checker.check(text := _as_json(fields), lambda steps: _counted(steps, budget))
    bound, steps = Fraction(fields["bound"]), len(fields["proof"])
    return Certificate(tuple(search.plan), search.earned, bound, status, steps, text)
