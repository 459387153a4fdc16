from dataclasses import replace
from itertools import product

import numpy as np
import pytest
from oracles import awkward_market, random_levels

import raopbook as rb
from raopbook import competition
from raopbook.competition import Game

market = rb.LatentClassMNL.from_attractions
OWNERS = ["A", "A", "B", "B"]
DILEMMA = market([10, 1, 10, 1], [[1, 1, 0, 0], [1, 0, 0, 16], [0, 0, 1, 1], [0, 16, 1, 0]])
CHASE = market([10, 3, 10, 3], [[1, 2, 0, 0], [0, 2, 1, 4]])


def earned(model, owners, firm, log_x):
    """One firm's revenue, from the whole market's choice probabilities."""
    return model.probabilities(log_x=log_x) @ (model.revenues * (np.array(owners) == firm))


def best_deviation(model, owners, firm, log_x, ladders):
    choices = [
        ladder if owner == firm else [t]
        for owner, ladder, t in zip(owners, ladders, log_x, strict=True)
    ]
    return max(earned(model, owners, firm, trial) for trial in product(*choices))


def discrete_game(rng):
    model = rb.LatentClassMNL(*awkward_market(rng, spreads=(1, 3, 10, 100)))
    owners = list(rng.choice(["A", "B", "C"], model.revenues.size))
    levels = random_levels(rng, len(owners))
    ladders = [np.append(-np.inf, np.log(ladder[1:])) for ladder in levels]
    return Game(model, owners, levels), owners, ladders


def test_discrete_responses_and_verdicts_match_brute_force():
    rng, verdicts = np.random.default_rng(0), set()
    for _ in range(150):
        game, owners, ladders = discrete_game(rng)
        log_x = [rng.choice(ladder) for ladder in ladders]
        content = True
        for firm in game.firms:
            best = best_deviation(game.model, owners, firm, log_x, ladders)
            now = earned(game.model, owners, firm, log_x)
            response = game.best_response(firm, log_x=log_x, gap=1e-8)
            assert response.revenue == pytest.approx(best, rel=1e-7, abs=1e-300)
            assert game.revenues(log_x=log_x)[firm] == pytest.approx(now)
            content &= best <= now + 1e-4 * abs(now)
        check = game.check(log_x=log_x)
        assert check.status == ("equilibrium" if content else "not_equilibrium")
        assert bool(check) == content
        verdicts.add(check.status)
    assert len(verdicts) == 2


def test_discrete_play_makes_best_responses_and_ends_where_brute_force_agrees():
    rng, moves = np.random.default_rng(1), 0
    for _ in range(80):
        game, owners, ladders = discrete_game(rng)
        play = game.play(log_x=[rng.choice(ladder) for ladder in ladders])
        assert play.status == "converged"
        for k, firm in enumerate(play.movers):
            before, after = play.log_path[k : k + 2]
            assert all(owners[i] == firm for i in np.flatnonzero(before != after))
            best = best_deviation(game.model, owners, firm, before, ladders)
            assert play.revenues[firm][k + 1] == pytest.approx(best, rel=2e-5, abs=1e-300)
            moves += 1
        for firm in game.firms:
            best = best_deviation(game.model, owners, firm, play.log_x, ladders)
            assert best <= play.revenues[firm][-1] * (1 + 1e-4)
    assert moves > 50


def test_no_grid_point_beats_a_continuous_response():
    rng, grid, refined = np.random.default_rng(2), [-np.inf, *np.linspace(-12, 0, 25)], 0
    for _ in range(25):
        model = rb.LatentClassMNL([10, 3, 9, 4], rng.normal(2, 4, (5, 4)))
        log_x = -rng.exponential(4, 4)
        response = Game(model, OWNERS).best_response("B", log_x=log_x, gap=1e-7)
        log_x[2:] = response.log_x
        assert response.revenue == pytest.approx(earned(model, OWNERS, "B", log_x))
        assert best_deviation(model, OWNERS, "B", log_x, [grid] * 4) <= response.bound * (1 + 1e-12)
        refined += ((response.x > 0) & (response.x < 1)).any()
    assert refined >= 3


def test_the_dilemma_reaches_its_closed_form():
    assert list(Game(DILEMMA, OWNERS, "binary").play().x) == [1, 0, 1, 0]
    play = Game(DILEMMA, OWNERS).play(tolerance=1e-8)
    assert play.x == pytest.approx([1, 1 / 7, 1, 1 / 7], rel=1e-4)
    assert play.revenues["A"][-1] == pytest.approx(1.9, rel=1e-4)
    one_sided = Game(DILEMMA, OWNERS, ["continuous"] * 2 + ["binary"] * 2).play()
    assert one_sided.x == pytest.approx([1, 1 / 7, 1, 0], rel=1e-2)


