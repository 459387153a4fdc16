"""Say what to do about a problem, as text or as a page."""

import os
from collections.abc import Callable, Iterable
from dataclasses import replace
from functools import cached_property, partial
from pathlib import Path

import numpy as np

from raopbook._base import Floats, checks
from raopbook._base.checks import ReadOnly
from raopbook._base.files import destination, write_whole
from raopbook._base.tables import Table, one_line
from raopbook.display.report import page, wording
from raopbook.models.logit import LatentClassMNL
from raopbook.models.versions import several_versions
from raopbook.solvers.budget import Budget
from raopbook.solvers.comparison import Comparison
from raopbook.solvers.constraints import Constraint
from raopbook.solvers.problem import USUAL_LEVELS, Problem
from raopbook.solvers.scenarios import Contest, Market, contests, perturbed, read_scenarios
from raopbook.solvers.solution import Solution, relative_gap
from raopbook.solvers.solve import Levels

MIN_GAIN = 0.005
NOISE = 0.25


class Report(ReadOnly):
    """Solve a problem, compare the answer with today's offer, and say what to do.

    A notebook shows the whole page, :meth:`save` writes it, and ``print`` gives the text of
    ``raopbook solve``. None of these needs Matplotlib.

    Parameters
    ----------
    model
        A latent-class logit model. Its ``today`` is the present offer.
    levels, method, max_products, keep, constraints, gap, time_limit, node_limit, progress
        As for :func:`solve`, but the search for the traditional plan shares the time limit.
    min_gain
        The least gain, as a fraction of revenue, for which it is worth changing today's offer,
        or going on from a traditional plan to a refined one.
    noise
        How wrong the inputs may be: the standard deviation of the logarithm of the random
        factors by which they are perturbed, from 0 to 2.
    scenarios
        Models with the same products on which to try the plans, in place of the perturbed ones.
        For a fit's uncertainty, make one from each of its ``draws``.
    assumption
        A sentence for the page that says where those scenarios come from.
    customers
        How many there are, with those who buy nothing. The report then gives totals too.
    title, notes
        The page's heading, and lines to add to what it rests on.

    Examples
    --------
    >>> import raopbook as rb
    >>> model = rb.LatentClassMNL.from_attractions(
    ...     [10, 4], [[2, 4], [0, 40]], names=["Flex", "Saver"]
    ... )
    >>> print(rb.Report(model).verdict)
    Make "Saver" harder to get (availability 0.18). That earns 6.8% more than today.
    The best plan that only adds or drops products gains nothing.
    """

    _comparison: Comparison
    _markets: Callable[[], Iterable[Market]]
    _assumption: str
    _customers: float | None
    _title: str
    _notes: tuple[str, ...]

    def __init__(
        self,
        model: LatentClassMNL,
        levels: Levels = USUAL_LEVELS,
        *,
        method: str = "exact",
        max_products: int | None = None,
        keep: Iterable[int | str] = (),
        constraints: Iterable[Constraint] = (),
        gap: float = 1e-4,
        time_limit: float | None = 60.0,
        node_limit: int | None = None,
        progress: bool = True,
        min_gain: float = MIN_GAIN,
        noise: float = NOISE,
        scenarios: Iterable[LatentClassMNL] | None = None,
        assumption: str | None = None,
        customers: float | None = None,
        title: str = "What to offer",
        notes: Iterable[str] = (),
    ) -> None:
        if not isinstance(model, LatentClassMNL):
            raise TypeError(f"a Report needs a LatentClassMNL, but got a {type(model).__name__}")
        min_gain = read_min_gain(min_gain)
        noise = checks.number("noise", noise, "[0, 2]", "from 0 to 2, such as 0.25 for 25%")
        if customers is not None:
            checks.number("customers", customers, "(0, inf)")
        if scenarios is None and assumption is not None:
            raise ValueError("assumption describes the scenarios, but none are given")
        markets = None if scenarios is None else read_scenarios(model, scenarios)
        supplied = assumption or "The inputs are those of models that the analyst supplied."
        problem = Problem.read(model, levels, keep, max_products, constraints)
        budget = Budget.read(gap, time_limit, node_limit, progress)
        notes = [notes] if isinstance(notes, str) else notes
        self._set(
            _comparison=Comparison(model, problem, budget, method, min_gain),
            _markets=markets.copy if markets else partial(perturbed, model, noise),
            _assumption=str(supplied) if markets else wording.perturbation(noise),
            _customers=customers,
            _title=str(title),
            _notes=(*map(str, notes), *wording.limits(problem)),
        )

    @property
    def verdict(self) -> str:
        """What to do, and what it earns against today's offer, in a few lines."""
        return "\n".join(wording.verdict(self._comparison))

    @cached_property
    def warnings(self) -> tuple[str, ...]:
        """What qualifies the verdict: the model's assumptions and warnings, and the report's."""
        c = self._comparison
        turn = c.recommended is not c.today and c.allows(c.today.log_x)
        return tuple(wording.cautions(c.model, c.recommended.log_x, turn))

    @property
    def advised(self) -> str:
        """The plan that the verdict advises, ``"today"``, ``"traditional"`` or ``"refined"``."""
        return self._comparison.recommended.kind

    @property
    def x(self) -> Floats:
        """Each row's availability under that plan."""
        return checks.frozen(np.exp(self._comparison.recommended.log_x))

    @property
    def solution(self) -> Solution:
        """What :func:`solve` found, whether or not it is worth the trouble."""
        return self._comparison.solution

    @property
    def traditional(self) -> Solution | None:
        """The best plan that refines nothing and has no new version, if one is allowed."""
        return self._comparison.traditional

    @property
    def robustness(self) -> Table:
        """How often each plan beats a plainer one when the inputs change, and by how much."""
        return page.robustness(self._contests, self._assumption)

    @cached_property
    def outside_shares(self) -> Table:
        """The best plan if more or fewer buy nothing. It has no rows unless that is assumed."""
        return page.outside_shares(self._comparison)

    @cached_property
    def _contests(self) -> list[Contest]:
        return list(contests(self._comparison, self._markets()))

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the page as one HTML file that needs no other, replacing any of that name."""
        write_whole(html_path(path), page.document(self._title, self._repr_html_()))

    def _repr_html_(self) -> str:
        c, trials, customers = self._comparison, self._contests, self._customers
        lines = [*wording.verdict(c), *wording.total(c, customers), *page.evidence(c, trials)]
        sections = {
            "The plans side by side": page.plans_section(c, customers),
            "If more or fewer buy nothing": page.outside_section(self.outside_shares),
            "What each change is worth": page.changes_section(c),
            "If the inputs are wrong": page.trials_section(trials, self._assumption),
            "Who buys what": page.segments_section(c),
            "Every product": page.products_section(c),
            "What this rests on": page.basis_section(c, self._notes),
        }
        return page.frame(self._title, lines, self.warnings, sections)

    def __repr__(self) -> str:
        totals = wording.total(self._comparison, self._customers)
        return "\n".join([self.verdict, *totals, *(f"Warning: {text}" for text in self.warnings)])

    def __str__(self) -> str:
        c, solution, traditional = self._comparison, self.solution, self.traditional
        lines, table = [repr(self), ""], solution._table()
        if several_versions(c.model):
            table = replace(c.model.advice(log_x=solution.log_x), notes=table.notes)
        if not np.array_equal(solution.log_x, c.recommended.log_x):
            if len(c.changes(c.today, c.recommended)) > wording.MOST_NAMED:
                lines += [repr(replace(c.model.advice(log_x=c.recommended.log_x), notes=())), ""]
            lines.append("For comparison, the solver's own plan:")
        gain = relative_gap(solution.revenue, c.today.revenue)
        lines += [
            repr(table),
            f"Gain {gain:+z.2%} over today's offer, which earns {c.today.revenue:.6g}.",
        ]
        if traditional is not None:
            best = "best traditional assortment"
            best += "" if traditional.status == "optimal" else " found (not proved optimal)"
            gain = relative_gap(solution.revenue, traditional.revenue)
            line = f"Gain {gain:+z.2%} over the {best}, which earns {traditional.revenue:.6g}."
            if not (plain := c.plans["traditional"]).same_as(c.recommended):
                line += f" That plan would {wording.actions(c.model, c.changes(c.today, plain))}."
            lines.append(one_line(line))
        bound = f"no allowed choice earns more than {solution.bound:.6g}"
        return "\n".join([*lines, f"Proved gap {solution.gap:.4%}: {bound}."])


def read_min_gain(min_gain: float) -> float:
    """Check the least gain that is worth a change."""
    return checks.number("min_gain", min_gain, "[0, 1)", "a fraction, such as 0.01 for 1%")


def html_path(path: str | os.PathLike[str]) -> Path:
    """Refuse a place that cannot be written, or a name that may be that of the user's data."""
    if Path(path).suffix.lower() not in (".html", ".htm"):
        raise ValueError(f"{path}: a report must be a file whose name ends in .html")
    return destination(path)
