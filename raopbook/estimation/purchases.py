"""Check a long table of purchases, and say which column or purchase is at fault."""

import re
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from raopbook._base import Floats, Integers, Marks
from raopbook._base.labels import listing
from raopbook.estimation import columns

_PERSON = re.compile(
    r"(respondent|resp|person|subject|individual|customer|user|hh)?[\W_]?(id)?", re.IGNORECASE
)


class Layout(NamedTuple):
    """Which column holds what, and the label of the no-purchase alternative."""

    attributes: tuple[str, ...]
    household: str | None = "household"
    purchase: str = "purchase"
    product: str | None = "product"
    chosen: str | None = "chosen"
    available: str | None = None
    weights: str | None = None
    outside: object = None
    derived: columns.Derived = {}


class Purchases(NamedTuple):
    """A row for each alternative on offer at each purchase."""

    layout: Layout
    products: tuple[str, ...]  # without the outside option, whose code is len(products)
    households: tuple[Any, ...]
    levels: dict[str, tuple[str, ...] | None]  # for each attribute; None for a number
    when: Integers  # (rows,): the purchase
    what: Integers  # (rows,): the product
    picked: Marks  # (rows,)
    values: Floats  # (attributes, rows): a number, or the code of a level
    who: Integers  # (purchases,): the household
    weights: Floats  # (purchases,)
    rows: Integers  # each row's place in the table; those added for the outside option come last

    def household_weights(self) -> Floats:
        """Return the largest weight among each household's purchases."""
        return np.asarray(pd.Series(self.weights).groupby(self.who).max())

    def seen(self) -> pd.DataFrame:
        """Return the products' numeric attributes, indexed by purchase and product."""
        index = pd.MultiIndex.from_arrays([self.when, self.what], names=["purchase", "product"])
        numeric = [levels is None for levels in self.levels.values()]
        table = pd.DataFrame(self.values.T, index, list(self.levels))
        return table.loc[self.what < len(self.products), numeric]


def _groups(table: pd.DataFrame, name: Any, layout: Layout) -> bool:
    """Tell whether a column has the same value at several purchases."""
    pairs = table[[name, layout.purchase]].drop_duplicates()
    return bool(pairs.iloc[:, 0].duplicated().any())


def _settled(table: pd.DataFrame, layout: Layout, labelled: bool, segments: int) -> Layout:
    """Do without the household and product columns, where they are absent and not needed."""
    optional = layout.chosen, layout.available, layout.weights
    named = [layout.purchase, *layout.attributes, *(name for name in optional if name is not None)]
    columns.require(table, named)
    if layout.household == "household" and "household" not in (*table, *table.index.names):
        for name in (name for name in table.columns if name not in (*named, layout.product)):
            # One segment has the same estimates whoever made the purchases.
            person = segments > 1 and _PERSON.fullmatch(str(name)) and _groups(table, name, layout)
            if person or "household" in str(name).lower():
                raise ValueError(
                    f"the table has no column 'household': pass household={name!r}, "
                    "or household=None if each purchase is by a different one"
                )
        layout = layout._replace(household=None)
    if not labelled and layout.product == "product" and "product" not in table.columns:
        layout = layout._replace(product=None)
    if labelled and layout.product is None:
        raise ValueError("product may be None only with constants=False and no outside option")
    named += [name for name in (layout.household, layout.product) if name is not None]
    columns.require(table, named)
    return layout


def _codes(table: pd.DataFrame, layout: Layout) -> tuple[Integers, Integers, tuple[Any, ...]]:
    """Number each row's purchase and household, and list the households."""
    owner = layout.purchase if layout.household is None else layout.household
    who, households = pd.factorize(columns.complete(table[owner]))
    occasion = pd.factorize(columns.complete(table[layout.purchase]))[0]
    return pd.factorize(who * len(table) + occasion)[0], who, tuple(households)


def _fault(table: pd.DataFrame, layout: Layout, bad: Marks, what: str) -> None:
    """Raise an error about the purchase of the first row where ``bad`` holds."""
    for row in np.flatnonzero(bad)[:1]:
        place = f"purchase {table[layout.purchase].iloc[row]}"
        if layout.household is not None:
            place += f" of household {table[layout.household].iloc[row]}"
        raise ValueError(f"{place} {what}")


def _varies(values: Any, groups: Integers) -> Marks:
    """Mark the rows that differ from the first of their group."""
    return np.asarray(values != values[np.unique(groups, return_index=True)[1]][groups])


def _picked(table: pd.DataFrame, layout: Layout) -> Marks:
    """Read the chosen column. A label is the same on all of a purchase's rows; a mark is not."""
    if layout.chosen is None:
        return np.zeros(len(table), dtype=bool)
    column, when = table[layout.chosen], _codes(table, layout)[0]
    marks, said = columns.answers(column), columns.labels(column)
    if layout.product is not None and not _varies(said, when).any():
        products = columns.labels(columns.complete(table[layout.product]))
        left = said == (None if layout.outside is None else columns.label(layout.outside))
        if np.isnan(marks).any() or set(said[~left]) <= set(products):
            stray = ~left & (np.bincount(when, said == products)[when] == 0)
            first = stray.argmax()
            own = listing(products[when == when[first]])
            wrong = f"has {said[first]!r} in column {layout.chosen!r}, which is none of its"
            _fault(table, layout, stray, f"{wrong} products ({own})")
            return np.asarray(said == products)
    advice = (
        "; it may also hold yes or no, or the chosen product's label on all of a purchase's rows"
    )
    columns.refuse(column, np.isnan(marks), "1 or 0", advice)
    return np.asarray(marks == 1)


