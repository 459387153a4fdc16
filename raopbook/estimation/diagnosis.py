"""Say in the table's own terms why an estimate does not exist, or is not identified."""

from collections.abc import Iterator

import numpy as np
from scipy.special import softmax

from raopbook._base import Floats, Marks
from raopbook._base.labels import listing, means_no_purchase
from raopbook.estimation.columns import terms
from raopbook.estimation.information import components, flat_changes, open_rows, spread
from raopbook.estimation.likelihood import Panel, Peak, Point
from raopbook.estimation.purchases import Purchases

_MOST_PARAMETERS = 1000
"""A larger mixture is searched for a ridge only when its standard errors are asked for."""

RIDGE = (
    "the model is not identified: other segments fit the purchases equally well, so the seed "
    "decides these. Fit fewer segments, or use more purchases from each household"
)


def _names(data: Purchases, panel: Panel) -> list[str]:
    """Name the constants."""
    shared = len(data.products) > panel.groups[-1] + 1
    names = ["any product"] if shared else list(data.products)
    return names if data.layout.outside is None else [*names, str(data.layout.outside)]


def refuse_unidentified(data: Purchases, panel: Panel) -> None:
    """Refuse a constant or a coefficient that no choice from these shelves could reveal."""
    flat = flat_changes(panel, np.full(panel.shelf.size, True), np.full(panel.scales.size, True))
    apart = flat.islands != flat.islands[0]
    if apart.any():
        names = _names(data, panel)
        raise ValueError(
            f"products {names[0]!r} and {names[apart.argmax()]!r} cannot be compared: "
            "no chain of purchases has them on offer together"
        )
    if flat.coefficients.any():
        moved = [terms(data.levels)[k] for k in np.flatnonzero(flat.coefficients)]
        others = [name for column, name in moved if column != moved[-1][0]]
        cause = f"follow from {listing(others)}" if others else "are nil, or never change"
        raise ValueError(
            f"the effect of column {moved[-1][0]!r} cannot be estimated: "
            f"its differences between products {cause}"
        )
    if max(size for size, _ in panel.blocks) == 1:
        raise ValueError("no purchase has more than one product on offer")


def misread_outside(data: Purchases) -> Iterator[str]:
    """Point out a product whose name says that it is none."""
    if data.layout.outside is None:
        for name in filter(means_no_purchase, data.products):
            advice = f"if it means buying nothing, pass outside={name!r}"
            yield f"{name!r} is fitted as a product; {advice}"


def _unbounded_constants(data: Purchases, panel: Panel) -> Iterator[str]:
    """Finite constants need each product to beat each other, directly or through a chain."""
    contested = np.bincount(panel.shelf)[panel.shelf] > 1
    bought = contested & (panel.choices.sum(axis=0) > 0)
    island = components(panel, contested, bought)
    wins = np.bincount(panel.group[bought], minlength=panel.constants)
    apart = island != np.bincount(island, wins).argmax()
    rivals = np.bincount(panel.shelf, bought)[panel.shelf] > bought
    losses = np.bincount(panel.group[rivals], minlength=panel.constants)
    names = np.array(_names(data, panel), dtype=object)
    for which, cause in (
        (wins == 0, "never chosen over another alternative"),
        (losses == 0, "chosen whenever on offer"),
        ((wins > 0) & (losses > 0), "always, or never, chosen over the other products"),
    ):
        if (apart & which).any():
            yield f"no finite constant exists for {listing(names[apart & which])}: {cause}"


def _always_highest(panel: Panel, values: Floats) -> bool:
    """Tell whether the values vary on some shelf, and every purchase took the highest."""
    highest = values == panel.top(values)
    return bool(highest[panel.choices.sum(axis=0) > 0].all() and not highest.all())


def _plain_causes(data: Purchases, panel: Panel, column: str) -> Iterator[str]:
    """Say how this column alone predicts the choices, if it does."""
    places = [panel.constants + k for k, (c, _) in enumerate(terms(data.levels)) if c == column]
    design, levels = panel.design[:, places], data.levels[column]
    if levels is None:
        for sign, word in (1, "highest"), (-1, "lowest"):
            if _always_highest(panel, sign * design.toarray().ravel()):
                yield f"the chosen row always has the {word} value of it on offer"
        return
    codes = design @ np.arange(1, len(levels))
    if data.layout.outside is not None:
        codes[panel.group == panel.reference] = -1
    for code, level in enumerate(levels):
        for sign, words in (1, "chosen whenever on offer"), (-1, "never chosen over another"):
            if _always_highest(panel, sign * (codes == code).astype(float)):
                yield f"its level {level!r} is {words}"


def _unbounded_coefficients(
    data: Purchases, panel: Panel, point: Point, held: Marks
) -> Iterator[str]:
    names, empty = terms(data.levels), point.empty
    for j, rows in enumerate(open_rows(panel, point)):
        if empty[j]:
            advice = "fit fewer segments, or try more starts"
            yield f"segment {j + 1} has no households, so it is not identified: {advice}"
        if empty[j] or rows.all():
            continue
        moved = [names[k] for k in np.flatnonzero(flat_changes(panel, rows, ~held[j]).coefficients)]
        plain = [
            f"no finite estimate exists for {column!r}: {cause}"
            for column in dict(moved)
            for cause in _plain_causes(data, panel, column)
        ]
        yield from plain
        if moved and not plain:
            where = f" in segment {j + 1}" if len(held) > 1 else ""
            yield (
                f"no finite estimate exists for {listing(name for _, name in moved)}{where}: every "
                "choice that bears on it is predicted with certainty (separation)"
            )


def _too_few_shares(panel: Panel, segments: int) -> str | None:
    """With one choice from each household, the data are no more than each shelf's shares."""
    if segments == 1 or panel.purchases.max() > 1:
        return None
    shares = panel.shelf.size - panel.visits.shape[1]
    parameters = segments * panel.design.shape[1] - 1
    if parameters <= shares:
        return None
    return (
        f"the model is not identified: with one choice from each household, the table holds only "
        f"{shares} independent market share{'s' if shares > 1 else ''}, and {segments} segments "
        f"have {parameters} parameters. Fit one segment, or use several purchases from each "
        "household"
    )


def plain_ridge(panel: Panel, peaks: list[Peak], best: Peak) -> bool:
    """Tell whether there are too many parameters, or a tie between segments of other sizes.

    Unlike the curvature, these show a ridge from its end, where a segment never buys a product.
    """
    sizes = np.sort(softmax(best.parameters[:, 0]))
    return bool(_too_few_shares(panel, sizes.size)) or any(
        np.abs(np.sort(softmax(peak.parameters[:, 0])) - sizes).max() > 0.01
        for peak in peaks
        if best.log_likelihood - peak.log_likelihood < 1e-9 * abs(best.log_likelihood)
    )


def doubts(
    data: Purchases, panel: Panel, best: Peak, point: Point, held: Marks, ridge: bool
) -> list[str]:
    """List the reasons not to trust the best estimates. ``ridge`` says that one is known."""
    found, parameters = list(_unbounded_constants(data, panel)), best.parameters
    if too_few := _too_few_shares(panel, len(parameters)):
        return [*found, too_few]
    found += dict.fromkeys(_unbounded_coefficients(data, panel, point, held))
    if not best.converged:
        advice = "pass the fit as initial to go on"
        return [*found, f"the best start stopped before reaching a peak; {advice}"]
    if not ridge and len(parameters) > 1 and parameters.size <= _MOST_PARAMETERS:
        ridge = spread(panel, parameters, held).ridge
    return [*found, RIDGE] if ridge else found
