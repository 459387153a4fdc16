"""The latent-class logit's likelihood, and the climb to one of its peaks.

A ``Panel`` holds what the likelihood needs of the purchases, in memory proportional to the rows.
``parameters`` has a row for each segment: its log weight, then its tastes. Adding a number to all
the log weights, or to all of a segment's constants, changes nothing.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.optimize import Bounds, minimize
from scipy.sparse import csr_array, hstack

from raopbook._base import Floats, Integers, Marks
from raopbook.estimation.purchases import Purchases

FEW = 0.01
"""Fewer expected purchases or households than this count as none."""

_FLAT = 1e-5
"""A climb has converged if no slope of the log-likelihood per purchase is steeper than this."""


class Panel(NamedTuple):
    """Purchases grouped by *shelf*: the products on offer and their attributes.

    Prices change slowly, so there may be far fewer shelves than purchases. A row is a product on
    a shelf. Its utility is its row of ``design`` times a segment's *tastes*: the constants, then
    the coefficients. Numeric attributes are centred on each shelf, which changes no choice, and
    divided by ``scales``.
    """

    groups: Integers  # (products,): the constant that each one uses
    reference: int  # the constant that is reported as 0: the outside option's, or else the first
    constants: int  # how many there are
    scales: Floats  # (coefficients,)
    design: csr_array  # (rows, tastes)
    group: Integers  # (rows,)
    shelf: Integers  # (rows,)
    blocks: tuple[tuple[int, int], ...]  # runs of rows, each of shape (shelf size, shelves)
    visits: csr_array  # (households, shelves): how many purchases were made from each
    choices: csr_array  # (households, rows): how often each was bought
    weights: Floats  # (households,): case weights, by which visits and choices are divided
    purchases: Floats  # (households,): the row sums of visits
    # Kept because the likelihood needs them at every step:
    bought: csr_array  # choices @ design
    transposes: tuple[csr_array, csr_array, csr_array]  # of design, visits and bought

    def top(self, values: Floats) -> Floats:
        """Give each row the highest value on its shelf."""
        return np.asarray(pd.Series(values).groupby(self.shelf).transform("max"))


def _standardised(values: Floats, when: Integers) -> tuple[Floats, float]:
    """Centre an attribute on each purchase, and give it unit spread."""
    # Subtracting one of the values first makes an attribute that does not vary exactly zero.
    values = values - values[np.unique(when, return_index=True)[1]][when]
    values -= (np.bincount(when, values) / np.bincount(when))[when]
    scale = float(np.sqrt(np.mean(values**2))) or 1.0
    return values / scale, scale


def _shelves(
    kinds: Integers, when: Integers
) -> tuple[Integers, Integers, Integers, tuple[tuple[int, int], ...]]:
    """Merge the purchases whose rows, which are sorted by purchase, are of the same kinds.

    Return each row's place in the panel; for each place, one of its rows and its shelf; and the
    shapes of the blocks.
    """
    sizes = np.bincount(when)
    starts = np.cumsum(sizes) - sizes
    place = np.empty_like(when)
    kept, shelf, blocks = [], [], []
    places = shelves = 0
    for size in np.unique(sizes):
        rows = starts[sizes == size] + np.arange(size)[:, np.newaxis]
        keys = np.array([key.tobytes() for key in kinds[rows.T]], dtype=object)
        which = pd.factorize(keys)[0]
        first = np.unique(which, return_index=True)[1]
        place[rows] = places + first.size * np.arange(size)[:, np.newaxis] + which
        kept.append(rows[:, first].ravel())
        shelf.append(np.tile(shelves + np.arange(first.size), size))
        blocks.append((int(size), first.size))
        places, shelves = places + size * first.size, shelves + first.size
    return place, np.concatenate(kept), np.concatenate(shelf), tuple(blocks)


def indicators(codes: Integers, count: int) -> csr_array:
    """Return a matrix with a 1 in each row, in the column that its code gives."""
    return csr_array((np.ones(codes.size), (np.arange(codes.size), codes)), (codes.size, count))


def build_panel(data: Purchases, constants: bool) -> Panel:
    """Without ``constants``, the products share one. The outside option always has its own."""
    order = np.lexsort((data.what, data.when))
    when, what, picked = data.when[order], data.what[order], data.picked[order]
    groups = np.arange(len(data.products)) * constants
    outside = data.layout.outside is not None
    count = int(groups[-1]) + 1 + outside
    group = np.append(groups, count - 1)[what]

    parts, scales, kinds = [indicators(group, count)], [], group
    for levels, values in zip(data.levels.values(), data.values[:, order], strict=True):
        if levels is None:
            values, scale = _standardised(values, when)
            parts.append(csr_array(values[:, np.newaxis]))
            scales.append(scale)
        else:
            parts.append(indicators(values.astype(int), len(levels))[:, 1:])
            scales += [1.0] * (len(levels) - 1)
        kinds = pd.factorize(kinds * when.size + pd.factorize(values)[0])[0]
    place, kept, shelf, blocks = _shelves(kinds, when)
    design = csr_array(hstack(parts, format="csr"))[kept]

    weights = data.household_weights()
    shape = weights.size, kept.size
    choices = csr_array((data.weights / weights[data.who], (data.who, place[picked])), shape)
    visits, bought = choices @ indicators(shelf, shelf.max() + 1), choices @ design
    return Panel(
        groups,
        (count - 1) * outside,
        count,
        np.array(scales),
        design,
        group[kept],
        shelf,
        blocks,
        visits,
        choices,
        weights,
        choices.sum(axis=1),
        bought,
        (design.T.tocsr(), visits.T.tocsr(), bought.T.tocsr()),
    )


class Point(NamedTuple):
    """The likelihood at some parameters."""

    log_likelihood: float
    gradient: Floats
    memberships: Floats  # (households, segments): P(segment | the household's purchases)
    shares: Floats  # (rows, segments): P(row | its shelf, segment)

    @property
    def empty(self) -> Marks:
        """Mark the segments to which no household belongs."""
        return np.asarray(self.memberships.sum(axis=0) < FEW)


class Peak(NamedTuple):
    """Where a climb ended."""

    log_likelihood: float
    parameters: Floats
    converged: bool


def _log_sum_exp(values: Floats) -> tuple[Floats, Floats]:
    """Return ln Σ exp over the first axis, and each term's share of the sum."""
    top = values.max(axis=0)
    terms = np.exp(values - top)
    total = terms.sum(axis=0)
    return top + np.log(total), terms / total


