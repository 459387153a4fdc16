"""Which solver serves which model. To add a model's methods, add a line to ``SOLVERS``."""

from collections.abc import Callable
from contextlib import suppress
from typing import Any, NamedTuple

from raopbook.models.base import Model
from raopbook.models.consideration import RandomConsiderationSet
from raopbook.models.exponomial import Exponomial
from raopbook.models.logit import LatentClassMNL
from raopbook.models.markov import MarkovChain
from raopbook.models.maximum_utility import MaximumUtility
from raopbook.models.nested import NestedLogit
from raopbook.solvers import consideration, exponomial, markov, maximum_utility, nested, regular
from raopbook.solvers.budget import Budget, OutOfTime
from raopbook.solvers.logit import driver
from raopbook.solvers.logit.moves import LogitMoves, flat_bound, segment_optima
from raopbook.solvers.moves import Moves
from raopbook.solvers.problem import Outcome, Problem, SegmentOptima


class Solver(NamedTuple):
    """What can be done with one kind of model. Each function takes the model first."""

    exact: Callable[[Any, Problem, Budget], Outcome]
    moves: Callable[[Any, Problem, Budget], Moves] = Moves
    """The steps from which the heuristics are built."""
    personalize: Callable[[Any, Problem], SegmentOptima] | None = None
    """Each segment's own optimum, if there is a formula for it."""
    bound: Callable[[Any, Problem, Budget], float] = regular.bound
    """A bound without search."""


SOLVERS: dict[type, Solver] = {
    LatentClassMNL: Solver(driver.branch_and_bound, LogitMoves, segment_optima, flat_bound),
    MaximumUtility: Solver(maximum_utility.search, personalize=maximum_utility.segment_optima),
    RandomConsiderationSet: Solver(consideration.search),
    MarkovChain: Solver(markov.search, markov.binary_moves, bound=markov.bound),
    Exponomial: Solver(exponomial.search, bound=exponomial.bound),
    NestedLogit: Solver(nested.search, bound=nested.bound),
    Model: Solver(regular.search),
}


def solver_for(model: Model) -> Solver:
    """Return the solver of a model's class, or of its nearest ancestor that has one."""
    return next(SOLVERS[kind] for kind in type(model).__mro__ if kind in SOLVERS)


def quick_bound(problem: Problem, budget: Budget) -> float:
    """Bound the revenue of every feasible x without any search."""
    model, bound = problem.model, solver_for(problem.model).bound
    with suppress(OutOfTime):
        if model.regular or bound is not regular.bound:
            return bound(model, problem, budget)
    return max(float(model.revenues.max()), 0.0)
