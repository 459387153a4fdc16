"""What every choice model offers, and the wrapper that admits a reader's own."""

import warnings
from abc import ABC, abstractmethod
from collections.abc import Sequence
from copy import copy
from typing import TYPE_CHECKING, Protocol, Self

import numpy as np
from numpy.typing import ArrayLike

from raopbook._base import Floats, checks
from raopbook._base.checks import ReadOnly
from raopbook._base.labels import Axis, Labelled, means_no_purchase, product_axis
from raopbook._base.tables import ShownAsTable, Table

if TYPE_CHECKING:
    import pandas as pd

TOLERANCE = 1e-9
"""A reader's probabilities may be off by this much, as rounding."""


class ChoiceModel(Protocol):
    """All that :func:`raopbook.solve` needs from a model of your own.

    Such a model gets the heuristics, and enumeration when the levels are discrete. It may also
    have ``names``, and the attribute ``regular = True``. That is a promise that raising one
    product's x never raises the probability of another option, buying nothing included, as in
    every random utility model. It earns an exact method for any levels and limits. Each solve
    spot-checks the promise, and raises a ``ValueError`` with a pair of plans that breaks it.

    Examples
    --------
    >>> import raopbook as rb
    >>> class Independent:
    ...     revenues, regular = [4.0, 1.0], True
    ...     def probabilities(self, x):
    ...         return x * [0.25, 0.5]
    >>> best = rb.solve(Independent())
    >>> best.revenue, best.status, best.assumes_regular
    (1.5, 'optimal', True)
    """

    @property
    def revenues(self) -> ArrayLike:
        """Revenue from one sale of each product."""

    def probabilities(self, x: Floats, /) -> ArrayLike:
        """Return the probability that each product is bought at availability ``x``."""


class Model(ReadOnly, ShownAsTable, ABC):
    """An immutable choice model that is evaluated in ln x."""

    revenues: Floats
    names: tuple[str, ...]
    regular: bool = True
    """Whether raising one product's x never raises the probability of another option."""
    _promised: bool = False  # whether that rests on a reader's word
    _products: Axis

    def __init__(self, revenues: Labelled, products: Axis) -> None:
        vector = products.numbers("revenues", revenues)
        self._set(revenues=vector, names=products.names, _products=products)
        unpaid = (products.names[i] for i in np.flatnonzero(vector <= 0))
        for name in filter(means_no_purchase, unpaid):
            warnings.warn(
                f"{name!r} is taken as a product, which the solver may drop; "
                "if it means buying nothing, make it the outside option",
                stacklevel=3,
            )

    @abstractmethod
    def _probabilities(self, log_x: Floats) -> Floats:
        """Choice probabilities, for a ``log_x`` that is known to be valid."""

    def _revenue(self, log_x: Floats) -> float:
        return float(self._probabilities(log_x) @ self.revenues)

    def _ties(self, log_x: Floats, i: int) -> tuple[Floats, bool]:
        """Find each ln x at which product i's sales jump, and say if they are flat in between."""
        return np.empty(0), False

    def _with(self, **fields: object) -> Self:
        """Return a copy in which these attributes have other values."""
        model = copy(self)
        model._set(**fields)
        return model

    def _at_revenues(self, revenues: Floats) -> Self:
        """Return a copy with other revenues. Customers choose as before, except at a tie."""
        return self._with(revenues=revenues)

    def _log_x(self, x: Labelled | None, log_x: Labelled | None) -> Floats:
        return self._products.log_availability(x, log_x)

    def probabilities(self, x: Labelled | None = None, *, log_x: Labelled | None = None) -> Floats:
        """Return the probability that each product is bought, p(x) in the paper.

        What is left of 1 is the probability of no purchase.

        Parameters
        ----------
        x
            Availability of each product: 1 offers it in full, 0 withdraws it, and a value in
            between adds ln x to its utility. A dict or a Series is matched to the products by name.
        log_x
            ln x, in place of ``x``, for values too small for a float.
        """
        return self._probabilities(self._log_x(x, log_x))

    def revenue(self, x: Labelled | None = None, *, log_x: Labelled | None = None) -> float:
        """Return the expected revenue per customer, R(x) in the paper."""
        return self._revenue(self._log_x(x, log_x))

    def _labels(self) -> dict[str, Sequence[str]]:
        """Return the columns of text with which the model's table starts."""
        return {"product": self.names}

    def _numbers(self) -> tuple[Sequence[str], Floats]:
        """Return the other columns' headings and cells. NaN is an empty cell."""
        return ["revenue"], self.revenues[:, np.newaxis]

    def _notes(self) -> list[str]:
        return []

    def _table(self) -> Table:
        labels, (headings, cells) = self._labels(), self._numbers()
        rows = [
            [*texts, *("" if np.isnan(value) else f"{value:.6g}" for value in row)]
            for *texts, row in zip(*labels.values(), cells, strict=True)
        ]
        return Table([*labels, *headings], rows, self._notes(), text_columns=len(labels))

    def to_frame(self) -> "pd.DataFrame":
        """Return the table that the model shows, as a pandas DataFrame indexed by product."""
        import pandas as pd

        labels, (headings, cells) = self._labels(), self._numbers()
        index = pd.DataFrame(labels).set_index(list(labels)).index
        return pd.DataFrame(np.array(cells), index, list(headings))


class ForeignModel(Model):
    """A reader's own class, with each of its answers checked."""

    _inner: ChoiceModel
    _warned: bool

    def __init__(self, inner: ChoiceModel) -> None:
        revenues = inner.revenues
        super().__init__(revenues, product_axis(revenues, getattr(inner, "names", None)))
        promise = getattr(inner, "regular", False)
        regular = isinstance(promise, bool | np.bool_) and bool(promise)
        self._set(_inner=inner, regular=regular, _promised=regular, _warned=False)

    def _probabilities(self, log_x: Floats) -> Floats:
        name, labels = "model.probabilities(x)", [self._products.shown]
        shares = self._products.numbers(name, self._inner.probabilities(np.exp(log_x)))
        checks.refuse(name, shares, shares < -TOLERANCE, "must not be negative", labels)
        if shares.sum() > 1 + TOLERANCE:
            raise ValueError(f"{name} must sum to at most 1, but sums to {shares.sum():.12g}")
        sold = (shares > TOLERANCE) & (log_x == -np.inf)
        if sold.any() and not self._warned:
            fault = f"{name} sells {self.names[sold.argmax()]} at x = 0, where it is withdrawn"
            if self.regular:
                raise ValueError(fault)
            warnings.warn(fault, stacklevel=2)
            self._set(_warned=True)
        return shares


def as_model(model: ChoiceModel) -> Model:
    """Return one of our models as it is, and wrap any other."""
    if isinstance(model, Model):
        return model
    for attribute in ("revenues", "probabilities"):
        if not hasattr(model, attribute):
            raise TypeError(
                f"model must have revenues and probabilities(x), "
                f"but this {type(model).__name__} has no {attribute}"
            )
    return ForeignModel(model)
