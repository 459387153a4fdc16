"""Take the labels off a dict, a Series or a DataFrame.

pandas and Polars objects are known by their attributes, so that neither has to be imported. Polars
has no index: there, and in pandas too, a first column of names labels the rows.
"""

from collections.abc import Hashable, Iterable, Mapping
from numbers import Integral
from typing import Any, NamedTuple

import numpy as np

Keys = tuple[Hashable, ...]

_KEY_COLUMNS = ("product", "segment", "name", "id", "sku")


class Column(NamedTuple):
    """Values in one dimension. The keys are None if there are none, or only a default index."""

    keys: Keys | None
    values: Any


class Grid(NamedTuple):
    """Values in two dimensions."""

    rows: Keys | None
    columns: Keys | None
    cells: Any

    def transposed(self) -> "Grid":
        """Swap the rows and the columns."""
        return Grid(self.columns, self.rows, np.array(self.cells, dtype=object).T)


def text(key: object) -> str:
    """Write a label as a name; the levels of a MultiIndex are joined."""
    return " / ".join(map(str, key)) if isinstance(key, tuple) else str(key)


def whole(key: object) -> bool:
    """Tell whether a key could be a position."""
    return isinstance(key, Integral) and not isinstance(key, bool)


def missing(value: Any) -> bool:
    """Tell whether this is None, NaN, or the NA of pandas, which is neither equal nor unequal."""
    return value is None or type(value).__name__ == "NAType" or bool(value != value)


def is_frame(values: object) -> bool:
    """Tell whether this is a DataFrame, of pandas or of Polars."""
    return hasattr(type(values), "columns") and hasattr(type(values), "to_numpy")


def is_series(values: object) -> bool:
    """Tell whether this is a Series, of pandas or of Polars."""
    return hasattr(type(values), "to_frame") and hasattr(type(values), "dtype")


def _index(index: Iterable[Hashable]) -> Keys | None:
    keys = tuple(index)
    numbered = all(map(whole, keys))
    default = keys == tuple(k if numbered else f"column_{k}" for k in range(len(keys)))
    # Row numbers repeat after pandas.concat, and then label nothing.
    return None if default or (numbered and len(set(keys)) < len(keys)) else keys


def _entries(series: Any) -> list[Any]:
    if not hasattr(series, "iloc"):
        return list(series.to_list())
    return list(series.astype(object).where(series.notna(), np.nan))


def _is_word(value: object) -> bool:
    if isinstance(value, str):
        try:
            float(value)
        except ValueError:
            return True
    return False


def _frame(frame: Any) -> Grid:
    indexed = hasattr(frame, "iloc")
    headings = list(frame.columns)
    columns = [_entries(s) for s in ((s for _, s in frame.items()) if indexed else frame)]
    rows = _index(frame.index) if indexed else None
    if len(columns) > 1 and (rows is None or all(map(whole, rows))):
        for k, heading in enumerate(headings):
            if str(heading).lower() in _KEY_COLUMNS or all(map(_is_word, columns[k])):
                rows = tuple(columns.pop(k))
                del headings[k]
                break
    return Grid(rows, _index(headings), [list(row) for row in zip(*columns, strict=True)])


def column(values: Any) -> Column:
    """Split anything that holds one value for each product, or for each segment."""
    if isinstance(values, Mapping):
        return Column(tuple(values), list(values.values()))
    if is_frame(values):
        rows, columns, cells = _frame(values)
        if cells and len(cells[0]) == 1:
            return Column(rows, [row[0] for row in cells])
        return Column(columns, cells[0]) if len(cells) == 1 else Column(None, cells)
    if is_series(values):
        return Column(_index(values.index) if hasattr(values, "iloc") else None, _entries(values))
    return Column(None, values)


def keys(values: Any) -> Keys | None:
    """Return the labels that could name things; a dict by position has none."""
    by_position = isinstance(values, Mapping) and set(values) == set(range(len(values)))
    return None if by_position else column(values).keys


def grid(name: str, values: Any) -> Grid:
    """Split a table: a DataFrame, or a list or dict of rows. A flat one is a single row."""
    if is_frame(values):
        return _frame(values)
    outer, rows = column(values)
    if isinstance(values, Mapping) and keys(values) is None:
        outer, rows = None, [values[k] for k in range(len(values))]
    if not isinstance(rows, list | tuple) or not rows:
        return Grid(None, None, rows)
    if isinstance(rows[0], str) or not isinstance(rows[0], Iterable):
        return Grid(None, outer, rows if outer is None else [rows])
    inner = next(filter(None, map(keys, rows)), None)
    cells = []
    for row in rows:
        own, entries = column(row)
        if own is not None and own != inner:
            order = inner or range(len(own))
            if odd := set(own) ^ set(order):
                labels = ", ".join(sorted(repr(text(key)) for key in odd)[:5])
                raise ValueError(f"{name} has labels in some rows that others lack: {labels}")
            entries = list(map(dict(zip(own, entries, strict=True)).get, order))
        cells.append(entries)
    return Grid(outer, inner, cells)
