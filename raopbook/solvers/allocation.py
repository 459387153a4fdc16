"""Sell a limited capacity: the choice-based linear programme, over refined offers.

The programme has a variable for each offer, the share of customers who see it. Column generation
starts with one offer. It prices the resources by the dual of the programme so far, and adds the
best offer at revenues less those bid prices. Chapter 21 proves the bound that this gives.
"""

import warnings
from collections.abc import Iterable
from dataclasses import dataclass, replace
from itertools import compress
from typing import Any

import numpy as np

from raopbook._base import Floats, Marks, checks, frames
from raopbook._base.checks import ReadOnly
from raopbook._base.labels import Axis, Labelled, by_product, listing
from raopbook._base.tables import ShownAsTable, Table
from raopbook.models.base import ChoiceModel, Model, as_model
from raopbook.models.logit import LatentClassMNL
from raopbook.solvers.budget import SMALLEST_GAP, Budget
from raopbook.solvers.constraints import Constraint
from raopbook.solvers.logit.moves import LogitMoves
from raopbook.solvers.problem import ROUNDING, USUAL_LEVELS, Problem
from raopbook.solvers.solution import Status, relative_gap
from raopbook.solvers.solve import Levels, solve_problem

USE = "Capacity of {!r}: {:,.2f} used of {:,.10g}, at a bid price of {:,.2f}."
TOLERANCES = {"primal_feasibility_tolerance": 1e-9, "dual_feasibility_tolerance": 1e-10}


@dataclass(frozen=True, eq=False, repr=False)
class Allocation(ReadOnly, ShownAsTable):
    """A few offers, and the share of customers who see each. :func:`allocate` returns one."""

    log_x: Floats  #: ln x, with a row for each offer.
    shares: Floats  #: The share of the customers, or of the selling time, that each offer gets.
    sales: Floats  #: The expected total sales of each product.
    used: Floats  #: How much of each resource those sales take.
    capacity: Floats  #: How much of each there is.
    bid_prices: Floats  #: The worth of each at the margin; one more unit adds at most this.
    revenue: float  #: The expected total revenue.
    bound: float  #: No plan that fits the capacity earns more than this, whatever the status.
    status: Status  #: "optimal", "time_limit", or "heuristic" if a tie or rounding left a gap.
    names: tuple[str, ...]  #: The products' names.
    resources: tuple[str, ...]  #: The resources' names.
    assumes_regular: bool  #: Whether the bound rests on your own model's word that it is regular.

    @property
    def x(self) -> Floats:
        """The availability of each product, with a row for each offer."""
        return checks.frozen(np.exp(self.log_x))

    def _table(self) -> Table:
        header = [f"{share:.1%} of the time" for share in self.shares]
        words = {0.0: "open", -np.inf: "closed"}
        rows = [
            [name, *(words.get(t, f"x = {np.exp(t):.4g}") for t in levels), f"{sold:,.2f}"]
            for name, levels, sold in zip(self.names, self.log_x.T, self.sales, strict=True)
        ]
        figures = zip(self.resources, self.used, self.capacity, self.bid_prices, strict=True)
        notes = [USE.format(*resource) for resource in figures]
        proof = "optimal" if self.status == "optimal" else f"at most {self.bound:,.2f} is possible"
        notes.append(f"Revenue {self.revenue:,.2f}: {proof}.")
        return Table(["product", *header, "sales"], rows, notes)


def _read_resources(model: Model, capacity: Any, uses: Any) -> tuple[Axis, Floats, Floats]:
    """Return the resources, their capacities, and the (resource, product) table of uses."""
    keys, entries = frames.column(capacity)
    amounts = np.atleast_1d(checks.numbers("capacity", entries))
    if amounts.ndim > 1 or not amounts.size:
        raise ValueError(f"capacity must be one number for each resource, but is {capacity!r}")
    resources, products = Axis.read("resource", amounts.size, None, keys), model._products
    checks.refuse("capacity", amounts, amounts < 0, "must not be negative", [resources.shown])
    if uses is None:
        return resources, amounts, np.ones((amounts.size, len(products)))
    grid = by_product("uses", uses, model.revenues, model.names, resources)
    table = np.atleast_2d(checks.numbers("uses", grid.cells))
    if table.shape != (shape := (amounts.size, len(products))):
        raise ValueError(f"uses must have shape {shape}, resources by products, not {table.shape}")
    table = table[resources.order("uses", grid.rows)][:, products.order("uses", grid.columns)]
    checks.refuse("uses", table, table < 0, "must not be negative", [None, products.shown])
    return resources, amounts, table


