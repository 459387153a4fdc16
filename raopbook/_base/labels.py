"""Match what a caller passes to a model's products or segments, by label where it has labels."""

import re
import warnings
from collections import Counter
from collections.abc import Hashable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from raopbook._base import Floats, checks, frames
from raopbook._base.frames import Grid, Keys, text, whole

Labelled = ArrayLike | Mapping[Any, Any]
"""Numbers by position, or by label in a dict, a Series or a DataFrame."""

NO_PURCHASE = re.compile(
    r"(outside|none|opt ?out|no(ne)? ?(purchase|choice|buy|sale|option)|neither)"
    r"( ?(option|good|alternative|utility|attraction))?|(buy |do )?nothing"
    r"|none ?of ?(the \w+|the\w+)|walk ?away"
    r"|(i )?(would|wouldn|do|don|did|didn)? ?(not|t) ?(buy|purchase|choose)( any\w*( of these)?)?"
)
"""What analysts call buying nothing, in lower-case words with one space between them."""


def means_no_purchase(name: str) -> bool:
    """Tell whether a product's name says that it is none.

    Examples
    --------
    >>> [means_no_purchase(name) for name in ("No_Purchase", "I wouldn't buy", "Nonesuch")]
    [True, True, False]
    """
    return NO_PURCHASE.fullmatch(" ".join(re.findall(r"[^\W_]+", name)).casefold()) is not None


def listing(names: Iterable[object], most: int = 6) -> str:
    """Quote a few names, and count the rest.

    Examples
    --------
    >>> print(listing("abcd", most=2))
    'a', 'b' and 2 more
    """
    shown = [repr(name) if not whole(name) else str(name) for name in names]
    return ", ".join(shown[:most]) + (f" and {len(shown) - most} more" if shown[most:] else "")


def _texts(keys: Keys | None) -> tuple[str, ...]:
    return tuple(map(text, keys or ()))


