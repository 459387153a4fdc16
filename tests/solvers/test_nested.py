"""The nested logit and mixtures: their probabilities, their optima, and what refining can gain."""

import pickle

import numpy as np
import pandas as pd
import pytest
from oracles import brute_force, is_allowed, random_constraints, random_levels
from scipy.optimize import minimize

import raopbook as rb

pytestmark = pytest.mark.filterwarnings("error")


def random_nested(rng, n, highest):
    nests = np.sort(rng.integers(3, size=n))
    k, spread = np.unique(nests).size, rng.choice([1, 3, 100])
    utilities = np.where(rng.random(n) < 0.1, -np.inf, rng.normal(0, spread, n))
    leave = np.where(rng.random(k) < 0.4, -np.inf, rng.normal(0, spread, k))
    r, outside = np.exp(rng.normal(1, 1, n)) - rng.choice([0, 0, 2]), rng.choice([0, -3, -np.inf])
    gamma = rng.uniform(0.05, highest, k)
    return rb.NestedLogit(r, utilities, nests, gamma, outside, nest_outside=leave)


def test_textbook_utilities_give_the_derivatives_of_the_surplus():
    """McFadden's identity: the choice probabilities are the gradient of ln G."""
    u, gamma = np.array([0.3, -1, 0.8, 0.1]), {"rail": 0.9, "bus": 0.4}

    def surplus(u):
        return np.log(np.e + np.exp(u[::2] / 0.4).sum() ** 0.4 + np.exp(u[1::2] / 0.9).sum() ** 0.9)

    slopes = [(surplus(u + 1e-6 * e) - surplus(u - 1e-6 * e)) / 2e-6 for e in np.eye(4)]
    model = rb.NestedLogit.from_estimates([1] * 4, u, ["bus", "rail"] * 2, gamma, outside=1)
    assert model.probabilities([1] * 4) == pytest.approx(slopes, rel=1e-7)


def test_a_nest_can_lose_its_visitors():
    model = rb.NestedLogit([5, 1], np.log([6, 1]), [7, 3], {3: 1, 7: 2}, nest_outside=[0, -np.inf])
    assert model.probabilities([0.5, 1]) == pytest.approx([16 / 18 * 3 / 4, 1 / 18])
    assert not model.regular and list(model.probabilities([0, 0])) == [0, 0]


def test_nests_are_matched_to_the_products_by_label():
    revenues = pd.Series({"a": 3, "b": 2, "c": 1})
    model = rb.NestedLogit(revenues, [0, 0, 0], {"c": "x", "a": "y", "b": "y"}, {"x": 1, "y": 0.5})
    assert model.nests == ("y", "y", "x") and list(model.dissimilarities) == [0.5, 1]
    assert str(pickle.loads(pickle.dumps(model))) == str(model)


def test_nests_that_are_numbered_are_not_taken_for_positions():
    model = rb.NestedLogit([3, 2, 1], [0, 0, 0], [1, 1, 0], {0: 1, 1: 0.5})
    assert list(model.dissimilarities) == [0.5, 1]
    assert model.probabilities([1, 1, 1])[2] == pytest.approx(1 / (2 + np.sqrt(2)))


@pytest.mark.parametrize(
    ("nests", "gamma", "message"),
    [
        (["a"], 1, "one entry per product"),
        ([["a"], ["b"]], 1, "one label for each product"),
        (["a", None], 1, "one label for each product"),
        ([1, np.nan], 1, "one label for each product"),
        (["a", "b"], [1, 0], r"must be positive, but dissimilarities\['b'\] is 0"),
        (["a", "b"], [1, 1, 1], "one entry per nest"),
        (["a", "b"], {"a": 1}, "lacks 'b'"),
        ([1, 2], {0: 1, 1: 0.5}, "do not match the nests"),
    ],
)
def test_bad_nests_are_named(nests, gamma, message):
    with pytest.raises(ValueError, match=message):
        rb.NestedLogit([2, 1], [0, 0], nests, gamma)


@pytest.mark.parametrize("highest", [1, 3])
def test_no_multistart_beats_the_continuous_optimum(highest):
    refined = 0
    for seed in range(60):
        rng = np.random.default_rng(seed)
        model, keep = random_nested(rng, 4, highest), [0] * (seed % 4 == 0)
        best = rb.solve(model, keep=keep, gap=0)
        assert best.status == "optimal" and is_allowed(best.log_x, keep=keep), seed
        assert brute_force(model, [[0, 0.05, 1]] * 4, keep) <= best.bound + 1e-12, seed
        box = [(0, 0) if i in keep else (None, 0) for i in range(4)]
        for start in np.maximum(best.log_x, -20), -rng.exponential(2, 4):
            climbed = minimize(lambda t, m=model: -m.revenue(log_x=t), start, bounds=box)
            assert -climbed.fun <= best.bound + 1e-12, seed
        refined += bool(((best.x > 0) & (best.x < 1)).any())
    assert refined >= 2


