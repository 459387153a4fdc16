"""Rows of a model that are versions of one product, of which at most one is offered."""

import unicodedata
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import compress
from typing import Any

import numpy as np

from raopbook._base import Floats, checks, frames
from raopbook._base.labels import Axis
from raopbook.models.base import Model

UNNAMED = "as it is"

MARKS = dict.fromkeys(["yes", "y", "true", "1", "1.0", "x", "✓", "✔"], True) | dict.fromkeys(
    ["no", "n", "false", "0", "0.0", "-", ""], False
)
"""How a column 'today' says whether a row is on offer."""


@dataclass(frozen=True)
class Rows(Axis):
    """The rows of a model with versions, where a product's name stands for all of its rows."""

    products: tuple[str, ...] = ()

    @cached_property
    def by_product(self) -> list[tuple[str, list[int]]]:
        """Each product's name and rows."""
        rows: dict[str, list[int]] = {}
        for i, product in enumerate(self.products):
            rows.setdefault(product, []).append(i)
        return list(rows.items())

    @cached_property
    def several(self) -> dict[str, list[int]]:
        """The rows of each product that has more than one."""
        return {product: own for product, own in self.by_product if len(own) > 1}

    def _named(self, key: Any) -> list[Any]:
        rows = self.several.get(key, []) if isinstance(key, str) else []
        return [self.names[i] for i in rows] or [key]

    def overlap(self, keys: frames.Keys | None) -> int:
        return super().overlap(keys) + len(self.several.keys() & set(keys or ()))

    def positions(self, name: str, keys: Iterable[Any]) -> list[int]:
        return super().positions(name, (row for key in keys for row in self._named(key)))

    def arrange(self, name: str, values: Any, default: Any = None) -> Any:
        """Where labels may be left out, a version that has no value takes its product's."""
        keys, entries = frames.column(values)
        if tuple(map(frames.text, keys or ())) == self.products:  # a column of the model's table
            return entries
        if keys and default is not None and self.several.keys() & set(keys):
            given: dict[Any, Any] = {}
            for key, value in zip(keys, entries, strict=True):
                if key in given and not np.array_equal(given[key], value):
                    raise ValueError(f"{name} has several values for {key!r}; name each version")
                given[key] = value
            values = {row: value for key, value in given.items() for row in self._named(key)}
            values |= {key: value for key, value in given.items() if key not in self.several}
        return super().arrange(name, values, default)

    def texts(self, name: str, values: Any) -> list[str]:
        """Read one entry for each row as text. A missing one is empty."""
        entries = replace(self, unit="row").entries(name, values, "entry", default="")
        return ["" if frames.missing(entry) else frames.text(entry) for entry in entries]


def several_versions(model: Model) -> dict[str, list[int]]:
    """Return the rows of each product that has several versions, in a model of any kind."""
    return model._products.several if isinstance(model._products, Rows) else {}


def product_rows(model: Model) -> list[tuple[str, list[int]]]:
    """List each product's name and rows. Without versions, two products may share a name."""
    if isinstance(model._products, Rows):
        return model._products.by_product
    return [(name, [i]) for i, name in enumerate(model.names)]


def refuse_lookalikes(products: Sequence[str]) -> None:
    """Two spellings of one product would let two of its versions be offered together."""
    seen: dict[str, str] = {}
    for product in products:
        letters = "".join(unicodedata.normalize("NFKC", product[:200]).casefold().split())
        if (first := seen.setdefault(letters.strip(".,;:") + product[200:], product)) != product:
            raise ValueError(
                f"the products {first!r} and {product!r} are nearly alike; spell them the same "
                "if they are versions of one product, and else rename one"
            )


def read_today(rows: Rows, today: Any) -> Floats:
    cells = [cell.strip().lower() for cell in rows.texts("today", today)]
    if unknown := [cell for cell in cells if cell not in MARKS]:
        raise ValueError(f"today must be true or false for each row, but holds {unknown[0]!r}")
    marks = [MARKS[cell] for cell in cells]
    offered = Counter(compress(rows.products, marks))
    if twice := [product for product, count in offered.items() if count > 1]:
        raise ValueError(f"today marks more than one version of {twice[0]!r}")
    return checks.frozen(marks)
