"""Plans under a capacity, against a linear programme that lists every offer.

RAOPBOOK_ALLOCATIONS=1000 runs that many random cases of each kind.
"""

import itertools
import os
import pickle
import re
import warnings

import numpy as np
import pandas as pd
import pytest
from oracles import awkward_market, is_allowed, random_constraints
from scipy.optimize import linprog

import raopbook as rb
from raopbook import allocate
from raopbook.paper import example2

CASES = int(os.environ.get("RAOPBOOK_ALLOCATIONS", 8))
NIGHTS = rb.LatentClassMNL([100, 90, 150], [[0, 1, 0.5], [1, -2, 0]], names=["Mon", "Tue", "both"])
STAYS = {"Monday": [1, 0, 1], "Tuesday": [0, 1, 1]}


def listed(model, customers, capacity, uses, offers):
    """Return the optimum over these offers, or None if no mix of them fits."""
    sales = customers * np.array([model.probabilities(np.array(x, float)) for x in offers])
    everyone = np.ones((1, len(sales))), [1]
    best = linprog(-sales @ model.revenues, uses @ sales.T, capacity, *everyone)
    return -best.fun if best.success else None


def assert_is_a_plan(plan, model, customers, capacity, uses):
    sales = customers * plan.shares @ [model.probabilities(x) for x in plan.x]
    assert plan.shares.min() > 0 and plan.shares.sum() == pytest.approx(1)
    assert len(plan.shares) <= len(capacity) + 1
    assert plan.sales == pytest.approx(sales, abs=1e-9)
    assert plan.revenue == pytest.approx(sales @ model.revenues)
    assert (uses @ sales <= np.array(capacity) + 1e-6).all()


@pytest.mark.parametrize(
    ("seats", "traditional", "refined"),
    [
        (50, 5000.00, 5000.00),
        (60, 5423.33, 5603.79),
        (70, 5727.61, 6183.29),
        (80, 6031.88, 6709.66),
        (90, 6336.16, 7080.27),
        (100, 6623.99, 7106.44),
    ],
)
def test_example_2(seats, traditional, refined):
    for levels, revenue in ("binary", traditional), ("continuous", refined):
        plan = allocate(example2(), 100, seats, levels=levels)
        assert (plan.revenue, plan.status) == (pytest.approx(revenue, abs=0.006), "optimal")
        assert_is_a_plan(plan, example2(), 100, [seats], np.ones((1, 3)))
    assert len(plan.shares) == 1  # the refined plan needs no second offer


@pytest.mark.parametrize(("levels", "price"), [("binary", 30.43), ("continuous", 47.9)])
def test_a_bid_price_is_the_worth_of_another_seat(levels, price):
    fewer, plan, more = (allocate(example2(), 100, c, levels=levels) for c in (79.5, 80, 80.5))
    assert plan.bid_prices == pytest.approx([price], rel=0.003)
    assert plan.bid_prices == pytest.approx([more.revenue - fewer.revenue], rel=0.003)


class Wary:
    """A regular model of a user's own, which refuses to be changed."""

    __slots__ = ()
    regular, revenues = True, (9.0, 6.0, 4.0)

    def probabilities(self, x):
        attractions = np.array([[0.2, 3, 1], [2, 1, 4]]) * x
        return (attractions / (1 + attractions.sum(axis=1, keepdims=True))).mean(axis=0)


def nested(rng, r):
    return rb.NestedLogit(r, rng.normal(0, 1, 3), [0, 0, 1], rng.uniform(0.3, 1, 2))


MODELS = {
    "logit": lambda rng, r: rb.LatentClassMNL(r, rng.normal(0, 3, (3, 3))),
    "awkward logit": lambda rng, r: rb.LatentClassMNL(*awkward_market(rng, 3, spreads=(1, 3, 9))),
    "maximum utility": lambda rng, r: rb.MaximumUtility(r, rng.normal(1, 1, (4, 3))),
    "consideration": lambda rng, r: rb.RandomConsiderationSet(r, rng.random(3), rng.random(3)),
    "exponomial": lambda rng, r: rb.Exponomial(r, rng.normal(0, 1, 3)),
    "markov": lambda rng, r: rb.MarkovChain(r, rng.dirichlet([1] * 4)[:3], rng.random((3, 3)) / 3),
    "nested": nested,
    "mixture": lambda rng, r: rb.Mixture([nested(rng, r), rb.Exponomial(r, rng.normal(0, 1, 3))]),
    "own": lambda rng, r: Wary(),
}


