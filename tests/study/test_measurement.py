"""The local search against SciPy's, and a row against plain NumPy."""

import itertools

import numpy as np
import pytest
from scipy.optimize import minimize_scalar

import raopbook as rb
from raopbook.solvers.heuristics import HEURISTICS
from raopbook.solvers.logit.compiler import Entry
from raopbook.study import draw, local_heuristic, measure
from raopbook.study.alignment import Trial, measure_trial
from raopbook.study.instances import cases
from raopbook.study.measurement import LADDER, local_moves


class Plain:
    """The paper's steps, with SciPy's bounded search. Products come dearest first."""

    def __init__(self, model):
        order = np.argsort(-model.revenues)
        self.r, self.v = model.revenues[order], np.exp(model.utilities[:, order])
        self.v0, self.n = np.exp(model.outside), order.size
        self.starts = np.tri(self.n + 1, self.n, -1)

    def revenue(self, x):
        return ((x * self.r) @ self.v.T / (self.v0 + x @ self.v.T)).mean(axis=-1)

    def tune(self, x, i):
        def at(level):
            return np.where(np.arange(self.n) == i, level, x)

        total = self.v0 + self.v @ x
        height = self.r[i] - self.v @ (x * self.r) / total

        def loss(level):  # measured from x, since a flat total would drown it in rounding
            return -height @ (level * self.v[:, i] / (total + level * self.v[:, i]))

        return at(min(0, 1, minimize_scalar(loss, bounds=(0, 1)).x, key=loss))

    def in_order(self, x, products):
        for i in products:
            x = self.tune(x, i)
        return x

    def greedy(self, x, steps=99, forward=False, enough=0):
        first = 0
        for _ in range(steps):
            trials = {i: self.tune(x, i) for i in range(first, self.n) if x[i] == 0}
            if not trials:
                break
            i = max(trials, key=lambda i: self.revenue(trials[i]))
            before, x, first = self.revenue(x), trials[i], (i + 1) * forward
            if self.revenue(x) <= before * (1 + enough):
                break
        return x

    def best(self, finish):
        return max(self.revenue(finish(start, k)) for k, start in enumerate(self.starts[:-1]))


@pytest.mark.parametrize("case", cases([7], [10], 1)[::6])
def test_the_local_heuristics_and_variants_follow_their_steps(case):
    plain, row = Plain(draw(case)), measure_trial(Trial(*case, "ours"))
    expected = {
        "ro": plain.revenue(plain.starts).max(),
        "ro1_local": plain.best(plain.tune),
        "ro2_local": plain.best(lambda x, k: plain.in_order(x, range(k, plain.n))),
        "ro3_local": plain.best(lambda x, k: plain.greedy(x)),
        "traditional": plain.revenue(np.array([*itertools.product([0, 1], repeat=7)])).max(),
        "ro3_best_start": plain.revenue(plain.greedy(max(plain.starts, key=plain.revenue))),
        "ro3_empty_start": plain.revenue(plain.greedy(plain.starts[0])),
        "ro3_forward": plain.best(lambda x, k: plain.greedy(x, forward=True)),
        "ro3_impatient": plain.best(lambda x, k: plain.greedy(x, enough=0.01)),
        "ro3_one": plain.best(lambda x, k: plain.greedy(x, 1)),
        "ro3_two": plain.best(lambda x, k: plain.greedy(x, 2)),
        "ro3_next_and_one": plain.best(lambda x, k: plain.greedy(plain.tune(x, k), 1)),
    }
    assert row == pytest.approx(expected, rel=1e-6)


def test_the_search_stops_where_scipys_does_even_on_the_wrong_peak():
    missed = 0
    for utility in range(3, 15):
        utilities = [[-4, utility + 3], [3, utility], [-4, 4], [3, 3]]
        model = rb.LatentClassMNL([10, 4], utilities, [0.35, 0.3, 0.2, 0.15])
        scipy = minimize_scalar(lambda x, m=model: -m.revenue([1, x]), bounds=(0, 1))
        log_x = HEURISTICS["ro1"](local_moves(model))
        assert np.exp(log_x) == pytest.approx([1, scipy.x], abs=1e-7)
        missed += rb.solve(model, method="ro1").revenue > -scipy.fun + 0.01
    assert missed >= 3


def test_the_local_search_takes_attractions_too_wide_for_floats():
    # The last segment buys for sure in both markets, and with the same shares.
    near, far = (
        rb.LatentClassMNL([10, 4], [[1, 2], [-np.inf, 4], [top, top - 1]], [0.4, 0.4, 0.2])
        for top in (60, 2000)
    )
    x = local_heuristic(near)
    assert 0 < x[1] < 1 and local_heuristic(far) == pytest.approx(x, abs=1e-4)


def test_the_study_needs_nothing_that_the_compile_command_leaves_out(monkeypatch):
    """Numba would compile a kernel again for an array that is read-only."""
    call, writable = Entry.__call__, set()

    def watched(entry, *arguments):
        writable.update(a.flags.writeable for a in arguments if isinstance(a, np.ndarray))
        return call(entry, *arguments)

    monkeypatch.setattr(Entry, "__call__", watched)
    measure_trial(Trial(5, 10, 0.01, "uniform", 0.01, "random", 2, "ours"))
    assert writable == {True}


def test_rows_agree_with_enumeration_and_the_public_solver():
    binary = np.array([*itertools.product([0.0, 1.0], repeat=5)])
    refining_paid = 0
    for case in cases([5], [10], 1)[::4]:
        model, row = draw(case), measure(case)
        best = max(binary, key=model.revenue)
        assert row["traditional"] == pytest.approx(model.revenue(best))
        assert row["traditional_share"] == pytest.approx(model.probabilities(best).sum())
        assert row["traditional_surplus"] == pytest.approx(model.consumer_surplus(best))
        for method in "ro", "ro1", "ro2", "ro3":
            assert row[method] == pytest.approx(rb.solve(model, method=method).revenue)
        problems = {
            "refined": {},
            "ladder": {"levels": LADDER},
            "win_win": {"keep": best.nonzero()[0]},
        }
        for name, options in problems.items():
            optimum = rb.solve(model, gap=1e-8, **options).revenue
            assert optimum * (1 - 1e-4) <= row[name] <= optimum * (1 + 1e-8)
            assert row[f"{name}_bound"] >= optimum * (1 - 1e-12)

        x = rb.solve(model, method="ro2").x
        cut, sales = (best == 1) & (x < 1), model.probabilities(best)
        assert (row["ro2_cut"], row["ro2_extra"]) == (cut.sum(), ((x == 1) & (best == 0)).sum())
        assert row["ro2_cut_sales"] == pytest.approx(sales[cut].sum() / sales.sum(), rel=0.05)
        rounded = [[model.revenue(np.where(one, end, x)) for end in (0, 1)] for one in np.eye(5)]
        assert row["ro2_partial"] == (np.max(rounded, axis=1) < row["ro2"] * (1 - 1e-6)).sum()
        refining_paid += row["ro2_partial"] > 0
    assert refining_paid >= 3
