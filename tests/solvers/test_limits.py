"""Stopping a logit search, and watching it."""

import _thread
import gc
import itertools
import signal
from collections import defaultdict
from types import SimpleNamespace

import numpy as np
import pytest

import raopbook as rb
from raopbook.solvers import budget
from raopbook.solvers.budget import Budget
from raopbook.solvers.logit import driver
from raopbook.solvers.logit.tree import Tree


@pytest.fixture(scope="module")
def hard():
    rng = np.random.default_rng(0)
    return rb.LatentClassMNL(rng.uniform(4, 10, 30), rng.normal(0, 6, (60, 30)))


@pytest.fixture
def clock(monkeypatch):
    """Make each look at the clock take a tenth of a second, whatever the machine's speed."""
    ticks = defaultdict(itertools.count)
    monkeypatch.setattr(Budget, "elapsed", lambda budget: next(ticks[budget.started]) / 10)


def test_a_node_limit_repeats_exactly(hard, monkeypatch):
    first = rb.solve(hard, node_limit=300)
    monkeypatch.setattr("raopbook.solvers.logit.driver.BURST_SECONDS", 0)  # a much slower machine
    second = rb.solve(hard, node_limit=300)
    assert (first.status, first.nodes) == (second.status, second.nodes) == ("node_limit", 300)
    assert first.bound == second.bound and np.array_equal(first.log_x, second.log_x)


def test_the_search_goes_on_to_the_same_optimum_after_its_local_search(monkeypatch):
    rng = np.random.default_rng(1)
    model = rb.LatentClassMNL(rng.uniform(4, 10, 12), rng.normal(0, 6, (30, 12)))
    best = max(map(model.revenue, itertools.product([0, 1], repeat=12)))
    monkeypatch.setattr(driver, "TRIALS", dict.fromkeys(driver.TRIALS, 0))
    monkeypatch.setattr(driver, "LOCAL_SEARCH_AFTER", 1)
    found = rb.solve(model, "binary")
    assert found.status == "optimal" and found.nodes > 1 and found.revenue == pytest.approx(best)


def test_more_nodes_never_widen_the_interval(hard):
    runs = [rb.solve(hard, node_limit=nodes) for nodes in (0, 1, 30, 300)]
    for earlier, later in itertools.pairwise(runs):
        assert earlier.revenue <= later.revenue + 1e-12 and later.bound <= earlier.bound + 1e-12
    assert runs[-1].bound < runs[0].bound


@pytest.mark.parametrize("method", ["exact", "local", "ro3"])
def test_the_first_look_at_the_clock_past_the_limit_stops_the_search(hard, clock, method):
    solution = rb.solve(hard, method=method, time_limit=0.45)
    assert solution.status == "time_limit" and solution.seconds < 1.2
    assert solution.revenue <= rb.solve(hard, node_limit=50).revenue + 1e-9 <= solution.bound


@pytest.mark.parametrize("wanted", [True, False])
def test_a_long_solve_shows_its_progress_if_wanted(hard, monkeypatch, capsys, wanted):
    looks = itertools.count(step=0.1)
    monkeypatch.setattr(budget, "time", SimpleNamespace(perf_counter=lambda: next(looks)))
    monkeypatch.setattr(budget.timing, "paused", 0.0)
    rb.solve(hard, time_limit=20, progress=wanted)
    printed = capsys.readouterr()
    assert ("gap" in printed.err and "nodes" in printed.err) == wanted and not printed.out


def test_an_interrupt_stops_the_search_within_one_burst(hard, monkeypatch, request):
    # A job that a shell starts in the background inherits an ignored SIGINT.
    inherited = signal.signal(signal.SIGINT, signal.default_int_handler)
    request.addfinalizer(lambda: signal.signal(signal.SIGINT, inherited))
    before, grow, bursts = rb.solve(hard, node_limit=20), Tree.grow, []

    def interrupted(tree, nodes):
        bursts.append(nodes)
        if len(bursts) == 3:
            _thread.interrupt_main()
        grow(tree, nodes)

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(Tree, "grow", interrupted)
        rb.solve(hard)
    assert len(bursts) == 3
    assert rb.solve(hard, node_limit=20).bound == before.bound


def test_a_finished_solve_frees_its_queue_at_once(hard):
    gc.collect()
    gc.disable()
    try:
        rb.solve(hard, node_limit=20)
        assert not any(type(thing) is Tree for thing in gc.get_objects())
    finally:
        gc.enable()
