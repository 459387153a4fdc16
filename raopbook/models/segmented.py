"""What the models with customer segments have in common."""

from abc import abstractmethod
from collections.abc import Iterable, Sequence
from typing import Any, Literal, NamedTuple, Self

import numpy as np

from raopbook._base import Floats
from raopbook._base.labels import Axis, Labelled, segment_table
from raopbook._base.tables import one_line
from raopbook.models.base import Model
from raopbook.models.utilities import below_best


class Note(NamedTuple):
    """Something that a model's numbers do not show, and that advice drawn from them should."""

    text: str
    kind: Literal["warning", "outside", "change"] = "warning"
    """``"outside"`` says that the share who buy nothing is assumed, so a report varies it.
    ``"change"`` says how a version differs from today's, as in "price 250 → 220"."""
    row: str | None = None
    """One of the model's ``names``, if the note bears only on plans that offer that row."""


class SegmentedModel(Model):
    """A market of segments, each with its own utilities and outside option."""

    utilities: Floats
    weights: Floats
    outside: Floats
    segment_names: tuple[str, ...]
    notes: tuple[Note, ...] = ()
    """What the model rests on: its assumptions, and the warnings of its fit or its file."""
    _segments: Axis
    _scale: str = "utilities"
    _options: Floats  # utilities, with the outside option as a last column
    _attractions: Floats  # the same as attractions, if given so, since exp(ln v) may not be v

    def __init__(
        self,
        revenues: Labelled,
        utilities: Labelled,
        weights: Labelled | None = None,
        outside: Labelled = 0.0,
        names: Iterable[str] | None = None,
        *,
        segment_names: Iterable[str] | None = None,
    ) -> None:
        products, segments, table = segment_table(
            "utilities", utilities, revenues, names, segment_names, weights, outside
        )
        super().__init__(revenues, products)
        leave = segments.one_or_each("outside", outside, minus_infinity=True)
        self._set(
            utilities=table,
            weights=segments.shares(weights),
            outside=leave,
            segment_names=segments.names,
            _segments=segments,
            _options=np.column_stack([table, leave]),
        )

    def with_notes(self, *notes: str | Note) -> Self:
        """Return a copy that also remembers these warnings, for a report to show by its verdict.

        Examples
        --------
        >>> import raopbook as rb
        >>> model = rb.LatentClassMNL([10, 4], [0, 0]).with_notes("The survey is from 1987.")
        >>> [note.text for note in model.notes]
        ['The survey is from 1987.']
        """
        added = [Note(note) if isinstance(note, str) else note for note in notes]
        rows = {None, *self.names}
        for note in added:
            if not isinstance(note, Note):
                raise TypeError(f"a note must be text, but is a {type(note).__name__}")
            if note.row not in rows:
                raise ValueError(f"a note is about {note.row!r}, which is not a row of the model")
        return self._with(notes=tuple(dict.fromkeys([*self.notes, *added])))

    @abstractmethod
    def _segment_probabilities(self, log_x: Floats) -> Floats:
        """Choice probabilities with one row per segment."""

    @abstractmethod
    def _surplus_over_best(self, relative: Floats) -> Floats:
        """What each segment expects to get beyond the mean utility of its best option."""

    def _relative_utilities(self, log_x: Floats) -> Floats:
        """Each option's refined utility below the segment's best; the outside option is last."""
        return below_best(self._options, np.append(log_x, 0.0))

    def _probabilities(self, log_x: Floats) -> Floats:
        return self.weights @ self._segment_probabilities(log_x)

    def segment_probabilities(
        self, x: Labelled | None = None, *, log_x: Labelled | None = None
    ) -> Floats:
        """Return who buys what: one row of choice probabilities per segment."""
        return self._segment_probabilities(self._log_x(x, log_x))

    def consumer_surplus(
        self, x: Labelled | None = None, *, log_x: Labelled | None = None
    ) -> float:
        """Return the expected utility that a customer gains over the outside option.

        It is 0 when nothing is offered, and infinite if a segment with no outside option
        (utility -inf) can buy something.
        """
        relative = self._relative_utilities(self._log_x(x, log_x))
        counted = (self.weights > 0) & (relative.max(axis=1) == 0)
        relative = relative[counted]
        return float(self.weights[counted] @ (self._surplus_over_best(relative) - relative[:, -1]))

    @property
    def _given(self) -> Floats:
        return self._attractions if self._scale == "attractions" else self._options

    def _labels(self) -> dict[str, Sequence[str]]:
        return {"product": (*self.names, "outside", "weight")}

    def _numbers(self) -> tuple[Sequence[str], Floats]:
        numbers = np.column_stack([self._given, self.weights]).T
        revenues = np.append(self.revenues, [np.nan, np.nan])
        return ["revenue", *self.segment_names], np.column_stack([revenues, numbers])

    def __str__(self) -> str:
        return repr(self._table())

    def _repr_pretty_(self, printer: Any, _: bool) -> None:
        printer.text(str(self))

    def __repr__(self) -> str:
        """Number the segments. Students' notebooks from version 0.1.0 compare models by this."""
        numbered = Axis.numbered("segment", self.weights.size)
        return str(self._with(segment_names=numbered.names, notes=()))

    def _notes(self) -> list[str]:
        general = [one_line(note.text) for note in self.notes if note.row is None]
        return [f"{type(self).__name__}; the segment columns hold {self._scale}.", *general]
