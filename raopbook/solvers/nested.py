"""The exact method for the nested logit, after Davis, Gallego and Topaloglu (2014).

A plan earns more than z exactly when Σ V^γ (R − z) is above v₀z, where R is a nest's revenue per
visitor. So for a trial z each nest is maximised alone, and its best offer is its dearest products
in full and one more in part (Proposition 20.B). None of this needs the model to be regular.
"""

import numpy as np

from raopbook._base import Floats
from raopbook.models.nested import NestedLogit
from raopbook.solvers import regular
from raopbook.solvers.budget import SMALLEST_GAP, Budget
from raopbook.solvers.problem import Outcome, Problem, improves


class _Nest:
    """One nest's ln V and R as its free products are added in full, the dearest first."""

    def __init__(self, model: NestedLogit, problem: Problem, k: int) -> None:
        members = (model._nest_of == k) & (model.utilities > -np.inf)
        kept = np.flatnonzero(members & problem.kept)
        self.products = problem.free[members[problem.free]]
        self.gamma = model.dissimilarities[k]
        listed = np.append(kept, self.products)
        utilities = np.append(model.nest_outside[k], model.utilities[listed])
        sizes, means = np.logaddexp.accumulate(utilities), [0.0]
        for j, revenue in enumerate(model.revenues[listed], start=1):
            old, new = np.exp([sizes[j - 1] - sizes[j], utilities[j] - sizes[j]])
            means.append(old * means[-1] + new * revenue)
        self.sizes, self.means = sizes[kept.size :], np.array(means[kept.size :])
        self.utilities, self.revenues = utilities[kept.size + 1 :], model.revenues[self.products]

    def best_offer(self, z: float) -> Floats:
        """Return the ln x of the free products that maximises V^γ (R − z)."""
        gamma, lead = self.gamma, self.means[:-1] - self.revenues
        with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
            # While one product is added, the slope vanishes once: when V has grown by this factor.
            growth = lead * (gamma - 1) / (gamma * (z - self.revenues))
            levels = np.log(growth - 1) + (self.sizes[:-1] - self.utilities)
            inside = np.flatnonzero((-np.inf < levels) & (levels < 0))
            sizes = np.append(self.sizes, self.sizes[inside] + np.log(growth[inside]))
            excess = np.append(self.means, (self.revenues + lead / growth)[inside]) - z
            magnitudes = gamma * sizes + np.log(np.abs(excess))
        gains = np.where(excess > 0, magnitudes, -np.inf)
        best = gains.argmax() if gains.max() > -np.inf else magnitudes.argmin()
        in_full = np.append(np.arange(self.sizes.size), inside)[best]
        log_x = np.where(np.arange(self.products.size) < in_full, 0.0, -np.inf)
        if best >= self.sizes.size:
            log_x[in_full] = levels[in_full]
        return log_x


def _relaxed(model: NestedLogit, problem: Problem) -> Outcome:
    """Solve with continuous levels and no limit but ``keep``, by Dinkelbach's method."""
    nests = [_Nest(model, problem, k) for k in range(model.dissimilarities.size)]
    best = problem.smallest()
    record = model._revenue(best)
    while True:
        # If any plan earns more than z, so does the one made of each nest's best offer.
        z, log_x = record + SMALLEST_GAP / 2 * abs(record), problem.smallest()
        for nest in nests:
            log_x[nest.products] = nest.best_offer(z)
        if not improves(revenue := model._revenue(log_x), record):
            return Outcome(best, z)
        best, record = log_x, revenue


def bound(model: NestedLogit, problem: Problem, budget: Budget) -> float:
    """Return the optimum with continuous levels and no limits."""
    return _relaxed(model, problem).bound


def search(model: NestedLogit, problem: Problem, budget: Budget) -> Outcome:
    """Ignore the levels and the limits, and search only if the answer breaks one."""
    relaxed = _relaxed(model, problem)
    pairs = zip(relaxed.log_x, problem.ladders, strict=True)
    if problem.allows(relaxed.log_x) and all(steps is None or t in steps for t, steps in pairs):
        return relaxed
    return regular.search(model, problem, budget, relaxed.bound)
