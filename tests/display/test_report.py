"""The report's advice and figures, against arithmetic done here."""

import itertools
import json
import pickle
import re
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest
from scipy.special import expit
from scipy.stats import norm

import raopbook as rb
from raopbook.models.segmented import Note
from raopbook.solvers.scenarios import earnings, outside_utilities

REVENUES = np.array([10, 4, 0.5])
ODDS = np.array([[2, 4, 1], [0, 40, 1]])
FARES = rb.LatentClassMNL.from_attractions(
    REVENUES, ODDS, names=["flex", "saver", "standby"], segment_names=["business", "holiday"]
)


def bought(x):
    return ODDS * x / (1 + (ODDS @ x)[:, None])


def earns(*x):
    return (bought(np.array(x)) @ REVENUES).mean()


PLAIN = earns(1, 1, 0) / earns(1, 1, 1) - 1
FURTHER = earns(1, 0.25, 0) / earns(1, 1, 0) - 1


def tree(report):
    return ElementTree.fromstring(report._repr_html_().partition("</style>")[2])


def section(report, heading):
    return next(part for part in tree(report) if part.findtext("h2") == heading)


def texts(element):
    return [text.strip() for text in element.itertext()]


def rows(report, heading):
    return [texts(row) for row in section(report, heading).iter("tr")]


def test_the_three_plans():
    plans = np.array([[1, 1, 1], [1, 1, 0], [1, 0.25, 0]])
    today, plain, best = (earns(*x) for x in plans)
    assert rows(rb.Report(FARES, [0.25]), "The plans side by side") == [
        ["Today", "Best traditional", "Best refined", "advised"],
        ["Revenue per customer", f"{today:.2f}"]
        + [text for v in (plain, best) for text in (f"{v:.2f}", f"{v / today - 1:+.1%}")],
        ["Share who buy", *(f"{bought(x).sum() / 2:.1%}" for x in plans)],
        ["Consumer surplus", *(f"{np.log1p(ODDS @ x).mean():.2f}" for x in plans)],
    ]


def test_what_each_change_is_worth():
    today, best = earns(1, 1, 1), earns(1, 0.25, 0)
    dropped, refined = earns(1, 1, 0), earns(1, 0.25, 1)
    found = rows(rb.Report(FARES, [0.25]), "What each change is worth")[1:]
    assert [row[0] for row in found] == [
        'Drop "standby"',
        'Make "saver" harder to get (availability 0.25)',
    ]
    worth = [[dropped - today, best - refined], [refined - today, best - dropped]]
    shown = [[float(cell[:-1]) for cell in row[1:]] for row in found]
    assert shown == pytest.approx(100 * np.array(worth) / today, abs=0.051)


def test_who_buys_what():
    cards = section(rb.Report(FARES, [0.25]), "Who buys what").findall(".//*[@class='rp-card']")
    assert [card.findtext("h3") for card in cards] == ["business", "holiday"]
    assert texts(cards[1])[2:] == [  # of 42 today, and of 11 afterwards
        *("saver", "95% → 91%", "standby", "2% → 0%", "Buy nothing", "2% → 9%")
    ]
    bars = [bar.get("style") for bar in cards[1].iter("span") if bar.get("style")]
    assert [bar.partition("width:")[2] for bar in bars[:2]] == ["95.2%", "90.9%"]


@pytest.mark.parametrize(
    ("min_gain", "advised", "x", "words"),
    [
        (0.05, "refined", [1, 0.25, 0], f"only adds or drops products gains {PLAIN:.1%}"),
        (
            0.068,
            "traditional",
            [1, 1, 0],
            f"it would add {FURTHER:.1%}, less than the 6.8% required",
        ),
        (0.1, "refined", [1, 0.25, 0], f"{(1 + PLAIN) * (1 + FURTHER) - 1:.1%} more than today"),
        (0.2, "today", [1, 1, 1], "Keep today's offer.\nA change is not worth the trouble"),
    ],
)
def test_a_small_gain_is_not_worth_the_trouble(min_gain, advised, x, words):
    report = rb.Report(FARES, [0.25], min_gain=min_gain)
    assert (report.advised, report.x.tolist()) == (advised, pytest.approx(x))
    assert words in report.verdict
    assert ("For comparison" in str(report)) == (advised != "refined")
    assert str(pickle.loads(pickle.dumps(report))) == str(report)


