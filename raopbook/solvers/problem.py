"""A model with the firm's constraints, and what a solver makes of it."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from numbers import Real
from typing import Any, NamedTuple, Self

import numpy as np

from raopbook._base import Floats, Integers, Marks, checks, frames
from raopbook._base.labels import Axis
from raopbook.models.base import Model
from raopbook.models.versions import several_versions
from raopbook.solvers.budget import Budget, Limit
from raopbook.solvers.constraints import Constraint, Count, Rules, read_constraints
from raopbook.solvers.feasibility import first_assortment

Ladder = Floats | None
"""One product's allowed values of ln x, rising from -inf to 0; None allows every value."""

ROUNDING = 1e-12
"""Two revenues whose relative difference is below this count as equal."""

BINARY = checks.frozen([-np.inf, 0.0])


class _Usual(str):
    """Tells the default levels from the same word given on purpose."""


USUAL_LEVELS: str = _Usual("continuous")


def _ladder(name: str, levels: Any) -> Ladder:
    if isinstance(levels, str) and levels in ("continuous", "binary"):
        return BINARY if levels == "binary" else None
    listed = isinstance(levels, Iterable) and not isinstance(levels, str)
    values = checks.numbers(name, list(levels)) if listed else None
    if values is None or values.ndim != 1:
        raise ValueError(
            f"{name} must be 'continuous', 'binary' or a list of values, but is {levels!r}"
        )
    return checks.logarithm(name, np.union1d(checks.fractions(name, values), [0, 1]))


def _by_product(levels: Any, products: Axis) -> bool:
    """Tell labels that pick products from those of a Series that lists one ladder for all."""
    keys, entries = frames.column(levels)
    if keys is None or isinstance(levels, Mapping):
        return keys is not None
    if all(isinstance(entry, Real) for entry in entries):
        named = products.overlap(keys)
        return named == len(products) if all(map(frames.whole, keys)) else named > 0
    return True


def read_levels(levels: Any, products: Axis) -> tuple[Ladder, ...]:
    """Return each product's ladder (Θᵢ in the paper)."""
    if _by_product(levels, products):
        entries = products.arrange("levels", levels, default="binary")
        return tuple(
            _ladder(f"levels[{name!r}]", [entry] if isinstance(entry, Real) else entry)
            for name, entry in zip(products.names, entries, strict=True)
        )
    levels = frames.column(levels).values
    if isinstance(levels, Iterable) and not isinstance(levels, str):
        levels = list(levels)
        if not all(isinstance(entry, Real) for entry in levels):
            ladders = tuple(_ladder(f"levels[{i}]", entry) for i, entry in enumerate(levels))
            if len(ladders) != len(products):
                raise products.miscount("levels", len(ladders))
            return ladders
    return (_ladder("levels", levels),) * len(products)


def read_keep(keep: Iterable[int | str], products: Axis) -> Marks:
    """Mark the products that stay at x = 1."""
    if isinstance(keep, tuple) and not keep:
        return np.zeros(len(products), dtype=bool)
    if not isinstance(keep, Iterable):
        raise ValueError(f"keep must be a list of product names or indices, but is {keep!r}")
    keys, entries = frames.column([keep] if isinstance(keep, str) else keep)
    marks = keys is not None or frames.is_series(keep)
    if marks and entries and all(isinstance(entry, bool | np.bool_) for entry in entries):
        return products.numbers("keep", keep, default=0) > 0
    kept = np.zeros(len(products), dtype=bool)
    kept[products.positions("keep", keep if isinstance(keep, Mapping) else entries)] = True
    return kept


