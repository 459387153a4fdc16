"""Read one column of a pandas or Polars table as numbers, as yes or no, or as categories."""

import re
from collections.abc import Callable, Hashable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from raopbook._base import Floats, Integers, Marks
from raopbook._base.labels import listing

Derived = Mapping[str, Callable[[pd.DataFrame], Any]]

_ANSWERS = dict.fromkeys(["1", "true", "yes", "y"], 1.0) | dict.fromkeys(
    ["0", "false", "no", "n"], 0.0
)

# "$3", "1,50" and "30%" are numbers that are badly written, and not categories.
_MEANT_AS_NUMBER = re.compile(r"[\W_]*\d[\d.,'\s]*[\W_]*")


def label(value: object) -> str:
    """Spell a label so that 2, 2.0 and "2" are the same."""
    return re.sub(r"^(-?\d+)\.0$", r"\1", str(value))


def labels(column: pd.Series) -> NDArray[Any]:
    """Apply :func:`label` to a column that has no missing values."""
    codes, values = pd.factorize(column)
    return np.asarray(np.array([label(value) for value in values], dtype=object)[codes])


def as_pandas(table: Any, name: str = "table") -> pd.DataFrame:
    """Accept a pandas or a Polars table. Neither Polars nor Arrow is imported."""
    if isinstance(table, pd.DataFrame):
        return table
    if not (type(table).__module__.startswith("polars") and hasattr(table, "lazy")):
        kind = type(table).__name__
        raise ValueError(f"{name} must be a pandas DataFrame or a Polars one, but is a {kind}")
    columns = {}
    for column in table.lazy().collect().get_columns():
        kind = type(column.dtype).__name__
        if kind in ("Categorical", "Enum"):
            order = column.dtype.categories.to_list() if kind == "Enum" else None
            columns[column.name] = pd.Categorical(column.to_list(), order)
        else:
            columns[column.name] = (
                column.to_numpy() if column.dtype.is_float() else column.to_list()
            )
    return pd.DataFrame(columns)


def derive(table: Any, derived: Derived) -> pd.DataFrame:
    """Return a table with the columns that are functions of others worked out afresh."""
    table = as_pandas(table)
    for name, function in derived.items():
        try:
            with np.errstate(all="ignore"):  # a row for buying nothing may have a price of 0
                table, few = (t.assign(**{name: function(t)}) for t in (table, table[:5]))
        except (KeyError, AttributeError, TypeError) as error:
            raise ValueError(f"{name!r} cannot be derived from {list(table)}: {error}") from error
        if not few[[name]].round(9).astype(str).equals(table[[name]][:5].round(9).astype(str)):
            raise ValueError(f"{name!r} must come from each row alone, not from a mean or the like")
    return table


def require(table: pd.DataFrame, names: Sequence[Hashable]) -> None:
    """Insist that each name is that of one column, and is used for one purpose."""
    present = list(table.columns)
    for name in names:
        if not isinstance(name, Hashable):
            raise ValueError(f"a column is given by its name, and not as a {type(name).__name__}")
    for name in names:
        if name not in present:
            advice = "; call reset_index() to make it one" if name in table.index.names else ""
            raise ValueError(f"the table has no column {name!r}; its columns are {present}{advice}")
        if present.count(name) > 1:
            raise ValueError(f"the table has more than one column called {name!r}")
        if names.count(name) > 1:
            raise ValueError(f"column {name!r} is asked for twice")


def complete(column: pd.Series, advice: str = "") -> pd.Series:
    """Return a column if it has no missing values."""
    missing = column.isna().to_numpy()
    if missing.any():
        raise ValueError(
            f"column {column.name!r} has missing values in {missing.sum()} of {len(column)} rows, "
            f"first at index {column.index[missing.argmax()]}{advice}"
        )
    return column


def refuse(column: pd.Series, bad: Marks, rule: str, advice: str = "") -> None:
    """Raise an error that points at the first row where ``bad`` holds."""
    for row in np.flatnonzero(bad)[:1]:
        raise ValueError(
            f"column {column.name!r} must hold {rule}, "
            f"but holds '{column.iloc[row]}' at index {column.index[row]}{advice}"
        )


def _parsed(column: pd.Series) -> Floats:
    if column.dtype.kind not in "biuf":
        column = pd.to_numeric(column.astype(str).replace({"True": "1", "False": "0"}), "coerce")
    return np.asarray(column.to_numpy(dtype=float, na_value=np.nan))


def numbers(column: pd.Series) -> Floats:
    """Read finite numbers, which may be written as text."""
    values = _parsed(complete(column))
    advice = '; if these are categories, convert the column with astype("category")'
    advice = "" if column.dtype.kind == "f" else advice
    refuse(column, ~np.isfinite(values), "finite numbers", advice)
    return values


def answers(column: pd.Series) -> Floats:
    """Read 1 for yes and 0 for no, in any usual spelling, and NaN for anything else."""
    codes, values = pd.factorize(complete(column))
    parsed = _parsed(pd.Series(np.asarray(values, dtype=object)))
    words = [_ANSWERS.get(str(value).strip().lower(), np.nan) for value in values]
    return np.asarray(np.where(np.isin(parsed, (0, 1)), parsed, words)[codes])


def levels_of(column: pd.Series) -> tuple[str, ...] | None:
    """Return the categories that occur, with the reference first, or None for numbers."""
    if complete(column).dtype.kind in "biufcmM":
        return None
    values = pd.Series(column.unique())
    parsed = _parsed(values)
    if np.isin(parsed, (0, 1)).all():
        return None
    if isinstance(column.dtype, pd.CategoricalDtype):
        return tuple(dict.fromkeys(map(label, values.sort_values())))
    texts = sorted(set(map(label, values)))
    if np.isfinite(parsed).any() or any(map(_MEANT_AS_NUMBER.fullmatch, texts)):
        return None
    return tuple(texts)


def level_codes(column: pd.Series, levels: tuple[str, ...]) -> Integers:
    """Give each row the place of its category among the levels."""
    codes: Integers = pd.Index(levels).get_indexer(labels(complete(column)))
    refuse(column, codes < 0, f"one of the fitted levels {listing(levels)}")
    return codes


def terms(attributes: Mapping[str, tuple[str, ...] | None]) -> list[tuple[str, str]]:
    """List each coefficient's column and name: one for a number, one for each level but one."""
    return [
        (column, name)
        for column, levels in attributes.items()
        for name in ([column] if levels is None else [f"{column}={v}" for v in levels[1:]])
    ]