def evaluate(parameters: Floats, panel: Panel) -> Point:
    """Take time in proportion to the rows times the segments."""
    tastes = np.ascontiguousarray(parameters[:, 1:].T)
    shares, totals, start = panel.design @ tastes, [], 0
    for size, shelves in panel.blocks:
        block = shares[start : start + size * shelves].reshape(size, shelves, -1)
        total, block[:] = _log_sum_exp(block)
        totals.append(total)
        start += size * shelves
    log_norm, weights = _log_sum_exp(parameters[:, 0])
    histories = panel.bought @ tastes - panel.visits @ np.concatenate(totals)
    households, memberships = _log_sum_exp((histories + parameters[:, 0] - log_norm).T.copy())

    # Each slope is what a segment's members bought, less what it expected them to buy.
    design, visits, bought = panel.transposes
    members = np.ascontiguousarray((memberships * panel.weights).T)
    slopes = bought @ members - design @ (shares * (visits @ members).take(panel.shelf, axis=0))
    sizes = memberships @ panel.weights - weights * panel.weights.sum()
    gradient = np.column_stack([sizes, slopes.T])
    return Point(float(panel.weights @ households), gradient, memberships.T, shares)


def climb(start: Floats, panel: Panel, signs: Floats, each_step: Callable[[Floats], None]) -> Peak:
    """Climb from a start, holding each coefficient whose entry in ``signs`` is not 0."""
    purchases = float(panel.weights @ panel.purchases)
    units = np.ones(start.shape)
    if len(start) == 1:
        # There is one peak, and it is reached far sooner if the constant of a product that is
        # seldom bought moves in longer steps.
        sales = np.bincount(panel.group, panel.weights @ panel.choices) + panel.weights.min()
        units[0, 1 : 1 + panel.constants] = np.sqrt(purchases / sales)
    held = np.tile(np.pad(signs, (1 + panel.constants, 0)), len(start))
    bounds = Bounds(np.where(held > 0, 0, -np.inf), np.where(held < 0, 0, np.inf))

    def loss(flat: Floats) -> tuple[float, Floats]:
        point = evaluate(flat.reshape(start.shape) * units, panel)
        return -point.log_likelihood / purchases, -(point.gradient * units).ravel() / purchases

    result = minimize(
        loss,
        (start / units).ravel(),
        jac=True,
        method="L-BFGS-B",
        callback=each_step,
        bounds=bounds if signs.any() else None,
        options={"ftol": 1e-14, "gtol": 1e-8, "maxcor": 30, "maxiter": 2000},
    )
    blocked = (result.x == 0) & (held * result.jac > 0)
    flat = bool(np.abs(result.jac[~blocked]).max() < _FLAT)
    return Peak(-result.fun * purchases, result.x.reshape(start.shape) * units, flat)
