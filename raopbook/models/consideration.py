"""The random consideration set model of Manzini and Mariotti (2014)."""

from collections.abc import Callable, Iterable, Sequence
from functools import cmp_to_key

import numpy as np
from numpy.typing import ArrayLike

from raopbook._base import Floats, frames
from raopbook._base.labels import Labelled, product_axis
from raopbook.models.base import Model
from raopbook.models.utilities import tie_margin


class RandomConsiderationSet(Model):
    """Customers notice each product by chance, and buy the best one that they notice (RCS).

    Everyone ranks the products by refined utility u + ln x, so refining a product can move it
    down the order. Tied products are ranked in the firm's favour. Any product that is noticed
    beats buying nothing.

    Parameters
    ----------
    revenues, names
        As for :class:`LatentClassMNL`.
    utilities
        One utility per product (u); ``-inf`` means never considered.
    attention
        The probability that each product is noticed (λ), unchanged while x > 0. Or a function
        from the vector x to the vector λ, whose entry i depends on ``x[i]`` alone and does not
        decrease in it. A withdrawn product is never noticed.

    Examples
    --------
    >>> model = RandomConsiderationSet([10, 1], utilities=[0, 1], attention=[0.1, 1])
    >>> model.probabilities([1, 1]), model.probabilities([1, 0.3])
    (array([0., 1.]), array([0.1, 0.9]))
    >>> fading = RandomConsiderationSet([10, 1], [0, 1], attention=lambda x: [0.1, 1] * x)
    >>> fading.probabilities([1, 0.3])
    array([0.1 , 0.27])
    """

    utilities: Floats
    attention: Floats
    """Attention probabilities of the products offered in full."""
    _response: Callable[[Floats], ArrayLike] | None

    def __init__(
        self,
        revenues: Labelled,
        utilities: Labelled,
        attention: Labelled | Callable[[Floats], ArrayLike],
        names: Iterable[str] | None = None,
    ) -> None:
        products = product_axis(revenues, names, frames.keys(utilities), frames.keys(attention))
        super().__init__(revenues, products)
        self._set(
            utilities=products.numbers("utilities", utilities, minus_infinity=True),
            _response=attention if callable(attention) else None,
        )
        if not callable(attention):
            self._set(attention=products.fractions("attention", attention))
            return
        grid = np.concatenate([np.logspace(-12, -2, 11), np.linspace(0.02, 1, 50)])
        plans = np.outer(grid, np.ones(len(products)))
        samples = np.array([products.fractions("attention", attention(x)) for x in plans])
        for step, i in np.argwhere(np.diff(samples, axis=0) < -1e-12)[:1]:
            raise ValueError(
                f"attention must not decrease in x, but for {self.names[i]} it falls "
                f"between x = {grid[step]:.3g} and x = {grid[step + 1]:.3g}"
            )
        self._set(attention=samples[-1])

    def _attention(self, log_x: Floats) -> Floats:
        """Attention probabilities after refinement."""
        offered = (log_x > -np.inf) & (self.utilities > -np.inf)
        if self._response is None:
            return self.attention * offered
        attention = self._response(np.exp(np.where(offered, log_x, 0.0)))
        return self._products.fractions("attention", attention) * offered

    def _ranking(self, products: list[int], log_x: Floats) -> list[int]:
        """Sort offers (product ``products[k]`` at ``log_x[k]``), the most preferred first."""
        utility, revenue = self.utilities[products].tolist(), self.revenues[products].tolist()
        shift, margin = log_x.tolist(), tie_margin(log_x).tolist()

        def compare(a: int, b: int) -> int:
            lead = (utility[a] - utility[b]) + (shift[a] - shift[b])
            if abs(lead) <= margin[a] + margin[b]:
                lead = revenue[a] - revenue[b] or b - a
            return int(lead < 0) - int(lead > 0)

        # A list that is nearly in order takes few comparisons.
        with np.errstate(over="ignore", invalid="ignore"):
            rough = np.lexsort((np.negative(revenue), -(utility + log_x).round(9)))
        return sorted(rough.tolist(), key=cmp_to_key(compare))

    def _probabilities(self, log_x: Floats) -> Floats:
        attention = self._attention(log_x)
        seen = np.flatnonzero(attention)
        order = seen[self._ranking(seen.tolist(), log_x[seen])]
        still_looking = np.cumprod(np.append(1.0, 1 - attention[order]))[:-1]
        shares = np.zeros(self.revenues.size)
        shares[order] = attention[order] * still_looking
        return shares

    def _ties(self, log_x: Floats, i: int) -> tuple[Floats, bool]:
        with np.errstate(invalid="ignore", over="ignore"):
            rivals = (self.utilities - self.utilities[i]) + log_x
        return np.delete(rivals, i), self._response is None

    def _numbers(self) -> tuple[Sequence[str], Floats]:
        numbers = np.column_stack([self.revenues, self.utilities, self.attention])
        return ["revenue", "utility", "attention"], numbers
