"""Section 4: RO1, RO2 and RO3, and the two upper bounds for the latent-class logit."""

import math
from collections import Counter

import numpy as np

import raopbook as rb
from raopbook import paper
from raopbook._base import Floats
from raopbook.paper.claims.optima import certified, heuristic, optimum, over
from raopbook.paper.claims.rows import Finding, Topic
from raopbook.paper.claims.search import Market, at_most, equal, exceeds, searched
from raopbook.solvers.solve import Levels

topic = Topic("08-heuristics", "The heuristics")
bounds = Topic("09-upper-bounds", "Upper bounds")

METHODS = ("ro1", "ro2", "ro3")
LEVELS = np.append(0, np.geomspace(1e-4, 1, 9))
SIZES = ((3, 2), (6, 4))
TIE = 1e-12  # revenues this close, relatively, differ by rounding alone


def _by_the_steps(market: Market) -> tuple[dict[str, float], Counter[str]]:
    """Follow the paper's steps; return the revenues, and how many tunings each heuristic took."""
    n, v = market.n, np.exp(market.utilities).T
    tunings: Counter[str] = Counter()

    def revenue(x: Floats) -> Floats:
        return np.asarray((x * market.revenues) @ v / (1 + x @ v) @ market.weights)

    def best(trials: Floats) -> Floats:
        earned = revenue(trials)
        return np.asarray(trials[np.argmax(earned >= earned.max() * (1 - TIE))])  # the first

    def tune(method: str, x: Floats, i: int) -> Floats:
        tunings[method] += 1
        return best(np.where(np.arange(n) == i, LEVELS[:, np.newaxis], x))

    results, ordered = [], np.tri(n + 1, n, -1)
    for k in range(n):
        in_order = greedy = ordered[k]
        for i in range(k, n):
            in_order = tune("ro2", in_order, i)
        while absent := [i for i in range(n) if greedy[i] == 0]:
            step = best(np.array([tune("ro3", greedy, i) for i in absent]))
            if revenue(step) <= revenue(greedy) * (1 + TIE):
                break
            greedy = step
        results.append([ordered[k + 1], tune("ro1", ordered[k], k), in_order, greedy])
    earned = revenue(np.array(results)).max(axis=0)
    return dict(zip(("ro", *METHODS), earned.tolist(), strict=True)), tunings


def _ratios(market: Market, first: str, second: str, levels: Levels = "continuous") -> list[float]:
    """Compare by the steps too, since the package builds each heuristic on the one before."""
    model, (earned, _) = market.logit(), _by_the_steps(market)
    in_package = over(heuristic(model, first, levels), heuristic(model, second, levels))
    return [in_package, over(earned[first], earned[second])]


@topic.claim(
    "Section 4",
    how="We count them while following the steps with ten levels, and check that the package "
    "earns the same.",
)
def heuristic_steps() -> Finding:
    """RO1, RO2 and RO3 solve n, O(n²) and O(n³) one-variable problems."""
    n, counts = 6, []

    def sides(market: Market) -> tuple[Floats, Floats]:
        earned, tunings = _by_the_steps(market)
        counts.append([tunings[method] for method in METHODS])
        in_package = [heuristic(market.logit(), method, LEVELS) for method in METHODS]
        return np.array([earned[method] for method in METHODS]), np.array(in_package)

    found, most = equal(sides, [(n, 3)], tries=100), np.max(counts, axis=0)
    limits = [n, math.comb(n + 1, 2), math.comb(n + 2, 3)]
    text = f"{found.text}. For n = {n} they solve at most {most[0]}, {most[1]} and {most[2]}"
    return Finding(found.holds and (most <= limits).all(), text)


@topic.claim("Section 4")
def ro1_over_ro() -> Finding:
    """RO1 earns at least Rᵒ."""
    return at_most(lambda market: max(_ratios(market, "ro", "ro1")), SIZES, tries=60)


@topic.claim("Section 4")
def ro2_over_ro1() -> Finding:
    """RO2 earns at least as much as RO1."""
    return at_most(lambda market: max(_ratios(market, "ro1", "ro2")), SIZES, tries=60)


@topic.claim("Section 4")
def ro3_over_ro1() -> Finding:
    """RO3 earns at least as much as RO1."""
    return at_most(lambda market: max(_ratios(market, "ro1", "ro3")), SIZES, tries=60)


@topic.claim("Section 4")
def ro3_can_lose() -> Finding:
    """RO3 can earn less than RO2."""
    what = "RO2 wins, by the steps and in the package,"
    return exceeds(lambda m: min(_ratios(m, "ro2", "ro3", LEVELS)), what, [(6, 4)], tries=400)[0]