def test_an_unfinished_search_does_not_rule_refining_out():
    verdict = rb.Report(FARES, method="ro").verdict
    assert "was not found to be worth" in verdict and "not proved best" in verdict
    assert "not proved" not in rb.Report(FARES, "binary", method="ro").verdict


@pytest.mark.parametrize("seed", range(25))
def test_versions_and_constraints_against_brute_force(seed):
    rng = np.random.default_rng(seed)
    revenues, utilities = rng.uniform(-1, 9, 6), rng.normal(0, 2, (3, 6))
    today, space = [0, 1, 0, 1, 0, seed % 2], rng.integers(1, 3, 6)
    model = rb.LatentClassMNL(revenues, utilities, names=list("aaabbc"))
    model = model.with_versions(list("123123"), today)
    options = {"constraints": iter([rb.Constraint(space, at_most=4)]), "keep": iter("b")}
    report = rb.Report(model, min_gain=0, gap=1e-9, **options)

    def value(offer):
        odds = np.exp(utilities[:, offer])
        return np.mean(odds @ revenues[offer] / (1 + odds.sum(axis=1)))

    picks = itertools.product([None, 0, 1, 2], [3, 4], [None, 5])
    offers = [[i for i in pick if i is not None] for pick in picks]
    allowed = [offer for offer in offers if space[offer].sum() <= 4]
    best, present = max(allowed, key=value), np.flatnonzero(today).tolist()
    assert np.flatnonzero(report.x).tolist() == best
    plain = max(value(offer) for offer in allowed if {*offer} <= {1, 3, 5})
    assert report.traditional.revenue == pytest.approx(plain)
    assert ("does not meet the constraints" in report.verdict) == (present not in allowed)
    assert ("less than today" in report.verdict) == (value(best) < value(present))
    limit = "Constraint 1, summed over the products on offer and not over sales: at most 4."
    assert {"Kept on offer: 'b'.", limit} <= {*texts(tree(report))}


@pytest.mark.parametrize("copies", [1, 50])
def test_wins_match_a_closed_form(copies):
    """Dropping the cheap product wins when the dear one alone earns over 5: at odds above 1."""
    model = rb.LatentClassMNL([10, 5], [[0.15, -3]] * copies)
    ((_, wins, _),) = rb.Report(model, "binary", min_gain=0).robustness.rows
    # Over many respondents only the common half of the variance is left.
    spread = 0.25 * (2 if copies == 1 else 1) ** 0.5
    assert int(wins.split()[0]) / 1000 == pytest.approx(norm.cdf(0.15 / spread), abs=0.05)
    assert "test it before you commit" in rb.Report(model, "binary", min_gain=0)._repr_html_()


def test_a_version_and_the_same_refinement_are_perturbed_alike():
    utilities = np.array([[0.7, 1.4], [-np.inf, 3.7]])
    refined = rb.Report(rb.LatentClassMNL([10, 4], utilities), [np.exp(-1.5)])
    listed = np.column_stack([utilities, utilities[:, 1] - 1.5])
    model = rb.LatentClassMNL([10, 4, 4], listed, names=list("abb")).with_versions(["", "", "late"])
    assert rb.Report(model).robustness.rows == refined.robustness.rows != []


def test_the_callers_scenarios():
    model = rb.LatentClassMNL([10, 5], [1, 0])
    appeals = np.linspace(-1.05, 2.95, 41)
    scenarios = (rb.LatentClassMNL([10, 5], [u, 0]) for u in appeals)
    table = rb.Report(model, scenarios=scenarios, assumption="By hand.").robustness
    gains = 10 * expit(appeals) * (2 + np.exp(appeals)) / (10 * np.exp(appeals) + 5) - 1
    low, high = np.quantile(gains, [0.05, 0.95])
    assert table.rows == [
        ["Best traditional against today", "30 of 41", f"{low:+.1%} to {high:+.1%}"]
    ]
    assert table.notes == ["By hand."]


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"scenarios": []}, "one or more models"),
        ({"scenarios": [FARES, "fit"]}, r"scenarios\[1\] must be a LatentClassMNL"),
        ({"scenarios": [rb.LatentClassMNL([1, 2, 3], [0, 0, 0])]}, "the model's products"),
        ({"assumption": "None."}, "none are given"),
        ({"noise": -1}, "noise must be from 0 to 2"),
        ({"customers": 0}, "customers must be a positive number"),
    ],
)
def test_bad_arguments(options, cause):
    with pytest.raises(ValueError, match=cause):
        rb.Report(FARES, **options)


