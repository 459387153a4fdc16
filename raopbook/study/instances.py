"""The paper's random instances, and our reading of what its description leaves open."""

from collections.abc import Iterable
from itertools import product
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from raopbook._base import Floats, checks
from raopbook.models.logit import LatentClassMNL

PRODUCTS = (5, 10, 15, 50, 100)
SEGMENTS = (2, 5, 10, 50, 100)
EPSILONS = (0.01, 0.5)
PRICES = ("uniform", "normal", "bimodal", "exponential", "skewed")
ALPHAS = (0.01, 0.1, 0.2)
ALIGNMENTS = ("random", "aligned", "anti-aligned")

READINGS = (
    "ours",
    "uniform weights",
    "dirichlet weights",
    "align by mean utility",
    "align by one segment",
    "close modes",
    "far modes",
)
"""Ours has equal weights, aligns by mean attraction, and puts the modes six deviations apart.
Each of the others changes one of those choices."""

ODDS, WEIGHTED_ODDS = "align by odds", "align by odds with uniform weights"
MEANINGS = (
    "ours",
    "align by mean utility",
    "align by one segment",
    "align by best place",
    "align in every segment",
    ODDS,
    WEIGHTED_ODDS,
)
"""Six meanings of "aligned", and the last of them again with unequal segment weights."""


class Case(NamedTuple):
    """One instance of the study. Its fields are also its seed."""

    products: int
    """The number of products (n)."""
    segments: int
    """The number of segments (m)."""
    epsilon: float
    """Each option's attraction over that of the one ranked above it (ε), in (0, 1]."""
    prices: str
    """The name of the distribution from which prices are drawn."""
    alpha: float
    """The lowest price over the highest (α), in (0, 1]."""
    alignment: str
    """How the prices are matched to the products' attractions."""
    replicate: int
    """Which repeat of these settings it is, from 0."""


def cases(products: Iterable[int], segments: Iterable[int], replicates: int) -> list[Case]:
    """List the instances. Sizes change fastest, so that the work is spread evenly over a run."""
    grid = product(range(replicates), EPSILONS, PRICES, ALPHAS, ALIGNMENTS, products, segments)
    return [Case(n, m, e, p, a, how, k) for k, e, p, a, how, n, m in grid]


def _ratio_seed(name: str, value: float, usual: tuple[float, ...]) -> int:
    """Seed the paper's values by their place in its list, and any other by its bits."""
    checks.number(name, value, "(0, 1]")
    return usual.index(value) if value in usual else int(np.float64(value).view(np.uint64))


def _generator(case: Case) -> Generator:
    return np.random.default_rng(
        [
            checks.whole_number("products", case.products, 2),
            checks.whole_number("segments", case.segments, 1),
            _ratio_seed("epsilon", case.epsilon, EPSILONS),
            checks.one_of("prices", case.prices, PRICES),
            _ratio_seed("alpha", case.alpha, ALPHAS),
            checks.one_of("alignment", case.alignment, ALIGNMENTS),
            checks.whole_number("replicate", case.replicate, 0),
        ]
    )


def _prices(rng: Generator, case: Case, reading: str) -> Floats:
    """Draw prices, and stretch them to run from 1 to 1/α. Only a distribution's shape survives."""
    n = case.products
    if case.prices == "uniform":
        draws = rng.uniform(1, 10, n)
    elif case.prices == "normal":
        draws = rng.normal(50, 10, n)
    elif case.prices == "bimodal":
        apart = {"close modes": 3, "far modes": 12}.get(reading, 6)
        draws = apart * rng.integers(2, size=n) + rng.normal(size=n)
    elif case.prices == "exponential":
        draws = rng.exponential(1, n)
    else:  # a|Z₁| + Z₂ is a multiple of a skew-normal variable with shape a
        draws = 100 * np.abs(rng.normal(size=n)) + rng.normal(size=n)
    return np.asarray(1 + (1 / case.alpha - 1) * (draws - draws.min()) / np.ptp(draws))


def _weights(rng: Generator, m: int, reading: str) -> Floats:
    if reading == "dirichlet weights":
        return rng.dirichlet(np.ones(m))
    sizes = rng.uniform(size=m) if reading.endswith("uniform weights") else np.ones(m)
    return np.asarray(sizes / sizes.sum())


def _appeal(places: Floats, weights: Floats, epsilon: float, reading: str) -> Floats:
    """Score each product for the market as a whole. The last place is the outside option's."""
    own = places[:, :-1]
    if reading in ("align by one segment", "align in every segment"):
        return np.asarray(-own[0])
    if reading == "align by mean utility":
        return np.asarray(-own.sum(axis=0))
    if reading == "align by best place":
        return np.asarray(-own.min(axis=0))
    # Multiplying, and adding in sorted order, gives the same ties on every processor.
    attractions = np.cumprod(np.full(places.shape[1], epsilon))[places.astype(int) - 1]
    if reading in (ODDS, WEIGHTED_ODDS):
        attractions = attractions / attractions[:, -1:]
    terms = weights[:, np.newaxis] * attractions[:, :-1]
    means = np.sort(terms, axis=0).cumsum(axis=0)[-1]
    return np.asarray(np.where(means > 0, means, -own.min(axis=0)))  # on underflow, by best place


def draw(case: Case, reading: str = "ours") -> LatentClassMNL:
    """Return the model of one instance.

    Each segment ranks the products and the outside option at random, and the option in place k
    has attraction ε^k.

    Parameters
    ----------
    case
        The instance's settings, in the order of the first seven columns of the results.
    reading
        How to settle what the paper leaves open. ``"ours"`` has equal weights, aligns prices
        with mean attraction, and puts the two modes of bimodal prices six standard deviations
        apart. The others change one choice and keep the same rankings: ``"uniform weights"``,
        ``"dirichlet weights"``, ``"align by mean utility"``, ``"align by one segment"``,
        ``"align by best place"``, ``"align by odds"`` (mean attraction relative to the outside
        option's), ``"close modes"`` and ``"far modes"``. ``"align by odds with uniform weights"``
        changes two. ``"align in every segment"`` gives all segments one order of the products,
        unless prices are assigned at random.

    Examples
    --------
    >>> model = draw(Case(5, 2, 0.5, "uniform", 0.1, "aligned", 0))
    >>> model.utilities.shape, float(model.revenues.min()), round(float(model.revenues.max()), 9)
    ((2, 5), 1.0, 10.0)
    """
    checks.one_of("reading", reading, tuple(dict.fromkeys(READINGS + MEANINGS)))
    rng, n, m = _generator(case), case.products, case.segments
    places = rng.permuted(np.tile(np.arange(1.0, n + 2), (m, 1)), axis=1)
    prices = _prices(rng, case, reading)
    weights = _weights(rng, m, reading)
    if case.alignment != "random":
        if reading == "align in every segment":
            places[:, :n] = np.sort(places[:, :n], axis=1)
        order = np.argsort(_appeal(places, weights, case.epsilon, reading), kind="stable")
        prices[order if case.alignment == "aligned" else order[::-1]] = np.sort(prices)
    utilities = places * np.log(case.epsilon)
    return LatentClassMNL(prices, utilities[:, :n], weights, utilities[:, n])
