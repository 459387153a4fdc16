"""Linear limits on which products are offered, and the rows that the solvers read them as."""

import copy
import math
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np

from raopbook._base import Floats, Integers, Marks, checks, frames
from raopbook._base.checks import ReadOnly
from raopbook._base.labels import Axis, Labelled, listing

GRID = 2.0**50
"""A row's weights are whole numbers whose sizes add up to less than this, so its sums are exact."""


class Constraint(ReadOnly):
    """Limit the sum of the weights of the products on offer, which are those with x > 0.

    Parameters
    ----------
    weights
        One number for each product, of either sign; a dict or a Series by name, in which a
        product that is left out counts 0; or a list of names, which count 1 each.
    at_most, at_least
        The limits on the sum. Give one or both. Rounding is forgiven, so 0.1 + 0.2 is at most 0.3.
    name
        What an error message calls this constraint.

    Examples
    --------
    >>> import raopbook as rb
    >>> model = rb.LatentClassMNL([9, 8, 7], [0, 0, 0], names=["tea", "coffee", "cocoa"])
    >>> shelf = rb.Constraint([2, 1, 1], at_most=2)
    >>> rb.solve(model, "binary", constraints=[shelf]).x
    array([0., 1., 1.])
    >>> one_of = rb.Constraint(["coffee", "cocoa"], at_most=1)
    >>> tea_only_with_cocoa = rb.Constraint({"tea": 1, "cocoa": -1}, at_most=0)
    >>> rb.solve(model, "binary", constraints=[one_of, tea_only_with_cocoa]).x
    array([1., 0., 1.])
    """

    weights: Any
    at_most: float | None
    at_least: float | None
    name: str | None

    def __init__(
        self,
        weights: Labelled | Iterable[str],
        *,
        at_most: float | None = None,
        at_least: float | None = None,
        name: str | None = None,
    ) -> None:
        most = None if at_most is None else checks.number("at_most", at_most, "[-inf, inf]")
        least = None if at_least is None else checks.number("at_least", at_least, "[-inf, inf]")
        if most is None and least is None:
            raise ValueError("a Constraint needs at_most, at_least or both")
        if most is not None and least is not None and least > most:
            raise ValueError(f"at_least ({least:g}) must not be above at_most ({most:g})")
        if not isinstance(weights, Iterable) or frames.is_frame(weights):
            raise ValueError(
                f"weights must be numbers by product, or a list of names, but is {weights!r}"
            )
        if isinstance(weights, str):
            weights = [weights]
        elif not (isinstance(weights, Mapping | np.ndarray) or frames.is_series(weights)):
            listed: list[Any] = list(weights)
            if isinstance(weights, set | frozenset) and not _are_names(listed):
                raise ValueError(f"weights is a set, so it must hold names, but is {weights!r}")
            weights = listed
        self.__dict__.update(weights=copy.copy(weights), at_most=most, at_least=least, name=name)

    def __repr__(self) -> str:
        given = {key: getattr(self, key) for key in ("at_most", "at_least", "name")}
        options = "".join(f", {key}={value!r}" for key, value in given.items() if value is not None)
        return f"Constraint({self.weights!r}{options})"


class Count(Constraint):
    """A constraint of our own, which lists the positions of the products that count 1 each."""


def _are_names(entries: Iterable[Any]) -> bool:
    return all(isinstance(entry, str) for entry in entries)


def _terms(constraint: Constraint, products: Axis, name: str) -> tuple[Integers, Floats]:
    """Return the products that count in a constraint, and their weights."""
    given = constraint.weights
    if not isinstance(constraint, Count):
        if isinstance(given, Mapping) or not _are_names(entries := frames.column(given).values):
            weights = products.numbers(f"the weights of {name}", given, default=0)
            return np.flatnonzero(weights), weights[weights != 0]
        given = sorted(set(products.positions(name, map(str, entries))))
    return np.array(given, np.intp), np.ones(len(given))


def weights_of(constraint: Constraint, products: Axis) -> Floats:
    """Return a constraint's weight for each product."""
    return np.bincount(*_terms(constraint, products, "a constraint"), len(products)).astype(float)


def _whole_row(weights: Floats, limit: float, name: str) -> tuple[Floats, float]:
    """Rewrite weights · z ≤ limit in whole numbers. No z that meets it exactly is lost."""
    sizes = np.abs(weights)
    if (sizes == 1).all() and limit.is_integer():
        return weights, min(max(limit, -2 * GRID), GRID)
    if not sizes.size:
        return weights, -1.0 if limit < 0 else 0.0
    if sizes.min() < 1e-12 * sizes.max():
        raise ValueError(
            f"the weights of {name} run from {sizes.min():g} to {sizes.max():g} in size, "
            "so the smallest would be lost in rounding"
        )
    with np.errstate(over="ignore"):
        weights, limit = weights / sizes.max(), float(np.float64(limit) / sizes.max())
    scale = GRID / 2 ** math.ceil(math.log2(np.abs(weights).sum() + 1))
    whole = (weights * scale).round()
    divisor = np.gcd.reduce(whole.astype(np.int64))
    return whole / divisor, (min(max(limit * scale, -2 * GRID), GRID) + sizes.size + 1) // divisor


