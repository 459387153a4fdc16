"""Find some assortment that meets the constraints, or name those that conflict."""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from raopbook._base import Integers, Marks
from raopbook.solvers.budget import GRACE_SECONDS, Budget, OutOfTime
from raopbook.solvers.constraints import Rules


def some_assortment(rules: Rules, kept: Marks, order: Integers, budget: Budget) -> Marks | None:
    """Return an assortment that holds the kept products and meets the rules, if there is one.

    Products early in ``order`` are tried first. Raises :class:`OutOfTime` if it cannot tell.
    """
    offered = kept.copy()
    if (rules.slack(offered) < 0).any():
        offered[rules.additions(kept, order[~kept[order]], to_mend=True)] = True
    if (rules.slack(offered) >= 0).all():
        return offered
    if (rules.most_slack(kept) < 0).any():
        return None

    from scipy.optimize import Bounds, LinearConstraint, milp
    from scipy.sparse import coo_array

    scale = np.ones(rules.limits.size)
    np.maximum.at(scale, rules.rows, np.abs(rules.values))
    places = rules.rows.astype(np.int32), rules.products.astype(np.int32)
    table = coo_array((rules.values / scale[rules.rows], places), (scale.size, kept.size))
    # The rows are eased, so HiGHS loses no assortment to rounding. What it finds is checked.
    rows = [LinearConstraint(table, ub=(rules.limits + 0.5) / scale + 1e-7)]
    while True:
        result = milp(
            np.zeros(kept.size),
            constraints=rows,
            integrality=np.ones(kept.size),
            bounds=Bounds(kept, 1),
            # Presolve calls some feasible equalities infeasible, such as sums of money.
            options={"time_limit": budget.left() + GRACE_SECONDS, "presolve": False},
        )
        if result.status == 2:
            return None
        if result.x is None:
            raise OutOfTime
        offered = np.asarray(result.x > 0.5)
        if (rules.slack(offered) >= 0).all():
            return offered
        budget.insist()
        # No assortment that agrees with this one on the broken row's products can meet that row.
        counted = rules.having(rules.rows == rules.slack(offered).argmin())
        signs = np.where(offered, 1.0, -1.0) * counted
        rows.append(LinearConstraint(signs, ub=np.count_nonzero(offered & counted) - 1))


def _conflict(rules: Rules, kept: Marks, order: Integers, budget: Budget) -> list[str]:
    """Leave out constraints without which the others still cannot be met, many at first."""

    def impossible(sources: set[str], kept: Marks) -> bool:
        budget.insist()
        limits = np.where([source in sources for source in rules.sources], rules.limits, np.inf)
        return some_assortment(replace(rules, limits=limits), kept, order, budget) is None

    needed = list(dict.fromkeys(rules.sources))
    with suppress(OutOfTime):
        for count in 4096, 512, 64, 8, 1:
            for some in [set(needed[k : k + count]) for k in range(0, len(needed), count)]:
                if impossible(set(needed) - some, kept):
                    needed = [source for source in needed if source not in some]
        if impossible(set(needed), np.zeros_like(kept)):
            return needed
    return [*needed, "keep"] if kept.any() else needed


def first_assortment(rules: Rules, kept: Marks, order: Integers, budget: Budget) -> Marks:
    """Return an assortment that meets the rules, and from which no one product can be dropped."""
    try:
        offered = some_assortment(rules, kept, order, budget)
    except OutOfTime:
        raise ValueError(
            "no assortment that meets the constraints was found within the time limit"
        ) from None
    if offered is None:
        *others, last = _conflict(rules, kept, order, budget)
        together = f"{', '.join(others)} together with " if others else ""
        raise ValueError(f"no assortment meets {together}{last}")
    while (spare := order[(offered & ~kept & rules.toggles(offered))[order]]).size:
        offered[spare[-1]] = False
    return offered
