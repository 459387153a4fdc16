"""The strongest formulations that we know for the traditional problem under limits.

Both follow Şen, Atamtürk and Kaminsky (2018). With revenues of at most 1, y = 1/D and z = x y, a
segment earns 1 − y − Σ (1 − r) v z. So it is enough to hold y and z up, which convex rows can do.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from families import Limited
from peers import Answer, run_highs, run_scip, scaled
from scipy import optimize, sparse

from raopbook._base import Floats

SPACING = 0.01  # of the tangents, in ln D; they then fall short of 1/D by at most 0.0025%


class Ranges(NamedTuple):
    """Limits on each segment's y, by segment and product, given whether that is offered."""

    least_if_in: Floats
    least_if_out: Floats
    most_if_in: Floats


def _ranges(task: Limited, v: Floats) -> Ranges:
    """Bound each D by a linear programme. Its reduced costs say what fixing a product takes off."""
    rows, limits = task.rows()
    prices = np.array(
        [-optimize.linprog(-row, rows, limits, bounds=(0, 1)).ineqlin.marginals for row in v]
    )
    net = v - prices @ rows
    most = (1 + prices @ limits + net.clip(0).sum(axis=1))[:, np.newaxis]
    if_in = np.maximum(most + net.clip(max=0), 1 + v)
    return Ranges(1 / if_in, 1 / (most - net.clip(0)), 1 / (1 + v))


def outer_approximation(task: Limited, gap: float, limit: float) -> Answer:
    """HiGHS with McCormick's rows for z, and a fan of tangents to 1/D for y."""
    r, v = scaled(task.model)
    (m, n), weights, ranges = v.shape, task.model.weights, _ranges(task, v)
    unit, times = sparse.eye_array(n + 2 * m + m * n + 1, format="csr"), sparse.diags_array
    x, y, size, z = unit[:n], unit[n : n + m], unit[n + m : n + 2 * m], unit[n + 2 * m : -1]
    each_x, each_y = x[np.tile(np.arange(n), m)], y[np.repeat(np.arange(m), n)]
    least_in, least_out, most_in = (limits.ravel() for limits in ranges)
    logs = [np.arange(0, SPACING - np.log(row.min()), SPACING) for row in ranges.least_if_in]
    touch, owner = np.exp(np.concatenate(logs)), np.repeat(np.arange(m), [t.size for t in logs])
    (rows, limits), row = task.rows(), optimize.LinearConstraint
    constraints = [
        row(unit[[-1]], 1, 1),  # carries the objective's constant, which a relative gap needs
        row(sparse.csr_array(rows) @ x, ub=limits),
        row(size - sparse.csr_array(v) @ x, 1, 1),
        row(times(touch) @ y[owner] + times(1 / touch) @ size[owner], lb=2),
        row(z - times(least_in) @ each_x, lb=0),
        row(z - each_y - each_x, lb=-1),
        row(y + sparse.block_diag(v[:, np.newaxis]) @ z, lb=1),
        row(z - times(most_in) @ each_x, ub=0),
        row(z - each_y - times(least_out) @ each_x, ub=-least_out),
    ]
    loss = weights @ y + (weights[:, np.newaxis] * (1 - r) * v).ravel() @ z
    loss[-1], switch = -1, np.arange(loss.size) < n
    return run_highs(loss, constraints, switch, np.where(switch, 1, np.inf), gap, limit)


def conic(task: Limited, gap: float, limit: float) -> Answer:
    """SCIP with the cones y D ≥ 1 and z D ≥ x², and McCormick's rows."""
    from pyscipopt import Model, quicksum

    r, v = scaled(task.model)
    ranges, solver = _ranges(task, v), Model()
    x = [solver.addVar(vtype="B") for _ in r]
    for row, most in zip(*task.rows(), strict=True):
        solver.addCons(quicksum(row[i] * x[i] for i in np.flatnonzero(row)) <= most)
    earned = []
    for j, weight in enumerate(task.model.weights):
        y, size = solver.addVar(lb=0, ub=1), solver.addVar(lb=1, ub=1 + v[j].sum())
        z = [solver.addVar(lb=0, ub=1) for _ in r]
        solver.addCons(size == 1 + quicksum(a * b for a, b in zip(v[j], x, strict=True)))
        solver.addCons(y * size >= 1)
        for i in range(r.size):
            solver.addCons(z[i] * size >= x[i] * x[i])
            solver.addCons(z[i] >= ranges.least_if_in[j, i] * x[i])
            solver.addCons(z[i] >= y - (1 - x[i]))
            solver.addCons(z[i] <= ranges.most_if_in[j, i] * x[i])
            solver.addCons(z[i] <= y - ranges.least_if_out[j, i] * (1 - x[i]))
        solver.addCons(y + quicksum(a * b for a, b in zip(v[j], z, strict=True)) >= 1)
        lost = quicksum(a * b for a, b in zip((1 - r) * v[j], z, strict=True))
        earned.append(weight * (1 - y - lost))
    solver.setObjective(quicksum(earned), "maximize")
    answer = run_scip(solver, x, gap, limit)
    return answer._replace(log_x=np.where(answer.log_x > np.log(0.5), 0.0, -np.inf))
