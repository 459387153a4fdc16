"""Find which changes of taste the purchases reveal, and how precisely.

A change is *flat* if it adds the same utility to all the rows of each shelf. One that is flat on
the whole table cannot be estimated at all. Where an estimate runs off to infinity, the fit rules
out some rows, and the direction in which it runs is flat on the rest.

In the other directions, the curvature of the log-likelihood at its peak gives the covariance.
"""

from typing import NamedTuple

import numpy as np
from scipy.linalg import block_diag, null_space
from scipy.sparse import csr_array, diags_array, hstack
from scipy.sparse.csgraph import connected_components
from scipy.sparse.linalg import LinearOperator, lsmr
from scipy.special import softmax

from raopbook._base import Floats, Integers, Marks
from raopbook.estimation.likelihood import FEW, Panel, Point, evaluate, indicators

_RULED_OUT = 1e-4
"""A row that is not bought, and is this much less likely than its shelf's best, is ruled out."""

_UNIDENTIFIED = 1e-6
"""A direction is a ridge if it keeps less than this share of the information that it would have
if each household's segment were known."""


class Flat(NamedTuple):
    """The flat changes of one segment's tastes."""

    islands: Integers  # (constants,): those with the same number can rise together
    directions: Floats  # (tastes, any number): the flat changes that move coefficients
    coefficients: Marks  # those that some direction moves


def components(panel: Panel, offered: Marks, bought: Marks) -> Integers:
    """Number the constants' strong components, where rows lead to the bought rows of a shelf."""
    shelf = panel.constants + panel.shelf
    tails = np.append(panel.group[offered], shelf[bought])
    heads = np.append(shelf[offered], panel.group[bought])
    graph = csr_array((np.ones(tails.size), (tails, heads)), (shelf.max() + 1,) * 2)
    graph.sum_duplicates()  # SciPy 1.13.0 keeps repeated edges, and then searches for ever
    found = connected_components(graph, connection="strong")[1]
    return np.asarray(np.unique(found[: panel.constants], return_inverse=True)[1])


def flat_changes(panel: Panel, rows: Marks, free: Marks) -> Flat:
    """Find the changes that are flat on these rows, and move only ``free`` coefficients."""
    design, group, shelf = panel.design[rows], panel.group[rows], panel.shelf[rows]
    sizes = np.bincount(shelf)[shelf]
    units = np.maximum(np.bincount(group, minlength=panel.constants), 1) ** -0.5
    islands = components(panel, rows, rows)
    units[np.unique(islands, return_index=True)[1]] = 0  # or rounding could move a whole island

    def centred(values: Floats) -> Floats:
        return np.asarray(values - np.bincount(shelf, values)[shelf] / sizes)

    constants = LinearOperator(
        (group.size, units.size),
        lambda change: centred((units * change)[group]),
        lambda values: units * np.bincount(group, centred(values), units.size),
        dtype=float,
    )
    # Each column moves one coefficient, and moves the constants to undo as much as they can.
    changes = np.eye(design.shape[1], free.size, -units.size)[:, free]
    for change in changes.T:
        values = design @ change
        size = np.linalg.norm(target := centred(values))
        if size > 1e-12 * np.linalg.norm(values):
            undo = lsmr(constants, target, atol=1e-10, btol=1e-10, maxiter=20 * units.size)[0]
            change[: units.size] = -units * undo
            change /= size
        else:
            change /= max(np.linalg.norm(values), 1.0)
    gram = [changes.T @ (design.T @ centred(design @ change)) for change in changes.T]
    spreads, mixes = np.linalg.eigh(np.reshape(gram, (changes.shape[1],) * 2))
    mixes = mixes[:, spreads < 1e-10]
    moved = np.zeros(free.size, dtype=bool)
    moved[free] = np.linalg.norm(mixes, axis=1) > 1e-6
    return Flat(islands, changes @ mixes, moved)


def open_rows(panel: Panel, point: Point) -> Marks:
    """Mark the rows that each segment might still buy, in an array of shape (segments, rows)."""
    found = []
    for members, shares in zip(point.memberships.T, point.shares.T, strict=True):
        sales = members @ panel.choices.sign()
        visited = np.bincount(panel.shelf, sales)[panel.shelf] > _RULED_OUT
        possible = (sales > _RULED_OUT) | (visited & (shares > _RULED_OUT * panel.top(shares)))
        found.append(possible & (np.bincount(panel.group, sales)[panel.group] > FEW))
    return np.array(found)


class Spread(NamedTuple):
    """The uncertainty of a fit. Each segment has a log weight, constants, and coefficients."""

    factor: Floats  # (segments, parameters, k): times k standard normals, a draw of the error
    unknown: Marks  # (segments, parameters): these have no standard error
    ridge: bool  # whether other segments fit as well as these
    variance: Floats  # (k, k): what those normals' covariance is, going by the households' slopes


