"""Try to break a statement: draw markets at random, then climb towards a counterexample."""

import json
from collections.abc import Callable, Sequence
from functools import partial, update_wrapper
from typing import Any

import numpy as np

import raopbook as rb
from raopbook._base import Floats
from raopbook.models.base import Model
from raopbook.paper.claims.rows import RUN, TOLERANCE, Check, Finding, Run

Sizes = Sequence[tuple[int, int]]
SIZES: Sizes = ((2, 2), (3, 3), (5, 2))
"""The numbers of products and of segments that a search tries, unless told otherwise."""


class Market:
    """Everything that a check may need, made from one table of standard normal numbers."""

    def __init__(self, table: Floats) -> None:
        self.revenues = np.sort(np.exp(table[0, 1:]))[::-1]
        self.x, self.y = np.clip(0.5 + 0.4 * table[1:3, 1:], 0, 1)  # often exactly 0 or 1
        self.attention = 1 / (1 + np.exp(-2 * table[3, 1:]))
        self.utilities = 4 * table[4:, 1:]
        self.weights = np.exp(table[4:, 0]) / np.exp(table[4:, 0]).sum()
        self.m, self.n = len(self.weights), len(self.revenues)

    def logit(self) -> rb.LatentClassMNL:
        """Return the market with logit segments."""
        return rb.LatentClassMNL(self.revenues, self.utilities, self.weights)

    def consideration(self) -> rb.RandomConsiderationSet:
        """Return the RCS model that ranks products as the first segment does."""
        return rb.RandomConsiderationSet(self.revenues, self.utilities[0], self.attention)

    def models(self) -> tuple[Model, ...]:
        """Return three random utility models: those two, and one of maximum-utility segments."""
        certain = rb.MaximumUtility(self.revenues, self.utilities, self.weights)
        return self.logit(), certain, self.consideration()

    def file(self) -> str:
        """Write the logit market as a model file, with the other numbers as its columns."""
        fields = {name: getattr(self, name) for name in ("revenues", "utilities", "weights")}
        columns = {"attention": self.attention, "x": self.x, "y": self.y}
        return json.dumps(fields | {"columns": columns}, default=np.ndarray.tolist)


Score = Callable[[Market], float]


def search(score: Score, sizes: Sizes, tries: int, anew: bool = True) -> tuple[float, Market, str]:
    """Return the highest score found, its market, and how many markets were tried.

    For each size, a quarter of the tries are fresh draws. The others change a few numbers in the
    best market so far. The draws follow the run's seed, if it has one and ``anew`` is true.
    """
    run, scores, markets = RUN.get(Run()), [], []
    run.source = "drawn"
    # NumPy ignores trailing zeros, so without the 1 the seed 0 would repeat the book's draws.
    stream = [1, run.seed] if anew and run.seed is not None else []
    for n, m in sizes:
        random, shape = np.random.default_rng([n, m, *stream]), (m + 4, n + 1)
        best, record = np.zeros(shape), -np.inf
        for attempt in range(tries):
            table = random.normal(size=shape)
            if attempt >= tries // 4:
                step = table * (random.random(shape) < 0.3) * random.choice([0.2, 1.0])
                table = np.clip(best + step, -4, 4)
            markets.append(Market(table))
            try:
                scores.append(score(markets[-1]))
            except Exception:
                run.counterexample = markets[-1].file()
                raise
            # Ties move on, so that plateaus are crossed and rounding cannot change the path.
            if scores[-1] > record - TOLERANCE:
                best, record = table, max(record, scores[-1])
    highest = int(np.argmax(scores))  # a NaN counts as the highest
    return float(scores[highest]), markets[highest], f"{len(scores)} markets tried"


def _broken(market: Market, text: str) -> Finding:
    RUN.get(Run()).counterexample = market.file()
    return Finding(False, text)


def at_most(ratio: Score, sizes: Sizes = SIZES, tries: int = 100) -> Finding:
    """Test an inequality, given its smaller side divided by its larger."""
    highest, market, count = search(ratio, sizes, tries)
    if not highest <= 1 + TOLERANCE:
        return _broken(market, f"{count}; broken, by up to {100 * (highest - 1):.2g}%")
    closest = "equality" if highest >= 1 - TOLERANCE else f"{min(highest, 0.999):.1%} of the bound"
    return Finding(True, f"{count}; closest approach: {closest}")


def equal(
    sides: Callable[[Market], tuple[Floats | float, Floats | float]],
    sizes: Sizes = SIZES,
    tries: int = 40,
) -> Finding:
    """Test an identity, given its two sides. Below 1, differences are measured absolutely."""

    def difference(market: Market) -> float:
        a, b = sides(market)
        return float(np.max(np.abs(a - b) / np.maximum(np.maximum(np.abs(a), np.abs(b)), 1)))

    largest, market, count = search(difference, sizes, tries)
    if largest <= TOLERANCE:
        return Finding(True, f"{count}; the two sides agree in all")
    return _broken(market, f"{count}; the two sides differ, by up to {100 * largest:.2g}%")


def searched(test: Callable[..., Finding], *sizes: Sizes, **tries: int) -> Callable[[Any], Check]:
    """Make a check of a function of one market, by giving it to ``at_most`` or ``equal``."""
    return lambda score: update_wrapper(partial(test, score, *sizes, **tries), score)


def exceeds(ratio: Score, what: str, sizes: Sizes, tries: int = 100) -> tuple[Finding, Market]:
    """Test a statement that something can happen, by looking for a market with a ratio above 1.

    One example settles it, and a miss refutes nothing. So if a new seed finds none, the book's
    own draws are tried as well, and bad luck cannot fail the row.
    """
    highest, market, count = search(ratio, sizes, tries)
    if highest <= 1 + TOLERANCE and RUN.get(Run()).seed is not None:
        highest, market, _ = search(ratio, sizes, tries, anew=False)
        count += " with no example among them, and then the book's own"
    return Finding(highest > 1 + TOLERANCE, f"{count}; {what} by up to {highest - 1:.0%}"), market