def test_other_levels_and_limits_match_brute_force_in_a_model_that_is_not_regular():
    for seed in range(40):
        rng = np.random.default_rng(seed)
        model, levels, limits = (
            random_nested(rng, 4, 3),
            random_levels(rng, 4),
            random_constraints(rng, 4),
        )
        found = rb.solve(model, levels, gap=0, **limits)
        assert found.status == "optimal" and is_allowed(found.log_x, levels, **limits), seed
        assert found.revenue == pytest.approx(brute_force(model, levels, **limits), abs=1e-12), seed


def largest_ratio(gamma):
    return 1 + (1 - gamma) * gamma ** (gamma / (1 - gamma))


def test_refining_gains_no_more_than_the_theorem_allows():
    for seed in range(150):
        model = random_nested(np.random.default_rng(seed), 4, 1)
        leaky = model.dissimilarities[model.nest_outside > -np.inf]
        ratio = largest_ratio(leaky.min()) if leaky.size else 1
        assert rb.solve(model).revenue <= ratio * brute_force(model, [[0, 1]] * 4) + 1e-12, seed


@pytest.mark.parametrize("gamma", [0.05, 0.5, 0.9])
def test_the_largest_gain_is_approached(gamma):
    tiny, leave = np.log(1e-9), [-np.inf, 0]
    model = rb.NestedLogit([1e9, 1], [tiny, 600], [1, 2], [1, gamma], tiny, nest_outside=leave)
    ratio = rb.solve(model).revenue / brute_force(model, [[0, 1]] * 2)
    assert ratio == pytest.approx(largest_ratio(gamma), rel=1e-6)


def test_a_mixture_averages_its_models_and_personalises_each():
    first = rb.Exponomial({"a": 9, "b": 5, "c": 4}, [0, 1, 2])
    second = rb.MaximumUtility([9, 5, 4], [1, 2, 3])
    market = rb.Mixture({"calm": first, "keen": second}, {"keen": 0.75, "calm": 0.25})
    x = {"a": 1, "b": 0.5, "c": 0.1}
    assert market.revenue(x) == pytest.approx(0.25 * first.revenue(x) + 0.75 * 5)
    assert "keen: MaximumUtility, with weight 0.75" in str(pickle.loads(pickle.dumps(market)))
    personal, alone = rb.personalized_bound(market, levels="binary"), rb.solve(first, "binary")
    assert personal.assortments.tolist() == [list(alone.x), [1, 0, 0]]
    assert personal == pytest.approx(0.25 * alone.revenue + 0.75 * 9, 1e-4)
    assert list(market._at_revenues(np.array([1.0, 2, 3])).models[1].revenues) == [1, 2, 3]


def test_a_mixture_of_logits_gets_the_logit_solver():
    rng = np.random.default_rng(0)
    r, u = rng.uniform(1, 10, 12), rng.normal(0, 3, (3, 12))
    parts = [rb.LatentClassMNL(r, u[:2], [0.2, 0.8]), rb.LatentClassMNL(r, u[2], outside=1)]
    whole = rb.solve(rb.LatentClassMNL(r, u, [0.1, 0.4, 0.5], [0, 0, 1]))
    found = rb.solve(rb.Mixture(parts), node_limit=whole.nodes + 5)
    assert (found.status, found.revenue) == ("optimal", pytest.approx(whole.revenue))


def test_a_mixture_is_regular_only_if_each_of_its_models_is():
    tame, wild = (rb.NestedLogit([2, 1], [0, 0], [1, 1], gamma) for gamma in (0.5, 2))
    assert rb.Mixture([tame, tame]).regular and not rb.Mixture([tame, wild]).regular
    with pytest.raises(ValueError, match="not known to be regular"):
        rb.solve(rb.Mixture([tame, wild]))


def test_a_mixture_refuses_models_of_different_markets():
    first = rb.Exponomial({"a": 2, "b": 1}, [0, 0])
    others = {
        r"models\[1\].revenues\['b'\] is 3": rb.Exponomial([2, 3], [0, 0]),
        "same products": rb.Exponomial([2], [0]),
        "in the same order": rb.Exponomial({"b": 2, "a": 1}, [0, 0]),
    }
    for message, other in others.items():
        with pytest.raises(ValueError, match=message):
            rb.Mixture([first, other])
    with pytest.raises(ValueError, match="has versions"):
        rb.Mixture(
            [rb.LatentClassMNL([2, 1], [0, 0], names=["a", "a"]).with_versions(["full", "cut"])]
        )


def test_a_model_without_segments_is_personalised_as_one():
    personal = rb.personalized_bound(rb.Exponomial([12, 9], np.log([2, 8])))
    assert personal.status == "optimal" and personal.assortments.shape == (1, 2)
    assert [personal, *personal.segment_revenues] == pytest.approx([12 - np.sqrt(21) / 2] * 2, 1e-4)


def test_a_personalised_search_that_is_stopped_still_bounds():
    nested = rb.NestedLogit([9, 5, 4], [0, 2, 3], [1, 1, 2], 0.5)
    market = rb.Mixture([rb.Mixture([nested, rb.Exponomial([9, 5, 4], [-1, 2, 2])])])
    stopped = rb.personalized_bound(market, time_limit=0)
    assert stopped.status == "time_limit" and stopped >= rb.solve(market, gap=0.01).revenue
