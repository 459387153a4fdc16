"""The random consideration set model: Theorem 3, its lemmas, and Proposition 2."""

from itertools import permutations

import numpy as np

import raopbook as rb
from raopbook import paper
from raopbook._base import Floats
from raopbook.paper.claims.optima import assortments, gain, optimum, over
from raopbook.paper.claims.rows import Finding, Topic
from raopbook.paper.claims.search import Market, at_most, equal, searched

topic = Topic("06-consideration-sets", "Consideration sets")

SIZES = ((2, 1), (3, 1), (5, 1))


def _best(market: Market, utilities: Floats, attention: Floats) -> float:
    model = rb.RandomConsiderationSet(market.revenues, utilities, attention)
    return optimum(model, "binary").revenue


def _h_and_g(market: Market) -> tuple[float, float]:
    """Run the paper's two recursions, which number the products from the cheapest."""
    r, attention, h, g = market.revenues[::-1], market.attention[::-1], 0.0, 0.0
    for k in range(market.n):
        h += attention[k] * (r[k] - h)
        g += attention[-1 - k] * max(r[-1 - k] - g, 0)
    return h, g


def _f(attention: Floats) -> float:
    """Return f(k) for the first k attention probabilities; without the first, it is f̂(k − 1)."""
    if attention.size == 1:
        return 0.0
    return float((1 - attention[-1]) * (attention[-2] + _f(attention[:-1])))


@topic.claim("Section 3.3", how="Tried with the chain that moves to the next product noticed.")
@searched(equal, SIZES)
def rcs_markov_chain(market: Market) -> tuple[Floats, Floats]:
    """The RCS model is exactly a Markov chain model."""
    order = np.argsort(-market.utilities[0], kind="stable")  # a tie goes to the dearer product
    offered = 1.0 * (market.x > 0.5)
    attention, moves = market.attention[order], np.zeros((market.n + 1, market.n))
    for i in range(market.n):  # row 0 is the arrival, and row i leaves the i-th favourite
        moves[i, i:] = attention[i:] * np.cumprod(np.append(1, 1 - attention[i:-1]))
    chain = rb.MarkovChain(market.revenues[order], moves[0], moves[1:])
    return chain.probabilities(offered[order]), market.consideration().probabilities(offered)[order]


@topic.claim("Section 3.3")
@searched(equal, SIZES)
def rcs_one_pass(market: Market) -> tuple[float, float]:
    """One pass over the products finds the best assortment."""
    model = market.consideration()
    return optimum(model, "binary").revenue, max(map(model.revenue, assortments(market.n)))


@topic.claim("Theorem 3, omitted lemma")
@searched(at_most, SIZES)
def attention_lemma(market: Market) -> float:
    """For a fixed order, less attention never raises R*."""
    u, attention = market.utilities[0], market.attention
    return over(_best(market, u, attention * market.x), _best(market, u, attention))


@topic.claim("Theorem 3, omitted lemma")
@searched(equal, [(2, 1), (3, 1), (4, 1)])
def order_lemma(market: Market) -> tuple[Floats, Floats]:
    """Over all preference orders, the highest R* is Hₙ (dearest first) and the lowest is Gₙ."""
    orders = np.array(list(permutations(range(market.n))), dtype=float)
    optima = [_best(market, utilities, market.attention) for utilities in orders]
    return np.array([max(optima), min(optima)]), np.array(_h_and_g(market))


@topic.claim("Theorem 3, proof")
@searched(equal, SIZES)
def theorem3_identity(market: Market) -> tuple[float, float]:
    """f(k) = f̂(k − 1) + λ₁(1 − λ₂)⋯(1 − λₖ)."""
    attention = market.attention
    return _f(attention), _f(attention[1:]) + attention[0] * np.prod(1 - attention[1:])


@topic.claim(
    "Theorem 3, proof",
    how="Our chapter numbers the products from the dearest, and so writes 2 − λ₁.",
)
@searched(at_most, SIZES, tries=300)
def theorem3_ratio(market: Market) -> float:
    """Hₙ/Gₙ ≤ 1 + f(n) ≤ 2 − λₙ, where product n is the dearest."""
    (h, g), middle = _h_and_g(market), 1 + _f(market.attention[::-1])
    return float(max(h / g / middle, middle / (2 - market.attention[0])))


@topic.claim("Theorem 3", how="The paper states that assumption just before the theorem.")
@searched(at_most, SIZES, tries=250)
def theorem3(market: Market) -> float:
    """In an RCS model in which refining never raises attention, R̄ ≤ 2 R*."""
    return gain(market.consideration()) / 2


@topic.claim("Before Theorem 3", how="Tried with eight levels.")
@searched(at_most, [(3, 1)], tries=200)
def rcs_approximation(market: Market) -> float:
    """So the traditional optimum earns at least half of the refined one, even if refining costs
    attention.
    """
    fading = rb.RandomConsiderationSet(
        market.revenues, market.utilities[0], lambda x: market.attention * x**market.y
    )
    return gain(fading, np.geomspace(1e-3, 1, 7)) / 2


@topic.claim("Proposition 2")
def proposition2() -> Finding:
    """The factor 2 is tight: the ratio can be 2 − ε."""
    epsilons = np.array([0.1, 0.01, 0.001])
    ratios = [gain(paper.tight_consideration(epsilon)) for epsilon in epsilons]
    text = "At ε = 0.1, 0.01 and 0.001 it is {:.4g}, {:.4g} and {:.4g}".format(*ratios)
    return Finding(np.allclose(ratios, 2 - epsilons), text)


@topic.claim("Proposition 2, proof", "corrected", how="We mend this to product 2.")
def proposition2_product() -> tuple[Finding, Finding]:
    """Lowering the utility of product 1 earns 2 − ε."""
    model = paper.tight_consideration(0.01)

    def best(*levels: str) -> Finding:
        earned = optimum(model, levels).revenue
        return Finding(abs(earned - (2 - 0.01)) < 1e-9, f"at best {earned:.2f}, for ε = 0.01")

    return best("continuous", "binary"), best("binary", "continuous")