@topic.claim("Section 4")
@searched(at_most, SIZES, tries=50)
def heuristic_guarantee(market: Market) -> float:
    """All three inherit Theorem 1: each earns at least R̄ᵖ/ωₙ."""
    model = market.logit()
    omega = paper.omega(market.n, market.revenues[-1] / market.revenues[0])
    worst = min(heuristic(model, method) for method in METHODS)
    return over(rb.personalized_bound(model), omega * worst)


def _printed_programme(model: rb.LatentClassMNL, total: float | None = None) -> float:
    """Solve the programme row for row as printed, each segment scaled to ``total`` if given."""
    from scipy.optimize import linprog

    v, v0 = np.exp(model.utilities), np.exp(model.outside)
    if total is not None:
        scale = total / (v0 + v.sum(axis=1))
        v, v0 = v * scale[:, np.newaxis], v0 * scale
    m, n = v.shape
    unit = np.eye(n + m + m * n)  # each variable is a row of this, so that rows read as printed
    x, y, z = unit[:n], unit[n : n + m], unit[n + m :].reshape(m, n, -1)
    rows, limits = [], []
    for j, i in np.ndindex(m, n):
        rows += [x[i] - z[j, i], z[j, i] - x[i] / v0[j]]
        rows += [z[j, i] - x[i] - y[j], x[i] / v0[j] + y[j] - z[j, i]]
        limits += [0, 0, -1, 1 / v0[j]]
    sums = [v0[j] * y[j] + v[j] @ z[j] for j in range(m)]
    revenue = np.einsum("j,i,ji,jik->k", model.weights, model.revenues, v, z)
    ranges = [(0, 1)] * n + [(0, None)] * (m + m * n)
    result = linprog(-revenue, rows, limits, sums, np.ones(m), ranges)
    return 0.0 - float(result.fun) if result.success else math.nan


def _moderate(market: Market) -> rb.LatentClassMNL:
    """Keep the attractions within a range that an unscaled programme can be trusted with."""
    market.utilities /= 3  # in place, so that a counterexample is printed as it was tried
    return market.logit()


@bounds.claim("Section 4.1")
@searched(at_most, tries=60)
def personalised_bound(market: Market) -> float:
    """The personalised optimum is an upper bound: R̄ ≤ R̄ᵖ."""
    model = market.logit()
    return over(optimum(model).revenue, rb.personalized_bound(model))


@bounds.claim("Section 4.1")
@searched(equal)
def personalised_ordered(market: Market) -> tuple[float, float]:
    """It is easy to compute, since a revenue-ordered assortment is best for each segment."""
    segments = [rb.LatentClassMNL(market.revenues, u) for u in market.utilities]
    ordered = [max(map(segment.revenue, np.tri(market.n))) for segment in segments]
    return market.weights @ ordered, market.weights @ [optimum(s).revenue for s in segments]


@bounds.claim(
    "Section 4.1",
    "corrected",
    how="It takes for granted the scaling of the next row. For any other scaling, we mend the "
    "lower limit on yⱼ from 1 to one over the segment's total attraction.",
)
def lp_bound() -> tuple[Finding, Finding]:
    """The linear programme is an upper bound on R̄."""
    example = paper.example2()
    best, printed = certified(example).revenue, _printed_programme(example)
    found = at_most(lambda m: over(optimum(m.logit()).revenue, rb.lp_bound(m.logit())), tries=40)
    mended = rb.lp_bound(example)
    return (
        Finding(printed >= best, f"{round(printed, 2) + 0:g} on Example 2, where R̄ is {best:.2f}"),
        Finding(mended >= best and found.holds, f"{mended:.2f} there; {found.text}"),
    )


@bounds.claim(
    "Section 4.1",
    how="Tried as printed, on segments whose attractions sum to at most 1, like those behind the "
    "paper's two figures.",
)
@searched(at_most, tries=40)
def lp_bound_normalised(market: Market) -> float:
    """The linear programme is an upper bound on R̄, for attractions scaled as in the figures."""
    model = _moderate(market)
    return over(optimum(model).revenue, _printed_programme(model, 1 - market.x[0] / 2))


@bounds.claim("Section 4.1")
def lp_attained() -> Finding:
    """If the programme's solution has zᵢⱼ = xᵢyⱼ throughout, its x is optimal."""
    passed = []

    def sides(market: Market) -> tuple[float, float]:
        model = _moderate(market)
        bound, best = rb.lp_bound(model), optimum(model).revenue
        passed.append(bound.attained)
        return best, model.revenue(bound.x) if bound.attained else best

    holds, _ = equal(sides, tries=30)
    how = "each of those" if holds else "not all of those"
    text = f"{len(passed)} markets tried; {sum(passed)} pass the test, and x is optimal in {how}"
    return Finding(holds and any(passed), text)