def test_hundreds_of_respondents_are_grouped():
    utilities = np.repeat([[3, 0], [0, 3], [-3, -3]], [150, 100, 50], axis=0)
    report = rb.Report(rb.LatentClassMNL([10, 9], utilities, names=["tea", "coffee"]))
    cards = section(report, "Who buys what").findall(".//*[@class='rp-card']")
    assert [(card.findtext("h3"), card.findtext("p")[:3]) for card in cards] == [
        ("Favourite: tea", "50%"),
        ("Favourite: coffee", "33%"),
        ("Favourite: buy nothing", "17%"),
    ]


def test_names_stay_text(tmp_path):
    name = '</style><img src="x"> & $5 {0}'
    model = rb.LatentClassMNL([10, 1], [0, 0], names=["a\x1b\ud800", name], segment_names=[name])
    report = rb.Report(model, title=name, notes=name)
    report.save(tmp_path / "report.html")
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert "<img" not in page and "\x1b" not in page + str(report)
    assert texts(tree(report)).count(name) == 5 and f'Drop "{name}"' in texts(tree(report))


@pytest.mark.parametrize(
    "model",
    [
        rb.LatentClassMNL([0, 0], [0, 0]),
        rb.LatentClassMNL([1, -9], [0, 0]),
        rb.LatentClassMNL([-1], [0]),
        rb.LatentClassMNL([5, 1], [[0, 0], [-np.inf, -np.inf]], outside=-np.inf),
        rb.LatentClassMNL([10, 4], [[-np.inf, 2100], [40, 2000]]),
        rb.LatentClassMNL([5, 1], [[0, 0], [1, 1]], [1, 0]).with_versions(today=[0, 0]),
    ],
)
def test_odd_markets_give_finite_figures(model):
    report = rb.Report(model)
    assert not re.search(r"\b(nan|inf)\b", ElementTree.tostring(tree(report), "unicode"))
    assert report.verdict.startswith("Keep") == (
        report.solution.revenue == model.revenue(model.today)
    )


def test_the_guide_writes_the_templates_that_it_offers(tmp_path, monkeypatch):
    book = Path(__file__).parents[2] / "book"
    cells = json.loads((book / "own-problem.ipynb").read_text(encoding="utf-8"))["cells"]
    monkeypatch.chdir(tmp_path)
    exec(set_up := "".join(cells[1]["source"]), {})
    for name in "delivery.csv", "delivery-versions.csv":
        assert (tmp_path / name).read_text() == (book / name).read_text()
    (tmp_path / "delivery.csv").write_text("my shop")
    exec(set_up, {})
    assert (tmp_path / "delivery.csv").read_text() == "my shop"


def test_a_models_warnings_stand_by_the_verdict():
    model = FARES.with_notes(
        "the <survey> is old",
        Note("Guessed.", row="standby"),
        *(Note("Far out.", row=row) for row in ("flex", "saver")),
    )
    report = rb.Report(model, [0.25])
    assert report.warnings == ("The <survey> is old.", "Far out. This concerns 'flex', 'saver'.")
    assert str(report).splitlines()[2:4] == [f"Warning: {text}" for text in report.warnings]
    assert set(report.warnings) < set(texts(tree(report)[1]))
    clean = rb.Report(FARES, [0.25])
    assert clean.warnings == () and "Warning" not in str(clean) + clean._repr_html_()
    assert clean.outside_shares.rows == [] and clean.verdict == report.verdict


def test_dropping_what_earns_nothing_asks_whether_it_is_a_rivals():
    model = rb.LatentClassMNL([10, 0], np.log([2, 2]), names=["Ours", "Theirs"])
    report = rb.Report(model)
    assert report.verdict.startswith('Drop "Theirs". That earns 66.7% more')
    assert "'Theirs', on which you earn nothing. Is that a rival's" in report.warnings[0]
    kept = rb.Report(model, keep=["Theirs"])
    assert kept.warnings == () and kept.solution.revenue == pytest.approx(4)
    assert rb.Report(model.with_versions(today=[1, 0])).warnings == ()


