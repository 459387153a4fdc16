"""The markets that follow from a fit: at given attributes, or over a grid of versions."""

import itertools
import warnings
from collections.abc import Callable, Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import expit

from raopbook._base import Floats, checks, frames
from raopbook._base.labels import Axis, Labelled, listing
from raopbook.estimation import cautions, columns
from raopbook.estimation.estimates import Estimates
from raopbook.models.logit import LatentClassMNL
from raopbook.models.segmented import Note
from raopbook.models.versions import UNNAMED


def _per_product(name: str, values: Any, products: tuple[str, ...]) -> list[Any]:
    """Read one value for all products, a list in their order, or a lookup by name."""
    if isinstance(values, pd.Series) and sorted(map(str, values.index)) == sorted(products):
        values = values.to_dict()  # even a default index names products that are called 0, 1, 2
    array = np.array((axis := Axis("product", products)).arrange(name, values), dtype=object)
    if array.shape not in ((), (len(products),)):
        raise axis.miscount(name, f"shape {array.shape}")
    return list(np.broadcast_to(array, len(products)))


def _by_product(name: str, table: Any, product: str) -> pd.DataFrame:
    """Name a table's rows by its product column or else its index, and put the names in both."""
    table = columns.as_pandas(table, name)
    if table.empty:
        raise ValueError(f"{name} has no rows")
    names = table[product] if product in table.columns else table.index.to_series(name=product)
    labels = columns.labels(columns.complete(names))
    return table.set_axis(labels).assign(**{product: labels})


def _changes(product: str, column: str, values: Any, present: Any) -> list[tuple[str, Any]]:
    """Name each value of one column. Today's comes first, and has no name."""
    if isinstance(values, str) or not isinstance(values, Iterable):
        values = [values]
    if isinstance(values, pd.Series) and all(isinstance(key, str) for key in values.index):
        values = values.to_dict()
    if isinstance(values, Mapping):
        named = [(str(name), value) for name, value in values.items()]
    else:
        named = list({f"{column} {_short(value)}": value for value in values}.items())
    if any(not pd.api.types.is_scalar(value) or pd.isna(value) for _, value in named):
        raise ValueError(f"the grid has a missing or nested value of {column!r} for {product!r}")
    return [("", present), *(pair for pair in named if _short(pair[1]) != _short(present))]


def _short(value: Any) -> str:
    """Write a value without the rounding error that numpy.arange leaves in it."""
    return f"{value:z.10g}" if isinstance(value, float) else str(value)