def test_the_verdict_turns_at_the_tolerance():
    game, gain = Game(DILEMMA, OWNERS), (4 / 15) / 10
    assert game.check([1, 0, 1, 0], tolerance=gain * 1.001).status == "equilibrium"
    assert game.check([1, 0, 1, 0], tolerance=gain * 0.999).status == "not_equilibrium"


@pytest.mark.parametrize("shift", [-1e15, -2000, 2000, 1e15])
def test_adding_a_number_to_every_utility_changes_nothing(shift):
    utilities = np.array([[0, 0, -50, -50], [0, -50, -50, 3], [-50, -50, 0, 0], [-50, 3, 0, -50]])
    plain = Game(rb.LatentClassMNL(DILEMMA.revenues, utilities), OWNERS)
    moved = Game(rb.LatentClassMNL(DILEMMA.revenues, utilities + shift, outside=shift), OWNERS)
    expected, found = (game.best_response("B", [1, 0.3, 1, 1]) for game in (plain, moved))
    assert 0 < expected.x[1] < 1
    assert found.revenue == pytest.approx(expected.revenue, rel=1e-12)


def test_levels_too_small_for_a_float_still_count():
    model = rb.LatentClassMNL(DILEMMA.revenues, DILEMMA.utilities + [0, 5000, 0, 5000])
    game = Game(model, OWNERS)
    play = game.play([1, 0, 1, 0], tolerance=1e-8)
    assert play.log_x[[1, 3]] == pytest.approx(-5000 - np.log(7), abs=1e-3)
    assert play.revenues["B"][-1] == pytest.approx(1.9, rel=1e-3)
    assert game.check(log_x=play.log_x) and not game.check(play.x)
    assert "e-2173" in repr(play)


@pytest.mark.parametrize("levels", ["binary", "continuous"])
def test_a_game_without_equilibrium_cycles(levels):
    game = Game(CHASE, OWNERS, levels)
    play = game.play([0, 0, 0, 0])
    assert (play.status, play.cycle_length) == ("cycle", 4)
    assert list(play.path[-5]) == list(play.x)
    assert not any(game.check(x) for x in product([0, 1], repeat=4))
    assert "A cycle: the last 4 moves" in repr(play)


def test_the_round_limit():
    play = Game(CHASE, OWNERS).play(max_rounds=1)
    assert (play.status, play.movers, play.cycle_length) == ("round_limit", ("A", "B"), 0)
    assert Game(DILEMMA, OWNERS).play(max_rounds=1).status == "converged"


def test_nothing_is_called_an_equilibrium_without_a_bound(monkeypatch):
    def unproved(*args, **options):
        return replace(rb.solve(*args, **options), bound=100.0, status="time_limit")

    monkeypatch.setattr(competition, "solve", unproved)
    game = Game(DILEMMA, OWNERS)
    play = game.play()
    check = game.check(play.x)
    assert play.status == check.status == "undecided" and not check
    assert game.check([1, 0, 1, 0]).status == "not_equilibrium"


def test_names_stay_text():
    game = Game(DILEMMA, ["<b>A", "<b>A", "B", "B"])
    for shown in game, game.play(), game.check([0, 0, 0, 0]):
        assert "&lt;b&gt;A" in shown._repr_html_() and "<b>" not in shown._repr_html_()


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: Game(rb.MaximumUtility([1], [1]), ["A"]), "model must be a LatentClassMNL"),
        (lambda: Game(DILEMMA, "AABB"), "owners must be a list"),
        (lambda: Game(DILEMMA, ["A", "B"]), r"one entry per product \(4\)"),
        (lambda: Game(DILEMMA, ["A", "A", None, "B"]), r"owners\[2\] is None"),
        (lambda: Game(DILEMMA, OWNERS, "few"), "levels must be"),
        (lambda: Game(DILEMMA, OWNERS).best_response("C", [1] * 4), "firm must be one of"),
        (lambda: Game(DILEMMA, OWNERS).check([1, 1]), "x must have one entry per product"),
        (lambda: Game(DILEMMA, OWNERS, "binary").check([1, 0.5, 1, 1]), "0.5 for product 2"),
        (
            lambda: Game(DILEMMA, OWNERS).play(tolerance=0),
            r"tolerance must be a number in \[1e-8, 1\)",
        ),
        (lambda: Game(DILEMMA, OWNERS).play(max_rounds=-1), "max_rounds"),
    ],
)
def test_bad_input_is_named(call, message):
    with pytest.raises(ValueError, match=message):
        call()
