"""When to release each product: the sequential assortment commitment problem (SACP).

A customer who can see the whole schedule buys a product, if at all, as soon as it is on sale. So
a schedule only decides how much utility each product loses by its delay, and that is a refined
assortment with one level for each period.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from raopbook._base import Floats, checks, frames
from raopbook._base.labels import Axis, Labelled, product_axis
from raopbook._base.tables import ShownAsTable, Table
from raopbook.models.logit import LatentClassMNL
from raopbook.models.maximum_utility import MaximumUtility
from raopbook.solvers.budget import Budget
from raopbook.solvers.problem import Problem
from raopbook.solvers.solution import Solution, Status
from raopbook.solvers.solve import solve_problem

__all__ = ["Schedule", "release_schedule"]

_CUSTOMERS = {"logit": LatentClassMNL, "maximum_utility": MaximumUtility}


@dataclass(frozen=True, eq=False, repr=False)
class Schedule(ShownAsTable):
    """The period in which each product goes on sale, and what that earns."""

    periods: tuple[int | None, ...]
    """Each product's release period, counted from 1, or None if it is never released. Of
    periods with equal utility, it is the first."""
    solution: Solution
    """The same plan as a refined assortment, whose ``-log_x`` is the utility lost by waiting."""

    @property
    def revenue(self) -> float:
        """Expected revenue per customer."""
        return self.solution.revenue

    @property
    def bound(self) -> float:
        """No schedule earns more than this, whatever the status."""
        return self.solution.bound

    @property
    def status(self) -> Status:
        """``"optimal"`` if proved within the gap asked for; see :class:`raopbook.Solution`."""
        return self.solution.status

    def _table(self) -> Table:
        found = self.solution
        rows = [
            [name, "never", ""] if period is None else [name, f"period {period}", f"{abs(t):.4g}"]
            for name, period, t in zip(found.names, self.periods, found.log_x, strict=True)
        ]
        notes = found._table().notes
        return Table(["product", "release", "utility lost by waiting"], rows, notes, text_columns=2)


def _depth(values: Any) -> int:
    """Count the dimensions of nested lists, dicts, Series and DataFrames."""
    if frames.is_frame(values):
        return 2
    entries = frames.column(values).values
    if isinstance(entries, list | tuple) and entries:
        return 1 + _depth(entries[0])
    return int(np.ndim(entries))


def _read(utilities: Any, revenues: Any, names: Any) -> tuple[Axis, frames.Keys | None, Floats]:
    """Return the products, the segments' labels, and an array (segments, products, periods)."""
    several = _depth(utilities) == 3
    segments, tables = frames.column(utilities) if several else (None, [utilities])
    known = product_axis(revenues, names)
    grids = [frames.grid("utilities", table) for table in tables]
    grids = [
        g.transposed() if known.overlap(g.columns) > known.overlap(g.rows) else g for g in grids
    ]
    products = product_axis(revenues, names, *(grid.rows for grid in grids))
    cells = []
    for grid in grids:
        periods = next((other.columns for other in grids if other.columns), None)
        if grid.columns not in (None, periods):
            raise ValueError("utilities must list the same periods, in order, for every segment")
        order = products.order("utilities", grid.rows)
        cells.append([grid.cells[i] for i in order] if grid.rows else grid.cells)
    n, ordered, labels = len(products), cells if several else cells[0], [products.shown, None]
    given = checks.numbers("utilities", ordered, minus_infinity=True, labels=labels)
    table = given[np.newaxis] if given.ndim == 2 else given
    if table.ndim != 3 or table.shape[1] != n or table.size == 0:
        raise ValueError(
            f"utilities must have shape (segments, {n}, periods) to match revenues, or "
            f"({n}, periods) for one segment, and not be empty, but has shape {given.shape}"
        )
    return products, segments, table


