"""The personalised optimum (p-RAOP): each segment has an assortment of its own."""

from dataclasses import replace

import numpy as np

from raopbook._base import Floats
from raopbook._base.checks import ReadOnly
from raopbook.models.base import ChoiceModel, as_model
from raopbook.models.mixture import Mixture
from raopbook.models.segmented import SegmentedModel
from raopbook.solvers.budget import Budget
from raopbook.solvers.problem import Problem
from raopbook.solvers.registry import solver_for
from raopbook.solvers.solution import Status
from raopbook.solvers.solve import Levels, solve_problem


class PersonalizedBound(ReadOnly, float):
    """The personalised optimum: a number that also carries each segment's assortment."""

    assortments: Floats
    """The x offered to each segment, of shape (segments, products)."""
    segment_revenues: Floats
    """The revenue per customer from each segment."""
    status: Status = "optimal"
    """As in :class:`Solution`. The number is an upper bound whatever the status."""


def personalized_bound(
    model: ChoiceModel,
    *,
    levels: Levels = "continuous",
    gap: float = 1e-4,
    time_limit: float | None = 60.0,
) -> PersonalizedBound:
    """Return the most that a firm could earn by giving each segment its own refined assortment.

    This is the optimum of the paper's p-RAOP. No single assortment for everyone earns more.

    Parameters
    ----------
    model
        Any model that :func:`solve` can solve. Each model in a :class:`Mixture` is a segment, and
        a model that has no segments is one.
    levels, gap, time_limit
        As in :func:`solve`, for each segment. Logit and maximum-utility segments need no search.

    Examples
    --------
    >>> import raopbook as rb
    >>> model = rb.LatentClassMNL.from_attractions([10, 4], [[3, 1], [0, 1]])
    >>> bound = rb.personalized_bound(model)
    >>> round(bound, 6)
    4.75
    >>> bound.assortments
    array([[1., 0.],
           [0., 1.]])
    """
    checked = as_model(model)
    problem = Problem.read(checked, levels)
    status: Status = "optimal"
    if isinstance(checked, SegmentedModel) and (formula := solver_for(checked).personalize):
        assortments, revenues = formula(checked, problem)
        weights, bounds = checked.weights, revenues
    else:
        market = checked if isinstance(checked, Mixture) else Mixture([checked])
        problems = [replace(problem, model=segment) for segment in market.models]
        found = [solve_problem(own, Budget.read(gap, time_limit)) for own in problems]
        revenues, bounds = np.transpose([(best.revenue, best.bound) for best in found])
        weights, assortments = market.weights, np.array([best.x for best in found])
        status = next((best.status for best in found if best.status != "optimal"), status)
    bound = PersonalizedBound(weights @ bounds)
    bound._set(assortments=assortments, segment_revenues=revenues, status=status)
    return bound
