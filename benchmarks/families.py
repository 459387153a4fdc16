"""Seeded families of latent-class logit models."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.random import Generator

import raopbook as rb
from raopbook._base import Floats
from raopbook.study import instances


def paper(rng: Generator, n: int, m: int) -> rb.LatentClassMNL:
    """An instance of the study, with its settings drawn at random."""
    settings = instances.EPSILONS, instances.PRICES, instances.ALPHAS, instances.ALIGNMENTS
    picks = (options[rng.integers(len(options))] for options in settings)
    return instances.draw(instances.Case(n, m, *picks, rng.integers(10**6)))


def smooth(rng: Generator, n: int, m: int) -> rb.LatentClassMNL:
    """Like a fitted model: Gaussian tastes for five features, and a price coefficient each."""
    prices = rng.uniform(1, 10, n)
    quality = 0.3 * prices + rng.normal(0, 0.5, n)
    tastes = rng.normal(0, 0.7, (m, 5)) @ rng.normal(size=(5, n))
    sensitivity = rng.lognormal(np.log(0.4), 0.6, (m, 1))
    return rb.LatentClassMNL(
        prices, quality + tastes - sensitivity * prices, rng.dirichlet([2] * m)
    )


def sparse(rng: Generator, n: int, m: int) -> rb.LatentClassMNL:
    """Each segment considers between 2 and 10 products, chosen at random."""
    places = rng.permuted(np.tile(np.arange(n), (m, 1)), axis=1)
    considered = places < rng.integers(2, min(n, 10) + 1, (m, 1))
    utilities = np.where(considered, rng.normal(1, 1.5, (m, n)), -np.inf)
    return rb.LatentClassMNL(rng.uniform(1, 10, n), utilities, rng.dirichlet([2] * m))


def with_noise(rng: Generator, model: rb.LatentClassMNL) -> rb.LatentClassMNL:
    """Multiply each attraction by its own factor between 0.95 and 1.05."""
    noise = np.log(rng.uniform(0.95, 1.05, model.utilities.shape))
    return rb.LatentClassMNL(model.revenues, model.utilities + noise, model.weights, model.outside)


GENERATORS = {"paper": paper, "smooth": smooth, "sparse": sparse}


def draw(family: str, n: int, m: int, seed: int) -> rb.LatentClassMNL:
    """Return one instance, which depends on nothing but these arguments."""
    rng = np.random.default_rng([list(GENERATORS).index(family), n, m, seed])
    return GENERATORS[family](rng, n, m)


class Limited(NamedTuple):
    """A model with the firm's limits: on the number of products, and on sums of weights."""

    model: rb.LatentClassMNL
    max_products: int | None = None
    sums: tuple[tuple[Floats, float], ...] = ()

    def solve(self, levels: str, gap: float, seconds: float) -> rb.Solution:
        """Solve it as a user would."""
        return rb.solve(
            self.model,
            levels,
            max_products=self.max_products,
            constraints=[rb.Constraint(weights, at_most=limit) for weights, limit in self.sums],
            gap=gap,
            time_limit=seconds,
            progress=False,
        )

    def rows(self) -> tuple[Floats, Floats]:
        """Return all the limits as a matrix and its right-hand side."""
        n = self.model.revenues.size
        size = [(np.ones(n), self.max_products)] if self.max_products else []
        sums = [*size, *self.sums]
        return np.reshape([w for w, _ in sums], (-1, n)), np.array([limit for _, limit in sums])


def alike(seed: int, n: int, m: int, outside: float, limit: int) -> Limited:
    """The usual test, after Şen, Atamtürk and Kaminsky (2018): uniform attractions."""
    rng = np.random.default_rng(seed)
    revenues, attractions = rng.uniform(1, 3, n), rng.uniform(0, 1, (m, n))
    return Limited(rb.LatentClassMNL(revenues, np.log(attractions / outside)), limit)


def shelves(seed: int, n: int, m: int, outside: float, space: float, each: int) -> Limited:
    """An ``alike`` model with a limit on space, and one on each of five categories."""
    widths = np.random.default_rng([seed, 1]).uniform(0, 1, n)
    categories = ((1.0 * (np.arange(n) % 5 == k), each) for k in range(5))
    return Limited(alike(seed, n, m, outside, n).model, None, ((widths, space), *categories))


def different(seed: int, n: int, m: int, limit: int) -> Limited:
    """Each segment has its own few favourites, and all dislike a high price."""
    rng = np.random.default_rng(seed)
    revenues = rng.uniform(1, 10, n)
    return Limited(rb.LatentClassMNL(revenues, rng.normal(0, 3, (m, n)) - 0.8 * revenues), limit)


def fitted(seed: int, n: int, m: int, limit: int) -> Limited:
    """Segments differ in taste and in price sensitivity, as estimated ones do."""
    rng = np.random.default_rng(seed)
    revenues, sensitivities = rng.uniform(1, 10, n), rng.uniform(0, 0.6, (m, 1))
    utilities = rng.normal(0, 1.5, (m, n)) - sensitivities * revenues
    return Limited(rb.LatentClassMNL(revenues, utilities), limit)


def versions(seed: int, n: int, m: int, spread: float) -> Limited:
    """Each of n products comes at four prices, with or without a restriction; one may be offered.

    Segments differ by ``spread`` in their taste for each product, and also in how much they mind
    the price and the restriction.
    """
    rng = np.random.default_rng(seed)
    product = np.repeat(np.arange(n), 8)
    base = rng.uniform(1, 10, n)
    prices = base[product] * np.tile([1.15, 1, 0.85, 0.7], 2 * n)
    restricted = np.tile(np.repeat([0, 1], 4), n)
    tastes = 0.3 * base + rng.normal(0, spread, (m, n))
    price_cost, restriction_cost = rng.lognormal(np.log([0.4, 0.8]), 0.6, (m, 2)).T[..., np.newaxis]
    utilities = tastes[:, product] - price_cost * prices - restriction_cost * restricted
    one_each = tuple((1.0 * (product == k), 1) for k in range(n))
    return Limited(rb.LatentClassMNL(prices, utilities, rng.dirichlet([2] * m)), None, one_each)


LIMITED = [
    *((alike, 200, 20, v0, limit) for v0 in (5, 10) for limit in (10, 20, 50, 100, 200)),
    *((alike, 500, 50, v0, limit) for v0 in (10, 20) for limit in (20, 50, 100, 200, 500)),
    *((shelves, 200, 20, 10, space, each) for space, each in ((5, 3), (10, 5), (20, 10))),
    *((shelves, 500, 50, 20, space, each) for space, each in ((10, 5), (20, 10), (40, 20))),
    *((different, *size) for size in ((50, 10, 4), (100, 25, 5), (150, 40, 6), (150, 40, 12))),
    (fitted, 200, 20, 10),
    *((versions, 30, 10, spread) for spread in (1, 3)),
]
"""The benchmark's settings: a family, and its arguments after the seed."""
