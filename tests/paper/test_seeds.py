"""The ledger on a reader's own seed: true statements pass, and planted false ones are caught.

RAOPBOOK_SEEDS=20 runs the whole command and every planted error for twenty seeds, in about ten
minutes. RAOPBOOK_CENSUS=1 recomputes the heuristics of every stored instance, in about four.
"""

import inspect
import json
import os
from dataclasses import replace

import numpy as np
import pytest

import raopbook as rb
from raopbook.cli import main
from raopbook.paper.claims import ledger, recompute, samples, search, verify
from raopbook.paper.claims.rows import Claim, Topic
from raopbook.solvers.budget import Budget
from raopbook.solvers.heuristics import HEURISTICS
from raopbook.solvers.logit.moves import LogitMoves
from raopbook.solvers.problem import Problem
from raopbook.study import Case, draw, stored_results
from raopbook.study.measurement import local_moves

LONG = int(os.environ.get("RAOPBOOK_SEEDS", 0))
SEEDS = range(LONG or 1)
long_run = pytest.mark.skipif(not LONG, reason="set RAOPBOOK_SEEDS")

# For each row, a piece of its check, and what makes the statement false.
MIXTURES = "ONE_SEGMENT, tries=60", "[(3, 2), (4, 3), (5, 3)], tries=150"
PLANTED = {
    "lemma1: not alone": ("probabilities(y)", "probabilities(np.ones(market.n))"),
    "theorem1: a smaller factor": ("_used(model, omega)", "_used(model, omega**0.8)"),
    "omega-k: a smaller factor": (".omega_k)", ".omega_k ** 0.5)"),
    "eta: a smaller factor": (".eta or", ".eta ** 0.4 or"),
    "lemma2: for mixtures": MIXTURES,
    "mnl-gains-nothing: for mixtures": MIXTURES,
    "theorem2: the root of m": ("/ market.m", "/ market.m**0.5"),
    "random-utility-bound: the root of n": ("len(market.revenues)", "market.n**0.5"),
    "proposition1: the larger of n and m": ("/ min(n, m)", "/ max(n, m)"),
    "theorem3: a factor 1.5": ("/ 2", "/ 1.5"),
    "rcs-approximation: a factor 1.2": ("/ 2", "/ 1.2"),
    "proposition2: exactly 2": ("2 - epsilons", "2"),
}


def plant(name, monkeypatch):
    """Put a false version of a statement in the ledger, and return its row's id."""
    (claim,), (true, false) = ledger.select(name.partition(":")[0]), PLANTED[name]
    source, topic = inspect.getsource(claim.check), Topic(claim.chapter, "planted")
    assert source.count(true) == 1
    names = inspect.unwrap(claim.check).__globals__ | {"topic": topic, "construction": topic}
    exec(source.replace(true, false), names)
    monkeypatch.setattr(ledger, "CLAIMS", topic.claims)
    return claim.id


@pytest.mark.parametrize("name", PLANTED)
def test_a_false_theorem_turns_its_row(name, monkeypatch):
    planted, fixed = plant(name, monkeypatch), name.startswith("proposition")
    for seed in [None] if fixed else SEEDS:
        (row,) = verify(planted, seed=seed)
        assert (row.verdict, row.agrees, row.failed) == ("not reproduced", False, False), seed
        assert bool(row.counterexample) != fixed


def test_the_market_that_is_printed_breaks_the_statement(monkeypatch, capsys, tmp_path):
    plant("theorem2: the root of m", monkeypatch)
    assert main(["verify", "--seed", "3"]) == 1
    (line,) = (line for line in capsys.readouterr().out.splitlines() if line.startswith("{"))
    (path := tmp_path / "market.json").write_text(line)
    assert main(["solve", str(path), "--json"]) == 0
    assert 1 + json.loads(capsys.readouterr().out)["gain"] > len(rb.read_model(path).weights) ** 0.5


def test_the_printed_file_also_holds_the_consideration_model(monkeypatch, tmp_path):
    (row,) = verify(plant("theorem3: a factor 1.5", monkeypatch), seed=3)
    (path := tmp_path / "market.json").write_text(row.counterexample)
    read = rb.read_model(path)
    model = rb.RandomConsiderationSet(read.revenues, read.utilities[0], read.columns["attention"])
    assert rb.solve(model).revenue > 1.5 * rb.solve(model, "binary").revenue


def markets(seed):
    seen = []

    def check():
        return search.at_most(lambda market: seen.append(market.file()) or 0, tries=8)

    Claim("id", "where", "paper", "chapter", "reproduced", check, "").run(seed)
    return set(seen)


def test_each_seed_has_its_own_markets():
    books, zero, one = map(markets, [None, 0, 1])
    assert not (books & zero or books & one or zero & one) and one == markets(1)


