"""The search proves what enumeration finds, and its certificates vouch for the fast solver."""

import json
import random
from fractions import Fraction

import numpy as np
import pytest
from certified import best_on_grid, earns, feasible, random_problem
from oracles import awkward_market, random_constraints, random_levels, smooth_logit

import raopbook as rb
from raopbook import paper
from raopbook.certificates import certify, check, search
from raopbook.certificates.check_certificate import Problem, shown
from raopbook.solvers import budget
from raopbook.solvers.budget import Budget
from raopbook.study.instances import cases, draw


def checked(*arguments, **options):
    certificate = certify(*arguments, time_limit=None, progress=False, **options)
    check(certificate.text)
    file = json.loads(certificate.text)
    assert feasible(file, certificate.plan) and earns(file, file["plan"]) == certificate.revenue
    assert Fraction(file["bound"]) == certificate.bound
    return certificate


@pytest.mark.parametrize(
    ("options", "optimum"),
    [
        ({"levels": "binary"}, 66.239928),
        ({}, 71.064402),
        ({"levels": [0.1]}, 70.608809),
        ({"levels": [0.05, 0.25]}, 71.016538),
        ({"max_products": 2}, 71.056540),
    ],
)
def test_example_2(options, optimum):
    certificate = checked(paper.example2(), gap=0, **options)
    assert certificate.status == "optimal" and certificate.gap <= 1e-9
    assert float(certificate.bound) == pytest.approx(optimum, abs=1e-6)


def test_with_no_plan_to_start_from_the_search_finds_the_optimum():
    rng, solved, impossible = random.Random(2), 0, 0
    for _ in range(150):
        file = random_problem(rng)
        found = search.Search(Problem(file), [Fraction(2)] * len(file["levels"]), Budget(1e-3))
        status = found.run()
        if best := best_on_grid(file):
            assert best[0] <= found.bound
            if status == "optimal":
                assert found.bound <= found.earned + abs(found.earned) / 1000
            else:  # a loss must be on offer, however barely, so plans near 0 and never reach it
                assert found.bound == 0 and search.BARELY in found.plan
            plan = [shown(x, digits=20) for x in found.plan]
            claim = {"plan": plan, "bound": shown(found.bound), "proof": list(found.proof())}
            solved += bool(check(json.dumps(file | claim)))
        else:
            impossible += 1
            assert not found.plan
    assert solved > 100 and impossible > 5


def agree(model, **problem):
    """Neither side's plan may beat the other's bound."""
    certificate = checked(model, gap=1e-6, node_limit=2000, **problem)
    fast = rb.solve(model, gap=1e-6, time_limit=None, node_limit=10**5, progress=False, **problem)
    noise = 1e-11 * np.abs(model.revenues).max()
    assert certificate.status == fast.status == "optimal"
    assert float(certificate.revenue) <= fast.bound + noise
    assert fast.revenue <= float(certificate.bound) + noise


@pytest.mark.parametrize("seed", range(3))
def test_the_fast_solver_agrees_on_awkward_markets(seed):
    rng = np.random.default_rng([19, seed])
    for _ in range(25):
        revenues, utilities, weights, outside = awkward_market(rng, spreads=(1, 3, 10, 100, 700))
        model = rb.LatentClassMNL(revenues, utilities, weights, np.nan_to_num(outside, neginf=-30))
        levels = random_levels(rng, revenues.size) if rng.random() < 0.3 else "continuous"
        agree(model, levels=levels, **random_constraints(rng, revenues.size))


@pytest.mark.parametrize("levels", ["continuous", "binary", [0.1]])
def test_the_fast_solver_agrees_under_constraints(levels):
    rng = np.random.default_rng(19)
    for _ in range(6):
        first, second, third, *_ = np.eye(6)[rng.permutation(6)]
        constraints = [
            rb.Constraint(first + second, at_most=1, at_least=1),
            rb.Constraint(third - first, at_most=0),
            rb.Constraint(rng.integers(1, 4, 6) / 10, at_most=0.6, at_least=0.3),
        ]
        agree(smooth_logit(rng, 6, 3), levels=levels, constraints=constraints)


