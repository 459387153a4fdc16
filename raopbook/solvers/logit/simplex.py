"""A small dense simplex method, for linear programmes of one shape.

The programme maximises c·s + Σₖ capₖ · min(0, bₖ + Mₖ·s) over the unit cube. For any prices y
with 0 ≤ y ≤ cap, that is at most

    b·y + Σᵢ max(0, dᵢ),    where d = c + yM.

We walk downhill on this function from vertex to vertex. Since every y gives a valid bound, the walk
may stop anywhere, and rounding in the tableau can cost tightness but never validity. The caller
raises each datum a little, which covers the rounding of that one last sum (Proposition 10.E).
"""

import math
from typing import Annotated, NamedTuple

import numpy as np

from raopbook._base import Floats, Integers
from raopbook.solvers.logit.arrays import ByProduct, BySegment, IndexByProduct, Table, copy
from raopbook.solvers.logit.compiler import kernel

MAX_WORK = 30_000_000  # tableau entries visited, which keeps one box from outlasting a time limit

ByColumn = ByProduct
ByRow = BySegment


class Programme(NamedTuple):
    """The data, the answer and the tableau, allocated for n columns and m rows at most.

    Variable k ≥ 0 is a price, and ~i is dᵢ.
    """

    objective: ByColumn  # c
    matrix: Annotated[Floats, lambda n, m: np.zeros((m, n))]  # M
    offsets: ByRow  # b
    caps: ByRow
    prices: ByRow  # y
    reduced: ByColumn  # d, the reduced costs
    point: ByColumn  # s
    tableau: Table  # [p, q]: how basic variable p moves with q, one of the others
    basic: IndexByProduct
    others: Annotated[Integers, lambda n, m: np.zeros(m, np.intp)]
    values: ByColumn  # of the basic variables
    slopes: ByColumn  # of the function in each basic variable
    rates: ByRow  # of the function in each of the others, through the basic variables
    distances: ByColumn  # along an edge, to where each basic variable changes its slope
    heap: IndexByProduct
    plane_e: ByColumn  # room for the envelope to write a segment's two planes
    plane_f: ByColumn


@kernel
def _steepest_edge(lp: Programme, rows: int, columns: int) -> tuple[int, float, float]:
    """Return the row to move, its direction and the slope; the row is -1 at the minimum."""
    lp.rates[:rows] = 0.0
    for p in range(columns):
        moves, slope = lp.tableau[p], lp.slopes[p]
        for q in range(rows if slope != 0 else 0):
            lp.rates[q] += moves[q] * slope
    choice, direction, descent, steepest = -1, 0.0, 0.0, 1e-20
    for q in range(rows):
        k, slope = lp.others[q], lp.rates[q]
        if k >= 0:
            sign = -1.0 if lp.prices[k] > 0 else 1.0
            slope = sign * (slope + lp.offsets[k])
        else:
            lp.point[~k] = min(max(-slope, 0.0), 1.0)
            sign = -1.0 if slope > 0 else 1.0
            slope = -slope if slope > 0 else slope + 1.0
        if slope < -1e-11:
            length, longest = 1e-12, slope * slope / steepest
            for p in range(columns):
                length += lp.tableau[p, q] * lp.tableau[p, q]
                if length >= longest:
                    break
            if length < longest:
                choice, direction, descent, steepest = q, sign, slope, slope * slope / length
    return choice, direction, descent


@kernel
def _sink(lp: Programme, place: int, size: int) -> None:
    """Let a column sink in the heap, which has the nearest, and then the first, on top."""
    heap, distances = lp.heap, lp.distances
    p = heap[place]
    while 2 * place + 1 < size:
        child = 2 * place + 1
        if child + 1 < size:
            a, b = heap[child], heap[child + 1]
            child += (distances[b] < distances[a]) | ((distances[b] == distances[a]) & (b < a))
        other = heap[child]
        if distances[p] < distances[other] or (distances[p] == distances[other] and p < other):
            break
        heap[place], place = other, child
    heap[place] = p


