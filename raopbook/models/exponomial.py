"""The Exponomial choice model of Alptekinoğlu and Semple (2016)."""

from collections.abc import Iterable, Sequence

import numpy as np

from raopbook._base import Floats, checks, frames
from raopbook._base.labels import Labelled, product_axis
from raopbook.models.base import Model
from raopbook.models.utilities import below_best, one_number


class Exponomial(Model):
    """Each option is worth its ideal utility less an exponential shock, and the best one wins.

    Refining lowers a product's ideal utility to u + ln x. The shocks are independent, and buying
    nothing has one too.

    Parameters
    ----------
    revenues, names
        As for :class:`LatentClassMNL`.
    utilities
        One ideal utility per product (u); ``-inf`` means never considered.
    outside
        Ideal utility of buying nothing (u₀); ``-inf`` means that customers buy if they can.
    rate
        The rate of the shocks, which is 1 over their mean.

    Examples
    --------
    >>> model = Exponomial([12, 9], utilities=np.log([2, 8]))
    >>> model.probabilities([1, 0])
    array([0.75, 0.  ])
    >>> round(model.revenue([1, 0.25]), 6)
    9.625
    """

    utilities: Floats
    outside: float
    rate: float
    _options: Floats  # utilities, with the outside option last

    def __init__(
        self,
        revenues: Labelled,
        utilities: Labelled,
        outside: float = 0.0,
        rate: float = 1.0,
        names: Iterable[str] | None = None,
    ) -> None:
        products = product_axis(revenues, names, frames.keys(utilities))
        super().__init__(revenues, products)
        self._set(
            utilities=products.numbers("utilities", utilities, minus_infinity=True),
            outside=one_number("outside", outside, minus_infinity=True),
            rate=checks.number("rate", one_number("rate", rate), "(0, inf)"),
        )
        self._set(_options=np.append(self.utilities, self.outside))

    def _probabilities(self, log_x: Floats) -> Floats:
        # Between the k-th ideal utility and the next, the k options above are equally likely to
        # win. Adding up these layers subtracts nothing, so small shares keep their digits.
        ideals = below_best(self._options, np.append(log_x, 0.0))
        order = np.argsort(-ideals)[: np.count_nonzero(ideals > -np.inf)]
        above = np.arange(1, order.size + 1)
        with np.errstate(over="ignore"):
            depths = self.rate * (ideals[order] - np.append(ideals[order], -np.inf)[1:]) * above
            reached = np.exp(-np.append(0.0, depths)[:-1].cumsum())
        layers = reached * -np.expm1(-depths) / above
        shares = np.zeros(ideals.size)
        shares[order] = layers[::-1].cumsum()[::-1]
        return shares[:-1]

    def _labels(self) -> dict[str, Sequence[str]]:
        return {"product": (*self.names, "outside")}

    def _numbers(self) -> tuple[Sequence[str], Floats]:
        revenues = np.append(self.revenues, np.nan)
        return ["revenue", "ideal utility"], np.column_stack([revenues, self._options])

    def _notes(self) -> list[str]:
        return [f"Exponomial; the shocks have rate {self.rate:.6g}."]
