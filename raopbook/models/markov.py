"""The Markov chain choice model of Blanchet, Gallego and Goyal (2016)."""

from collections.abc import Iterable, Sequence

import numpy as np

from raopbook._base import Floats, Integers, Marks, checks, frames
from raopbook._base.labels import Axis, Labelled, grid_labels, product_axis
from raopbook.models.base import Model

LEAK = 1e-12
"""A row of probabilities that falls short of 1 by less than this is taken to sum to 1."""

MANY = 30
"""With more states than this, taking them out together is quicker."""

TRACER, TRACE_ALLOWED = 1e-290, 1e-250


def bypass(flows: Floats, i: int, leave: int) -> None:
    """Send whoever would come to state i straight to where she would go from there.

    ``flows`` holds log-probabilities, and is changed in place. Its first rows and columns are the
    same states, and a customer with no way out goes to column ``leave``. Row i is rescaled by the
    sum of its other entries, never by 1 less its loop, which could cancel.
    """
    onward, inward = flows[i].copy(), flows[:, i].copy()
    onward[i] = inward[i] = flows[i] = flows[:, i] = -np.inf
    if onward.max() == -np.inf:
        onward[leave] = 0.0
    onward -= np.logaddexp.reduce(onward)
    rows, columns = np.flatnonzero(inward > -np.inf), np.flatnonzero(onward > -np.inf)
    block = np.ix_(rows, columns)
    flows[block] = np.logaddexp(flows[block], inward[rows, np.newaxis] + onward[columns])


def _exits(steps: Floats) -> Floats:
    """From k states, whose columns come first, find the chance of ending in each later column."""
    k, half = len(steps), len(steps) // 2
    if k == 1:
        return np.asarray(steps[:, 1:] / steps[0, 1:].sum())
    first = _exits(steps[:half])
    second = _exits(steps[half:, half:] + steps[half:, :half] @ first)
    return np.vstack([first[:, k - half :] + first[:, : k - half] @ second, second])


def _trapped(links: Marks) -> Marks:
    """Mark those of k states, whose columns come first, from which no path leads to the rest."""
    free = found = links[:, len(links) :].any(axis=1)
    while found.any():
        found = links[:, np.flatnonzero(found)].any(axis=1) & ~free
        free = free | found
    return np.asarray(~free)


def bypass_together(flows: Floats, states: Integers, leave: int) -> bool:
    """Bypass many states with matrix products, which are far quicker; tell whether that was done.

    Plain floats lose the rarest routes, and a nearly closed loop can make those matter. So each
    state also leaks a tracer, larger than any such loss. If little of it comes out, little was
    lost: under 1e-250 from any row.
    """
    if states.size <= MANY:
        return False
    rows = np.setdiff1d(np.arange(len(flows)), states)
    ends = np.setdiff1d(np.flatnonzero(flows[states].max(axis=0) > -np.inf), states)
    ends = np.union1d(ends, [leave])
    logs = flows[np.ix_(states, np.append(states, ends))]
    logs[_trapped(logs > -np.inf), states.size + ends.searchsorted(leave)] = 0.0
    with np.errstate(under="ignore", divide="ignore"):
        exits = _exits(np.column_stack([np.exp(logs), np.full(states.size, TRACER)]))
        if exits[:, -1].max() > TRACE_ALLOWED:
            return False
        block, through = np.ix_(rows, ends), np.exp(flows[np.ix_(rows, states)]) @ exits[:, :-1]
        flows[block] = np.log(np.exp(flows[block]) + through)
    flows[states] = flows[:, states] = -np.inf
    return True


def _close_gaps(log_x: Floats) -> Floats:
    """Shorten the gaps in ln x that no path of floats can bridge, to save the other digits."""
    widest = 750.0 * (log_x.size + 1)
    offered = log_x > -np.inf
    if log_x[offered].min(initial=0.0) > -widest:
        return log_x
    depths, rank = np.unique(-log_x[offered], return_inverse=True)
    closed = log_x.copy()
    closed[offered] = -np.minimum(np.diff(depths, prepend=0.0), widest).cumsum()[rank]
    return closed