def _continuous(problem: Problem) -> Marks:
    return ~problem.kept & [ladder is None for ladder in problem.ladders]


def _off_ties(model: Model, priced: Problem, log_x: Floats) -> Floats:
    """Nudge the levels, so that customers choose as they would if ties went by net revenue."""
    net = priced.model.revenues
    if np.allclose(model._probabilities(log_x), priced.model._probabilities(log_x), 0, ROUNDING):
        return log_x
    ranks = np.unique(np.append(net, 0.0), return_inverse=True)[1]
    # Buying nothing cannot move, nor can a product rise above x = 1, so each rank is held in turn.
    steps = 1e-9 * _continuous(priced) * (ranks[:-1] - np.unique(ranks)[:, np.newaxis])
    trials = log_x, *np.minimum(log_x + steps, 0.0)
    return max(trials, key=lambda trial: float(model._probabilities(trial) @ net))


class _Programme:
    """The linear programme for one customer, over the offers found so far."""

    def __init__(self, problem: Problem, uses: Floats, capacity: Floats, budget: Budget) -> None:
        self.problem, self.uses, self.capacity, self.budget = problem, uses, capacity, budget
        self.model, self.bound = problem.model, np.inf
        self.offers = self.sales = np.empty((0, uses.shape[1]))
        self.add([problem.start(budget)])

    def add(self, offers: list[Floats]) -> None:
        """Take in more offers, and find the best shares and the bid prices again.

        While no mix ``fits``, the aim is to serve as many customers as possible, whatever they pay.
        """
        from scipy.optimize import linprog

        self.offers = np.vstack([self.offers, *offers])
        self.sales = sales = np.vstack([self.sales, *map(self.model._probabilities, offers)])
        # HiGHS's tolerances are absolute, so every row and column is scaled to a size of about 1.
        units = np.maximum(self.capacity, 1e-9 * self.uses.max(axis=1)) + 1e-300
        loads = self.uses @ (sales * (sales > ROUNDING)).T / units[:, np.newaxis]
        scales = 1 / loads.max(axis=0, initial=1.0)
        gains, rows = sales @ self.model.revenues * scales, (loads * scales, self.capacity / units)
        money = np.abs(gains).max() or 1.0
        mix = linprog(-gains / money, *rows, [scales], [1.0], options=TOLERANCES)
        self.fits = bool(mix.success)
        if not self.fits:
            mix, money = linprog(-scales, *rows, options=TOLERANCES), 1.0
        self.shares = mix.x * scales * (mix.x > 1e-10)
        # Any prices give a bound. Rounded up, they leave no gain to a product that breaks even.
        self.prices = np.abs(mix.ineqlin.marginals) * money / units * (1 + ROUNDING)

    @property
    def revenue(self) -> float:
        return float(self.shares @ self.sales @ self.model.revenues) if self.fits else 0.0

    def improve(self) -> bool:
        """Look for offers that gain at the bid prices; tell whether it is worth looking again."""
        budget, net = self.budget, self.fits * self.model.revenues - self.prices @ self.uses
        priced = replace(self.problem, model=self.model._at_revenues(net))
        level, allowance = (self.sales @ net).max(), budget.gap * abs(self.revenue)

        def gaining(offers: Iterable[Floats], least: float) -> list[Floats]:
            return [t for t in offers if self.model._probabilities(t) @ net > level + least]

        found = list(self.offers[self.shares > 0])
        if isinstance(priced.model, LatentClassMNL):  # where a climb is far cheaper than a search
            moves = LogitMoves(priced.model, priced, budget)
            for log_x in found:
                moves.ascend(log_x, priced.free)
        # Bid prices settle more slowly than the revenue, and a proof pays only at the last ones.
        for nodes in 200, np.inf:
            if gaining(found, allowance / 100) and not budget.spent():
                break
            gap = min(0.9 * allowance / abs(level), 0.01) if level and allowance else budget.gap
            best = solve_problem(priced, Budget(max(gap, SMALLEST_GAP), budget.left(), nodes))
            found.append(_off_ties(self.model, priced, best.log_x))
            bound = float(self.prices @ self.capacity + best.bound)
            if self.fits:
                self.bound = min(self.bound, bound)
            elif bound < -1e-9:
                self.bound = -np.inf
            if best.status != "node_limit":
                break
        if self.bound == -np.inf or not (found := gaining(found, ROUNDING * abs(level))):
            return False
        self.add(found)
        return not (self.proved() or (budget.spent() and (self.bound < np.inf or not self.fits)))

    def proved(self) -> bool:
        """Tell whether the revenue is within the gap of the bound."""
        return relative_gap(self.bound, self.revenue) <= self.budget.gap

    def blend(self) -> None:
        """Where two offers that are nearly alike straddle the best one, find it by bisection."""
        pair = self.offers[self.shares > 0]
        if len(pair) != 2 or not np.allclose(pair[0], pair[1], 0, 0.3 * _continuous(self.problem)):
            return
        low, high = pair[np.argsort(self.sales[self.shares > 0] @ self.uses.T @ self.prices)]
        for _ in range(50):
            sales = self.model._probabilities(middle := (low + high) / 2)
            fits = (self.uses @ sales <= self.capacity).all()
            low, high = (middle, high) if fits else (low, middle)
            if fits and sales @ self.model.revenues >= self.revenue:
                self.offers, self.sales, self.shares = low[None], sales[None], np.ones(1)