def _delay_costs(name: str, utilities: Floats, segments: tuple[str, ...]) -> Floats:
    """Return the utility that one product has lost by each period, the same in every segment.

    ``utilities`` has shape (segments, periods). Differences within rounding error are forgiven.
    """
    size = np.where(np.isfinite(utilities), np.abs(utilities), 0.0)
    rounding = 1e-13 + 1e-15 * np.maximum(size, size[:, :1])
    lowest_yet = np.minimum.accumulate(utilities, axis=1)
    for j, s in np.argwhere(utilities > lowest_yet + rounding)[:1]:
        raise ValueError(
            f"utilities must not rise with time, but for {segments[j]} the utility of {name} "
            f"rises from {lowest_yet[j, s]} to {utilities[j, s]} in period {s + 1}"
        )
    interested = np.flatnonzero(utilities[:, 0] > -np.inf)
    if interested.size == 0:
        return np.full(utilities.shape[1], np.inf)
    k = interested[size[interested, 0].argmin()]  # the segment with the least rounding error
    with np.errstate(invalid="ignore", over="ignore"):
        costs = lowest_yet[:, :1] - lowest_yet
        unequal = np.abs(costs - costs[k]) > rounding + rounding[k]  # NaN, so False, at inf - inf
    for j, s in np.argwhere(unequal)[:1]:
        a, b = sorted((j, k))
        raise ValueError(
            f"utilities must fall by the same amount in every segment, but delaying {name} to "
            f"period {s + 1} costs {costs[a, s]:.14g} in {segments[a]} "
            f"and {costs[b, s]:.14g} in {segments[b]}"
        )
    return np.asarray(costs[k])


def _period(costs: Floats, log_x: float) -> int | None:
    """Return the first period that gives this level."""
    if log_x == -np.inf or costs[0] == np.inf:
        return None
    return int(np.abs(costs + log_x).argmin()) + 1


def release_schedule(
    revenues: Labelled,
    utilities: Labelled,
    weights: Labelled | None = None,
    outside: Labelled = 0.0,
    names: Iterable[str] | None = None,
    *,
    segment_names: Iterable[str] | None = None,
    customers: Literal["logit", "maximum_utility"] = "logit",
    gap: float = 1e-4,
    time_limit: float | None = 60.0,
) -> Schedule:
    """Choose when to release each product, to maximise expected revenue (the paper's SACP).

    The firm commits to its schedule. Every customer sees all of it, and buys at most one
    product, in the period that suits them best. A customer's taste for a product does not change
    with time, and neither does the revenue from a sale.

    Parameters
    ----------
    revenues, weights, outside, names, segment_names
        As for :class:`raopbook.LatentClassMNL`.
    utilities
        Mean utility of buying each product in each period (u), of shape (segments, products,
        periods), or (products, periods) for one segment. It must not rise with time, and a delay
        must cost the same to every segment that considers the product. ``-inf`` throughout marks
        a product that a segment never considers; ``-inf`` from some period on, one that expires.
        With labels, it is a DataFrame with a row for each product and the periods in order, or a
        dict of those by segment.
    customers
        ``"logit"`` chooses as in :class:`raopbook.LatentClassMNL`, and ``"maximum_utility"``
        as in :class:`raopbook.MaximumUtility`.
    gap, time_limit
        When the search may stop and when it must, as in :func:`raopbook.solve`.

    Raises
    ------
    ValueError
        If a utility rises with time, or a delay costs two segments different amounts. The
        message names the product, the segment and the period, counting from 1.

    Examples
    --------
    Both segments prefer the paperback, but only the second will give up 0.5 to wait for it:

    >>> release_schedule(
    ...     [3.5, 1],
    ...     [[[1.5, 1.0], [1.6, 1.1]], [[-1.0, -1.5], [1.6, 1.1]]],
    ...     weights=[0.3, 0.7],
    ...     names=["hardback", "paperback"],
    ...     customers="maximum_utility",
    ... )
    product    release   utility lost by waiting
    hardback   period 1                        0
    paperback  period 2                      0.5
    <BLANKLINE>
    Revenue 1.75 per customer: optimal, proved to within 0.01%.
    """
    kind = tuple(_CUSTOMERS.values())[checks.one_of("customers", customers, tuple(_CUSTOMERS))]
    names = list(names) if isinstance(names, Iterator) else names
    products, labels, table = _read(utilities, revenues, names)
    sources = labels, frames.keys(weights), frames.keys(outside)
    segments = Axis.read("segment", len(table), segment_names, *sources)
    table = table[segments.order("utilities", labels)]
    model = kind(
        products.numbers("revenues", revenues),
        table[:, :, 0],
        segments.arrange("weights", weights),
        segments.one_or_each("outside", outside, minus_infinity=True),
        products.names,
        segment_names=segments.names,
    )
    costs = np.array(
        [_delay_costs(name, table[:, i], segments.names) for i, name in enumerate(model.names)]
    )
    # The levels stay in logs: a long delay gives an x too small for a float.
    ladders = tuple(np.union1d(0.0 - row, [-np.inf, 0.0]) for row in costs)
    problem = Problem(model, ladders, np.zeros(len(costs), dtype=bool), len(costs))
    solution = solve_problem(problem, Budget.read(gap, time_limit))
    return Schedule(tuple(map(_period, costs, solution.log_x)), solution)
