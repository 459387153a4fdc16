"""Section 3.2: the monotone-utility property, Lemma 2, Theorem 2 and Proposition 1."""

from collections.abc import Callable
from itertools import product

import numpy as np

import raopbook as rb
from raopbook import paper
from raopbook._base import Floats
from raopbook.paper.claims.optima import assortments, certified, gain, optimum, over, tight
from raopbook.paper.claims.rows import Finding, Topic
from raopbook.paper.claims.search import Market, at_most, equal, exceeds, searched

topic = Topic("04-when-refining-is-useless", "Monotone utility")
construction = Topic("05-tight-construction", "The tight construction")

ONE_SEGMENT = ((2, 1), (4, 1), (6, 1))
EPSILON = 0.01


def _after_lowering(market: Market, best: Callable[..., rb.Solution] = optimum) -> float:
    """Return R* at lower utilities, divided by R* at the market's own."""
    lower = rb.LatentClassMNL(market.revenues, market.utilities - 5 * market.x, market.weights)
    return over(best(lower, "binary").revenue, best(market.logit(), "binary").revenue)


@topic.claim("Lemma 2")
def lemma2() -> Finding:
    """In the MNL, lowering utilities never raises R*."""
    return at_most(_after_lowering, ONE_SEGMENT, tries=60)


@topic.claim("Lemma 2, proof", "corrected", how="We mend vᵢ to uᵢ.")
def lemma2_derivative() -> tuple[Finding, Finding]:
    """The derivative of revenue in vᵢ is pᵢ(rᵢ − R)."""

    def sides(market: Market, in_attraction: bool) -> tuple[Floats, Floats]:
        market.utilities /= 4  # so that no attraction is as small as the step h
        r, u, full, h = market.revenues, market.utilities[0], np.ones(market.n), 1e-5

        def revenue(step: Floats) -> float:
            moved = np.log(np.exp(u) + step) if in_attraction else u + step
            return rb.LatentClassMNL(r, moved).revenue(full)

        slopes = [(revenue(step) - revenue(-step)) / (2 * h) for step in h * np.eye(market.n)]
        model = rb.LatentClassMNL(r, u)
        return np.array(slopes), model.probabilities(full) * (r - model.revenue(full))

    return (
        equal(lambda market: sides(market, in_attraction=True), [(3, 1)]),
        equal(lambda market: sides(market, in_attraction=False), [(3, 1)]),
    )


@topic.claim("After Lemma 2")
@searched(equal, ONE_SEGMENT, tries=60)
def mnl_gains_nothing(market: Market) -> tuple[float, float]:
    """In the MNL, refining gains nothing: R̄ = R*."""
    return gain(market.logit()), 1.0


@topic.claim("After Lemma 2")
def mixture_not_monotone() -> Finding:
    """A mixture need not keep the monotone-utility property."""
    found, example = exceeds(_after_lowering, "lowering utilities raises R*", [(3, 2), (4, 3)])
    _after_lowering(example, certified)
    return found


@topic.claim("Theorem 2")
@searched(at_most, [(2, 2), (3, 3)], tries=300)
def theorem2(market: Market) -> float:
    """If each of m segments has the monotone-utility property, R̄ ≤ m R*."""
    return gain(market.logit()) / market.m


@topic.claim("Theorem 2, proof")
@searched(at_most, tries=60)
def theorem2_best_segment(market: Market) -> float:
    """R* is at least any one segment's weight times its own optimum."""
    model = market.logit()
    shares = market.weights * rb.personalized_bound(model).segment_revenues
    return over(shares.max(), optimum(model, "binary").revenue)


def _ratio(n: int, m: int) -> float:
    """Return what the mended refinement earns in the construction, divided by its R*."""
    model = paper.tight_logit(n, m, epsilon=EPSILON)
    return model.revenue(log_x=paper.tight_refinement(n)) / certified(model, "binary").revenue


@construction.claim("Proposition 1")
def proposition1() -> Finding:
    """For every n and m, some LC-MNL has R̄/R* as close to min(n, m) as we please."""
    shares = [_ratio(n, m) / min(n, m) for n, m in product(range(1, 11), repeat=2)]
    text = f"{len(shares)} markets, n, m ≤ 10; each reaches {min(shares):.1%} of min(n, m) or more"
    return Finding(tight(shares), text)


@construction.claim(
    "Proposition 1, proof",
    "corrected",
    how="We try n = 4 and m = 2, and mend it to assortments with one of the first m products.",
)
def proposition1_assortments() -> tuple[Finding, Finding]:
    """In the limit, every non-empty assortment earns 1."""
    model, offers = paper.tight_logit(4, 2), assortments(4)[1:]
    earned = np.array([model.revenue(x) for x in offers])

    def all_earn_one(values: Floats) -> Finding:
        text = f"{len(values)} assortments earn {min(values):.2f} at least, {max(values):.2f}"
        return Finding(np.allclose(values, 1, atol=1e-3), f"{text} at most")

    return all_earn_one(earned), all_earn_one(earned[offers[:, :2].any(axis=1)])


@construction.claim(
    "Proposition 1, proof",
    "corrected",
    how="That is 2.98 for k = 3 and ε = 0.01. The printed target improves product n, so we mend "
    "it to n(1 + ε₁) ln γ. We try ε₁ = 0.1 and γ = 10⁻⁴⁰.",
)
def proposition1_refinement() -> tuple[Finding, Finding]:
    """Refining each shared utility to n ln γ earns (k − 1)(1 − ε) + 1 in the limit."""

    def attempt(printed: bool) -> Finding:
        log_x = paper.tight_refinement(3, 1e-40, 0.1, printed=printed)
        earned = paper.tight_logit(3, 3, 1e-40, EPSILON, 0.1).revenue(log_x=np.minimum(log_x, 0))
        if log_x.max() > 0:
            return Finding(False, f"it needs xₙ > 1, though cut back to 1 it earns {earned:.2f}")
        holds = abs(earned - (2 * (1 - EPSILON) + 1)) < 1e-3
        return Finding(holds, f"it is feasible, and earns {earned:.2f}")

    return attempt(printed=True), attempt(printed=False)


@construction.claim(
    "Proposition 1, proof", how="For n = m = 3 the ratio should near 3. We try ε₁ = 0.1."
)
def proposition1_limits() -> Finding:
    """With ε₁ small and fixed, the proof's limits hold as γ tends to 0."""
    models = [paper.tight_logit(3, 3, gamma, EPSILON, 0.1) for gamma in (1e-8, 1e-24, 1e-72)]
    ratios = [certified(model).revenue / certified(model, "binary").revenue for model in models]
    text = "At γ = 10⁻⁸, 10⁻²⁴ and 10⁻⁷² it is {:.2f}, {:.2f} and {:.2f}".format(*ratios)
    return Finding(tight([ratios[-1] / 3]), text)


@construction.claim("Before Proposition 1")
def theorem1_tight() -> Finding:
    """With m = n, the construction shows that Theorem 1 is tight."""
    shares = [_ratio(n, n) / paper.omega(n, EPSILON ** (n - 1)) for n in range(2, 11)]
    text = f"{len(shares)} markets, n = 2 to 10; each reaches {min(shares):.2%} of ωₙ or more"
    return Finding(tight(shares), text)


@construction.claim("Section 1.1; after Proposition 1")
@searched(at_most, [(2, 2), (2, 3)], tries=150)
def random_utility_bound(market: Market) -> float:
    """In any random utility model, R̄ ≤ n R*, however many segments there are."""
    return max(map(gain, market.models())) / len(market.revenues)
