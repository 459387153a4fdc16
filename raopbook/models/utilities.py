"""Arithmetic on refined utilities u + ln x that stays right at any scale."""

from typing import Any

import numpy as np

from raopbook._base import Floats, checks, frames
from raopbook._base.labels import Axis, Labelled


def one_number(name: str, value: float, *, minus_infinity: bool = False) -> float:
    """Read a single number."""
    array = checks.numbers(name, value, minus_infinity=minus_infinity)
    if array.shape not in ((), (1,)):
        raise ValueError(f"{name} must be one number, but has shape {array.shape}")
    return float(array.item())


def below_best(utilities: Floats, log_x: Floats) -> Floats:
    """Return u + ln x less its largest value, along the last axis.

    The rounding error of each sum is carried along (Knuth's two-sum), so that halving a product
    still counts when its utility is 1e18. A row with nothing on offer stays at -inf.
    """
    with np.errstate(over="ignore", invalid="ignore"):
        total = utilities + log_x
        part = total - utilities
        lost = (utilities - (total - part)) + (log_x - part)
        shifted = (total - total.max(axis=-1, keepdims=True)) + lost
        shifted -= np.fmax.reduce(shifted, axis=-1, keepdims=True)
    return np.where(np.isnan(shifted), -np.inf, shifted)


def tie_margin(log_x: Floats) -> Floats:
    """How far rounding in ln x may have moved a utility; zero for an unrefined product."""
    return np.where(np.isfinite(log_x) & (log_x < 0), 1e-12 - 1e-14 * log_x, 0.0)


def _unheaded(values: Any, utilities: frames.Grid) -> Any:
    """Polars has no labelled Series, so a column of labels and one of values stand for it."""
    if not frames.is_frame(values):
        return values
    rows, columns, cells = frames.grid("values", values)
    known = {*(utilities.rows or ()), *(utilities.columns or ())}
    if rows and columns and len(columns) == 1 and columns[0] not in known:
        return {key: row[0] for key, row in zip(rows, cells, strict=True)}
    return values


def _like(grids: list[frames.Grid], name: str, values: Any) -> Any:
    """Put an argument's labels in the order of the first arguments to have any."""
    grid = frames.grid(name, values)
    if not (grid.rows or grid.columns):
        return grid.cells
    rows, columns = (
        Axis(unit, tuple(map(frames.text, next(filter(None, sides), ()))))
        for unit, sides in [
            ("row", [other.rows for other in grids]),
            ("column", [other.columns for other in grids]),
        ]
    )
    crossed = rows.overlap(grid.columns) + columns.overlap(grid.rows)
    turned = crossed > rows.overlap(grid.rows) + columns.overlap(grid.columns)
    grid = grid.transposed() if turned else grid
    cells = checks.numbers(name, grid.cells, minus_infinity=True)
    cells = cells[rows.order(name, grid.rows)][:, columns.order(name, grid.columns)]
    flat = len(cells) == 1 and not (grid.rows or frames.is_frame(values))
    return cells[0] if flat else cells


def pass_through(
    utilities: Labelled,
    utility_change: Labelled,
    cost_change: Labelled,
    price_sensitivity: Labelled,
) -> Floats:
    """Return the utilities after a modification whose cost is passed on in the price.

    This is the paper's adjustment u + δu − β δc. The price moves with the cost, so the revenue
    per sale stays as it was. The arguments are broadcast against each other. Labelled
    ones are matched to the labels of ``utilities``, in whose order the array is returned.

    Parameters
    ----------
    utilities
        Utilities before the modification (u).
    utility_change
        Its direct effect on utility (δu); negative for a restriction.
    cost_change
        Its effect on unit cost (δc); negative for a saving.
    price_sensitivity
        Utility lost per unit of price (β).

    Examples
    --------
    Slower delivery costs the second product 0.9 in utility, and saves 4 that the customer keeps:

    >>> pass_through([2.0, 1.5], [0, -0.9], [0, -4], 0.1)
    array([2., 1.])
    """
    given = {
        "utilities": utilities,
        "utility_change": utility_change,
        "cost_change": cost_change,
        "price_sensitivity": price_sensitivity,
    }
    if any((first := frames.grid("utilities", utilities))[:2]):
        given |= {name: _unheaded(given[name], first) for name in list(given)[1:]}
    grids = [frames.grid(name, values) for name, values in given.items()]
    arrays = {
        name: checks.numbers(name, _like(grids, name, values), minus_infinity="utilit" in name)
        for name, values in given.items()
    }
    try:
        before, direct, cost, sensitivity = np.broadcast_arrays(*arrays.values())
    except ValueError:
        shapes = ", ".join(f"{name} {array.shape}" for name, array in arrays.items())
        raise ValueError(f"the shapes do not match: {shapes}") from None
    return np.asarray(before + direct - sensitivity * cost)
