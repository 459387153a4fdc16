"""Floating-point advice to the search: which multipliers, plan and cut to try in a box.

Bad advice makes a proof longer, and never wrong, so nothing here guards against rounding.
"""

import math
from fractions import Fraction
from typing import NamedTuple

import numpy as np
from scipy.optimize import linprog
from scipy.special import expit

from raopbook._base import Floats
from raopbook.certificates.check_certificate import Box, Problem, Ranges

STEEPEST = 1e6
"""The most that an entry of the linear programme may be, and the price of breaking a row."""


def log(value: Fraction) -> float:
    """Return the logarithm of a number that may be beyond the range of a float."""
    return math.log(value.numerator) - math.log(value.denominator) if value else -math.inf


class Advice(NamedTuple):
    """What the linear programme over a box suggests."""

    mix: Floats
    """By segment: the share of the plane through its lowest revenue."""
    prices: Floats
    """By constraint."""
    point: Floats
    """By product: where the planes are highest, as a share of the product's range."""
    offered: Floats
    """By product: how far the constraints count it there."""
    scores: Floats
    """By product: the branching score, its share in the planes' excess over the revenue."""
    growth: Floats
    """By product: the logarithm of the factor by which it can raise the denominators."""


class Guide:
    """The problem in floats, with revenues in units of ``scale``."""

    def __init__(self, problem: Problem, scale: Fraction) -> None:
        revenues = np.array(problem.r, dtype=float)
        largest = max(np.abs(revenues).max(), 1e-100)
        self.problem, self.scale = problem, max(float(scale or largest), 1e-200 * largest)
        self.revenues = revenues / self.scale
        self.weights = np.array(problem.weights, dtype=float)
        self.utilities = np.array([[log(v) for v in row] for row in problem.v])
        rows = np.array(problem.rows, dtype=float).reshape(-1, len(problem.r))
        self.units = np.abs(rows).max(axis=1, initial=1e-300)
        self.rows = rows / self.units[:, np.newaxis]
        self.caps = np.array(problem.caps, dtype=float) / self.units

    def _programme(self, box: Box, planes: Floats, heights: Floats) -> tuple[Floats, Floats]:
        """Maximise the sum over segments of the lower of two planes; return a point and its duals.

        The variables are each product's share of its range, whether it is counted, each segment's
        revenue, and each constraint's violation.
        """
        n, m, k = len(box), self.weights.size, self.caps.size
        undecided = np.array([low < high and not marked for low, high, marked in box])
        first_level = [
            float(min((x for x in levels if x > 0), default=0) / high) if free else 0.0
            for levels, (_, high, _), free in zip(self.problem.levels, box, undecided, strict=True)
        ]
        links = np.eye(n)[undecided & self.rows.any(axis=0)]
        segments = np.vstack([np.eye(m), np.eye(m)])
        matrix = np.block(
            [
                [-planes, np.zeros((2 * m, n)), segments, np.zeros((2 * m, k))],
                [np.zeros((k, n)), self.rows, np.zeros((k, m)), -np.eye(k)],
                [links, -links, np.zeros((len(links), m + k))],
                [-links, links * first_level, np.zeros((len(links), m + k))],
            ]
        )
        limits = np.concatenate([heights, self.caps, np.zeros(2 * len(links))])
        ends = [(0, low < high) for low, high, _ in box]
        ends += [(marked, marked or high > 0) for _, high, marked in box]
        bounds = [*ends, *[(None, None)] * m, *[(0, None)] * k]
        costs = np.repeat([0, -1, STEEPEST], [2 * n, m, k])
        found = linprog(costs, matrix, limits.clip(-1e15, 1e15), bounds=bounds)
        if not found.success:
            return np.full(2 * n, 0.5), np.zeros(2 * m + k)
        return found.x[: 2 * n].clip(0, 1), np.maximum(-found.ineqlin.marginals[: 2 * m + k], 0)

    @np.errstate(all="ignore")
    def advise(self, box: Box, ranges: Ranges) -> Advice:
        """Find the lowest mix of planes over a box, and each product's share in its excess."""
        lows, m = [(low, low, marked) for low, _, marked in box], self.weights.size
        start = np.array([paid for paid, *_ in self.problem.ranges(lows)], dtype=float)
        worst, best = np.array([ends[:2] for ends in ranges], dtype=float).T / self.scale
        thin, thick = np.array([[log(d) for d in ends[2:]] for ends in ranges]).T
        start, ratio = start / self.scale, np.exp(thin - thick)
        # The logarithm of each product's span of attraction, over the lowest denominator
        odds = self.utilities + [log(high - low) for low, high, _ in box] - thin[:, np.newaxis]
        shares = np.exp(odds + (thin - thick)[:, np.newaxis])
        below, above = self.revenues - best[:, np.newaxis], self.revenues - worst[:, np.newaxis]
        weights = np.tile(self.weights, 2)
        planes = np.vstack([below * shares, above * np.exp(odds.clip(max=50))])
        planes = np.nan_to_num(weights[:, np.newaxis] * planes).clip(-STEEPEST, STEEPEST)
        heights = weights * np.concatenate([best + (start - best) * ratio, start])
        solution, duals = self._programme(box, planes, np.nan_to_num(heights))
        point, offered = solution.reshape(2, -1)

        earned = (start * ratio + shares @ (self.revenues * point)) / (ratio + shares @ point)
        estimate = (heights + planes @ point).reshape(2, m).min(axis=0)
        excess = np.fmax(estimate - self.weights * earned, 0)
        excess += 0.1 * self.weights * (best - worst) * (1 - ratio)
        growth = np.logaddexp(0, odds)
        pull = np.maximum(above, -below) * expit(odds) * (1 + growth)
        scores = np.nan_to_num(excess[:, np.newaxis] * pull / pull.sum(axis=1, keepdims=True))
        typical = np.nan_to_num((scores * growth).sum(axis=0) / scores.sum(axis=0))
        prices = duals[2 * m :]
        indecision = np.abs(prices @ self.rows) * np.minimum(offered, 1 - offered)
        return Advice(
            mix=duals[m : 2 * m].clip(max=1),
            prices=np.nan_to_num(prices * self.scale / self.units),
            point=point,
            offered=offered,
            scores=scores.sum(axis=0) + indecision,
            growth=typical,
        )
