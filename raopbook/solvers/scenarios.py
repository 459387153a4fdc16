"""Try the plans in other markets than the one that they were made for."""

import itertools
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from raopbook._base import Floats
from raopbook.models.logit import LatentClassMNL
from raopbook.models.utilities import below_best
from raopbook.models.versions import product_rows
from raopbook.solvers.comparison import Comparison, Plan
from raopbook.solvers.problem import improves

Market = Callable[[Floats], float]
"""What a plan, given as ln x, earns there."""

SOLVED_AT = (1, 5, 10, 20, 30, 40, 50, 60, 70, 80, 90, 99)
"""The percentages who buy nothing at which the problem is solved again."""

LARGE = 20_000
"""A model with more utilities gets fewer trials, and is solved again only by a heuristic."""


class Contest(NamedTuple):
    """One plan against a plainer one, over many markets."""

    plan: Plan
    rival: Plan
    wins: int
    trials: int
    gains: list[float]  # the 5th and 95th percentiles
    base: float  # 1 if those are fractions of the rival's revenue, or 0 if they are amounts


def _revenue(
    revenues: Floats, weights: Floats, options: Floats, strength: Floats, log_x: Floats
) -> float:
    attractions = np.exp(below_best(options, strength * np.append(log_x, 0.0)))
    return float(weights @ (attractions[:, :-1] @ revenues / attractions.sum(axis=1).clip(1)))


def perturbed(model: LatentClassMNL, noise: float) -> Iterator[Market]:
    """Draw markets around the model: 1,000, or fewer if it is very large.

    The versions of a product share its errors, which would otherwise swamp their differences.
    Part of each error is common to the segments, or it would average out over many respondents.
    """
    products, today, rng = product_rows(model), model.today, np.random.default_rng(0)
    options, (m, n) = np.column_stack([model.utilities, model.outside]), model.utilities.shape
    owner, usual = np.full(n + 1, len(products)), np.arange(n + 1)
    for k, (_, rows) in enumerate(products):
        owner[rows], usual[rows] = k, rows[today[rows].argmax()]
    with np.errstate(invalid="ignore"):
        effect = np.nan_to_num(options - options[:, usual], posinf=0, neginf=0)
    for _ in range(1000 if options.size <= LARGE else 100):
        errors = rng.normal(0, noise / 2**0.5, (2, m + 1, len(products) + 1))
        shift, log_strength = (errors[:, :1] + errors[:, 1:])[:, :, owner]
        strength, weights = np.exp(log_strength), model.weights * rng.lognormal(0, noise, m)
        moved = options + shift + (strength - 1) * effect
        yield partial(_revenue, model.revenues, weights / weights.sum(), moved, strength)


def read_scenarios(model: LatentClassMNL, scenarios: Iterable[LatentClassMNL]) -> list[Market]:
    """Check that a plan for the model means the same in each of the caller's."""
    listed = tuple(scenarios) if isinstance(scenarios, Iterable) else ()
    if not listed:
        raise ValueError("scenarios must be a list of one or more models")
    for k, other in enumerate(listed):
        if not isinstance(other, LatentClassMNL):
            raise ValueError(
                f"scenarios[{k}] must be a LatentClassMNL, but is a {type(other).__name__}; "
                "turn a fit into one with its method model or versions"
            )
        if other.names != model.names:
            raise ValueError(f"scenarios[{k}] must have the model's products, in the same order")
    return [other._revenue for other in listed]


def contests(c: Comparison, markets: Iterable[Market]) -> Iterator[Contest]:
    """Set each distinct plan against the plainer ones. No plan is changed to suit a market."""
    listed = list(c.plans.values())
    plans = [plan for k, plan in enumerate(listed) if not any(map(plan.same_as, listed[:k]))]
    earned = [[market(plan.log_x) for plan in plans] for market in (markets if plans[1:] else ())]
    for (rival, old), (plan, new) in itertools.combinations(
        zip(plans, np.transpose(earned), strict=False), 2
    ):
        relative = bool((old > 0).all())
        gains = np.quantile((new - old) / (old if relative else 1), [0.05, 0.95]).tolist()
        yield Contest(
            plan, rival, int(sum(map(improves, new, old))), old.size, gains, float(relative)
        )


def _expit(values: Floats) -> Floats:
    return np.asarray(np.exp(-np.logaddexp(0, -values)))


def outside_utilities(model: LatentClassMNL) -> Floats:
    """Return a row of outside utilities for each of the shares 1%, 2%, ..., 99% who buy nothing.

    Every segment's odds of buying nothing today are multiplied by one factor, found by bisection.
    """
    offer = np.logaddexp.reduce(model.utilities[:, model.today > 0], axis=1, initial=-1e9)
    outside = np.tile(np.maximum(model.outside, offer - 30), (99, 1))  # no factor moves odds of 0
    for step in 64 / 2.0 ** np.arange(40):
        errors = _expit(outside - offer) @ model.weights - np.arange(1, 100) / 100
        outside -= step * np.sign(errors)[:, np.newaxis]
    return outside


def earnings(model: LatentClassMNL, log_x: Floats, outside: Floats) -> Floats:
    """Return a plan's revenue for each row of outside utilities, which leave buyers' choices be."""
    offer = np.logaddexp.reduce(model.utilities + log_x, axis=1, initial=-1e9)
    per_buyer = np.exp(model.utilities + log_x - offer[:, np.newaxis]) @ model.revenues
    return np.asarray(_expit(offer - outside) @ (model.weights * per_buyer))


def sweep(c: Comparison) -> Iterator[tuple[int, Plan, float, float, float]]:
    """If the outside share is assumed, yield for each percentage the best plan and three revenues.

    They are its own, the advice's and today's. The best plan is the advice, unless one that was
    found at a share in ``SOLVED_AT`` gains enough over it. These searches share one time limit.
    """
    if not any(note.kind == "outside" for note in c.model.notes):
        return
    outside, plans = outside_utilities(c.model), [c.recommended]
    method = "ro" if c.model.utilities.size > LARGE else c.solution.method
    for percent in SOLVED_AT:
        problem = replace(c.problem, model=c.model._at_outside(outside[percent - 1]))
        found = c.search(problem, method, c.budget.time_limit / len(SOLVED_AT))
        plans.append(Plan("refined", found.log_x, found.revenue))
    earned = np.column_stack([earnings(c.model, p.log_x, outside) for p in (c.today, *plans)])
    for percent, (today, *revenues) in enumerate(earned.tolist(), start=1):
        k = revenues.index(max(revenues)) if c.worthwhile(max(revenues), revenues[0]) else 0
        yield percent, plans[k], revenues[k], revenues[0], today
