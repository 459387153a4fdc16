"""What a file says, in whichever format it comes, and the rules for its numbers."""

import math
from dataclasses import dataclass, field
from typing import Any, Literal

import numpy as np

from raopbook._base.checks import WEIGHT_TOLERANCE
from raopbook._base.decimals import MOST_KEPT
from raopbook.models.logit import LatentClassMNL
from raopbook.models.segmented import Note

Scale = Literal["utilities", "attractions"]

LARGEST_ROUNDING = 0.025
NOTE = "# note: "
_KINDS = ("warning", "outside", "change")


@dataclass
class Market:
    """The arguments of a model. Those that the file leaves out are None."""

    scale: Scale
    revenues: list[float]
    table: list[list[float]]
    """A row for each segment."""
    weights: list[float] | None = None
    outside: list[float] | None = None
    names: list[str] | None = None
    segment_names: list[str] | None = None
    versions: list[str] | None = None
    today: list[str] | None = None
    columns: dict[str, list[float]] | None = None
    notes: list[Note] = field(default_factory=list)
    layout: str = "JSON"
    sheet: str | None = None
    outside_label: str = "outside"

    def model(self) -> LatentClassMNL:
        """Build the model. A small one keeps every digit of the file, for a certificate."""
        numbers: dict[str, Any] = {"revenues": self.revenues, self.scale: self.table}
        numbers |= {"outside": self.outside} if self.outside else {}
        build = LatentClassMNL if self.scale == "utilities" else LatentClassMNL.from_attractions
        model = build(
            **numbers, weights=self.weights, names=self.names, segment_names=self.segment_names
        ).with_versions(self.versions, self.today, columns=self.columns)
        if model.utilities.size <= MOST_KEPT:
            model._set(_written=numbers)
        # A row may have been deleted or renamed since the file was written.
        rows = {None, *model.names}
        kept = (note for note in self.notes if note.row in rows or note.kind != "change")
        return model.with_notes(*(n if n.row in rows else n._replace(row=None) for n in kept))

    def add_note(self, entry: object) -> None:
        """Read a note from JSON: its text, or the pairs of an object."""
        given: dict[str, Any] = dict(entry) if isinstance(entry, tuple) else {"text": entry}
        text, kind, row = given.get("text"), given.get("kind", "warning"), given.get("row")
        if not (isinstance(text, str) and kind in _KINDS and isinstance(row, str | None)):
            raise ValueError('a note must be text, or like {"text": "…", "kind": "warning"}')
        self.notes.append(Note(text, kind, row))

    def set_weights(self, given: list[float], place: str, doubts: list[str], sizes: bool) -> None:
        """Scale weights to sum to 1. Unless they may be ``sizes``, only rounding may be amiss."""
        total, error = sum(given), shortfall(given)
        if error > WEIGHT_TOLERANCE:
            sizes = sizes and 0 < total < math.inf
            if not sizes and (error > LARGEST_ROUNDING or error > _rounding(given)):
                raise ValueError(f"{place}: weights must sum to 1 or 100%, but sum to {total:.12g}")
            taken = f"taken as {'sizes' if sizes else 'rounded'}, and rescaled"
            doubts.append(f"{place}: the weights sum to {total:.12g}; {taken}")
        self.weights = [weight / total for weight in given]


def allowed(value: float, kind: str) -> float:
    """Return a number if it may be one of the revenues, weights, utilities or attractions."""
    if value < 0 and kind == "attractions":
        raise ValueError(f"an attraction cannot be {value:g}; are these utilities?")
    if value < 0 and kind == "weights":
        raise ValueError(f"a weight cannot be {value:g}")
    if value == -math.inf and kind == "revenues":
        raise ValueError("a revenue cannot be -inf")
    return value


def shortfall(weights: list[float]) -> float:
    """Return how far the weights are from summing to 1, or to 100."""
    return min(abs(sum(weights) / whole - 1) for whole in (1, 100))


def _rounding(weights: list[float]) -> float:
    """Return how far a sum could be off, since a spreadsheet saves a third as it shows it: 33%."""
    shares = np.divide(weights, 100 if sum(weights) > 50 else 1)
    places = next((k for k in range(2, 9) if abs(shares.round(k) - shares).max() < 1e-12), 9)
    return len(shares) * 10.0**-places / 2 - 1e-12
