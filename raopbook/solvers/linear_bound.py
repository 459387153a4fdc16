"""The paper's McCormick linear programme, with a lower limit on y that always holds."""

from typing import Any

import numpy as np

from raopbook._base import Floats
from raopbook._base.checks import ReadOnly
from raopbook.models.logit import LatentClassMNL
from raopbook.solvers.segment_bounds import personalized_bound

NEGLIGIBLE = 1e-8  # HiGHS drops smaller coefficients, so rows are relaxed before it can
PRODUCT_TOLERANCE = 1e-7


class LPBound(ReadOnly, float):
    """The value of the linear programme: a number that also says whether it is attained."""

    x: Floats
    """The programme's solution for x."""
    attained: bool
    """Whether z = xy throughout (the paper's test), so that ``x`` is optimal."""


def _programme(model: LatentClassMNL) -> tuple[Any, Floats, Any]:
    """Return the inequality rows, their limits, and the rows that sum to 1.

    The variables are scaled to lie in [0, 1]: x, then q = v₀y (the probability of no purchase),
    then p = vz (the choice probabilities). With T the total of all attractions, y lies between
    1/T and 1/v₀, and the four McCormick rows are those below, in the paper's order.
    """
    from scipy import sparse
    from scipy.special import logsumexp

    m, n = model.utilities.shape
    segment, product = np.nonzero(model.utilities > -np.inf)
    x, q, p = product, n + segment, n + m + segment * n + product
    relative = model._relative_utilities(np.zeros(n))
    with np.errstate(invalid="ignore", over="ignore"):
        shares = np.nan_to_num(np.exp(relative - logsumexp(relative, axis=1, keepdims=True)))
        odds = model.utilities[segment, product] - model.outside[segment]
    full = shares[segment, product]  # v / T
    v, v0 = np.exp(np.minimum(odds, 0)), np.exp(np.minimum(-odds, 0))  # the larger of them is 1
    zero = np.zeros(x.size)
    families = [  # coefficients of x, q and p, and the limit
        (full, zero, zero - 1, zero),  # z ≥ x / T
        (-v, zero, v0, zero),  # z ≤ x / v₀
        (-full * v0, -v, v0, -full * v0),  # z ≤ y + (x − 1) / T
        (v, v, -v0, v),  # z ≥ y + (x − 1) / v₀
    ]
    *terms, limits = (np.concatenate(column) for column in zip(*families, strict=True))
    values = np.array(terms)
    tiny = np.abs(values) < NEGLIGIBLE
    limits -= np.where(tiny, np.minimum(values, 0), 0).sum(axis=0)
    rows, columns = np.indices(values.shape)[1], np.tile([x, q, p], 4)
    size = n + m + m * n
    upper = sparse.csr_array((values[~tiny], (rows[~tiny], columns[~tiny])), (limits.size, size))
    members = np.append(np.arange(m), segment), np.append(n + np.arange(m), p)
    return upper, limits, sparse.csr_array((np.ones(members[0].size), members), (m, size))


def lp_bound(model: LatentClassMNL) -> LPBound:
    """Bound the refined optimum by the paper's linear programme, corrected.

    The paper's rows assume that each segment's attractions sum to at most 1. Here the lower
    limit on y is 1 / (v₀ + Σ v), which needs no such assumption. The value is computed from the
    dual solution, so the LP solver's tolerances can loosen the bound but not invalidate it.

    Examples
    --------
    >>> import raopbook as rb
    >>> bound = rb.lp_bound(rb.LatentClassMNL.from_attractions([10, 4], [1, 1]))
    >>> round(bound, 6), bound.attained, bound.x
    (5.0, True, array([1., 0.]))
    """
    from scipy.optimize import linprog

    if not isinstance(model, LatentClassMNL):
        raise TypeError(f"model must be a LatentClassMNL, but is a {type(model).__name__}")
    m, n = model.utilities.shape
    upper, limits, total = _programme(model)
    unit = float(np.abs(model.revenues).max()) or 1.0
    earnings = np.outer(model.weights, model.revenues / unit) * (model.utilities > -np.inf)
    objective = np.append(np.zeros(n + m), earnings)
    programme = -objective, upper, limits, total, np.ones(m), (0, 1)
    for method, presolve in (("highs", True), ("highs-ipm", False), ("highs-ds", False)):
        result = linprog(*programme, method, options={"presolve": presolve})
        if result.success:
            break
    else:
        raise ArithmeticError(f"the linear programme could not be solved: {result.message}")

    # Weak duality: any prices on the rows give a bound, because every variable lies in [0, 1].
    prices, levels = np.maximum(-result.ineqlin.marginals, 0), -result.eqlin.marginals
    reduced = objective - upper.T @ prices - total.T @ levels
    value = unit * (prices @ limits + levels.sum() + np.maximum(reduced, 0).sum())
    # The exact programme is never above the personalised bound; one with relaxed rows can be.
    bound = LPBound(min(value, personalized_bound(model)))

    x = np.clip(result.x[:n], 0, 1) + 0.0
    shares = result.x[n + m :].reshape(m, n) * (model.utilities > -np.inf)
    error = np.abs(shares - model.segment_probabilities(x))[model.weights > 0].max()
    earns_it = bound - model.revenue(x) <= 10 * PRODUCT_TOLERANCE * abs(bound)
    bound._set(x=x, attained=bool(error <= PRODUCT_TOLERANCE and earns_it))
    return bound
