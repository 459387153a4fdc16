"""The markets in which refining gains as much as it can (Propositions 1 and 2).

As in the paper's proof, the products of Proposition 1 are numbered from the cheapest.
"""

import math
import sys

import numpy as np

from raopbook._base import Floats, checks
from raopbook.models.consideration import RandomConsiderationSet
from raopbook.models.logit import LatentClassMNL


def _powers(epsilon: float, n: int) -> Floats:
    """Return 1, ε, ..., ε^(n − 1), whose reciprocals are the revenues."""
    epsilon = checks.number("epsilon", epsilon, "(0, 1)")
    if epsilon ** (n - 1) < sys.float_info.min:
        raise ValueError(
            f"epsilon = {epsilon!r} is too small for {n} products: "
            f"the highest revenue, epsilon ** -{n - 1}, is too large to compute with"
        )
    return epsilon ** np.arange(n, dtype=float)


def _shared_utilities(n: int, gamma: float, epsilon1: float) -> Floats:
    """Return the part of each product's utility that all segments share, i (1 + ε₁) ln γ."""
    log_gamma = math.log(checks.number("gamma", gamma, "(0, 1)"))
    return np.arange(1, n + 1) * (1 + checks.number("epsilon1", epsilon1, "(0, 1)")) * log_gamma


def tight_logit(
    n: int, m: int, gamma: float = 1e-8, epsilon: float = 0.01, epsilon1: float = 0.5
) -> LatentClassMNL:
    """Return the market of Proposition 1, where refining multiplies revenue by almost min(n, m).

    Product i earns ε^(1 − i). Segment j buys the cheapest on offer of products 1 to j, and all
    but ignores the others. With k = min(n, m), as γ tends to 0 the traditional optimum tends to
    1 and the revenue of :func:`tight_refinement` to k − (k − 1) ε.

    Parameters
    ----------
    n
        The number of products.
    m
        The number of segments. Those after the k-th are copies of it with weight 0.
    gamma
        Every attraction is a power of this (γ), in (0, 1). The smaller, the surer each choice.
    epsilon
        Each product's revenue divided by the next one's (ε), in (0, 1).
    epsilon1
        A segment finds each product γ^ε₁ times as attractive as the one before (ε₁), in
        (0, 1). That power must be small, so do not shrink this along with ``gamma``.

    Examples
    --------
    >>> import raopbook as rb
    >>> model = tight_logit(3, 3)
    >>> round(rb.solve(model, levels="binary").revenue, 2)
    1.0
    >>> round(model.revenue(log_x=tight_refinement(3)), 2)
    2.98
    """
    n, m = checks.whole_number("n", n, 1), checks.whole_number("m", m, 1)
    shared, powers = _shared_utilities(n, gamma, epsilon1), _powers(epsilon, n)
    k, log_gamma = min(n, m), math.log(gamma)

    product = np.arange(1, n + 1)
    segment = np.minimum(np.arange(1, m + 1), k)[:, np.newaxis]
    ignored = log_gamma / float(gamma)  # M ln γ with M = 1/γ; past the range of a float it is -inf
    own = np.where(product <= segment, (segment - product) * log_gamma, ignored)

    weights = np.zeros(m)
    weights[:k] = powers[:k] - np.append(powers[1:k], 0.0)
    return LatentClassMNL(1 / powers, shared + own, weights, outside=3 * n * log_gamma)


def tight_refinement(
    n: int, gamma: float = 1e-8, epsilon1: float = 0.5, printed: bool = False
) -> Floats:
    """Return the ln x that makes segment j of :func:`tight_logit` buy product j.

    It lowers the part of each utility that all segments share, i (1 + ε₁) ln γ, to that of
    product n. The same ln x serves for every m and ε.

    Parameters
    ----------
    n, gamma, epsilon1
        As given to :func:`tight_logit`.
    printed
        Aim at n ln γ instead, as the paper prints. That is infeasible, and is returned as it
        stands: at least its last entry is positive, so a model will refuse it.
        ``np.minimum(log_x, 0)`` is the nearest feasible point.

    Examples
    --------
    >>> np.exp(tight_refinement(3, gamma=0.01)).round(6).tolist()
    [1e-06, 0.001, 1.0]
    >>> np.exp(tight_refinement(3, gamma=0.01, printed=True)).round(3).tolist()
    [0.001, 1.0, 1000.0]
    """
    shared = _shared_utilities(checks.whole_number("n", n, 1), gamma, epsilon1)
    target = n * math.log(gamma) if printed else shared[-1]
    return np.asarray(target - shared)


def tight_consideration(epsilon: float = 0.001) -> RandomConsiderationSet:
    """Return the market of Proposition 2, where refining multiplies revenue by 2 − ε.

    Product 1 earns 1/ε and is noticed with probability ε, which is ``epsilon`` and lies in (0, 1).
    Product 2 earns 1, is always noticed, and is preferred, by one unit of utility. So it is
    product 2 that must be refined, to 1/e or less; the paper says product 1.

    Examples
    --------
    >>> model = tight_consideration(0.1)
    >>> round(model.revenue([1, 1]), 6), round(model.revenue([1, 0.3]), 6)
    (1.0, 1.9)
    """
    return RandomConsiderationSet(1 / _powers(epsilon, 2)[::-1], [0, 1], [epsilon, 1])