def allocate(
    model: ChoiceModel,
    customers: float,
    capacity: Labelled,
    uses: Labelled | None = None,
    levels: Levels = USUAL_LEVELS,
    *,
    max_products: int | None = None,
    keep: Iterable[int | str] = (),
    constraints: Iterable[Constraint] = (),
    gap: float = 1e-4,
    time_limit: float | None = 60.0,
) -> Allocation:
    """Choose what to offer, and for how long, so that expected sales fit the capacity.

    Demand is taken at its mean, so with random arrivals the revenue is an upper bound. Offers that
    differ very little stand for one in between. If the products that must be offered sell more
    than the capacity allows, a ValueError says so.

    Parameters
    ----------
    model
        Any model for which :func:`solve` has an exact method.
    customers
        How many are expected to come, including those who buy nothing.
    capacity
        One number, or one for each resource. A dict or a Series names the resources.
    uses
        ``uses[k, i]`` is what a sale of product i takes of resource k; by default 1. A dict of
        rows or a DataFrame is matched by label.
    levels, max_products, keep, constraints
        As for :func:`solve`. Every offer of the plan meets them.
    gap, time_limit
        As for :func:`solve`, but for the whole plan.

    Examples
    --------
    >>> import raopbook as rb
    >>> fares = rb.LatentClassMNL.from_attractions([10, 6], [1, 2], names=["Flex", "Saver"])
    >>> rb.allocate(fares, customers=100, capacity={"seats": 70}, levels="binary")
    product  80.0% of the time  20.0% of the time  sales
    Flex                  open               open  30.00
    Saver                 open             closed  40.00
    <BLANKLINE>
    Capacity of 'seats': 70.00 used of 70, at a bid price of 2.00.
    Revenue 540.00: optimal.
    """
    problem = Problem.read(as_model(model), levels, keep, max_products, constraints)
    budget = Budget.read(gap, time_limit, progress=False)
    return allocate_problem(problem, budget, customers, capacity, uses)


def allocate_problem(
    problem: Problem, budget: Budget, customers: float, capacity: Any, uses: Any
) -> Allocation:
    """Do the work of :func:`allocate`."""
    checks.number("customers", customers, "(0, inf)")
    resources, amounts, table = _read_resources(model := problem.model, capacity, uses)
    lp = _Programme(problem, table, amounts / customers, budget)
    while lp.improve():
        pass
    if not lp.fits:
        scarce = listing(compress(resources.names, lp.prices))
        claim = "no plan fits" if lp.bound == -np.inf else "no plan was found that fits"
        raise ValueError(
            f"{claim} the capacity of {scarce}: the products that must be offered sell too much"
        )
    lp.blend()
    status: Status = "optimal" if lp.proved() else budget.spent() or "heuristic"
    if status == "heuristic":
        cause = "a tie between options, or rounding, keeps this plan from being proved optimal"
        warnings.warn(cause, RuntimeWarning, stacklevel=3)
    order = np.argsort(-lp.shares, kind="stable")[: np.count_nonzero(lp.shares)]
    sales = customers * lp.shares @ lp.sales
    return Allocation(
        log_x=lp.offers[order],
        shares=lp.shares[order],
        sales=sales,
        used=table @ sales,
        capacity=amounts,
        bid_prices=lp.prices,
        revenue=customers * lp.revenue,
        bound=customers * max(lp.bound, lp.revenue),
        status=status,
        names=model.names,
        resources=resources.names,
        assumes_regular=model._promised,
    )
