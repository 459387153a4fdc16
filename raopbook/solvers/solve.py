"""The one entry point to every method."""

import warnings
from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from raopbook._base import Floats, checks
from raopbook.models.base import ChoiceModel, as_model
from raopbook.models.mixture import Mixture
from raopbook.solvers.budget import Budget, OutOfTime
from raopbook.solvers.constraints import Constraint
from raopbook.solvers.heuristics import HEURISTICS
from raopbook.solvers.problem import USUAL_LEVELS, Outcome, Problem, improves, moved
from raopbook.solvers.registry import quick_bound, solver_for
from raopbook.solvers.regular import spot_check
from raopbook.solvers.solution import Solution, Status, relative_gap

METHODS = ("exact", *HEURISTICS)

TOKENS = -40.0 * 2.0 ** np.arange(40)
"""Values of ln x for a product that must be offered, and is best never sold."""

Levels = str | Iterable[float] | Iterable[str | Iterable[float]] | Mapping[Any, Any]


def _plainest(problem: Problem, log_x: Floats, budget: Budget) -> tuple[Floats, float]:
    """Move each refined product to 0 or 1 where that earns the same; return the revenue too.

    One that is on offer only to meet a constraint is raised until it is about to sell.
    """
    model = problem.model
    found = revenue = model._revenue(log_x)
    for i in np.flatnonzero(np.isfinite(log_x) & (log_x < 0)).tolist():
        if budget.overdue():
            break
        levels = [-np.inf, 0.0]
        if not problem.may_toggle(log_x, i):
            levels = [0.0, *TOKENS[log_x[i] < TOKENS]] if problem.ladders[i] is None else [0.0]
        for level in levels:
            earned = model._revenue(trial := moved(log_x, i, level))
            if not (improves(found, earned) or improves(earned, found)):
                log_x, revenue = trial, earned
                break
    return log_x, revenue


def _run(problem: Problem, method: str, budget: Budget) -> Outcome:
    model, solver = problem.model, solver_for(problem.model)
    start = problem.start(budget)
    if model._promised:
        spot_check(solver.moves(model, problem, budget))
    if method != "exact":
        bound = quick_bound(problem, replace(budget, time_limit=budget.time_limit / 2))
        log_x = HEURISTICS[method](solver.moves(model, problem, budget))
        return Outcome(log_x, bound, stopped=budget.spent())
    try:
        found = solver.exact(model, problem, budget)
    except OutOfTime:
        found = Outcome(start, np.inf, stopped="time_limit")
    return found if found.bound < np.inf else found._replace(bound=quick_bound(problem, budget))


def solve(
    model: ChoiceModel,
    levels: Levels = USUAL_LEVELS,
    method: str = "exact",
    max_products: int | None = None,
    keep: Iterable[int | str] = (),
    gap: float = 1e-4,
    time_limit: float | None = 60.0,
    *,
    constraints: Iterable[Constraint] = (),
    node_limit: int | None = None,
    progress: bool = True,
) -> Solution:
    """Choose how available each product should be, to maximise expected revenue.

    Parameters
    ----------
    model
        One of this package's models, or any object that fits :class:`ChoiceModel`.
    levels
        The values that x may take (Θ): ``"continuous"`` for all of [0, 1], ``"binary"`` for
        the traditional problem, a list of values, or a list with one of those three for each
        product. A dict or a Series gives them by product name or index, and a product that it
        leaves out is ``"binary"``. 0 and 1 are always allowed. For a model in which a product
        has several versions, the default is ``"binary"``.
    method
        ``"exact"`` proves its answer. ``"ro"`` is the best revenue-ordered assortment,
        ``"ro1"``, ``"ro2"`` and ``"ro3"`` are the paper's heuristics, and ``"local"`` is a
        local search that starts from them.
    max_products
        At most this many products may have x > 0.
    keep
        Names or indices (from 0) of the products that stay at x = 1.
    gap
        An exact search may stop once (bound − revenue) / revenue is proved to be at most this.
        Values below 1e-9 are raised to it.
    time_limit
        Seconds after which the best answer so far is returned; None for no limit. Loading and
        compiling the solver do not count.
    constraints
        A list of :class:`Constraint`. Every method meets them.
    node_limit
        Stop an exact search after this many subproblems. Unlike a time limit, this gives the
        same answer on every run.
    progress
        Whether a solve that lasts more than four seconds shows its progress on standard error.

    Raises
    ------
    ValueError
        If no assortment meets the constraints. The message names those that conflict. Also if
        a model of your own says that it is regular, and is found not to be.

    Examples
    --------
    >>> import raopbook as rb
    >>> model = rb.LatentClassMNL.from_attractions([10, 4], [[2, 4], [0, 40]])
    >>> round(rb.solve(model, levels="binary").revenue, 3)
    4.523
    >>> refined = rb.solve(model)
    >>> refined.x.round(2), round(refined.revenue, 3), refined.status
    (array([1.  , 0.18]), 4.831, 'optimal')
    """
    problem = Problem.read(as_model(model), levels, keep, max_products, constraints)
    return solve_problem(problem, Budget.read(gap, time_limit, node_limit, progress), method)


def solve_problem(problem: Problem, budget: Budget, method: str = "exact") -> Solution:
    """Do the work of :func:`solve`, on a problem whose levels are already in ln x."""
    checks.one_of("method", method, METHODS)
    if isinstance(problem.model, Mixture):
        problem = replace(problem, model=problem.model._simplest())
    with budget.progress:
        outcome = _run(problem, method, replace(budget, gap=min(budget.gap, 1e6)))
        log_x, revenue = _plainest(problem, outcome.log_x, budget)
    bound = max(outcome.bound, revenue)

    status: Status = outcome.stopped or "heuristic"
    if method == "exact" and relative_gap(bound, revenue) <= budget.gap:
        status = "optimal"
    elif method == "exact" and not outcome.stopped:
        warnings.warn(
            "this model is past what floating-point arithmetic can certify: "
            "the answer is feasible and its bound holds, but it is not proved optimal",
            RuntimeWarning,
            stacklevel=3,
        )
    model, effort = problem.model, (budget.elapsed(), outcome.nodes)
    return Solution(
        log_x, revenue, bound, status, method, *effort, model.names, budget.gap, model._promised
    )
