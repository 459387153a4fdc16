"""Find where a market asks more of a fit than its data can tell."""

import re
from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd

from raopbook._base import Floats
from raopbook._base.labels import listing
from raopbook.estimation import columns
from raopbook.estimation.estimates import Source
from raopbook.models.logit import LatentClassMNL
from raopbook.models.segmented import Note

_PRICE = re.compile(r"price|(?<![a-z])(fare|fee|cost|tariff|discount)s?(?![a-z])", re.IGNORECASE)
_PLAIN_PRICE = re.compile(r"(log|ln|unit)?[\W_]*(price|fare|fee|cost|tariff)s?", re.IGNORECASE)


def _rising(name: str, slopes: Floats) -> list[str]:
    """Name the segments whose utility does not fall with a price."""
    where = f" in segment {listing(np.flatnonzero(slopes >= 0) + 1)}" if slopes.size > 1 else ""
    text = f"demand rises with {name!r}{where}, or does not fall, so do not trust a higher price"
    return [text] if (slopes >= 0).any() else []


def rising_price(names: Sequence[str], coefficients: Floats) -> list[str]:
    """Check the sign of a fit's price coefficient, unless other terms share the price's effect."""
    found = [k for k, name in enumerate(names) if _PRICE.search(str(name))]
    if len(found) == 1 and _PLAIN_PRICE.fullmatch(name := names[found[0]]):
        return _rising(name, coefficients[:, found[0]])
    return []


def far_outside(source: Source, table: pd.DataFrame, rows: Sequence[str | None]) -> list[Note]:
    """Note each row with a value that lies beyond the data's range by over half of its width."""
    notes, table = [], columns.derive(table, source.layout.derived)
    for name, seen in source.seen.items():
        low, high, values = seen.min(), seen.max(), columns.numbers(table[name])
        far = np.flatnonzero(np.abs(values - (low + high) / 2) > high - low)
        shown = listing(f"{value:g}" for value in np.unique(values[far])).replace("'", "")
        text = (
            f"{name!r} is set to {shown}, far outside the data, which run from {low:g} to {high:g}"
        )
        notes += [Note(text, row=rows[i]) for i in far.tolist()]
    return notes


def follows(seen: pd.DataFrame, name: str, term: str, rows: pd.DataFrame) -> bool:
    """Tell whether, going by the data, one attribute should move with another in these rows.

    It may be a curve with at most one turn, such as a square; the other times a third; or the
    other times a number that is fixed for each purchase or product, such as income or 1 / size.
    """
    curve = seen[term].groupby(seen[name].to_numpy()).agg(["min", "max"])
    steps = np.diff(curve["max"])
    turns = np.count_nonzero(np.diff(np.sign(steps[steps != 0])))
    # A few rows, or a yes-or-no attribute that is seldom yes, could make such a curve by chance.
    if len(seen) >= 20 and turns <= (seen[term].nunique() > 2) and np.allclose(*curve.T.to_numpy()):
        return True
    for other in seen.columns.drop(term):
        if np.allclose(seen[name] * seen[other], seen[term], rtol=1e-3):
            return bool(columns.numbers(rows[other]).any())
    pairs = seen[(seen[name] != 0) & (seen[term] != 0)]
    for level in pairs.index.names:
        ratios = (pairs[term] / pairs[name]).groupby(level=level).agg(["min", "max"])
        evidence = (pairs[name].groupby(level=level).nunique() - 1).sum()
        if evidence >= 2 and np.allclose(ratios["min"], ratios["max"], rtol=1e-3, atol=0):
            return bool(columns.numbers(rows[term]).any())
    return False


def stale(
    source: Source, table: pd.DataFrame, moved: pd.DataFrame, revenue: object
) -> Iterator[Note]:
    """Find the attributes and revenues that stay as they are when the grid should move them."""
    varying = (*source.levels, *moved)
    for name in moved:
        # A lower price that costs the firm nothing would always be advised.
        if _PRICE.search(str(name)) and not callable(revenue) and revenue not in varying:
            yield Note(
                f"the grid changes {name!r}, but {revenue!r} stays as it is today; if the revenue "
                "follows it, pass a function of the table, such as lambda t: t.price - t.cost"
            )
        for term in source.seen if name in source.seen else ():
            left = table[moved[name] & ~moved[term] if term in moved else moved[name]]
            stated = term in source.layout.derived
            if len(left) and not stated and follows(source.seen, name, term, left):
                yield Note(
                    f"the grid changes {name!r} without {term!r}, which follows it in the data; "
                    f"state how, with fit_logit's derived={{{term!r}: lambda t: ...}}"
                )


def prices(
    table: pd.DataFrame, moved: pd.DataFrame, model: LatentClassMNL
) -> tuple[list[Note], list[Note]]:
    """Note the prices with which demand rises, and the versions at the edge of a grid of prices.

    A price is an attribute that the revenue follows: one for one, or at all if it is named as one.
    """
    rising, edges, product = [], [], pd.factorize(np.array(model.products))[0]
    for name in moved:
        values = pd.to_numeric(table[name], errors="coerce").to_numpy(float)
        order = np.lexsort((values, product))
        order = order[~moved.drop(columns=name).any(axis=1).to_numpy(bool)[order]]
        steps = (np.diff(product[order]) == 0) & (np.diff(values[order]) > 0)
        low, high = order[:-1][steps], order[1:][steps]  # neighbours that differ only in this
        gains = model.revenues[high] - model.revenues[low]
        named = _PRICE.search(str(name)) and (gains > 0).all()
        if steps.any() and (named or np.allclose(gains, values[high] - values[low])):
            slopes = (model.utilities[:, high] - model.utilities[:, low]).max(axis=1)
            rising += list(map(Note, _rising(name, slopes)))
            for end, kind in ("highest", "max"), ("lowest", "min"):
                edge = values == pd.Series(values).groupby(product).transform(kind)
                text = f"{name!r} is the {end} in its grid; one beyond that edge may earn more"
                rows = np.flatnonzero(edge & np.isin(product, product[low]))
                edges += [Note(text, row=model.names[i]) for i in rows]
    return rising, edges