@dataclass(frozen=True)
class Axis:
    """A model's products, or its segments, in the model's order."""

    unit: str
    names: tuple[str, ...]
    labels: tuple[str, ...] = ()
    """The labels of the data, which still count where other names were given."""

    @classmethod
    def numbered(cls, unit: str, count: int) -> Self:
        """Number them from 1, as the paper does."""
        return cls(unit, tuple(f"{unit} {k + 1}" for k in range(count)))

    @classmethod
    def read(cls, unit: str, count: int, names: Any, *sources: Keys | None) -> Self:
        """Take the names if there are any, and else the first labels among the arguments.

        Names that are the labels in another order set the order. Other names rename.
        """
        labelled = [_texts(keys) for keys in sources if keys and len(keys) == count]
        labels = labelled[0] if labelled else ()
        if names is None:
            return cls(unit, labels) if labels else cls.numbered(unit, count)
        argument = "names" if unit == "product" else f"{unit}_names"
        if isinstance(names, str | dict) or not isinstance(names, Iterable):
            raise ValueError(
                f"{argument} must be a list with one name per {unit}, but is {names!r}"
            )
        index, entries = frames.column(names)
        given = _texts(tuple(entries))
        if len(given) != count:
            raise cls.numbered(unit, count).miscount(argument, len(given))
        indexed = index and (not labels or set(_texts(index)) == set(labels))
        if indexed or set(given) & set(labels):
            return cls(unit, given, _texts(index))
        if any(other != labels and set(other) == set(labels) for other in labelled):
            raise ValueError(
                f"{argument} are not the labels of the data, which come in several orders; "
                f"leave {argument} out, or pass a Series with those labels"
            )
        return cls(unit, given, labels)

    def __len__(self) -> int:
        return len(self.names)

    @cached_property
    def shown(self) -> tuple[str, ...] | None:
        """The names for a message, or None if they only count the positions."""
        return None if self.names == Axis.numbered(self.unit, len(self)).names else self.names

    def overlap(self, keys: Keys | None) -> int:
        """Count the keys that are names or labels here."""
        return len({*self.names, *self.labels}.intersection(_texts(keys)))

    def _lookup(self, name: str, keys: Sequence[Hashable]) -> list[int | None]:
        """Find each key among the names, or among the labels if more of them are there."""
        wanted = _texts(tuple(keys))
        known = max(self.names, self.labels, key=lambda known: len(set(known) & set(wanted)))
        if wanted == known:
            return list(range(len(known)))
        counts = Counter(known)
        if shared := [key for key in wanted if counts[key] > 1]:
            raise ValueError(f"{name} holds {shared[0]!r}, which names more than one {self.unit}")
        return list(map({key: k for k, key in enumerate(known)}.get, wanted))

    def _is_position(self, key: Any) -> bool:
        return whole(key) and 0 <= key < len(self)

    def positions(self, name: str, keys: Iterable[Any]) -> list[int]:
        """Find each of a list of names, or of positions counted from 0."""
        keys = list(keys)
        found = self._lookup(name, keys)
        # Whole numbers are positions, unless that cannot be and all of them are names.
        if None in found or all(self._is_position(key) for key in keys if whole(key)):
            for k, key in enumerate(keys):
                if self._is_position(key) and text(key) in self.names and found[k] != key:
                    warnings.warn(
                        f"{name} holds {key}, which is taken as a position, so as "
                        f"{self.names[key]!r}; write '{key}' for the {self.unit} of that name",
                        stacklevel=2,
                    )
                if whole(key):
                    found[k] = int(key) if self._is_position(key) else None
        if unknown := [key for key, k in zip(keys, found, strict=True) if k is None]:
            raise ValueError(
                f"{name} must hold {self.unit} indices from 0 to {len(self) - 1} or names "
                f"({listing(self.names)}), but holds {listing(unknown)}"
            )
        return [k for k in found if k is not None]

    def _places(self, name: str, keys: Keys, partial: bool, ordered: bool) -> list[int]:
        """Say where each labelled value belongs. A Series is ``ordered``, and a dict is not."""
        found = self._lookup(name, keys)
        if None in found:
            strangers = ordered and len(keys) == len(self) and not self.overlap(keys)
            positions = all(map(self._is_position, keys))
            if strangers and not (positions and partial):
                # Sorting or filtering a DataFrame leaves its old row numbers behind.
                row_numbers = all(map(whole, keys)) and not self.labels
                if row_numbers and (self.shown or positions):
                    self._warn_of_order(name, f"its index ({listing(keys)}) names no {self.unit}")
                if row_numbers or not (self.shown or self.labels):
                    return list(range(len(self)))
            if not any(whole(key) and k is not None for key, k in zip(keys, found, strict=True)):
                found = [
                    int(text(key)) if self._is_position(key) else k
                    for key, k in zip(keys, found, strict=True)
                ]
        counts, faults = Counter(found), []
        if unknown := [key for key, k in zip(keys, found, strict=True) if k is None]:
            faults.append(f"has {listing(unknown)}, which the {self.unit}s do not")
        if twice := [self.names[k] for k, n in counts.items() if k is not None and n > 1]:
            faults.append(f"repeats {listing(twice)}")
        if not partial and (absent := [n for k, n in enumerate(self.names) if k not in counts]):
            faults.append(f"lacks {listing(absent)}")
        if faults:
            raise ValueError(
                f"the labels of {name} do not match the {self.unit}s ({listing(self.names)}): "
                f"it {', and '.join(faults)}"
            )
        return [k for k in found if k is not None]

    def _warn_of_order(self, name: str, cause: str) -> None:
        warnings.warn(
            f"{name} is taken in the order given, since {cause}; "
            f"label it by {self.unit}, or pass an array",
            stacklevel=3,
        )

    def order(self, name: str, keys: Keys | None, ordered: bool = True) -> Any:
        """Return the index that puts one side of a table in this order."""
        return slice(None) if keys is None else np.argsort(self._places(name, keys, False, ordered))

    def arrange(self, name: str, values: Any, default: Any = None) -> Any:
        """Put labelled values in this order, as a list, and return others as they are.

        With a ``default``, labels may be left out.
        """
        if isinstance(values, np.ndarray | list | tuple):
            return values
        keys, entries = frames.column(values)
        if keys is None:
            # pandas would align a default index with shuffled row numbers, and we do not.
            rows, known = tuple(map(str, range(len(self)))), self.labels or self.names
            if hasattr(values, "iloc") and known != rows and set(known) == set(rows):
                self._warn_of_order(name, f"its index is the default, unlike the {self.unit}s'")
            return entries
        places = self._places(name, keys, default is not None, not isinstance(values, Mapping))
        given = dict(zip(places, entries, strict=True))
        return [given.get(k, default) for k in range(len(self))]

    def numbers(
        self, name: str, values: Any, *, default: float | None = None, minus_infinity: bool = False
    ) -> Floats:
        """Read one number for each, by label or by position."""
        entries = self.arrange(name, values, default)
        array = checks.numbers(name, entries, minus_infinity=minus_infinity, labels=[self.shown])
        if array.shape != (len(self),):
            raise self.miscount(name, f"shape {array.shape}")
        return array

    def entries(self, name: str, values: Any, what: str, default: Any = None) -> list[Any]:
        """Read one value of any kind for each, by label or by position."""
        if isinstance(values, str | set) or not isinstance(values, Iterable):
            raise ValueError(
                f"{name} must be a list with one {what} per {self.unit}, but is {values!r}"
            )
        if len(entries := list(self.arrange(name, values, default))) != len(self):
            raise self.miscount(name, len(entries))
        return entries

    def miscount(self, name: str, found: object) -> ValueError:
        """Return the error for an argument with too many entries, or too few."""
        return ValueError(
            f"{name} must have one entry per {self.unit} ({len(self)}), but has {found}"
        )

    def fractions(self, name: str, values: Any) -> Floats:
        """Read one number in [0, 1] for each."""
        return checks.fractions(name, self.numbers(name, values), [self.shown])

    def one_or_each(self, name: str, values: Any, *, minus_infinity: bool = False) -> Floats:
        """Read one number for each, or a single one for all."""
        keys, entries = frames.column(values)
        if keys is None:
            array = checks.numbers(
                name, entries, minus_infinity=minus_infinity, labels=[self.shown]
            )
            if array.shape in ((), (1,)):
                return checks.frozen(np.full(len(self), array))
        return self.numbers(name, values, minus_infinity=minus_infinity)

    def shares(self, weights: Any) -> Floats:
        """Read shares of the market, which are equal by default."""
        if weights is None:
            return checks.frozen(np.full(len(self), 1 / len(self)))
        array = self.numbers("weights", weights)
        checks.refuse("weights", array, array < 0, "must not be negative", [self.shown])
        if abs(array.sum() - 1) > checks.WEIGHT_TOLERANCE:
            raise ValueError(f"weights must sum to 1, but sum to {array.sum():.12g}")
        return checks.frozen(array / array.sum())

    def log_availability(self, x: Any, log_x: Any) -> Floats:
        """Return ln x from whichever of the two forms the caller gave."""
        if x is not None and log_x is None:
            return checks.logarithm("x", self.fractions("x", x))
        if log_x is not None and x is None:
            array = self.numbers("log_x", log_x, minus_infinity=True)
            checks.refuse("log_x", array, array > 0, "must be at most 0", [self.shown])
            return array
        raise ValueError("give exactly one of x and log_x")