def _expand(
    today: pd.DataFrame, grid: Any, variable: list[str]
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """List every combination of each product's values, in the ``variable`` columns only.

    A second table holds the changes, such as "price 250 → 220". Today's rows have none.
    """
    if not isinstance(grid, Mapping) or not all(isinstance(v, Mapping) for v in grid.values()):
        example = "{'Saver': {'time': [2.25, 2.5]}}"
        raise ValueError(f"grid must give values by product and column, as in {example}")
    if today.index.has_duplicates:
        raise ValueError(f"today lists {today.index[today.index.duplicated()][0]!r} twice")
    grid = {columns.label(name): values for name, values in grid.items()}
    if unknown := [name for name in grid if name not in today.index]:
        raise ValueError(
            f"grid names {listing(unknown)}, but the products are {listing(today.index)}"
        )
    if unknown := [name for values in grid.values() for name in values if name not in variable]:
        raise ValueError(f"grid changes {listing(unknown)}, but can change {listing(variable)}")
    rows, terms = {}, []
    for product, present in today.to_dict("index").items():
        varied = grid.get(product, {})
        options = [_changes(product, c, values, present[c]) for c, values in varied.items()]
        for changes in itertools.product(*options):
            version = ", ".join(name for name, _ in changes if name) or UNNAMED
            if (product, version) in rows:
                raise ValueError(f"two versions of {product!r} are called {version!r}")
            moved = {c: value for c, (name, value) in zip(varied, changes, strict=True) if name}
            rows[product, version] = present | moved
            terms.append({c: f"{c} {_short(present[c])} → {_short(moved[c])}" for c in moved})
    index = pd.MultiIndex.from_tuples(rows)
    return pd.DataFrame(list(rows.values()), index), pd.DataFrame(terms, index)


def _earned(table: pd.DataFrame, revenue: str | Callable[[pd.DataFrame], Any]) -> Floats:
    """Return each version's revenue."""
    if not callable(revenue):
        columns.require(table, [revenue])
        return columns.numbers(table[revenue])
    earned, versions = revenue(table.reset_index(drop=True)), Axis.numbered("version", len(table))
    if isinstance(earned, pd.Series) and set(earned.index) == set(range(len(table))):
        earned = earned.sort_index()
    return versions.numbers("revenue", checks.numbers("revenue", earned))


def _warned(model: LatentClassMNL, doubts: list[Note]) -> LatentClassMNL:
    for text in dict.fromkeys(doubt.text for doubt in doubts):
        warnings.warn(text, RuntimeWarning, stacklevel=3)
    return model.with_notes(*doubts)


class Markets(Estimates):
    """Turns estimates into models, which remember the fit's warnings and what was assumed."""

    def _by_attribute(self, attributes: Any) -> dict[str, Any]:
        """Pick out the values of the attributes, and of whatever a derived one may need."""
        derived = self._known.layout.derived
        needed = [name for name in self._known.levels if name not in derived]
        if frames.is_frame(attributes):
            attributes = columns.as_pandas(attributes)
            if self._product in attributes.columns:
                attributes = attributes.set_index(attributes[self._product].astype(str))
            columns.require(attributes, needed)
            return {name: attributes[name] for name in (attributes if derived else needed)}
        if not isinstance(attributes, Mapping):
            raise ValueError(f"attributes must be a dict of values by name, but is {attributes!r}")
        if set(needed) - set(attributes) or (set(attributes) - set(needed) and not derived):
            raise ValueError(f"attributes must give {needed}, but gives {list(attributes)}")
        return dict(attributes)

    def _names(self, given: list[Any]) -> tuple[str, ...]:
        """Name a model's products. Without constants they need not be those of the table."""
        if not self._known.labelled:
            for values in given:
                if names := tuple(map(frames.text, frames.keys(values) or ())):
                    return self.products if set(names) == set(self.products) else names
            for values in given:
                if np.ndim(values) == 1 and len(values) != len(self.products):
                    return Axis.numbered("product", len(values)).names
        return self.products

    def _market(
        self,
        table: pd.DataFrame,
        earned: Any,
        rivals: pd.DataFrame | None,
        outside_share: Labelled | None,
        weights: Labelled | None,
        segment_names: Iterable[str] | None,
    ) -> LatentClassMNL:
        """Build the model of a table indexed by product, in which today's rows come first."""
        utilities, names = self.utilities(table), list(table.index)
        shares = self.weights if weights is None else self._segments.shares(weights)
        offer = np.logaddexp.reduce(utilities[:, ~table.index.duplicated()], axis=1)
        leave = np.full(offer.size, -np.inf if self.outside is None else 0.0)
        text = "all are assumed to buy from you or a rival, so {:.3g}% buy nothing from you"
        if outside_share is not None:
            share = self._segments.one_or_each("outside_share", outside_share)
            checks.refuse("outside_share", share, (share < 0) | (share >= 1), "must lie in [0, 1)")
            leave = offer + checks.logarithm("outside_share", share / (1 - share))
            text = "the share who buy nothing today, {:.3g}%, is assumed and was not measured"
        elif rivals is not None:
            leave = np.logaddexp(leave, np.logaddexp.reduce(self.utilities(rivals), axis=1))
        elif self.outside is None:
            raise ValueError(
                "the fit has no outside option: assume an outside_share, "
                "or name the table's no-purchase alternative in fit_logit's outside"
            )
        model = LatentClassMNL(earned, utilities, shares, leave, names, segment_names=segment_names)
        if outside_share is not None or self.outside is None:
            text = text.format(100 * shares @ expit(leave - offer))
            model = model.with_notes(Note(text, "outside"))
        return model.with_notes(*self._known.warnings)

    def model(
        self,
        revenues: Labelled,
        attributes: Any = None,
        outside_share: Labelled | None = None,
        weights: Labelled | None = None,
        *,
        segment_names: Iterable[str] | None = None,
    ) -> LatentClassMNL:
        """Return the fitted market at given prices, ready for :func:`raopbook.solve`.

        Parameters
        ----------
        revenues
            What the firm earns from one sale of each product (r): a list in the order of
            ``products``, a dict or Series by product name, or one number for all. After a fit
            without constants, the products may be new ones, and of any number.
        attributes
            The value of every attribute, each in one of those three forms: a dict, or a table
            with a row for each product, named by its index or its product column.
        outside_share
            The fraction that buys nothing when every product is offered in full at these
            attributes: one number, or one per segment. Leave it out if the fit has an outside
            option, which it would replace. Otherwise the purchases say nothing about it, and it
            is your assumption. To compare prices, use :meth:`versions`.
        weights
            The segments' shares of the market; by default, their shares of the households.
            Pass ``purchase_weights`` to count a frequent buyer for more.
        segment_names
            What to call the segments, the largest first.

        Examples
        --------
        >>> from raopbook.estimation import fit_logit
        >>> table = pd.DataFrame({"household": 1, "purchase": [1, 1, 2, 2, 3, 3]})
        >>> table = table.assign(product=["tea", "coffee"] * 3, chosen=[1, 0, 1, 0, 0, 1])
        >>> model = fit_logit(table, []).model({"tea": 1, "coffee": 2}, {}, outside_share=0.4)
        >>> model.probabilities([1, 1]).round(3)
        array([0.4, 0.2])
        """
        known, given = self._known, self._by_attribute({} if attributes is None else attributes)
        products = self._names([revenues, *given.values()])
        values = {name: _per_product(name, given[name], products) for name in given}
        table = pd.DataFrame({self._product: products} | values, products)
        earned = _per_product("revenues", revenues, products)
        model = self._market(table, earned, None, outside_share, weights, segment_names)
        doubts = cautions.far_outside(known, table, products)
        blank = np.flatnonzero((model.revenues == 0) & table[list(given)].eq(0).all(axis=1))
        if self.outside is None and known.labelled and blank.size == 1:
            name = products[blank[0]]
            text = f"{name!r} earns 0 and has no attributes, yet the solver may drop it"
            doubts.append(Note(f"{text}; if it means buying nothing, fit with outside={name!r}"))
        return _warned(model, doubts)

    def versions(
        self,
        today: Any,
        grid: Mapping[str, Mapping[str, Any]],
        revenue: str | Callable[[pd.DataFrame], Any],
        *,
        rivals: Any = None,
        outside_share: Labelled | None = None,
        weights: Labelled | None = None,
        segment_names: Iterable[str] | None = None,
    ) -> LatentClassMNL:
        """Return a market in which each product has a version for each point of a grid.

        Parameters
        ----------
        today
            The present offer: a table with a column for every attribute, and a row for each
            product, named by its index or its product column.
        grid
            Other values to try, by product and attribute: ``{"Saver": {"price": [30, 35]}}``.
            Every combination of these and today's is a version. A dict or a Series in place of the
            list names the values. Today's version is always called "as it is".
        revenue
            The column that holds what a sale earns, or a function that works it out from the
            table of versions. If prices vary it must follow them: ``lambda t: t.price - t.cost``.
        rivals
            Other firms' products, in a table like ``today``. They join the outside option, or
            are the whole of it if the fit has none.
        outside_share
            In place of rivals, the fraction that buys nothing under today's offer.
        weights, segment_names
            As in :meth:`model`.

        Examples
        --------
        >>> import raopbook as rb
        >>> from raopbook.estimation import fit_logit
        >>> table = pd.DataFrame({"purchase": [1, 1, 2, 2, 3, 3], "chosen": [1, 0, 1, 0, 0, 1]})
        >>> fit = fit_logit(table.assign(price=[1, 2] * 3), ["price"], constants=False)
        >>> today = pd.DataFrame({"price": [1]}, index=["tea"])
        >>> model = fit.versions(today, {"tea": {"price": [2, 2.5]}}, "price", outside_share=0.5)
        >>> model.advice(rb.solve(model).x)
        product  today             advice
        tea      offered as it is  offer as "price 2"
        """
        if rivals is not None and outside_share is not None:
            raise ValueError("give rivals or an outside_share, and not both")
        known, today = self._known, _by_product("today", today, self._product)
        derived = known.layout.derived
        columns.require(columns.derive(today, derived), list(known.levels))
        inputs = today.columns.drop(self._product) if derived else known.levels
        table, changes = _expand(today, grid, [name for name in inputs if name not in derived])
        table, moved = columns.derive(table, derived), changes.notna()
        rivals = None if rivals is None else _by_product("rivals", rivals, self._product)
        offers, earned = table.droplevel(1), _earned(table, revenue)
        model = self._market(offers, earned, rivals, outside_share, weights, segment_names)
        versions = table.index.get_level_values(1).tolist()
        model = model.with_versions(versions, ~offers.index.duplicated())
        # Today's offer and the rivals bear on every comparison, whatever the advice.
        rows = [None if now else name for name, now in zip(model.names, model.today, strict=True)]
        doubts = cautions.far_outside(known, table, rows)
        if rivals is not None:
            doubts += cautions.far_outside(known, rivals, [None] * len(rivals))
        doubts += cautions.stale(known, table, moved, revenue)
        rising, notes = cautions.prices(table, moved, model)
        for row, terms in zip(rows, changes.fillna("").to_numpy(), strict=True):
            notes += [Note(", ".join(filter(None, terms)), "change", row)] if row else []
        return _warned(model, doubts + rising).with_notes(*notes)
