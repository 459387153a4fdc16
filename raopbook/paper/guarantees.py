"""How far the personalised optimum can exceed the best revenue-ordered assortment (Theorem 1)."""

import math
from dataclasses import dataclass

import numpy as np

from raopbook._base import checks
from raopbook.models.base import ChoiceModel, Model, as_model
from raopbook.models.consideration import RandomConsiderationSet
from raopbook.models.segmented import SegmentedModel
from raopbook.solvers.consideration import best_order
from raopbook.solvers.problem import Problem
from raopbook.solvers.segment_bounds import personalized_bound


def _omega(n: float, log_alpha: float) -> float:
    if n == math.inf:
        return 1 - log_alpha
    return 1.0 if n <= 1 else 1 - (n - 1) * math.expm1(log_alpha / (n - 1))


def omega(n: float, alpha: float) -> float:
    """Return the paper's ωₙ = n − (n − 1) α^(1/(n − 1)), with ω₁ = 1.

    Parameters
    ----------
    n
        The number of products, or of distinct revenues; ``math.inf`` gives the limit 1 − ln α.
    alpha
        The lowest revenue divided by the highest (α), in (0, 1].

    Examples
    --------
    >>> round(omega(3, 0.25), 6), round(omega(math.inf, 0.25), 6)
    (2.0, 2.386294)
    """
    if n != math.inf:
        checks.whole_number("n", n, 1)
    return _omega(n, math.log(checks.number("alpha", alpha, "(0, 1]")))


@dataclass(frozen=True)
class Guarantees:
    """Factors by which the personalised optimum can exceed the best revenue-ordered revenue."""

    alpha: float
    """The lowest positive revenue divided by the highest (α)."""
    omega_n: float
    """ωₙ, for the n products with positive revenue."""
    omega_k: float
    """ωₖ, for their k distinct revenues."""
    omega_limit: float
    """1 − ln α, which holds for any number of products."""
    eta: float | None
    """η = 1 + ln(Qₙ/Q₁), or None for a model whose personalised optimum we cannot compute."""


def _eta(model: Model) -> float | None:
    """Work out η, where each product's sales under the personalised optimum have a formula."""
    if isinstance(model, SegmentedModel):
        assortments = enumerate(personalized_bound(model).assortments)
        sales = model.weights @ [model.segment_probabilities(x)[j] for j, x in assortments]
    elif isinstance(model, RandomConsiderationSet) and model._response is None:
        # Reordering can take an x too small for a float, so stay in ln x.
        sales = model.probabilities(log_x=best_order(model, Problem.read(model)))
    else:
        return None
    sold = (sales > 0) & (model.revenues > 0)
    if not sold.any():
        return 1.0
    dearest = model.revenues == model.revenues[sold].max()
    return 1 + math.log(sales[sold].sum()) - math.log(sales[dearest].sum())


def guarantees(model: ChoiceModel) -> Guarantees:
    """Return the paper's guarantees for the revenue-ordered heuristic on a regular model.

    Products with no positive revenue are left out, since dropping them costs nothing. In η, Qₙ
    is the probability of a sale under the personalised optimum, and Q₁ that of a sale at the
    highest revenue that sells at all; the paper takes that to be product 1's.

    Parameters
    ----------
    model
        One of this package's models, or any object that fits :class:`raopbook.ChoiceModel`.
        Regularity is not checked, and without it the factors promise nothing.

    Examples
    --------
    >>> from raopbook.paper import example2
    >>> found = guarantees(example2())
    >>> round(found.omega_n, 4), round(found.omega_limit, 4), round(found.eta, 4)
    (1.4768, 1.5447, 1.693)
    """
    checked = as_model(model)
    positive = checked.revenues[checked.revenues > 0]
    log_alpha = math.log(positive.min()) - math.log(positive.max()) if positive.size else 0.0
    return Guarantees(
        alpha=math.exp(log_alpha),
        omega_n=_omega(positive.size, log_alpha),
        omega_k=_omega(np.unique(positive).size, log_alpha),
        omega_limit=_omega(math.inf, log_alpha),
        eta=_eta(checked),
    )