@dataclass(frozen=True, eq=False)
class Problem:
    """Maximise the model's revenue over the allowed levels."""

    model: Model
    ladders: tuple[Ladder, ...]
    kept: Marks
    max_products: int
    constraints: Sequence[Constraint] = ()
    _found: list[Marks] = field(default_factory=list, init=False)  # the start, once it is known

    @classmethod
    def read(
        cls,
        model: Model,
        levels: Any = "continuous",
        keep: Iterable[int | str] = (),
        max_products: int | None = None,
        constraints: Iterable[Constraint] = (),
    ) -> Self:
        """Check the caller's constraints against the model, and add those of its versions.

        To keep a product that has several versions is to offer one of them in full. By default, a
        model that lists its versions is refined in no other way.
        """
        n, several = len(model.names), several_versions(model)
        listed = read_constraints(constraints)
        whole: list[str] = []
        if several and isinstance(keep, Iterable) and not isinstance(keep, Mapping):
            keep = [keep] if isinstance(keep, str) else keep if frames.is_series(keep) else [*keep]
            if whole := [name for name in keep if isinstance(name, str) and name in several]:
                keep = [name for name in keep if name not in whole]
        kept = read_keep(keep, model._products)
        limit = n if max_products is None else checks.whole_number("max_products", max_products, 0)
        if limit < kept.sum():
            raise ValueError(f"max_products is {limit}, but keep holds {kept.sum()} products")
        levels = "binary" if several and isinstance(levels, _Usual) else levels
        ladders = list(read_levels(levels, model._products))
        for product, rows in several.items():
            least = 1 if product in whole else None
            listed.append(Count(rows, at_most=1, at_least=least, name=f"one version of {product}"))
            for i in rows if least else ():
                ladders[i] = BINARY
        return cls(model, tuple(ladders), kept, min(limit, n), listed)

    def traditional(self, today: Floats) -> Self:
        """Only offer or withdraw each product, in one version: the kept, today's, or the first."""
        others = []
        for rows in several_versions(self.model).values():
            usual = max(rows, key=lambda i: (self.kept[i], today[i]))
            others += [i for i in rows if i != usual]
        rules = [*self.constraints, Count(others, at_most=0, name="no new version")]
        return replace(self, ladders=(BINARY,) * self.kept.size, constraints=rules)

    @cached_property
    def refines(self) -> bool:
        """Whether the firm may do more than offer or withdraw each product."""
        between = any(steps is None or steps.size > 2 for steps in self.ladders)
        return between or bool(several_versions(self.model))

    @cached_property
    def rules(self) -> Rules:
        """The constraints and the limit on size, as rows."""
        return Rules.read(self.constraints, self.model._products, self.max_products)

    @cached_property
    def constrained(self) -> bool:
        """Whether any rule but the limit on size can be broken."""
        return self.rules.limits.size > (self.max_products < self.kept.size)

    @cached_property
    def by_revenue(self) -> Integers:
        """All products, the dearest first."""
        return np.argsort(-self.model.revenues, kind="stable")

    @cached_property
    def free(self) -> Integers:
        """The products that the firm may change, the dearest first."""
        return self.by_revenue[~self.kept[self.by_revenue]]

    @cached_property
    def spare(self) -> int:
        """How many products may be offered besides the kept ones."""
        return self.max_products - int(self.kept.sum())

    def smallest(self) -> Floats:
        """Return ln x for the assortment of the kept products alone."""
        return np.where(self.kept, 0.0, -np.inf)

    def start(self, budget: Budget) -> Floats:
        """Return ln x for a small assortment that is allowed, or raise ValueError if none is."""
        if not self.constrained:
            return self.smallest()
        if not self._found:
            self._found.append(first_assortment(self.rules, self.kept, self.by_revenue, budget))
        return np.where(self._found[0], 0.0, -np.inf)

    def additions(self, log_x: Floats) -> Integers:
        """List the products that can be added one after another, trying the dearest first."""
        absent: Integers = self.free[log_x[self.free] == -np.inf]
        if not self.constrained:
            return absent[: self.room(log_x)]
        return self.rules.additions(log_x > -np.inf, absent)

    def allows(self, log_x: Floats) -> bool:
        """Tell whether an assortment meets every rule."""
        return not self.rules.limits.size or bool((self.rules.slack(log_x > -np.inf) >= 0).all())

    def may_toggle(self, log_x: Floats, i: int) -> bool:
        """Tell whether the rules let product i be added, or withdrawn if it is on offer."""
        return self.allows(toggled(log_x, i))

    def room(self, log_x: Floats) -> int:
        """Count the products that the limit on size still admits."""
        return self.max_products - int(np.count_nonzero(log_x > -np.inf))


class Outcome(NamedTuple):
    """What an exact method found."""

    log_x: Floats
    bound: float
    """No feasible x earns more than both this and ``log_x`` do; inf if the method has none."""
    nodes: int = 0
    stopped: Limit | None = None


class SegmentOptima(NamedTuple):
    """What each segment would be offered, and would pay, if it had an assortment of its own."""

    assortments: Floats
    revenues: Floats


def moved(log_x: Floats, i: int, level: float) -> Floats:
    """Return the plan with product i at this ln x."""
    result = log_x.copy()
    result[i] = level
    return result


def toggled(log_x: Floats, i: int) -> Floats:
    """Return the plan with product i withdrawn if it was on offer, and else offered in full."""
    return moved(log_x, i, 0.0 if log_x[i] == -np.inf else -np.inf)


def improves(revenue: float, incumbent: float) -> bool:
    """Tell whether a revenue beats the incumbent by more than rounding error."""
    return revenue > incumbent + ROUNDING * abs(incumbent)