@kernel
def _step(
    lp: Programme, columns: int, q: int, sign: float, slope: float
) -> tuple[int, float, float]:
    """Go along an edge while it descends; return the blocking column, the length and the fall.

    Each dᵢ that crosses zero on the way makes the edge less steep. Column -1 means that the moving
    price reached its own limit.
    """
    size, limit = 0, lp.caps[lp.others[q]] if lp.others[q] >= 0 else 1e30
    for p in range(columns):
        rate, k = sign * lp.tableau[p, q], lp.basic[p]
        if rate < -1e-11 and (k >= 0 or lp.slopes[p] > 0):
            lp.distances[p] = -lp.values[p] / rate
        elif rate > 1e-11 and (k >= 0 or lp.slopes[p] == 0):
            lp.distances[p] = ((lp.caps[k] if k >= 0 else 0.0) - lp.values[p]) / rate
        else:
            continue
        if lp.distances[p] < limit:
            lp.heap[size] = p
            size += 1
    for place in range(size // 2 - 1, -1, -1):
        _sink(lp, place, size)
    length = fall = 0.0
    while True:
        block = lp.heap[0] if size else -1
        reach = max(lp.distances[block] if size else limit, length)
        fall -= slope * (reach - length)
        length = reach
        if block < 0 or lp.basic[block] >= 0:
            return block, length, fall
        slope += abs(lp.tableau[block, q])
        if slope >= 0:
            return block, length, fall
        lp.slopes[block] = 1.0 - lp.slopes[block]
        size -= 1
        lp.heap[0] = lp.heap[size]
        _sink(lp, 0, size)


@kernel
def _pivot(lp: Programme, rows: int, columns: int, q: int, p: int) -> None:
    """Exchange the variables of row q and column p."""
    leaving, inverse = lp.tableau[p], 1.0 / lp.tableau[p, q]
    for column in range(columns):
        moves = lp.tableau[column]
        factor = moves[q] * inverse
        if factor != 0 and column != p:
            for row in range(rows):
                moves[row] -= factor * leaving[row]
            moves[q] = factor
    for row in range(rows):
        leaving[row] *= -inverse
    leaving[q] = inverse
    lp.basic[p], lp.others[q] = lp.others[q], lp.basic[p]


@kernel
def _certify(lp: Programme, rows: int, columns: int) -> float:
    """Evaluate the bound at the current prices, from the original data."""
    bound = 0.0
    copy(lp.objective[:columns], lp.reduced)
    for k in range(rows):
        price = lp.prices[k]
        if price > 0:
            bound += price * lp.offsets[k]
            for i in range(columns):
                lp.reduced[i] += price * lp.matrix[k, i]
    for i in range(columns):
        bound += max(lp.reduced[i], 0.0)
    return bound


@kernel
def minimise(lp: Programme, rows: int, columns: int, enough: float, simple: int) -> float:
    """Return a bound on the programme: its value, or anything that is at most ``enough``.

    The last ``simple`` rows have little in common, so each gets a first price without a search.
    """
    value = 0.0
    for i in range(columns):
        lp.basic[i], lp.values[i], lp.slopes[i] = ~i, lp.objective[i], lp.objective[i] > 0
        value += max(lp.objective[i], 0.0)
    for k in range(rows):
        lp.others[k], lp.prices[k] = k, 0.0
        for i in range(columns):
            lp.tableau[i, k] = lp.matrix[k, i]
    for step in range(simple + min(2 * (rows + columns), MAX_WORK // (rows * columns + 1)) + 20):
        if step < simple:
            q = rows - simple + step
            sign, slope = 1.0, lp.offsets[q]
            for p in range(columns):
                slope += lp.tableau[p, q] * lp.slopes[p]
            if slope > -1e-11:
                continue
        else:
            q, sign, slope = _steepest_edge(lp, rows, columns)
        if q < 0 or value < enough - 1e-9:
            break
        p, length, fall = _step(lp, columns, q, sign, slope)
        if not length < 1e30:
            break
        value -= fall
        for column in range(columns):
            lp.values[column] += sign * length * lp.tableau[column, q]
        entering = lp.others[q]
        if p < 0:
            lp.prices[entering] = lp.caps[entering] if sign > 0 else 0.0
            continue
        if lp.basic[p] >= 0:
            lp.prices[lp.basic[p]] = lp.caps[lp.basic[p]] if sign * lp.tableau[p, q] > 0 else 0.0
        lp.values[p] = sign * length + (lp.prices[entering] if entering >= 0 else 0.0)
        lp.slopes[p] = lp.offsets[entering] if entering >= 0 else max(sign, 0.0)
        _pivot(lp, rows, columns, q, p)
    for p in range(columns):
        k = lp.basic[p]
        if k >= 0:
            lp.prices[k] = min(lp.values[p], lp.caps[k]) if lp.values[p] > 0 else 0.0
        else:
            lp.point[~k] = lp.slopes[p]
    bound = _certify(lp, rows, columns)
    return math.inf if math.isnan(bound) else bound