def check_random_case(kind, seed, levels, grid, gap):
    rng = np.random.default_rng(seed)
    model = MODELS[kind](rng, rng.uniform(1, 10, 3))
    n, resources = len(model.revenues), rng.integers(1, 4)
    uses = rng.integers(0, 3, (resources, n))
    capacity = rng.uniform(0, 120, resources) * (rng.random(resources) < 0.9)
    limits = random_constraints(rng, n)
    with np.errstate(divide="ignore"):
        offers = [x for x in itertools.product(grid, repeat=n) if is_allowed(np.log(x), **limits)]
    best = listed(model, 100, capacity, uses, offers)
    try:
        plan = allocate(model, 100, capacity, uses, levels, gap=gap, **limits)
    except ValueError as error:
        assert best is None and "no plan fits" in str(error)
        return
    assert_is_a_plan(plan, model, 100, capacity, uses)
    assert all(is_allowed(log_x, **limits) for log_x in plan.log_x)
    assert plan.status == "optimal"
    if levels != "continuous":
        assert plan.revenue <= best + 1e-6
    assert best is None or plan.bound >= best - 1e-6


@pytest.mark.parametrize("kind", MODELS)
def test_discrete_plans_agree_with_a_list_of_all_offers(kind):
    for seed in range(CASES):
        levels = [0, 1] if seed % 2 else [0, 0.3, 1]
        check_random_case(kind, seed, levels, levels, 1e-7)


@pytest.mark.parametrize("kind", ["logit", "awkward logit", "maximum utility", "consideration"])
def test_continuous_plans_cover_a_grid(kind):
    for seed in range(CASES):
        check_random_case(kind, seed, "continuous", [0, *np.geomspace(0.003, 1, 8)], 1e-5)


