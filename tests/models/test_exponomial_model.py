"""The Exponomial model against simulation, and against its textbook formula in long decimals."""

from decimal import Decimal, localcontext

import numpy as np
import pytest

import raopbook as rb


def textbook_shares(ideals):
    with localcontext(prec=400):
        order, shares, taken = np.argsort(ideals), np.zeros(len(ideals)), Decimal(0)
        rising = [Decimal(float(ideals[i])) for i in order]
        for k, i in enumerate(order):
            term = sum(rising[k] - ideal for ideal in rising[k:]).exp() / (len(order) - k)
            shares[i] = term - taken
            taken += term / max(len(order) - k - 1, 1)
    return shares


@pytest.mark.parametrize("rate", [0.3, 1, 2.5])
def test_shares_match_simulated_customers(rate):
    rng, customers = np.random.default_rng(1), 200_000
    model = rb.Exponomial([1] * 5, [0.4, 0.4, 1.5, -0.2, 3], outside=0.1, rate=rate)
    ideals = np.array([0.4, 0.4, 1.5 + np.log(0.5), -0.2, -np.inf, 0.1])
    choices = (ideals - rng.exponential(1 / rate, (customers, 6))).argmax(axis=1)
    seen, shares = np.bincount(choices)[:5] / customers, model.probabilities([1, 1, 0.5, 1, 0])
    assert np.all(np.abs(seen - shares) <= 4 * np.sqrt(shares / customers))


@pytest.mark.parametrize("spread", [1e-14, 1e-6, 1, 30, 1000])
def test_every_share_keeps_its_digits(spread):
    rng = np.random.default_rng(2)
    for n in 1, 3, 7:
        utilities = rng.normal(0, spread, n)
        shares = rb.Exponomial(np.ones(n), utilities).probabilities(np.ones(n))
        expected = textbook_shares(np.append(utilities, 0))[:-1]
        assert shares == pytest.approx(expected, rel=1e-11, abs=1e-300)


def test_tied_products_get_identical_shares():
    shares = rb.Exponomial([1] * 6, [0.3, 2, 0.3, 2, 0.3, 0]).probabilities([1] * 6)
    assert shares[0] == shares[2] == shares[4] and shares[1] == shares[3]


def test_refining_still_counts_beside_huge_utilities():
    model = rb.Exponomial([1, 1], [1e18, 1e18])
    assert model.probabilities([1, 0.5]) == pytest.approx([0.75, 0.25])
    far = rb.Exponomial([1, 1], [1e308, -1e308], rate=1e300)
    assert far.probabilities([1, 1]).tolist() == [1, 0]


def test_minus_infinity_means_absent():
    model = rb.Exponomial([1, 1], [-np.inf, -900], outside=-np.inf)
    assert model.probabilities([1, 1e-300]).tolist() == [0, 1]
    assert model.probabilities([1, 0]).tolist() == [0, 0]


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"utilities": [[0, 1], [1, 0]]}, "utilities must have one entry per product"),
        ({"utilities": [0, np.inf]}, r"utilities\[1\] is inf"),
        ({"outside": [0, 0]}, "outside must be one number"),
        ({"outside": np.nan}, "outside must not be NaN"),
        ({"rate": 0}, "rate must be a positive number"),
        ({"rate": np.inf}, "rate must be finite"),
        ({"rate": "fast"}, "rate must hold real numbers"),
    ],
)
def test_bad_input_is_named(change, message):
    with pytest.raises(ValueError, match=message):
        rb.Exponomial(**{"revenues": [2, 1], "utilities": [0, 1]} | change)


def test_it_is_immutable_and_shows_as_a_table():
    model = rb.Exponomial([2], [0.5], outside=-1, rate=3, names=["<b>"])
    with pytest.raises(AttributeError, match="immutable"):
        model.rate = 1
    with pytest.raises(ValueError, match="read-only"):
        model.utilities[0] = 1
    lines = repr(model).splitlines()
    assert [line.split() for line in lines[1:3]] == [["<b>", "2", "0.5"], ["outside", "-1"]]
    assert "rate 3" in lines[-1] and "<b>" not in model._repr_html_()