def _with_leaving(name: str, rows: Floats, products: Axis) -> Floats:
    """Append to each row the probability that it leaves unassigned."""
    totals = checks.fractions(name, rows, [products.shown] * 2).sum(axis=-1, keepdims=True)
    for i in np.flatnonzero(totals > 1 + checks.WEIGHT_TOLERANCE)[:1]:
        key = repr(products.names[i]) if products.shown else i
        row = f"{name}[{key}]" if rows.ndim == 2 else name
        raise ValueError(f"{row} must sum to at most 1, but sums to {totals.flat[i]:.12g}")
    leaving = np.where(totals < 1 - LEAK, 1 - totals, 0.0)
    return np.concatenate([rows / np.maximum(totals, 1.0), leaving], axis=-1)


def _read_transitions(grid: frames.Grid, products: Axis) -> Floats:
    n = len(products)
    matrix = checks.numbers("transitions", grid.cells, labels=grid_labels(grid))
    rows, columns = (products.order("transitions", keys) for keys in (grid.rows, grid.columns))
    if matrix.shape != (n, n):
        raise ValueError(
            f"transitions must have shape ({n}, {n}) to match revenues, "
            f"but has shape {matrix.shape}"
        )
    if not (grid.rows and grid.columns) and any(np.arange(n)[rows] != np.arange(n)[columns]):
        raise ValueError(
            "transitions is labelled on one side only, and not in the order of the products; "
            "label both its rows and its columns"
        )
    return np.asarray(matrix[rows][:, columns])


class MarkovChain(Model):
    """Customers walk from product to product until they buy one or leave.

    A customer who comes to product i buys it with probability ``x[i]``, afresh at each visit, and
    otherwise moves on as if it were absent. One who would walk for ever buys nothing.

    Parameters
    ----------
    revenues, names
        As for :class:`LatentClassMNL`.
    arrivals
        The probability that a customer starts at each product (a). What is left of 1 is the
        probability that she leaves at once.
    transitions
        Entry ``[i, j]`` is the probability that a customer who does not buy product i tries
        product j next (ρ); j may be i. What is left of 1 in a row is the probability that she
        leaves, and counts as 0 if it is below 1e-12.

    Examples
    --------
    >>> model = MarkovChain([10, 4], arrivals=[0.2, 0.8], transitions=[[0, 0], [0.5, 0]])
    >>> model.probabilities([1, 0.5])
    array([0.4, 0.4])
    >>> round(model.revenue([1, 0]), 6)
    6.0
    """

    arrivals: Floats
    transitions: Floats
    _flows: Floats  # ln of the transitions, with the arrivals as a last row and leaving as a column

    def __init__(
        self,
        revenues: Labelled,
        arrivals: Labelled,
        transitions: Labelled,
        names: Iterable[str] | None = None,
    ) -> None:
        grid = frames.grid("transitions", transitions)
        products = product_axis(revenues, names, frames.keys(arrivals), grid.rows, grid.columns)
        super().__init__(revenues, products)
        n = self.revenues.size
        first = _with_leaving("arrivals", products.numbers("arrivals", arrivals), products)
        matrix = _read_transitions(grid, products)
        steps = np.vstack([_with_leaving("transitions", matrix, products), first])
        self._set(
            arrivals=steps[n, :n],
            transitions=steps[:n, :n],
            _flows=checks.logarithm("transitions", steps),
        )

    def _probabilities(self, log_x: Floats) -> Floats:
        n = self.revenues.size
        log_x = _close_gaps(log_x)
        # Columns: coming to each product, leaving, and buying each product.
        flows = np.hstack([self._flows, np.full((n + 1, n), -np.inf)])
        with np.errstate(divide="ignore"):
            flows[:n] += np.log(-np.expm1(log_x))[:, np.newaxis]
        np.fill_diagonal(flows[:n, n + 1 :], log_x)
        if not bypass_together(flows, passed := np.flatnonzero(log_x < 0), leave=n):
            for i in passed.tolist():
                bypass(flows, i, leave=n)
        # Only products in full are still visited, and a visit to one is a sale.
        return np.asarray(np.exp(flows[n, :n]) + np.exp(flows[n, n + 1 :]))

    def _numbers(self) -> tuple[Sequence[str], Floats]:
        leaving = np.exp(self._flows[:-1, -1])
        numbers = np.column_stack([self.revenues, self.arrivals, self.transitions, leaving])
        return ["revenue", "arrival", *(f"to {name}" for name in self.names), "leave"], numbers

    def _notes(self) -> list[str]:
        return ["MarkovChain; each row ends with where a customer goes if she does not buy."]
