"""The latent-class multinomial logit model."""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from itertools import chain, compress
from typing import Any, Self

import numpy as np

from raopbook._base import Floats, checks
from raopbook._base.labels import Labelled, segment_table
from raopbook._base.tables import Table, one_line
from raopbook.models.segmented import SegmentedModel
from raopbook.models.versions import UNNAMED, Rows, product_rows, read_today, refuse_lookalikes


class LatentClassMNL(SegmentedModel):
    """A mixture of multinomial logit segments (LC-MNL); with one segment, the plain MNL.

    A segment buys product i with probability proportional to ``x[i] * exp(utilities[i])``, and
    nothing with probability proportional to ``exp(outside)``.

    Dicts, Series and DataFrames are matched by label, and anything else by position.

    Parameters
    ----------
    revenues
        Revenue from one sale of each product (r). Zero and negative values are allowed.
    utilities
        Mean utilities (u), of shape (segments, products), or a flat list for one segment.
        ``-inf`` marks a product that the segment never considers.
    weights
        Each segment's share of the market (θ), summing to 1. Equal by default.
    outside
        Utility of buying nothing (u₀): one number, or one per segment.
    names
        The products' names. By default they are the labels of the data, or else numbers from 1.
    segment_names
        The segments' names, with the same default.

    Examples
    --------
    >>> model = LatentClassMNL([10, 4], [0.0, 0.0])
    >>> model.probabilities([1, 0.5])
    array([0.4, 0.2])
    >>> round(model.revenue([1, 0.5]), 6)
    4.8
    """

    _written: dict[str, Any] = {}  # the fields of its file, whose numbers keep all their digits
    _versions: tuple[str, ...] = ()
    _today: Floats | None = None
    _columns: dict[str, Floats] = {}

    @classmethod
    def from_attractions(
        cls,
        revenues: Labelled,
        attractions: Labelled,
        weights: Labelled | None = None,
        outside: Labelled = 1.0,
        names: Iterable[str] | None = None,
        *,
        segment_names: Iterable[str] | None = None,
    ) -> Self:
        """Build the model from attractions v = exp(u); ``outside`` is an attraction too.

        Examples
        --------
        >>> LatentClassMNL.from_attractions([5], [2], outside=2).revenue([1])
        2.5
        """
        products, segments, table = segment_table(
            "attractions", attractions, revenues, names, segment_names, weights, outside
        )
        leave = segments.one_or_each("outside", outside)
        model = cls(
            products.numbers("revenues", revenues),
            checks.logarithm("attractions", table, [segments.shown, products.shown]),
            segments.arrange("weights", weights),
            checks.logarithm("outside", leave, [segments.shown]),
            products.names,
        )
        model._set(segment_names=segments.names, _products=products, _segments=segments)
        model._set(_scale="attractions", _attractions=np.column_stack([table, leave]))
        return model

    def with_versions(
        self,
        versions: Iterable[str] | None = None,
        today: Labelled | None = None,
        *,
        columns: Mapping[str, Labelled] | Any = None,
    ) -> Self:
        """Return a copy in which the rows that share a name are versions of one product.

        :func:`raopbook.solve` then offers at most one of them. It refines none further,
        unless it is given ``levels``. An argument that is left out stays as it was.

        Parameters
        ----------
        versions
            The name of each row's version. Where a product has several, a row is then called
            ``"product: version"``, and an empty name becomes "as it is".
        today
            Whether each row is on offer now. By default, the first of every product is.
        columns
            Other numbers for each row, such as the shelf space that it takes: a dict by
            heading, or a DataFrame.

        Examples
        --------
        >>> import raopbook as rb
        >>> rows = rb.LatentClassMNL(
        ...     [10, 4, 4], [[2, 3, -2], [-9, 3, 2]], names=["Flex", "Saver", "Saver"]
        ... )
        >>> model = rows.with_versions(["", "any day", "Saturday stay"])
        >>> model.advice(rb.solve(model).x)
        product  today                 advice
        Flex     offered               offer
        Saver    offered as "any day"  offer as "Saturday stay"
        """
        model, products = self._with(), self.products
        rows = Rows("product", self.names, self._products.labels, products)
        if versions is not None:
            refuse_lookalikes(products)
            names, called = list(products), rows.texts("versions", versions)
            for i in chain(*rows.several.values()):
                called[i] = called[i] or UNNAMED
                names[i] += f": {called[i]}"
            if twice := [name for name, count in Counter(names).items() if count > 1]:
                raise ValueError(f"versions gives more than one row the name {twice[0]!r}")
            rows = replace(rows, names=tuple(names))
            model._set(_versions=tuple(called), names=rows.names, _products=rows)
        if today is not None:
            model._set(_today=read_today(rows, today))
        if columns is not None:
            headings = getattr(columns, "columns", columns)
            model._set(_columns={k: rows.numbers(f"columns[{k!r}]", columns[k]) for k in headings})
        return model

    @property
    def products(self) -> tuple[str, ...]:
        """The product to which each row belongs."""
        return self._products.products if isinstance(self._products, Rows) else self.names

    @property
    def versions(self) -> tuple[str, ...]:
        """The name of each row's version, which may be empty."""
        return self._versions or ("",) * len(self.names)

    @property
    def today(self) -> Floats:
        """The present offer, as an x of zeros and ones."""
        if self._today is not None:
            return self._today
        firsts = [rows[0] for _, rows in product_rows(self)]
        return checks.frozen(np.bincount(firsts, minlength=len(self.names)))

    @property
    def columns(self) -> dict[str, Floats]:
        """Other numbers for each row, by heading, for use in a :class:`raopbook.Constraint`."""
        return dict(self._columns)

    def _on_offer(self, row: int) -> str:
        version = self._versions[row] if self._versions else ""
        return version and (f" {version}" if version == UNNAMED else f' as "{version}"')

    def advice(self, x: Labelled | None = None, *, log_x: Labelled | None = None) -> Table:
        """Return a table with a row for each product: how it is offered today, and under x."""
        plan, today, table = self._log_x(x, log_x), self.today, []
        for product, rows in product_rows(self):
            old, new = [i for i in rows if today[i]], [i for i in rows if plan[i] > -np.inf]
            if len(new) > 1:
                raise ValueError(f"x offers more than one version of {product!r}")
            present = f"offered{self._on_offer(*old)}" if old else "not offered"
            action = f"offer{self._on_offer(*new)}" if new else "drop" if old else "leave out"
            if new and plan[new[0]] < 0:
                action += f", refined by {-plan[new[0]]:.4g} in utility"
            table.append([product, present, action])
        offered = set(compress(self.names, plan > -np.inf))
        doubts = {n.text: None for n in self.notes if n.kind == "warning" and n.row in offered}
        notes = [one_line(f"Warning: {text}") for text in doubts]
        return Table(["product", "today", "advice"], table, notes, text_columns=3)

    def _labels(self) -> dict[str, Sequence[str]]:
        if not self._versions:
            return super()._labels()
        return {
            "product": (*self.products, "outside", "weight"),
            "version": (*self.versions, "", ""),
        }

    def _numbers(self) -> tuple[Sequence[str], Floats]:
        headings, cells = super()._numbers()
        others = ({} if self._today is None else {"today": self._today}) | self._columns
        padded = [np.append(values, [np.nan, np.nan]) for values in others.values()]
        table = np.column_stack([cells[:, 0], *padded, cells[:, 1:]])
        return (headings[0], *others, *headings[1:]), table

    def _at_outside(self, utilities: Floats) -> Self:
        """Return a copy in which each segment has another utility for buying nothing."""
        options = np.column_stack([self.utilities, utilities])
        return self._with(outside=utilities, _options=options, _scale="utilities", _written={})

    def _segment_probabilities(self, log_x: Floats) -> Floats:
        attractions = np.exp(self._relative_utilities(log_x))
        # The best option has attraction 1, so a total below 1 means that there is no option.
        total = np.maximum(attractions.sum(axis=1, keepdims=True), 1.0)
        return np.asarray(attractions[:, :-1] / total)

    def _surplus_over_best(self, relative: Floats) -> Floats:
        others = np.sort(relative, axis=1)[:, :-1]
        return np.asarray(np.log1p(np.exp(others).sum(axis=1)))