def test_constraints_are_met_in_decimals_and_exactly():
    model = rb.LatentClassMNL([9, 8], [0, 0], names=["tea", "coffee"])
    shelf = rb.Constraint([0.1, 0.2], at_most=0.3, at_least=-np.inf)
    assert checked(model, constraints=shelf).plan == (1, 1)
    barely = rb.Constraint([0.1, 0.2000000000000001], at_most=0.3)
    assert checked(model, constraints=[barely]).plan == (1, 0)
    with pytest.raises(ValueError, match="meets the constraints exactly: there is none"):
        certify(model, constraints=[rb.Constraint([1 / 3, 2 / 3], at_least=1)])
    with pytest.raises(ValueError, match="three drinks"):
        certify(model, constraints=[rb.Constraint([1, 1], at_least=3, name="three drinks")])


@pytest.mark.parametrize("levels", ["continuous", "binary"])
def test_the_fast_solver_agrees_on_the_study(levels):
    for case in cases([10], [5], 1)[::15]:
        agree(draw(case), levels=levels)


def test_the_market_that_once_got_a_false_proof():
    never = -np.inf
    utilities = [
        [8, -2, 1, 7, never, never],
        [8, 8, -3, -2, never, never],
        [never, never, never, never, never, 700],
        [never, never, never, never, 30, 579.9],
    ]
    model = rb.LatentClassMNL([3, 2, 7, 3, 10, 4], utilities, [0.25, 0.25, 0.05, 0.45])
    agree(model)
    assert float(checked(model).revenue) == pytest.approx(6.475286, abs=1e-6)


def test_the_file_holds_the_numbers_that_were_given():
    model = rb.LatentClassMNL.from_attractions(
        [0.1, 1e20], [[0.3, 0.1 + 0.2]] * 4, [0.3, 0.3, 0.3, 0.1], [7, 1e-300, 0.7, 1], ["é", "b"]
    )
    file = json.loads(checked(model, [0.07, 1e-60, 0.123456789], keep=["b"]).text)
    assert file["revenues"] == ["0.1", "1e+20"] and file["names"] == ["é", "b"]
    assert file["attractions"] == [["0.3", "0.30000000000000004"]] * 4
    assert file["outside"] == ["7", "1e-300", "0.7", "1"]
    assert file["weights"] == ["0.3", "0.3", "0.3", "0.1"]
    assert file["levels"] == [["0", "1e-60", "0.07", "0.123456789", "1"], ["1"]]


def test_utilities_are_rounded_to_attractions_and_the_file_says_so():
    model = rb.LatentClassMNL([1, 2, 3, 4], [1.5, 1000.5, -1e9, -np.inf], outside=0.5)
    file = json.loads(checked(model).text)
    assert file["attractions"] == [["2.71828182845905", "1.97007111401705e+434", "0", "0"]]
    assert file["outside"] == ["1"] and "rounded to 15 digits" in file["notes"]


@pytest.mark.parametrize(
    ("limit", "status"),
    [({"node_limit": 3}, "node_limit"), ({"time_limit": 0}, "time_limit"), ({}, "size_limit")],
)
def test_a_search_that_is_stopped_proves_a_wider_gap(limit, status, monkeypatch):
    monkeypatch.setattr(search, "MAX_BYTES", 600)
    certificate = certify(paper.example2(), **limit)
    assert certificate.status == status and certificate.gap > 1e-4 and certificate.bound > 71.0644
    check(certificate.text)


def test_progress_is_shown_unless_it_is_declined(monkeypatch, capsys):
    monkeypatch.setattr(budget, "QUIET_SECONDS", 0.0)
    certify(paper.example2(), progress=False)
    assert capsys.readouterr().err == ""
    certify(paper.example2())
    assert "raopbook: 0 s" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("model", "cause"),
    [
        (paper.example1(), "only a LatentClassMNL"),
        (rb.LatentClassMNL([1], [[0], [0]], outside=[0, -np.inf]), "segment 2 has none"),
        (rb.LatentClassMNL([1], [2001]), "more than 2000 above"),
        (smooth_logit(np.random.default_rng(0), 2, 101), "up to 500 products and 100 segments"),
    ],
)
def test_what_cannot_be_certified_is_refused(model, cause):
    with pytest.raises(ValueError, match=cause):
        certify(model)
