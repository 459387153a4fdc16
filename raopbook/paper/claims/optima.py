"""The optima and ratios that the claims compare."""

from itertools import product

import numpy as np

import raopbook as rb
from raopbook._base import Floats
from raopbook.certificates import certify
from raopbook.models.base import Model
from raopbook.paper.claims.rows import RUN, TOLERANCE
from raopbook.solvers.solve import Levels


def optimum(model: Model, levels: Levels = "continuous") -> rb.Solution:
    """Solve exactly, and refuse an answer that is not proved."""
    solution = rb.solve(model, levels, gap=1e-8, time_limit=None, node_limit=10**6, progress=False)
    if solution.status != "optimal":
        raise ArithmeticError(f"an optimum was not proved: its status is {solution.status}")
    return solution


def certified(model: rb.LatentClassMNL, levels: Levels = "continuous") -> rb.Solution:
    """Solve, and refuse the answer unless a checked certificate confirms it."""
    found = optimum(model, levels)
    proof = certify(model, levels, gap=1e-7, time_limit=None, node_limit=10**4, progress=False)
    if not all(abs(found.revenue / end - 1) <= TOLERANCE for end in (proof.revenue, proof.bound)):
        ends = f"{float(proof.revenue):.8g} to {float(proof.bound):.8g}"
        raise ArithmeticError(f"the solver gives {found.revenue:.8g}, but a certificate {ends}")
    RUN.get().certified += 1
    return found


def gain(model: Model, levels: Levels = "continuous") -> float:
    """Return the refined optimum divided by the traditional one."""
    return over(optimum(model, levels).revenue, optimum(model, "binary").revenue)


def heuristic(model: Model, method: str, levels: Levels = "continuous") -> float:
    """Return what a heuristic earns."""
    return rb.solve(model, levels, method, time_limit=None, progress=False).revenue


def assortments(n: int) -> Floats:
    """List every traditional assortment, the empty one first."""
    return np.array(list(product([0.0, 1.0], repeat=n)))


def over(value: float, limit: float) -> float:
    """Return value / limit, which for any signs is above 1 just when the limit is broken."""
    if limit > 0:
        return value / limit
    return 0.0 if value <= limit else np.inf


def tight(shares: list[float]) -> bool:
    """Tell whether every ratio comes within 1% of its bound, and none breaks it."""
    return all(0.99 <= share <= 1 + TOLERANCE for share in shares)
