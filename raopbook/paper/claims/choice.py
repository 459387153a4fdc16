"""Section 2: regularity, the chain of optima, cost pass-through and the SACP."""

from itertools import pairwise

import numpy as np

import raopbook as rb
from raopbook import sequential
from raopbook._base import Floats
from raopbook.paper.claims.optima import assortments, certified, heuristic, optimum, over
from raopbook.paper.claims.rows import TOLERANCE, Finding, Topic
from raopbook.paper.claims.search import Market, at_most, equal, searched

topic = Topic("02-choice-models", "The model")
schedules = Topic("07-release-schedules", "Release schedules")


def _priced(market: Market, quality: Floats, price: Floats, cost: Floats) -> float:
    """Return the profit when prices are explicit: each unit of price costs y + 1 in utility."""
    attractions = np.exp(quality - (market.y + 1) * price)
    return float(market.weights @ (attractions @ (price - cost) / (1 + attractions.sum(axis=1))))


@topic.claim("Section 2")
@searched(at_most, tries=60)
def regularity(market: Market) -> float:
    """Random utility models are regular: no option gains when another product becomes more
    available.
    """
    ratios = []
    for model in market.models():
        before = model.probabilities(market.x)
        for k in range(market.n):
            x = market.x.copy()
            x[k] = max(x[k], market.y[k])
            change = model.probabilities(x) - before
            ratios += [1 - change.sum(), *(1 + np.delete(change, k))]  # the outside one first
    return float(np.max(ratios))


@topic.claim(
    "Section 2",
    how="Tried for the logit: no division of demand gives the agent more utility plus entropy "
    "than the logit's.",
)
@searched(at_most, [(2, 1), (4, 1)], tries=300)
def representative_agent(market: Market) -> float:
    """A random utility model is a representative agent model."""

    def welfare(shares: Floats) -> float:
        q = np.append(shares, 1 - shares.sum()).clip(1e-300)
        return float(q @ (np.append(market.utilities[0], 0) - np.log(q)))

    logit = market.logit().probabilities(np.ones(market.n))
    rival = (logit + market.x / max(market.x.sum(), 1)) / 2
    return float(np.exp(welfare(rival) - welfare(logit)))


@topic.claim("Section 2")
@searched(at_most, tries=50)
def chain_of_optima(market: Market) -> float:
    """The optima come in order: Rᵒ ≤ R* ≤ R(u|Θ) ≤ R̄ ≤ R̄ᵖ."""
    model = market.logit()
    middle = [optimum(model, s).revenue for s in ("binary", market.x**4, "continuous")]
    chain = [heuristic(model, "ro"), *middle, rb.personalized_bound(model)]
    return max(over(low, high) for low, high in pairwise(chain))


@topic.claim("Section 2")
@searched(equal)
def pass_through(market: Market) -> tuple[float, float]:
    """If a change in cost is passed on in the price, revenues stay as they were and utility becomes
    u + δu − β δc.
    """
    cost, du, dc, beta = market.attention, -market.x, market.attention - 0.5, market.y + 1
    price = cost + market.revenues
    quality = market.utilities + beta * price
    utilities = rb.pass_through(market.utilities, du, dc, beta)
    model = rb.LatentClassMNL(market.revenues, utilities, market.weights)
    return model.revenue(np.ones(market.n)), _priced(market, quality + du, price + dc, cost + dc)


@topic.claim(
    "Section 2",
    how="Tried by charging, in place of each refinement, the price that costs customers as much.",
)
@searched(at_most, tries=50)
def pricing_floor(market: Market) -> float:
    """A firm that may also set prices earns at least R̄."""
    best, beta = optimum(market.logit()), market.y + 1
    price = market.revenues - np.maximum(best.log_x, -700) / beta
    quality = market.utilities + beta * market.revenues
    return over(best.revenue, _priced(market, quality, price, np.zeros(market.n)))


def _by_period(market: Market) -> Floats:
    """Return utilities of shape (segments, products, 3 periods), with equal patience."""
    delays = 3 * np.column_stack([np.zeros(market.n), market.x, market.x + market.y])
    return np.asarray(market.utilities[:, :, np.newaxis] - delays)


def _best_schedule(revenues: Floats, utilities: Floats, weights: Floats) -> float:
    """Try every schedule, with logit customers who pick the best date for each product."""
    _, n, periods = utilities.shape
    on_sale = assortments(n * periods).reshape(-1, 1, n, periods)
    attractions = (on_sale * np.exp(utilities)).max(axis=3)
    earned = attractions @ revenues / (1 + attractions.sum(axis=2))
    return float((earned @ weights).max())


@schedules.claim(
    "Section 2",
    how="Tried against every schedule of three periods, with lasting tastes and equal patience.",
)
@searched(equal, [(2, 2), (3, 3)], tries=60)
def sacp_reduction(market: Market) -> tuple[float, float]:
    """The SACP is a special case of the refined problem."""
    utilities = _by_period(market)
    plan = sequential.release_schedule(
        market.revenues, utilities, market.weights, gap=1e-8, time_limit=None
    )
    return plan.revenue, _best_schedule(market.revenues, utilities, market.weights)


@schedules.claim(
    "Section 2",
    "corrected",
    how="A matter of notation: these are utilities, and as levels in [0, 1] they are 0 and "
    "exp(uᵢₛ − uᵢ₁).",
)
def sacp_levels() -> tuple[Finding, Finding]:
    """The levels for it are Θᵢ = {uᵢₛ}."""
    # Everyone values product 2 alike, within [0, 1], so that the printed levels can be run at all.
    revenues, weights = np.array([10.0, 4.0]), np.array([0.5, 0.5])
    cheap = np.array([1.0, 0.9, 0.0])
    utilities = np.array([[[1.0, 0.9, 0.8], cheap], [[-np.inf] * 3, cheap]])
    model = rb.LatentClassMNL(revenues, utilities[:, :, 0], weights, outside=-3)
    best = _best_schedule(revenues, utilities + 3, weights)

    def compare(levels: Floats) -> Finding:
        earned = certified(model, levels).revenue
        text = f"they give {earned:.2f}, and the best schedule earns {best:.2f}"
        return Finding(abs(earned / best - 1) <= TOLERANCE, text)

    return compare(utilities[0]), compare(np.exp(utilities[0] - utilities[0, :, :1]))
