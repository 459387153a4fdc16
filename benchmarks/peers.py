"""General solvers, each given the formulation and scaling that served it best.

A peer's clock starts once its model is built. Revenues must be positive. Here only choice-learn
knows of limits; ``convex_peers`` has the others that do.
"""

from __future__ import annotations

import time
import warnings
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np
from families import Limited
from scipy import optimize, sparse

import raopbook as rb
from raopbook._base import Floats


class Answer(NamedTuple):
    """What a solver returned, and what it says of it."""

    log_x: Floats
    status: str  # "optimal", "time_limit", "heuristic" or "failed"
    seconds: float


def _logarithm(x: Floats) -> Floats:
    with np.errstate(divide="ignore"):
        return np.log(np.clip(x, 0, 1))


def scaled(model: rb.LatentClassMNL) -> tuple[Floats, Floats]:
    """Return revenues of at most 1, and attractions with each outside option's equal to 1."""
    attractions = np.exp(model.utilities - model.outside[:, np.newaxis])
    return model.revenues / model.revenues.max(), attractions


def scip(task: Limited, gap: float, limit: float) -> Answer:
    """SCIP on the bilinear model Rⱼ Dⱼ ≤ Nⱼ, with each Dⱼ's range centred on 1 and under 1e4.

    One product for each segment solves about twice as fast as one for each product and segment.
    """
    from pyscipopt import Model, quicksum

    model = task.model
    r, v = scaled(model)
    solver = Model()
    x = [solver.addVar(lb=0, ub=1) for _ in r]
    order, terms = np.argsort(-r), []
    for row, weight in zip(v, model.weights, strict=True):
        best = ((r * row)[order].cumsum() / (1 + row[order].cumsum())).max()
        full = 1 + row.sum()
        scale = 1 / max(np.sqrt(full), full / 1e4)
        sales = {i: scale * row[i] * x[i] for i in np.flatnonzero(row)}
        revenue, total = solver.addVar(lb=0, ub=best), solver.addVar(lb=scale, ub=scale * full)
        solver.addCons(total == scale + quicksum(sales.values()))
        solver.addCons(revenue * total <= quicksum(r[i] * sold for i, sold in sales.items()))
        terms.append(weight * revenue)
    solver.setObjective(quicksum(terms), "maximize")
    return run_scip(solver, x, gap, limit)


def run_scip(solver: Any, x: list[Any], gap: float, limit: float) -> Answer:
    """Solve a model, and read its levels."""
    solver.hideOutput()
    solver.setParams({"limits/gap": gap, "limits/time": limit, "parallel/maxnthreads": 1})
    started = time.perf_counter()
    with suppress(Exception):  # SCIP's numerical failures come as bare Exceptions
        solver.optimize()
    seconds = time.perf_counter() - started
    found = np.array([solver.getVal(level) if solver.getNSols() else 0.0 for level in x])
    statuses = {"optimal": "optimal", "gaplimit": "optimal", "timelimit": "time_limit"}
    return Answer(_logarithm(found), statuses.get(solver.getStatus(), "failed"), seconds)


def evolution(task: Limited, gap: float, limit: float) -> Answer:
    """SciPy's differential evolution in ln x, evaluating a whole generation at once.

    The range runs past 0 and is clipped there, so that full availability is easy to hit.
    """
    model = task.model
    r, v = scaled(model)
    depths = 12 + np.log1p(v.max(axis=0))

    def loss(log_x: Floats) -> Floats:
        x = np.exp(np.minimum(log_x, 0))
        return -model.weights @ ((r * v) @ x / (1 + v @ x))

    started = time.perf_counter()
    result = optimize.differential_evolution(
        loss,
        np.column_stack([-depths, depths / 2]),
        maxiter=10**6,
        tol=gap,
        seed=0,
        callback=lambda *_: time.perf_counter() - started > limit,
        polish=False,
        updating="deferred",
        vectorized=True,
    )
    return Answer(np.minimum(result.x, 0), "heuristic", time.perf_counter() - started)


def highs(task: Limited, gap: float, limit: float) -> Answer:
    """HiGHS on the mixed-integer model, written in probabilities so that no entry exceeds 1.

    With p the chance of buying a product and q that of buying nothing, p = v x q. The rows are
    McCormick's, with the limits on q worked out separately for x = 0 and x = 1.
    """
    model = task.model
    r, v = scaled(model)
    m, n = v.shape
    segment, product = np.nonzero(v)
    attraction, full = v[segment, product], 1 + v.sum(axis=1)[segment]
    alone = attraction / (1 + attraction)
    slack = alone / np.maximum(full - attraction, 1)
    unit = sparse.eye_array(n + m + segment.size, format="csr")
    x, q, p = unit[product], unit[n + segment], unit[n + m :]
    by_segment = sparse.eye_array(m, format="csr")[segment].T
    times, rows = sparse.diags_array, optimize.LinearConstraint
    link = times(1 / (1 + attraction)) @ p - times(alone) @ q
    constraints = [
        rows(unit[n : n + m] + by_segment @ p, 1, 1),
        rows(p - times(alone) @ x, ub=0),
        rows(link - times(slack) @ x, ub=-slack),
        rows(link - times(alone) @ x, lb=-alone),
        rows(p - times(attraction / full) @ x, lb=0),
    ]
    objective = (model.weights[segment] * r[product]) @ p
    return run_highs(-objective, constraints, np.arange(objective.size) < n, 1, gap, limit)


def run_highs(
    loss: Floats, constraints: list[Any], switch: Any, most: Any, gap: float, limit: float
) -> Answer:
    """Minimise over variables from 0 to ``most``, of which those marked ``switch`` are the plan."""
    started = time.perf_counter()
    with warnings.catch_warnings(action="ignore"):  # SciPy says that it passes "threads" on as is
        result = optimize.milp(
            loss,
            constraints=constraints,
            integrality=switch,
            bounds=optimize.Bounds(0, most),
            options={"mip_rel_gap": gap, "time_limit": limit, "threads": 1},
        )
    seconds = time.perf_counter() - started
    found = np.zeros(switch.sum()) if result.x is None else result.x[switch].round()
    status = {0: "optimal", 1: "time_limit"}.get(result.status, "failed")
    return Answer(_logarithm(found), status, seconds)


def choice_learn(task: Limited, gap: float, limit: float) -> Answer:
    """choice-learn's optimiser on OR-Tools, whose default gap is the benchmark's 1e-4."""
    from choice_learn.toolbox.assortment_optimizer import LatentClassAssortmentOptimizer

    model = task.model
    r, v = scaled(model)
    size = task.max_products or r.size
    optimiser = LatentClassAssortmentOptimizer("or-tools", model.weights, v, r, size)
    for weights, most in task.sums:
        optimiser.add_maximal_capacity_constraint(weights, most)
    optimiser.solver.SetTimeLimit(round(1000 * limit))
    started = time.perf_counter()
    found, _ = optimiser.solve()
    seconds = time.perf_counter() - started
    if optimiser.status == optimiser.solver.OPTIMAL:
        return Answer(_logarithm(found), "optimal", seconds)
    return Answer(_logarithm(found), "time_limit" if seconds > 0.95 * limit else "failed", seconds)