def product_axis(revenues: Any, names: Any, *sources: Keys | None) -> Axis:
    """Read the products. The revenues fix their number."""
    keys, entries = frames.column(revenues)
    array = checks.numbers("revenues", entries, labels=[_texts(keys)])
    if array.ndim != 1 or array.size == 0:
        raise ValueError(
            f"revenues must be a list with at least one product, but has shape {array.shape}"
        )
    return Axis.read("product", array.size, names, frames.keys(revenues), *sources)


def by_product(name: str, table: Any, revenues: Any, names: Any, others: Axis | None) -> Grid:
    """Split a table, and transpose it if its labels or its shape show that the rows are products.

    ``others`` holds the labels that the other side is expected to have.
    """
    grid = frames.grid(name, table)
    if not (grid.rows or grid.columns):
        return grid
    shape = checks.numbers(name, grid.cells, minus_infinity=True, labels=grid_labels(grid)).shape
    products = product_axis(revenues, names)
    lead = products.overlap(grid.rows) - products.overlap(grid.columns)
    if not lead and others:
        lead = others.overlap(grid.columns) - others.overlap(grid.rows)
    if not lead and len(shape) == 2:
        lead = (shape[0] == len(products)) - (shape[1] == len(products))
    if not lead and frames.is_frame(table):
        lead = (_heading(table, 0) == "product") - (_heading(table, 1) == "product")
        # Columns taken from one DataFrame have a row for each product, even if they are square.
        from_frame = frames.is_series(revenues) or (
            frames.is_series(names) and not products.overlap(grid.columns)
        )
        suspect = from_frame and not frames.keys(revenues) and not grid.rows
        if not lead and suspect and shape[0] == len(products) > 1:
            raise ValueError(
                f"{name} is square, and its labels do not show whether the columns "
                f"({listing(grid.columns or ())}) are products; give the products' names as the "
                f"labels of revenues and of {name}"
            )
    return grid.transposed() if lead > 0 else grid


