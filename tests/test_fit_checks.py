"""Predictions, clustered errors, and the warnings that a fit passes on to its markets."""

import pickle
import warnings

import numpy as np
import pandas as pd
import pytest
from scipy.special import softmax

import raopbook as rb
from raopbook.estimation import fit_logit
from raopbook.solvers import budget

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

TODAY = pd.DataFrame({"price": [2]}, ["tea"])
SQUARED = {"price_squared": lambda t: t.price**2}


def tea(*sales):
    """Write purchases of tea or nothing from triples: a price, the buyers, and the others."""
    offers = [(price, k < yes) for price, yes, no in sales for k in range(yes + no)]
    rows = [
        row
        for t, (price, bought) in enumerate(offers)
        for row in [(t, "tea", price, bought), (t, "none", 0, not bought)]
    ]
    return pd.DataFrame(rows, columns=["purchase", "product", "price", "chosen"])


def panel(households=40, seed=0):
    """Simulate two segments that choose among three products, eight times for each household."""
    rng, shape = np.random.default_rng(seed), (households * 8, 3)
    t, i = np.indices(shape).reshape(2, -1)
    table = pd.DataFrame({"household": t // 8, "purchase": t, "product": np.array(list("abc"))[i]})
    table = table.assign(price=rng.integers(2, 9, t.size) / 2, feature=rng.integers(2, size=t.size))
    table = table.assign(income=rng.uniform(1, 3, households)[t // 8], size=i + 1.0)
    keen = table.household % 2
    utility = table.feature - (1.2 - 0.7 * keen) * table.price + (i == 2) * (3 * keen - 1.5)
    best = (utility.to_numpy().reshape(shape) + rng.gumbel(size=shape)).argmax(axis=1)
    return table.assign(chosen=best[t] == i)


@pytest.fixture(scope="module")
def table():
    return panel()


@pytest.fixture(scope="module")
def fit(table):
    return fit_logit(table, ["price", "feature"], 2, starts=3)


def histories(table, point):
    """Each household's log-likelihood, from the estimates in the order of ``to_frame``."""
    design = np.column_stack([table["product"] == p for p in "bc"] + [table.price, table.feature])
    joint = 0
    for tastes, weight in (point[:4], point[4]), (point[5:9], 1 - point[4]):
        shares = softmax((design @ tastes).reshape(-1, 3), axis=1).ravel()
        joint += weight * shares[table.chosen].reshape(-1, 8).prod(axis=1)
    return np.log(joint)


def test_predictions_and_scores_match_their_definitions(table, fit):
    new = panel(5, seed=1)
    each = softmax(fit.utilities(new).reshape(2, -1, 3), axis=2).reshape(2, -1)
    order = np.random.default_rng(0).permutation(len(new))
    bare = new.drop(columns=["chosen", "household"]).iloc[order]
    assert fit.predict(bare) == pytest.approx((fit.weights @ each)[order])
    expected = histories(new, fit.to_frame().estimate.to_numpy()).sum()
    assert fit.score(new.iloc[order]) == pytest.approx(expected)
    assert fit.score(table) == pytest.approx(fit.log_likelihood)
    assert fit.score(new) > fit_logit(table, ["price", "feature"]).score(new)
    assert fit.predict(new[2:3]) == pytest.approx([1])
    with pytest.raises(ValueError, match="fitted levels 'a', 'b', 'c', but holds 'd'"):
        fit.predict(new.replace("c", "d"))
    with pytest.raises(ValueError, match="has no chosen row"):
        fit.score(new.assign(chosen=False))


@pytest.mark.parametrize(("segments", "unit"), [(1, "purchase"), (2, "household")])
def test_a_new_table_is_read_as_the_fitted_one_was(table, segments, unit):
    stock = table.chosen | (table.index % 5 > 0) | (table["product"] == "a")
    table = table.assign(stock=stock, n=table[unit] % 3, feature=table.feature.map("f{}".format))
    options = {"outside": "a", "available": "stock", "weights": "n", "starts": 2}
    table.loc[table["product"] == "a", ["price", "feature"]] = np.nan
    fit = fit_logit(table, ["price", "feature"], segments, **options)
    shares, inside = fit.predict(table), table["product"] != "a"
    assert not shares[~stock].any() and shares.reshape(-1, 3).sum(axis=1) == pytest.approx(1)
    assert fit.predict(table[inside]) == pytest.approx(shares[inside])
    assert fit.score(table) == pytest.approx(fit.log_likelihood)


def test_loyal_households_make_the_plain_errors_too_small():
    t, i = np.indices((100, 2)).reshape(2, -1)
    table = pd.DataFrame({"household": t // 10, "purchase": t, "chosen": i == (t < 60)})
    table["product"] = np.array(["coffee", "tea"])[i]
    with pytest.warns(UserWarning, match="too small.*cluster=True.*3.2 times"):
        plain = fit_logit(table, []).to_frame()
    assert plain.to_numpy()[0] == pytest.approx([0.405465, 0.204124], abs=1e-6)
    counted = table[t % 10 == 0].assign(n=10)
    for fit in (
        fit_logit(table, [], cluster=True),
        fit_logit(counted, [], weights="n", cluster=True),
    ):
        assert fit.to_frame().to_numpy()[0] == pytest.approx([0.405465, 0.645497], abs=1e-6)
    drawn = [draw.constants[0, 1] for draw in fit.draws(500)]
    assert np.std(drawn) == pytest.approx(0.645, rel=0.1)
    with pytest.raises(ValueError, match="needs several households"):
        fit_logit(table.assign(household=1), [], cluster=True)


def test_a_mixtures_clustered_errors_match_finite_differences(table, fit):
    clustered = fit_logit(table, ["price", "feature"], 2, starts=0, initial=fit, cluster=True)
    point, bread = fit.to_frame().estimate.to_numpy()[:9], fit.covariance.to_numpy()[:9, :9]
    steps = 1e-6 * np.eye(9)
    scores = [(histories(table, point + h) - histories(table, point - h)) / 2e-6 for h in steps]
    expected = bread @ np.inner(scores, scores) @ bread
    assert clustered.covariance.to_numpy()[:9, :9] == pytest.approx(expected, abs=1e-5)


def test_willingness_to_pay_follows_the_delta_method(fit):
    worth, estimates = fit.willingness_to_pay(), fit.to_frame().estimate
    assert list(worth.loc["segment 2"].index) == ["product=b", "product=c", "feature"]
    for (segment, term), (value, error) in worth.iterrows():
        pair = [(segment, term), (segment, "price")]
        b, p = estimates[pair]
        slopes = np.array([-1 / p, b / p**2])
        variance = slopes @ fit.covariance.loc[pair, pair].to_numpy() @ slopes
        assert (value, error) == pytest.approx((-b / p, variance**0.5))
    assert fit.willingness_to_pay("feature").isna().all(axis=None)
    with pytest.raises(ValueError, match="price must be one of the numeric attributes"):
        fit.willingness_to_pay("fare")


def test_a_long_fit_shows_progress(table, monkeypatch, capsys):
    monkeypatch.setattr(budget, "QUIET_SECONDS", 0)
    fit_logit(table, ["price"], progress=False)
    assert not capsys.readouterr().err
    fit_logit(table, ["price"])
    assert "fitting from start 1 of 1" in capsys.readouterr().err


@pytest.mark.parametrize("name", ["price", "prijs"])
def test_demand_that_rises_with_price_is_not_silently_exploited(name):
    table = tea((2, 4, 6), (4, 5, 5)).rename(columns={"price": name})
    fit = fit_logit(table, [name], outside="none")
    assert fit.coefficients[0, 0] == pytest.approx(0.202733, abs=1e-6)
    assert ("Warning: demand rises" in repr(fit)) == (name == "price")
    with pytest.warns(RuntimeWarning) as caught:
        model = fit.versions(TODAY.set_axis([name], axis=1), {"tea": {name: [2, 4, 6, 60]}}, name)
    report = rb.Report(model)
    assert report.verdict.startswith(f'Change "tea" ({name} 2 → 60).')
    assert len(caught) == 2 and len(report.warnings) == 3
    for words in f"rises with {name!r}", "60, far outside the data, which run from 2 to 4":
        assert any(words in str(warning.message) for warning in caught) and words in str(report)
    assert "is the highest in its grid" in str(report)


def test_only_a_price_at_the_edge_of_its_grid_is_remarked():
    fit = fit_logit(tea((1, 9, 1), (2, 6, 4), (3, 2, 8)), ["price"], outside="none")
    today = TODAY.assign(price=1.5)
    for prices, words in ([1, 1.7, 3], None), ([1, 1.7], "highest"), ([3], "lowest"):
        model = fit.versions(today, {"tea": {"price": prices}}, lambda t: 0.8 * t.price)
        found = rb.Report(model).warnings
        assert [words in text for text in found] == ([True] if words else [])
    assert fit.model(2, {"price": 3.5}).notes == ()
    with pytest.warns(RuntimeWarning, match="'price' is set to 9, far outside"):
        assert "far outside" in str(rb.Report(fit.model(9, {"price": 9})))
    with pytest.warns(RuntimeWarning, match="'price' is set to 9, far outside"):
        assert fit.versions(TODAY, {}, "price", rivals=TODAY.assign(price=9)).notes[0].row is None


def test_a_squared_price_follows_the_grid_or_is_named():
    table, today = tea((1, 16, 4), (2, 12, 8), (3, 2, 18)), TODAY.assign(price=1)
    grid, names = {"tea": {"price": [2, 3]}}, ["price", "price_squared"]
    stated = fit_logit(table, names, outside="none", derived=SQUARED)
    model = stated.versions(today.assign(price_squared=1), grid, "price")
    best = rb.solve(model)
    assert best.x.tolist() == [0, 1, 0] and best.revenue == pytest.approx(1.2)
    assert stated.model(2, {"price": 2}).revenue([1]) == pytest.approx(1.2)
    assert stated.predict(table[-2:]) == pytest.approx([0.1, 0.9])
    with pytest.warns(UserWarning, match=r"leave out \['price_squared'\]"):
        stated.willingness_to_pay()
    unstated = fit_logit(table.assign(**SQUARED), names, outside="none")
    with pytest.warns(RuntimeWarning) as caught:
        model = unstated.versions(today.assign(price_squared=1), grid, "price")
    words = "changes 'price' without 'price_squared'"
    assert words in str(caught[0].message) and words in str(rb.Report(model))


def test_a_logged_price_needs_no_price_among_the_attributes():
    derived = {"log_price": lambda t: np.log(t.price)}
    fit = fit_logit(tea((1, 8, 2), (4, 2, 8)), ["log_price"], outside="none", derived=derived)
    model = fit.versions(TODAY, {"tea": {"price": [1, 4]}}, "price")
    assert [model.revenue(x) for x in np.eye(3)] == pytest.approx([1, 0.8, 0.8])
    with pytest.raises(ValueError, match="'log_price' cannot be derived from"):
        fit.utilities(pd.DataFrame({"product": ["tea"], "fare": [1]}))
    with pytest.raises(ValueError, match="'gap' must come from each row alone"):
        centred = {"gap": lambda t: t.price - t.price.mean()}
        fit_logit(tea((1, 8, 2), (4, 2, 8)), ["gap"], outside="none", derived=centred)
    with pytest.raises(ValueError, match="derived must be a dict of functions, for some of"):
        fit_logit(tea((1, 8, 2)), ["price"], derived=derived)


@pytest.mark.parametrize(
    ("term", "stale"),
    [
        (lambda t: np.log(t.price), True),
        (lambda t: (t.price - 2.5) ** 2, True),
        (lambda t: t.price > 3, True),
        (lambda t: t.price * t.feature, True),
        (lambda t: t.price / t.income, True),
        (lambda t: t.price / t["size"], True),
        (lambda t: t.price * (t["product"] == "a"), True),
        (lambda t: t.price * (t["product"] == "b"), False),
        (lambda t: t.price + np.sin(t.index), False),
        (lambda t: t.feature * t.income, False),
    ],
)
def test_a_term_that_was_not_stated_is_caught(table, term, stale):
    fit = fit_logit(table.assign(term=term), ["price", "feature", "term"])
    today = pd.DataFrame({"product": ["a"], "price": 2, "feature": 1, "income": 2, "size": 1})
    with warnings.catch_warnings(record=True, action="always") as caught:
        fit.versions(today.assign(term=term), {"a": {"price": 3}}, "price", outside_share=0.5)
    assert any("without 'term'" in str(warning.message) for warning in caught) == stale


def test_assumptions_and_warnings_reach_the_report(table, fit):
    today = pd.DataFrame({"price": [4, 1], "feature": 0}, ["c", "b"])
    model = pickle.loads(pickle.dumps(fit)).versions(today, {}, "price", outside_share=0.05)
    report = rb.Report(model, "binary")
    assert report.warnings[0].startswith("The share who buy nothing today, 5%, is assumed")
    turn = int(report.warnings[0].partition("If the share is ")[2].partition("%")[0])
    for percent, loses in (turn - 1, False), (turn, True):
        other = fit.versions(today, {}, "price", outside_share=percent / 100)
        assert (other.revenue(report.x) < other.revenue(other.today)) == loses
    assert len(report.outside_shares.rows) == 2
    assert fit.versions(today[:1], {}, "price", rivals=today[1:]).notes[0].kind == "outside"
    with pytest.warns(RuntimeWarning, match="no finite estimate"):
        certain = fit_logit(table.assign(promo=table.chosen), ["promo"])
    assert "No finite estimate" in str(rb.Report(certain.model(1, {"promo": 0}, 0.5), "binary"))
