"""The nested logit model."""

from collections.abc import Hashable, Iterable, Mapping, Sequence
from typing import Any, Self

import numpy as np

from raopbook._base import Floats, Integers, checks, frames
from raopbook._base.labels import Axis, Labelled, product_axis
from raopbook.models.base import Model
from raopbook.models.utilities import one_number

Nests = Iterable[Hashable] | Mapping[Hashable, Hashable]


class NestedLogit(Model):
    """Customers choose a nest of similar products, and then a product in it.

    With V = exp(nest_outside) + Σ x exp(u) over its products, a nest has attraction V^γ, and each
    of them gets the share x exp(u) / V of its visitors. So u is the textbook utility divided by γ,
    and x costs γ ln x of that utility; :meth:`from_estimates` divides for you. In a mixture whose
    segments differ in γ those losses are unequal, which is outside the paper's model.

    Parameters
    ----------
    revenues, names
        As for :class:`LatentClassMNL`.
    utilities
        One utility per product (u); ``-inf`` means never considered.
    nests
        A label for each product, which names its nest.
    dissimilarities
        γ > 0: one number, one for each nest in order of first appearance, or a dict by label.
        The model is regular if none is above 1, and is the plain logit if all are 1.
    outside
        Utility of buying nothing (u₀), which competes with the nests.
    nest_outside
        Utility of buying nothing after choosing a nest, given like ``dissimilarities``. By
        default it is ``-inf``, so that every visitor buys.

    Examples
    --------
    >>> model = NestedLogit([9, 5, 4], np.log([1, 3, 1]), ["bus", "bus", "rail"], [0.5, 1])
    >>> model.probabilities([1, 1, 1])
    array([0.125, 0.375, 0.25 ])
    """

    utilities: Floats
    nests: tuple[str, ...]
    dissimilarities: Floats
    outside: float
    nest_outside: Floats
    _nest_of: Integers

    def __init__(
        self,
        revenues: Labelled,
        utilities: Labelled,
        nests: Nests,
        dissimilarities: Labelled,
        outside: float = 0.0,
        names: Iterable[str] | None = None,
        *,
        nest_outside: Labelled | None = None,
    ) -> None:
        products = product_axis(revenues, names, frames.keys(utilities), frames.keys(nests))
        super().__init__(revenues, products)
        given = products.entries("nests", nests, "label")
        if not all(np.isscalar(label) and not frames.missing(label) for label in given):
            raise ValueError(f"nests must hold one label for each product, but is {nests!r}")
        labels = tuple(map(frames.text, given))
        groups = Axis("nest", tuple(dict.fromkeys(labels)))
        gamma = groups.one_or_each("dissimilarities", dissimilarities)
        checks.refuse("dissimilarities", gamma, gamma <= 0, "must be positive", [groups.shown])
        leave = -np.inf if nest_outside is None else nest_outside
        self._set(
            utilities=products.numbers("utilities", utilities, minus_infinity=True),
            nests=labels,
            dissimilarities=gamma,
            outside=one_number("outside", outside, minus_infinity=True),
            nest_outside=groups.one_or_each("nest_outside", leave, minus_infinity=True),
            regular=bool(gamma.max() <= 1),
            _nest_of=np.array(groups.positions("nests", labels)),
        )

    @classmethod
    def from_estimates(cls, *arguments: Any, **named: Any) -> Self:
        """Build the model from textbook utilities, which are divided by γ within each nest.

        The arguments are the class's. If your software reports a scale μ ≥ 1, pass γ = 1 / μ.

        Examples
        --------
        >>> NestedLogit.from_estimates([9, 5], [1.0, 0.5], ["bus", "bus"], 0.5).utilities
        array([2., 1.])
        """
        model = cls(*arguments, **named)
        gamma = model.dissimilarities
        utilities = model.utilities / gamma[model._nest_of]
        return model._with(utilities=utilities, nest_outside=model.nest_outside / gamma)

    def _probabilities(self, log_x: Floats) -> Floats:
        refined, sizes = self.utilities + log_x, self.nest_outside.copy()
        np.logaddexp.at(sizes, self._nest_of, refined)  # ln V
        nests = self.dissimilarities * sizes
        total = np.logaddexp.reduce(nests, initial=self.outside)
        if total == -np.inf:
            return np.zeros(refined.size)
        sizes[sizes == -np.inf] = 0.0  # an empty nest, whose products get 0 anyway
        return np.asarray(np.exp((refined - sizes[self._nest_of]) + (nests - total)[self._nest_of]))

    def _labels(self) -> dict[str, Sequence[str]]:
        return {"product": self.names, "nest": self.nests}

    def _numbers(self) -> tuple[Sequence[str], Floats]:
        by_nest = np.column_stack([self.dissimilarities, self.nest_outside])[self._nest_of]
        numbers = np.column_stack([self.revenues, self.utilities, by_nest])
        return ["revenue", "utility", "dissimilarity", "nest outside"], numbers

    def _notes(self) -> list[str]:
        return [f"NestedLogit; the outside option has utility {self.outside:.6g}."]
