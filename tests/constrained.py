"""Seeded cases under linear constraints, each checked against enumeration.

    python tests/constrained.py 20000

runs that many in all. ``solvers/test_constraints.py`` runs the first few of each kind.
"""

import sys
import warnings
from collections import Counter
from itertools import product

import numpy as np
import pytest
from oracles import awkward_market, random_constraints
from pruning import SPECK, assert_survives, random_ladders, revenues_of, wild_market

import raopbook as rb
from raopbook.solvers.budget import Budget
from raopbook.solvers.heuristics import HEURISTICS
from raopbook.solvers.problem import Problem
from raopbook.solvers.solve import solve_problem


def random_rows(rng, n):
    """Draw (weights, at_least, at_most) in whole tenths, of every kind that users write."""
    rows = []
    for kind in rng.integers(7, size=rng.integers(1, 4)):
        some, (a, b) = 10 * (rng.random(n) < 0.6), rng.integers(n, size=2)
        count, space = 10 * rng.integers(some.sum() // 10 + 1), rng.integers(1, 30, n)
        groups = rng.integers(max(n // 2, 1), size=n)
        rows += [
            [(some, None, count)],
            [(some, count, None if rng.random() < 0.5 else count)],
            [(space, None, rng.integers(space.sum()))],
            [(10 * (groups == g), 10 if rng.random() < 0.2 else None, 10) for g in set(groups)],
            [(10 * (groups == g), None, 10 + 10 * (rng.random() < 0.3)) for g in set(groups)],
            [(10 * (np.eye(n, dtype=int)[a] - np.eye(n, dtype=int)[b]), None, 0)],
            [(rng.integers(-20, 21, n), None, rng.integers(-15, 20))],
        ][kind]
    return rows


def meets(rows, offered, keep, max_products):
    """Mark the assortments, one in each row of ``offered``, that meet all of this."""
    met = offered[:, keep].all(axis=1)
    for weights, least, most in [*rows, (np.ones(offered.shape[1]), None, max_products)]:
        met &= True if least is None else offered @ weights >= least
        met &= True if most is None else offered @ weights <= most
    return met


def as_constraints(rows):

    return [rb.Constraint(w / 10, at_least=a and a / 10, at_most=b and b / 10) for w, a, b in rows]


def any_market(rng, most_products):
    """Draw a logit model: tame, with versions that are alike, with twins and losses, or wild."""
    n, m, kind = rng.integers(2, most_products + 1), rng.integers(1, 5), rng.integers(4)
    if kind == 0:
        return wild_market(rng, most_products)
    if kind == 1:
        return rb.LatentClassMNL(*awkward_market(rng, most_products))
    revenues = rng.uniform(1, 3 if kind == 2 else 10, n)
    utilities = np.log(rng.random((m, n)) / 2) if kind == 2 else rng.normal(0, 3, (m, n))
    if rng.random() < 0.3:
        utilities = utilities[:, rng.integers(2, size=n)]
    return rb.LatentClassMNL(revenues, utilities, rng.dirichlet([1] * m))


def _check(rng, model, ladders, grids, evaluate, tolerance):
    """Solve by every method, and compare with the best plan on the grids."""
    n = model.revenues.size
    rows, others = random_rows(rng, n), random_constraints(rng, n)
    plans = np.array(list(product(*([0.0] if i in others["keep"] else grids[i] for i in range(n)))))
    plans = plans[meets(rows, plans > -np.inf, **others)]
    read = Problem.read(model, **others)
    problem = Problem(model, ladders, read.kept, read.max_products, as_constraints(rows))
    if not plans.size:
        with pytest.raises(ValueError, match="no assortment meets"):
            solve_problem(problem, Budget(1e-6))
        return None
    best = evaluate(model, plans).max()
    margin = 1e-10 * np.abs(model.revenues).max() * (model.revenues.min() < 0) + SPECK
    for method in "exact", rng.choice(list(HEURISTICS)):
        with warnings.catch_warnings(record=True) as unproved:
            warnings.simplefilter("always")
            solution = solve_problem(problem, Budget(tolerance, node_limit=20_000), method)
        assert meets(rows, solution.log_x[np.newaxis] > -np.inf, **others).all()
        assert all(
            steps is None or t in steps for t, steps in zip(solution.log_x, ladders, strict=True)
        )
        assert solution.bound >= best - 1e-11 * abs(best) - margin
        if method == "exact":
            options = np.append(model.utilities, getattr(model, "outside", 0))
            tame = np.abs(options).max() < 30 and best > 1e-3
            assert solution.status == "optimal" or not tame, (solution.status, unproved)
    return problem, best


def discrete(rng):
    model = any_market(rng, 7)
    ladders = random_ladders(rng, model.revenues.size)
    if found := _check(rng, model, ladders, ladders, revenues_of, 1e-7):
        assert_survives(*found, rng)
    return found


def continuous(rng):
    """The bound must cover a grid of levels, and the plan that the solver itself finds."""
    model = any_market(rng, 5)
    n = model.revenues.size
    steps = random_ladders(rng, n)
    ladders = tuple(None if rng.random() < 0.85 else steps[i] for i in range(n))
    grid = [-np.inf, -60, -4, -2, -0.7, 0]
    grids = [grid if ladder is None else ladder for ladder in ladders]
    if found := _check(rng, model, ladders, grids, revenues_of, 1e-5):
        problem, best = found
        plan = solve_problem(problem, Budget(), "local").log_x
        assert_survives(problem, max(best, revenues_of(model, plan[np.newaxis])[0]), rng)
    return found


def other_model(rng):
    n = rng.integers(2, 6)
    revenues, utilities = rng.uniform(1, 10, n), rng.normal(0, 1, n)
    model = [
        rb.MaximumUtility(revenues, rng.normal(1, 1, (3, n))),
        rb.Exponomial(revenues, utilities),
        rb.RandomConsiderationSet(revenues, np.abs(utilities), rng.uniform(0.1, 0.9, n)),
    ][rng.integers(3)]
    ladders = (np.array([-np.inf, -1.0, 0.0]),) * n

    def evaluate(model, plans):
        return np.array([model.revenue(log_x=plan) for plan in plans])

    return _check(rng, model, ladders, ladders, evaluate, 1e-7)


KINDS = discrete, continuous, other_model


def case(kind, seed):
    try:
        return "solved" if kind(np.random.default_rng([KINDS.index(kind), seed])) else "infeasible"
    except Exception as error:
        error.add_note(f"in {kind.__name__}, seed {seed}")
        raise


if __name__ == "__main__":
    tally = Counter()
    for number in range(int(sys.argv[1])):
        kind, seed = KINDS[number % 9 // 4], number
        try:
            tally[kind.__name__, case(kind, seed)] += 1
        except AssertionError as error:
            print(kind.__name__, seed, error, flush=True)
            tally[kind.__name__, "FAILED"] += 1
    for (name, outcome), count in sorted(tally.items()):
        print(f"{name}: {count:,} {outcome}")
    sys.exit(any(outcome == "FAILED" for _, outcome in tally))