@pytest.mark.parametrize("assumed", [0, 0.1])
def test_the_advice_turns_where_a_closed_form_says(assumed):
    """With a share s buying nothing, both earn 7 (1 - s) and the dear one 10 (1 - s) / (1 + s)."""
    outside = np.log(2 * assumed / (1 - assumed)) if assumed else -np.inf
    model = rb.LatentClassMNL([10, 4], [0, 0], outside=outside, names=["dear", "cheap"])
    report = rb.Report(model.with_notes(Note("Assumed.", "outside")))
    assert report.warnings == (  # they are equal at s = 3/7
        "Assumed. If the share is 43% to 99%, the advice earns less than today's offer.",
    )
    gain = {s: 10 / 7 / (1 + s / 100) - 1 for s in (1, 43, 44, 99)}
    assert rows(report, "If more or fewer buy nothing")[1:] == [
        ["1% to 43%", "As advised", *[f"{gain[1]:+.1%} to {gain[43]:+.2%}"] * 2],
        ["44% to 99%", "Keep today's offer", "+0.00%", f"{gain[44]:+.2%} to {gain[99]:+.1%}"],
    ]


def test_an_assumed_share_moves_all_the_segments_odds_alike():
    model = rb.LatentClassMNL([9, 4], [[1, 2], [0, -3]], [0.8, 0.2], outside=[0, 1])
    outside, x = outside_utilities(model), [1, 0.3]
    assert np.diff(outside).ravel() == pytest.approx(1)
    markets = [rb.LatentClassMNL([9, 4], model.utilities, model.weights, row) for row in outside]
    buyers = [market.probabilities([1, 1]).sum() for market in markets]
    assert buyers == pytest.approx(1 - np.arange(1, 100) / 100)
    assert earnings(model, np.log(x), outside) == pytest.approx([m.revenue(x) for m in markets])


def test_totals_and_the_traditional_plan_are_given():
    report = rb.Report(FARES, [0.25], customers=2000)
    today, plain, best = (f"{2000 * earns(1, *x):,.2f}" for x in [(1, 1), (1, 0), (0.25, 0)])
    line = f"From 2,000 customers, the expected revenue is {best}, against {today} today."
    assert line in str(report) and line in texts(tree(report))
    totals = rows(report, "The plans side by side")[2]
    assert totals == ["Revenue from 2,000 customers", today, plain, best]
    assert 'That plan would drop "standby".' in str(report)
    assert 'The best traditional plan would drop "standby".' in texts(tree(report))


@pytest.mark.parametrize(
    ("versions", "revenue", "words"),
    [
        (["250", "220"], 5, 'Change "a" (250 → 220).'),
        (["slow", "fast"], 6, 'Change "a" (slow → fast, revenue 5 → 6).'),
        (["", "fast"], 6, 'Offer "a" as "fast" (revenue 5 → 6).'),
    ],
)
def test_a_change_of_version_says_what_it_replaces(versions, revenue, words):
    model = rb.LatentClassMNL([5, revenue], [0, 1], names=["a", "a"]).with_versions(versions)
    assert rb.Report(model).verdict.startswith(words)


def test_of_many_changes_the_largest_are_listed():
    model = rb.LatentClassMNL([100] + [1] * 70, np.linspace(0, -1, 71))
    report = rb.Report(model, "binary")
    listed = {row[0] for row in rows(report, "What each change is worth")[1:]}
    assert listed == {f'Drop "{name}"' for name in model.names[1:51]}
    assert "Of the 70 changes" in report._repr_html_()


def test_a_failed_save_leaves_the_old_report(tmp_path, monkeypatch):
    def full(_):
        raise OSError("No space left")

    (path := tmp_path / "report.html").write_text("old")
    monkeypatch.setattr("os.fsync", full)
    with pytest.raises(OSError):
        rb.Report(FARES, "binary").save(path)
    assert [file.read_text() for file in tmp_path.iterdir()] == ["old"]