def _heading(frame: Any, side: int) -> str:
    """Return what a DataFrame calls its rows (side 0) or its columns."""
    if side == 0 and "product" in [str(heading).lower() for heading in frame.columns]:
        return "product"
    return str(frame.axes[side].name).lower() if hasattr(frame, "iloc") else ""


def grid_labels(grid: Grid) -> checks.Labels:
    """Return a table's own labels, for a message."""
    return [_texts(grid.rows), _texts(grid.columns)]


def segment_table(
    name: str, table: Any, revenues: Any, names: Any, segment_names: Any, *per_segment: Any
) -> tuple[Axis, Axis, Floats]:
    """Read the products, the segments, and a table with a row for each segment.

    ``per_segment`` are the other arguments whose labels could name the segments.
    """
    sources = [frames.keys(values) for values in per_segment]
    names, segment_names = (
        list(n) if isinstance(n, Iterator) else n for n in (names, segment_names)
    )
    hints = [*sources, tuple(segment_names) if isinstance(segment_names, Iterable) else None]
    others = Axis("segment", tuple(key for keys in hints for key in _texts(keys)))
    grid = by_product(name, table, revenues, names, others)
    products = product_axis(revenues, names, grid.columns)
    labels = [_texts(grid.rows), _texts(grid.columns) or products.shown]
    given = checks.numbers(name, grid.cells, minus_infinity=True, labels=labels)
    array = given[np.newaxis] if given.ndim == 1 else given
    if array.ndim == 2:
        ordered = not isinstance(table, Mapping)
        array = array[:, products.order(name, grid.columns, ordered)]
    if array.ndim != 2 or array.shape[0] == 0 or array.shape[1] != len(products):
        raise ValueError(
            f"{name} must have shape (segments, {len(products)}) to match revenues, "
            f"but has shape {given.shape}"
        )
    for key, row in zip(_texts(grid.rows), array, strict=False):
        named = key.lower() in ("revenue", "revenues") or key == getattr(revenues, "name", None)
        if named and len(array) > 1 and (row == products.numbers("revenues", revenues)).all():
            raise ValueError(f"{name} holds {key!r}, which is no segment; leave it out")
    segments = Axis.read("segment", len(array), segment_names, grid.rows, *sources)
    return products, segments, np.ascontiguousarray(array[segments.order(name, grid.rows)])