def _on_offer(table: pd.DataFrame, layout: Layout) -> tuple[Integers, Marks]:
    """Find the rows that were available, and mark the chosen ones among them."""
    if layout.available is None:
        return np.arange(len(table)), _picked(table, layout)
    offered = columns.answers(table[layout.available])
    columns.refuse(table[layout.available], np.isnan(offered), "1 or 0, or yes or no")
    if not offered.any():
        raise ValueError(f"column {layout.available!r} marks no row as available")
    filled = offered == 1
    if layout.chosen is not None:
        filled |= table[layout.chosen].notna().to_numpy()
    table, on = table[filled], offered[filled] == 1
    picked = _picked(table, layout)
    wrong = f"chose a product that column {layout.available!r} marks as not available"
    _fault(table, layout, picked & ~on, wrong)
    return np.flatnonzero(offered), picked[on]


def _weights(table: pd.DataFrame, layout: Layout, by_household: bool) -> Floats:
    """Read each row's case weight."""
    if layout.weights is None:
        return np.ones(len(table))
    weights = columns.numbers(table[layout.weights])
    columns.refuse(table[layout.weights], weights < 0, "weights that are not negative")
    if not weights.any():
        raise ValueError(f"every weight in column {layout.weights!r} is 0")
    when, who, _ = _codes(table, layout)
    wrong = f"has more than one weight in column {layout.weights!r}"
    _fault(table, layout, _varies(weights, when), f"{wrong}: its rows must agree")
    if by_household:
        wrong = (
            f"differs from the household's first in column {layout.weights!r}: "
            "with several segments, a household has one weight"
        )
        _fault(table, layout, _varies(weights, who), wrong)
    return weights


def _attribute(column: pd.Series, leaves: Marks) -> tuple[tuple[str, ...] | None, Floats]:
    """Read an attribute's levels and values. Those of the outside option count as 0."""
    if column[leaves].nunique() > 1:
        raise ValueError(
            f"column {column.name!r} varies between the rows of the outside option, which has no "
            "attributes: leave them blank or 0, or fit that alternative as a product"
        )
    advice = "; only an unavailable row (available=) or the outside option (outside=) may be blank"
    inside = columns.complete(column[~leaves], advice)
    levels, values = columns.levels_of(inside), np.zeros(len(column))
    if levels is not None and len(levels) == 1:
        raise ValueError(
            f"column {column.name!r} must hold finite numbers or at least two categories, "
            f"but holds only {levels[0]!r}"
        )
    values[~leaves] = (
        columns.numbers(inside) if levels is None else columns.level_codes(inside, levels)
    )
    return levels, values


def read_purchases(
    table: Any, layout: Layout, constants: bool, segments: int, new: bool = False
) -> Purchases:
    """Read the columns that the layout names. A ``new`` table need not hold enough for a fit."""
    table = columns.derive(table, layout.derived)
    layout = _settled(table, layout, constants or layout.outside is not None, segments)
    if table.empty:
        raise ValueError("the table has no rows")
    rows, picked = _on_offer(table, layout)
    weights = _weights(table.iloc[rows], layout, by_household=segments > 1)
    rows, picked, weights = rows[weights > 0], picked[weights > 0], weights[weights > 0]
    table = table.iloc[rows]
    when, who, households = _codes(table, layout)

    if layout.product is None:
        alternatives = pd.Series(when).groupby(when).cumcount() + 1
    else:
        advice = "; pandas reads 'None' and 'NA' as missing, unless keep_default_na=False"
        alternatives = columns.complete(table[layout.product], advice)
    leaves = np.zeros(len(table), dtype=bool)
    if layout.outside is not None:
        leaves = columns.labels(alternatives) == columns.label(layout.outside)
    codes, names = pd.factorize(alternatives[~leaves].astype(str))
    what = np.full(len(table), len(names))
    what[~leaves] = codes
    if len(names) + (layout.outside is not None) < 2 and not new:
        raise ValueError(f"column {layout.product!r} must hold at least two products")

    twice = pd.Series(when * (len(names) + 1) + what).duplicated().to_numpy()
    advice = "; if households share purchase labels, name their column in household="
    wrong = "more than once" + (advice if layout.household is None else "")
    _fault(table, layout, twice, f"lists {str(alternatives.iloc[twice.argmax()])!r} {wrong}")
    picks = np.bincount(when, picked).astype(int)
    rule = f"column {layout.chosen!r} must mark exactly one"
    many = picks[when] > 1
    _fault(table, layout, many, f"has {picks[when[many.argmax()]]} chosen rows: {rule}")
    implied = layout.outside is not None and not leaves.any()
    if implied and picks.all() and not new:
        raise ValueError(
            f"outside is {layout.outside!r}, but no purchase offers or chooses it; "
            f"the products are {listing(names)}"
        )
    if not implied and layout.chosen is not None:
        if layout.outside is None:
            rule += '; if that means buying nothing, pass outside="none"'
        _fault(table, layout, picks[when] == 0, f"has no chosen row: {rule}")

    read = {name: _attribute(table[name], leaves) for name in layout.attributes}
    values = np.reshape([values for _, values in read.values()], (-1, len(table)))
    first = np.unique(when, return_index=True)[1]
    if implied:  # the outside option has no rows, so give it one at every purchase
        when = np.append(when, np.arange(picks.size))
        what = np.append(what, np.full(picks.size, len(names)))
        picked = np.append(picked, picks == 0)
        values = np.pad(values, [(0, 0), (0, picks.size)])
    levels = {name: levels for name, (levels, _) in read.items()}
    who, weights, products = who[first], weights[first], tuple(names)
    return Purchases(
        layout, products, households, levels, when, what, picked, values, who, weights, rows
    )