@pytest.mark.parametrize("kind", ["nested", "mixture", "exponomial", "markov", "own"])
def test_continuous_plans_of_other_regular_models_cover_a_grid(kind):
    for seed in range(CASES // 8):
        check_random_case(kind, seed, "continuous", [0, 0.03, 0.1, 0.3, 1], 0.02)


def test_refining_gains_no_more_than_the_capacity_chapter_proves():
    gains = []
    for seed in range(3 * CASES):
        rng = np.random.default_rng(seed)
        n, m = rng.integers(1, 5, 2)
        model = rb.LatentClassMNL(np.exp(rng.normal(0, 1, n)), rng.normal(0, 5, (m, n)))
        capacity, uses = rng.uniform(0, 1.5, 2), rng.integers(0, 3, (2, n))
        plain, refined = (allocate(model, 1, capacity, uses, L) for L in ("binary", "continuous"))
        rest = plain.bound - plain.bid_prices @ capacity
        assert refined.revenue - plain.bound <= (min(n, m) - 1) * rest + 1e-9
        gains.append(refined.revenue / plain.revenue)
    assert max(gains) > 1.01  # or the inequality would be idle


def test_a_plan_says_if_its_bound_rests_on_a_promise():
    assert allocate(Wary(), 10, 4, levels="binary").assumes_regular
    assert not allocate(NIGHTS, 10, 4).assumes_regular


def test_a_tie_that_goes_to_the_dearer_product_is_stepped_off():
    # Customers like the two alike. The suite pays more, but a room pays more for each bed.
    model = rb.MaximumUtility([10, 6], [[1, 1], [1, -1]], weights=[0.9, 0.1])
    plan = allocate(model, 100, 150, [6, 1])
    assert (plan.revenue, plan.status) == (pytest.approx(90 * 6 + 10 * 10), "optimal")
    assert_is_a_plan(plan, model, 100, [150], np.array([[6, 1]]))


def test_a_tie_that_cannot_be_left_is_reported_as_a_gap():
    model = rb.MaximumUtility([10, 6], [[1, 1], [1, -1]], weights=[0.9, 0.1])
    with pytest.warns(RuntimeWarning, match="a tie"):
        plan = allocate(model, 100, 150, [6, 1], "binary")
    assert plan.status == "heuristic" and "is possible" in repr(plan)
    assert_is_a_plan(plan, model, 100, [150], np.array([[6, 1]]))
    assert plan.bound >= listed(model, 100, [150], np.array([[6, 1]]), np.ndindex(2, 2))


def test_versions_and_constraints_hold_in_every_offer():
    rows = rb.LatentClassMNL([9, 5, 4, 3], [[1, 2, 1, 0], [-9, 2, 1, 2]], names=list("abbc"))
    model, uses = rows.with_versions(["", "", "late", ""]), np.array([[1, 2, 1, 1]])
    rule = rb.Constraint(["a", "c"], at_most=1)
    plan = allocate(model, 100, 75, uses, keep="b", constraints=[rule])
    offers = [x for x in np.ndindex(2, 2, 2, 2) if x[1] + x[2] == 1 and x[0] + x[3] <= 1]
    assert set(map(tuple, plan.x)) <= set(offers)
    assert plan.revenue == pytest.approx(listed(model, 100, [75], uses, offers))


def test_a_kept_product_may_earn_less_than_its_bid_price():
    # Kept alone, the wasteful product would take 200 units. The other must draw its customers.
    model = rb.LatentClassMNL.from_attractions([5, 1], [1, 8])
    plan = allocate(model, 100, 160, [4, 1], "binary", keep=[0])
    assert (plan.revenue, plan.status) == (pytest.approx((250 + 130) / 2), "optimal")
    assert 4 * plan.bid_prices[0] > 5
    with pytest.raises(ValueError, match="no plan fits the capacity of 'beds': the products"):
        allocate(model, 100, {"beds": 119, "cots": 500}, [[4, 1], [1, 1]], keep=[0])


@pytest.mark.parametrize("customers", [1e-3, 1e9])
@pytest.mark.parametrize("unit", [1e-6, 1e6])
def test_units_do_not_matter(customers, unit):
    model = rb.LatentClassMNL.from_attractions(np.array([10, 6]) / unit, [1, 2])
    plan = allocate(model, customers, 0.7 * customers * unit, [unit, unit], "binary")
    assert plan.revenue == pytest.approx(5.4 * customers / unit)
    assert allocate(model, 1e9, unit, [unit, unit]).revenue == pytest.approx(10 / unit)


def test_a_search_that_is_stopped_still_has_a_plan_and_a_bound():
    best, uses = allocate(NIGHTS, 100, [30, 40], STAYS), np.array(list(STAYS.values()))
    plan = allocate(NIGHTS, 100, [30, 40], STAYS, time_limit=0)
    assert plan.status == "time_limit" and plan.revenue <= best.bound
    assert best.revenue <= plan.bound < np.inf
    assert_is_a_plan(plan, NIGHTS, 100, [30, 40], uses)


def test_resources_and_products_are_matched_by_label():
    plain = allocate(NIGHTS, 100, [30, 40], [[1, 0, 1], [0, 1, 1]])
    frame = pd.DataFrame(STAYS, index=NIGHTS.names)[::-1]
    for uses in STAYS, frame, frame.T:
        with warnings.catch_warnings(action="error"):
            plan = allocate(NIGHTS, 100, pd.Series({"Tuesday": 40, "Monday": 30}), uses)
        plan = pickle.loads(pickle.dumps(plan))
        assert plan.resources == ("Tuesday", "Monday") and not plan.sales.flags.writeable
        assert plan.revenue == pytest.approx(plain.revenue, rel=1e-4)
        assert plan.used == pytest.approx(plain.used[::-1])


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((0, 5), "customers must be a positive number"),
        ((np.inf, 5), "customers must be a positive number, but is inf"),
        (("9", 5), "customers must be a positive number, but is '9'"),
        ((9, -1), "capacity must not be negative"),
        ((9, {"Monday": 1, "Tuesday": -1}), "capacity['Tuesday'] is -1"),
        ((9, np.nan), "capacity must not be NaN"),
        ((9, []), "capacity must be one number for each resource"),
        ((9, [[1, 2]]), "capacity must be one number for each resource"),
        ((9, 5, [1, 1]), "uses must have shape (1, 3)"),
        ((9, [5, 5], [1, 1, 1]), "uses must have shape (2, 3)"),
        ((9, 5, [1, -1, 1]), "uses must not be negative, but uses[0, 'Tue'] is -1"),
        ((9, {"Monday": 1, "Friday": 1}, STAYS), "has 'Tuesday', which the resources do not"),
    ],
)
def test_bad_arguments_are_refused_by_name(arguments, message):
    with pytest.raises(ValueError, match=re.escape(message)):
        allocate(NIGHTS, *arguments)