def _information(panel: Panel, weights: Floats, point: Point) -> tuple[Floats, Floats, csr_array]:
    """Return minus the Hessian, with the segments seen and as it is, and each household's slopes.

    The second is the first less the variance, over each household's unseen segment, of its slopes.
    """
    members = point.memberships * panel.weights[:, np.newaxis]
    to_shelves = indicators(panel.shelf, panel.visits.shape[1]).T
    blocks, slopes, scores = [], [], []
    for j, visits in enumerate(members.T @ panel.visits):
        weighted = diags_array(point.shares[:, j]) @ panel.design
        means = to_shelves @ weighted
        block = panel.design.T @ diags_array(visits[panel.shelf]) @ weighted
        blocks += [0, (block - means.T @ diags_array(visits) @ means).toarray()]
        ones = csr_array(np.ones((len(members), 1)))
        slopes.append(hstack([ones, panel.bought - panel.visits @ means], format="csr"))
        own = point.memberships[:, j]
        scores += [(own - weights[j])[:, np.newaxis], diags_array(own) @ slopes[j][:, 1:]]
    seen, size = block_diag(*blocks), slopes[0].shape[1]
    seen[::size, ::size] = panel.weights.sum() * (np.diag(weights) - np.outer(weights, weights))
    actual = seen.copy()
    for j, k in np.ndindex(weights.size, weights.size):
        variance = diags_array(members[:, j] * ((j == k) - point.memberships[:, k]))
        lost = (slopes[j].T @ variance @ slopes[k]).toarray()
        actual[j * size : (j + 1) * size, k * size : (k + 1) * size] -= lost
    return seen, actual, hstack(scores, format="csr")


def _estimable(panel: Panel, rows: Marks, free: Marks) -> tuple[Floats, Marks]:
    """Return a basis of the tastes that these rows reveal, and mark those that they do not."""
    flat = flat_changes(panel, rows, free)
    islands = indicators(flat.islands, flat.islands.max() + 1).toarray()
    directions = flat.directions / np.linalg.norm(flat.directions, axis=0)
    fixed = np.hstack([block_diag(islands, np.eye(free.size)[:, ~free]), directions])
    moves = fixed[: panel.constants] - fixed[panel.reference]
    unknown = np.append(np.abs(moves).max(axis=1) > 1e-6, flat.coefficients | ~free)
    basis = null_space(fixed.T)
    basis[panel.constants :][~free] = 0
    return basis, unknown


def spread(
    panel: Panel, parameters: Floats, held: Marks, ridge: bool = False, pooled: bool = False
) -> Spread:
    """Invert the information, in the directions in which the estimates are finite and free.

    ``held`` marks each segment's coefficients that a sign holds at 0, and ``ridge`` says that
    the peak is already known to be on one. ``pooled`` says that a case weight repeats purchases
    within a household, and not the household.
    """
    point, weights = evaluate(parameters, panel), softmax(parameters[:, 0])
    segments, size = parameters.shape
    filled = ~point.empty
    unknown = np.tile(~filled[:, np.newaxis], size)
    bases = []
    for j, rows in enumerate(open_rows(panel, point)):
        basis, unknown[j, 1:] = _estimable(panel, rows, ~held[j])
        # The first segment is the largest, and the other weights move against its own.
        bases += [np.ones((1, int(j > 0 and filled[j]))), basis]
    basis = block_diag(*bases)
    seen, actual, scores = _information(panel, weights, point)

    # Change to coordinates in which the information, with the segments seen, is the identity.
    basis /= np.sqrt(np.maximum(np.sum(basis * (seen @ basis), axis=0), 1e-300))
    sizes, axes = np.linalg.eigh(basis.T @ seen @ basis)
    factor = basis @ (axes / np.sqrt(np.maximum(sizes, 1e-15)))
    if segments > 1:
        kept, axes = np.linalg.eigh(factor.T @ actual @ factor)
        level = kept < _UNIDENTIFIED
        factor = factor @ axes[:, ~level] / np.sqrt(kept[~level])
        ridge |= bool(level.any())

    repeats = diags_array(panel.weights**2 if pooled else panel.weights)
    variance = factor.T @ (scores.T @ repeats @ scores @ factor)

    factor = factor.reshape(segments, size, -1)
    constants = factor[:, 1 : 1 + panel.constants]
    constants -= constants[:, [panel.reference]]
    factor[:, 1 + panel.constants :] /= panel.scales[:, np.newaxis]
    return Spread(factor, unknown | ridge, ridge, variance)