Row = tuple[Integers, Floats, float, str]
"""The products that count, their weights, the limit, and what a message calls the row."""


def read_constraints(constraints: Any) -> list[Constraint]:
    """Check a caller's constraint, or list of them."""
    given = [constraints] if isinstance(constraints, Constraint) else constraints
    if not isinstance(given, Iterable):
        raise ValueError(f"constraints must be a list of rb.Constraint, but is {given!r}")
    for k, constraint in enumerate(listed := list(given)):
        if not isinstance(constraint, Constraint):
            raise ValueError(f"constraints[{k}] must be an rb.Constraint, but is {constraint!r}")
    return listed


def _rows(constraints: Iterable[Constraint], products: Axis) -> Iterator[Row]:
    for k, constraint in enumerate(constraints):
        name = constraint.name or f"constraints[{k}]"
        counted, weights = _terms(constraint, products, name)
        sides = [(-1, "at least", constraint.at_least), (1, "at most", constraint.at_most)]
        limits = [(sign, side, limit) for sign, side, limit in sides if limit is not None]
        span = " and ".join(f"{side} {limit:g}" for _, side, limit in limits)
        whose = listing((products.names[i] for i in counted), 4) or "no product"
        source = f"{name} ({span} {'of' if (weights == 1).all() else 'over'} {whose})"
        for sign, _, limit in reversed(limits):
            yield counted, *_whole_row(sign * weights, sign * limit, name), source


@dataclass(frozen=True)
class Rules:
    """The rows weights · z ≤ limits, where z marks the products on offer.

    Only the weights that are not 0 are stored, since each product with versions has a row.
    """

    rows: Integers  # of each weight
    products: Integers  # of each weight
    values: Floats
    limits: Floats
    sources: tuple[str, ...]  # where each row came from, for a message
    size: int  # the number of products

    @classmethod
    def read(cls, constraints: Iterable[Constraint], products: Axis, max_products: int) -> Self:
        """Write constraints as rows. The limit on size is one more; idle rows are left out."""
        n, none = len(products), np.empty(0, np.intp)
        rows = [row for row in _rows(constraints, products) if row[1].clip(0).sum() > row[2]]
        if max_products < n:
            rows.append((np.arange(n), np.ones(n), max_products, f"max_products={max_products}"))
        return cls(none, none, np.empty(0), np.empty(0), (), n).extended(*rows)

    def extended(self, *rows: Row) -> Self:
        """Return these rules with some more."""
        if not rows:
            return self
        products, values, limits, sources = zip(*rows, strict=True)
        numbers = np.repeat(self.limits.size + np.arange(len(rows)), list(map(len, products)))
        return replace(
            self,
            rows=np.concatenate([self.rows, numbers]),
            products=np.concatenate([self.products, *products]),
            values=np.concatenate([self.values, *values]),
            limits=np.append(self.limits, limits),
            sources=self.sources + sources,
        )

    @cached_property
    def columns(self) -> list[list[tuple[int, float]]]:
        """For each product, the rows in which it counts, with its weights."""
        columns: list[list[tuple[int, float]]] = [[] for _ in range(self.size)]
        entries = zip(self.rows.tolist(), self.products.tolist(), self.values.tolist(), strict=True)
        for k, i, weight in entries:
            columns[i].append((k, weight))
        return columns

    def totals(self, values: Floats) -> Floats:
        """Add up, by row, a number for each stored weight."""
        return np.asarray(np.bincount(self.rows, values, self.limits.size), float)

    def having(self, marked: Marks) -> Marks:
        """Mark the products that have one of these stored weights."""
        return np.bincount(self.products[marked], minlength=self.size) > 0

    def slack(self, offered: Marks) -> Floats:
        """Return how far each row is under its limit."""
        return self.limits - self.totals(self.values * offered[self.products])

    def most_slack(self, kept: Marks) -> Floats:
        """Return the most that each row's slack can be, with these products on offer."""
        return self.limits - self.totals(self.values * (kept[self.products] | (self.values < 0)))

    def toggles(self, offered: Marks) -> Marks:
        """Mark each product whose addition, or withdrawal, would leave every row met."""
        slack = self.slack(offered)
        before = slack[self.rows]
        after = before - np.where(offered[self.products], -self.values, self.values)
        mended = np.bincount(self.products[before < 0], minlength=self.size)
        return np.asarray(~self.having(after < 0) & (mended == np.count_nonzero(slack < 0)))

    def additions(self, offered: Marks, absent: Integers, to_mend: bool = False) -> Integers:
        """Add in turn each of these products that fits; ``to_mend``, if it helps a broken row."""
        slack, added = self.slack(offered).tolist(), []
        for i in absent.tolist():
            column = self.columns[i]
            wanted = not to_mend or any(weight < 0 and slack[k] < 0 for k, weight in column)
            if wanted and all(weight <= max(slack[k], 0) for k, weight in column):
                added.append(i)
                for k, weight in column:
                    slack[k] -= weight
        return np.array(added, np.intp)
