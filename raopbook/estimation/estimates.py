"""A fit's estimates, and the utilities and choices that they predict for a new table."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple, NoReturn

import numpy as np
import pandas as pd
from scipy.special import logsumexp

from raopbook._base import Floats, checks
from raopbook._base.checks import ReadOnly
from raopbook._base.labels import Axis
from raopbook.estimation import columns
from raopbook.estimation.information import Spread
from raopbook.estimation.purchases import Layout, Purchases, read_purchases


def _no_table() -> NoReturn:
    raise ValueError("this needs a fit that fit_logit made from a table")


class Source(NamedTuple):
    """What a fit remembers of the call that made it. The defaults serve one built from numbers."""

    layout: Layout
    levels: dict[str, tuple[str, ...] | None]
    sample_size: float
    labelled: bool = True  # whether each product has a constant
    cluster: bool = False
    signs: tuple[float, ...] = ()
    seen: pd.DataFrame = pd.DataFrame()  # the numeric attributes, by purchase and product
    warnings: tuple[str, ...] = ()
    doubts: tuple[str, ...] = ()  # those of the warnings that rule out a normal approximation
    notes: tuple[str, ...] = ()
    # These are computed on request: the second takes memory in the square of the parameters.
    memberships: Callable[[], pd.DataFrame] = _no_table
    spread: Callable[[], Spread] = _no_table


@dataclass(frozen=True, eq=False, repr=False)
class Estimates(ReadOnly):
    """The numbers of a fitted logit."""

    products: tuple[str, ...]
    """The products, in the order in which they first appear, without the outside option."""
    attributes: tuple[str, ...]
    """The coefficients' names. A categorical attribute has one for each level but its first,
    such as ``"size=large"``."""
    constants: Floats
    """Of shape (segments, products). They are measured from the outside option if there is one,
    and otherwise the first product's is 0. Where a segment never buys a product, the estimate is
    far below the others, and its exact value means nothing."""
    coefficients: Floats
    """The utility of one more unit of each attribute, of shape (segments, attributes)."""
    weights: Floats
    """Each segment's share of the households (θ)."""
    purchase_weights: Floats
    """Each segment's expected share of the purchases, given what each household bought."""
    log_likelihoods: Floats
    """Where each start ended, in the order in which they were tried."""
    households: int
    """The number of households."""
    purchases: int
    """The number of purchases."""
    outside: str | None = None
    """The label of the no-purchase alternative, whose utility is 0, if the table has one."""
    _source: Source | None = None

    @property
    def _known(self) -> Source:
        levels = dict.fromkeys(self.attributes)
        return self._source or Source(Layout(self.attributes), levels, self.households)

    @property
    def _product(self) -> str:
        """The name of the product column."""
        return self._known.layout.product or "product"

    @property
    def _segments(self) -> Axis:
        return Axis.numbered("segment", self.weights.size)

    def utilities(self, table: Any) -> Floats:
        """Return each segment's utility for each row of a new table, of shape (segments, rows).

        The table, from pandas or Polars, has a column for every attribute. If the products have
        constants it also has the product column, in which a product may appear many times.

        Examples
        --------
        >>> from raopbook.estimation import fit_logit
        >>> table = pd.DataFrame({"purchase": [1, 1, 2, 2, 3, 3], "chosen": [1, 0, 1, 0, 0, 1]})
        >>> fit = fit_logit(table.assign(delay=[0, 1] * 3), ["delay"], constants=False)
        >>> fit.utilities(pd.DataFrame({"delay": [1, 2]})).round(3)
        array([[-0.693, -1.386]])
        """
        known, table = self._known, columns.derive(table, self._known.layout.derived)
        columns.require(table, [*known.levels, *([self._product] if known.labelled else [])])
        which = np.zeros(len(table), dtype=np.intp)
        if known.labelled:
            products = tuple(map(columns.label, self.products))
            which = columns.level_codes(table[self._product], products)
        utilities, first = self.constants[:, which].astype(float), 0
        for name, levels in known.levels.items():
            slopes = self.coefficients[:, first : first + (len(levels) - 1 if levels else 1)]
            if levels is None:
                utilities += slopes * columns.numbers(table[name])
            else:
                by_level = np.pad(slopes, [(0, 0), (1, 0)])
                utilities += by_level[:, columns.level_codes(table[name], levels)]
            first += slopes.shape[1]
        return utilities

    def _log_shares(self, table: pd.DataFrame, **unread: Any) -> tuple[Purchases, Floats]:
        """Read new purchases, and return ln P(row | its purchase), by row and segment."""
        layout = self._known.layout._replace(attributes=(), derived={}, **unread)
        data = read_purchases(table, layout, self._known.labelled, self.weights.size, new=True)
        inside = np.flatnonzero(data.what < len(data.products))
        utilities = np.zeros((data.what.size, self.weights.size))
        utilities[inside] = self.utilities(table.iloc[data.rows[inside]]).T
        totals = np.full((data.who.size, self.weights.size), -np.inf)
        np.logaddexp.at(totals, data.when, utilities)
        return data, utilities - totals[data.when]

    def predict(self, table: Any) -> Floats:
        """Return the probability that each row is the one bought, by a household new to the fit.

        The table is laid out like the fitted one, and needs no column of choices or weights. A
        row that is not available gets 0. If buying nothing has no rows, it takes what is left of 1.

        Examples
        --------
        >>> from raopbook.estimation import fit_logit
        >>> table = pd.DataFrame({"purchase": range(4), "product": "tea", "chosen": [1, 1, 1, 0]})
        >>> fit = fit_logit(table, [], outside="none")
        >>> fit.predict(table[:2]).round(3), round(fit.score(table[3:]), 3)
        (array([0.75, 0.75]), -1.386)
        """
        table, household = columns.as_pandas(table), self._known.layout.household
        household = household if household in table.columns else None
        data, logs = self._log_shares(table, household=household, chosen=None, weights=None)
        shares = np.zeros(len(table))
        shares[data.rows] = np.exp(logs[: data.rows.size]) @ self.weights
        return shares

    def score(self, table: Any) -> float:
        """Return the log-likelihood of the purchases in a table; higher is better.

        On the fitted table it is ``log_likelihood``. On households that were held out of the fit,
        it compares models without favouring the one with more segments. See :meth:`predict`.
        """
        data, logs = self._log_shares(columns.as_pandas(table))
        bought, counts = data.when[data.picked], data.household_weights()
        who = data.who[bought]
        histories = np.tile(checks.logarithm("weights", self.weights), (counts.size, 1))
        np.add.at(histories, who, (data.weights[bought] / counts[who])[:, None] * logs[data.picked])
        return float(counts @ logsumexp(histories, axis=1))