def test_a_search_that_misses_an_example_does_not_fail_a_row():
    books = markets(None)

    def check(known):
        return search.exceeds(lambda m: 2.0 * (m.file() in known), "it", search.SIZES, 8)[0]

    claim = Claim("id", "where", "paper", "chapter", "reproduced", lambda: check(books), "")
    assert claim.run(1).agrees and "then the book's own" in claim.run(1).ours
    assert not replace(claim, check=lambda: check([])).run(1).agrees


def test_each_row_says_what_it_ran_on(capsys, monkeypatch):
    monkeypatch.setattr("raopbook.paper.claims.recompute", lambda seed: {})
    assert main(["verify", "--seed", "1", "omega-limit", "rcs-one-pass", "win-win"]) == 0
    out = capsys.readouterr().out
    assert "with seed 1: rcs-one-pass." in out and "chapter 11): 1." in out
    found = [line[9:] for line in out.splitlines() if line.startswith("  run on")]
    assert found == ["fixed numbers", "random markets", "the stored study"]


def test_a_negative_seed_is_refused(capsys):
    with pytest.raises(SystemExit, match="2"):
        main(["verify", "--seed", "-1"])
    assert "--seed" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("factors", "named"),
    [
        ({"refined": 0.9, "refined_bound": 1.1}, None),  # as if its search had stopped unproved
        ({"ro2_local": 1.0002}, "ro2_local"),
        ({"refined": 1.01, "refined_bound": 1.01}, "refined"),
        ({"traditional": 0.99, "traditional_bound": 0.99}, "traditional_bound"),
    ],
)
def test_a_wrong_stored_result_is_caught_and_an_unproved_one_is_not(
    factors, named, monkeypatch, capsys, small_study
):
    spoilt = small_study.assign(**{name: small_study[name] * k for name, k in factors.items()})
    monkeypatch.setattr(samples, "_results", lambda _: spoilt)
    assert main(["verify", "--seed", "1", "agreement-surplus"]) == bool(named)
    out, err = capsys.readouterr()
    assert f"{0 if named else 8} repeat as stored" in out
    assert not named or (f"{named} is" in " ".join(err.split()) and "draw(Case(" in err)


@pytest.fixture(scope="module")
def small_study():
    return stored_results().query("products == 5 and segments == 2")


def test_each_seed_picks_its_own_stored_instances(monkeypatch, small_study):
    monkeypatch.setattr(samples, "_results", lambda _: small_study)
    assert list(recompute(1, 2)) == list(recompute(1, 2)) != list(recompute(2, 2))


def with_ties(monkeypatch):
    """Push most numbers to the limits of a search, where they tie."""
    honest = search.Market.__init__
    monkeypatch.setattr(search.Market, "__init__", lambda m, t: honest(m, np.clip(5 * t, -4, 4)))


def test_tied_utilities_do_not_break_the_markov_chain(monkeypatch):
    with_ties(monkeypatch)
    assert all(verify("rcs-markov-chain", seed=seed)[0].agrees for seed in range(8))


@long_run
def test_ties_and_extremes_break_no_statement_about_all_markets(monkeypatch):
    with_ties(monkeypatch)
    examples = "ro3-can-lose", "mixture-not-monotone"
    ids = [c.id for c in ledger.CLAIMS if c.chapter[:2] != "11" and c.id not in examples]
    assert [row.id for row in verify(ids, seed=5) if not row.agrees] == []


@long_run
@pytest.mark.parametrize("seed", SEEDS)
def test_the_whole_command_passes_with_room_for_rounding(seed, monkeypatch):
    honest, excesses = search.search, []

    def watched(score, sizes, tries, anew=True):
        highest, *rest = honest(score, sizes, tries, anew)
        if (caller := inspect.stack(0)[1].function) != "exceeds":  # its excess is no error
            excesses.append(highest if caller == "equal" else highest - 1)
        return highest, *rest

    monkeypatch.setattr(search, "search", watched)
    assert main(["verify", "--seed", str(seed)]) == 0
    largest = sorted(excesses)[-2]  # the last is the misprinted derivative of Lemma 2
    print(f"The largest error with seed {seed} is {largest:.1e}.")
    assert largest < search.TOLERANCE / 10


@pytest.mark.skipif("RAOPBOOK_CENSUS" not in os.environ, reason="set RAOPBOOK_CENSUS")
def test_no_sample_of_the_stored_heuristics_can_differ():
    differing = {}
    for row in stored_results().to_dict("records"):
        model = draw(case := Case(*(row[field] for field in Case._fields)))
        moves = {"": LogitMoves(model, Problem.read(model), Budget()), "_local": local_moves(model)}
        for name in samples.HEURISTICS:
            log_x = HEURISTICS[name[:3]](moves[name[3:]])
            if model.revenue(log_x=log_x) != pytest.approx(row[name], rel=1e-6):
                differing[case, name] = model.revenue(log_x=log_x), row[name]
    print(f"These differ by over one part in a million: {differing}")
    assert all(new == pytest.approx(old, rel=1e-4) for new, old in differing.values())
