"""Everything that the study records about one instance."""

import math
from collections.abc import Iterable
from functools import partial

import numpy as np

from raopbook._base import Floats, checks
from raopbook.models.logit import LatentClassMNL
from raopbook.solvers.budget import Budget
from raopbook.solvers.heuristics import HEURISTICS, kick_and_climb, revenue_ordered
from raopbook.solvers.linear_bound import lp_bound
from raopbook.solvers.logit.moves import LogitMoves
from raopbook.solvers.problem import Problem, improves
from raopbook.solvers.segment_bounds import personalized_bound
from raopbook.solvers.solution import Solution
from raopbook.solvers.solve import solve
from raopbook.study.instances import Case, draw

BINARY_GAP, BINARY_NODES, REFINED_GAP = 1e-6, 200_000, 1e-4
LADDER = np.geomspace(0.01, 1, 21)  # the levels that we suppose a firm could really set
LARGEST_LP = 500  # products × segments; larger programmes are solved for replicate 0 only
MATTERS = 1e-6  # a product counts as refined if both 0 and 1 lose this share of the revenue
DESCRIBED = ("ro2_local", "ro3_local", "ro2", "ro3", "refined", "win_win")

_solve = partial(solve, time_limit=None, progress=False)


def _node_limit(case: Case) -> int:
    """Allow few nodes where no affordable number would close the gap."""
    if case.segments <= 10:
        return 20_000
    return 5_000 if case.products <= 15 else 100


def best_traditional(model: LatentClassMNL) -> Solution:
    """Find R*."""
    return _solve(model, "binary", gap=BINARY_GAP, node_limit=BINARY_NODES)


def local_moves(model: LatentClassMNL) -> LogitMoves:
    """Return the moves of RO1, RO2 and RO3, with continuous levels found by Brent's method."""
    if not isinstance(model, LatentClassMNL) or (problem := Problem.read(model)).constrained:
        raise ValueError("the local search needs a LatentClassMNL with no versions")
    return LogitMoves(model, problem, Budget(), local=True)


def local_heuristic(model: LatentClassMNL, method: str = "ro2") -> Floats:
    """Return the x that ``"ro1"``, ``"ro2"`` or ``"ro3"`` finds with a local search on [0, 1].

    These are the ``_local`` columns of the study, from which we rebuild the paper's Table 1.

    Examples
    --------
    >>> local_heuristic(LatentClassMNL.from_attractions([10, 4], [[2, 4], [0, 40]])).round(2)
    array([1.  , 0.18])
    """
    checks.one_of("method", method, ("ro1", "ro2", "ro3"))
    return np.exp(HEURISTICS[method](local_moves(model)))


def _best(moves: LogitMoves, plans: Iterable[Floats]) -> Floats:
    """Climb from each plan; return the best result, and the earliest among equals."""
    best = moves.problem.smallest()
    for plan in plans:
        trial = plan.copy()
        if improves(moves.ascend(trial, moves.problem.free), moves.revenue(best)):
            best = trial
    return best


def _on_ladder(log_x: Floats) -> Floats:
    """Round to the nearest level of the ladder, and drop what lies far below it."""
    rungs = np.log(LADDER)
    nearest = rungs[np.abs(np.maximum(log_x, rungs[0])[:, np.newaxis] - rungs).argmin(axis=1)]
    return np.where(log_x < rungs[0] - 2, -np.inf, nearest)


def _refined_levels(moves: LogitMoves, log_x: Floats) -> list[float]:
    """List ln x for the products whose refinement matters."""
    revenue, levels = moves.revenue(log_x), []
    for i in np.flatnonzero(np.isfinite(log_x) & (log_x < 0)):
        trials = (np.where(np.arange(log_x.size) == i, end, log_x) for end in (-np.inf, 0.0))
        if max(map(moves.revenue, trials)) < revenue * (1 - MATTERS):
            levels.append(float(log_x[i]))
    return levels


def _optimal_plans(
    model: LatentClassMNL, moves: LogitMoves, nodes: int, found: dict[str, Floats]
) -> tuple[dict[str, Floats], dict[str, float]]:
    """Solve four problems. Each later one starts from the plans that are feasible for it."""
    traditional = best_traditional(model)
    exact = partial(_solve, model, gap=REFINED_GAP, node_limit=nodes)
    win_win = exact("continuous", keep=np.flatnonzero(traditional.x).tolist())
    refined, ladder = exact("continuous"), exact(LADDER)

    best = _best(moves, [refined.log_x, win_win.log_x, ladder.log_x, *found.values()])
    if refined.status != "optimal":
        best = kick_and_climb(moves, best)
    ladder_moves = LogitMoves(model, Problem.read(model, LADDER), Budget())
    on_ladder = _best(ladder_moves, [ladder.log_x, traditional.log_x, _on_ladder(best)])
    plans = {
        "traditional": traditional.log_x,
        "win_win": win_win.log_x,
        "ladder": on_ladder,
        "refined": _best(moves, [best, on_ladder]),
    }
    solutions = traditional, win_win, ladder, refined
    return plans, {f"{name}_bound": s.bound for name, s in zip(plans, solutions, strict=True)}


def measure(case: Case) -> dict[str, float]:
    """Solve one instance in every way, and return its row of the results.

    Every search stops on a count of nodes and never on the clock, so the row does not depend on
    the machine's speed or load.

    Examples
    --------
    >>> row = measure(Case(5, 10, 0.01, "uniform", 0.01, "random", 2))
    >>> row["ro"] < row["refined"] < row["personalized_bound"]
    True
    """
    model = draw(case)
    moves, brent = LogitMoves(model, Problem.read(model), Budget()), local_moves(model)
    plans = {"ro": revenue_ordered(moves)}
    for name in ("ro1", "ro2", "ro3"):
        plans[name], plans[f"{name}_local"] = HEURISTICS[name](moves), HEURISTICS[name](brent)
    optima, bounds = _optimal_plans(model, moves, _node_limit(case), plans)
    plans |= optima

    row = {name: model.revenue(log_x=log_x) for name, log_x in plans.items()} | bounds
    row["personalized_bound"] = float(personalized_bound(model))
    affordable = case.products * case.segments <= LARGEST_LP or case.replicate == 0
    row["lp_bound"] = float(lp_bound(model)) if affordable else math.nan

    offered, sales = plans["traditional"] == 0, model.probabilities(log_x=plans["traditional"])
    for name in ("traditional", *DESCRIBED):
        row[f"{name}_share"] = float(model.probabilities(log_x=plans[name]).sum())
        row[f"{name}_surplus"] = model.consumer_surplus(log_x=plans[name])
    for name in DESCRIBED:
        full = plans[name] == 0
        row[f"{name}_partial"] = len(_refined_levels(moves, plans[name]))
        row[f"{name}_cut"] = int((offered & ~full).sum())
        row[f"{name}_cut_sales"] = float(f"{sales[offered & ~full].sum() / sales.sum():.2g}")
        row[f"{name}_extra"] = int((full & ~offered).sum())
    row["refined_least_log_x"] = round(min(_refined_levels(moves, plans["refined"]), default=0), 2)
    return row
