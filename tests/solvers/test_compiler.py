"""When the kernels are compiled, that it changes no answer, and that it harms nobody."""

import itertools
import os
import shutil
import subprocess
import sys
from pathlib import Path

import numba
import numpy as np
import pytest
from numba.experimental import jitclass
from oracles import awkward_market, random_constraints, random_levels, smooth_logit
from pruning import wild_market

import raopbook as rb
from raopbook.cli import main
from raopbook.solvers import budget
from raopbook.solvers.logit import compiler, driver, machine_code, moves, search
from raopbook.study import Case, measure

PACKAGE = Path(rb.__file__).parent


def every_way(monkeypatch, work):
    """Do some work compiled, uncompiled, and with a change in the middle."""
    results, call = [], compiler.Entry.__call__
    for uncompiled in 0, np.inf, 12:
        calls = itertools.count()

        def scripted(entry, *arguments, calls=calls, uncompiled=uncompiled):
            if next(calls) >= uncompiled:
                return call(entry, *arguments)
            with np.errstate(all="ignore"):
                return entry.function(*arguments)

        with monkeypatch.context() as patch:
            patch.setattr(compiler.Entry, "__call__", scripted)
            results.append(work())
    return results


def answer(model, **options):
    solution = rb.solve(model, time_limit=None, progress=False, **options)
    return list(solution.log_x), solution.revenue, solution.bound, solution.nodes, solution.status


def random_problem(seed):
    rng = np.random.default_rng([7, seed])
    model = [
        wild_market(rng, 6),
        rb.LatentClassMNL(*awkward_market(rng)),
        smooth_logit(rng, 8, 9),
    ][seed % 3]
    n = model.revenues.size
    options = {
        "levels": [random_levels(rng, n), "binary", "continuous", "continuous"][seed % 4],
        "method": rng.choice(["exact", "exact", "exact", "local"]),
    }
    if seed % 5:
        return model, options | random_constraints(rng, n)
    groups = rng.integers(3, size=n)
    return model, options | {"constraints": [rb.Constraint(groups == g, at_most=1) for g in (0, 1)]}


def test_compiling_changes_no_digit(monkeypatch):
    monkeypatch.setattr(driver, "TRIALS", dict.fromkeys(driver.TRIALS, 2))  # to reach every bound
    for model, options in map(random_problem, range(150)):
        first, *others = every_way(
            monkeypatch, lambda m=model, o=options: answer(m, node_limit=20, **o)
        )
        assert others == [first, first]


def test_long_ladders_need_few_nodes_either_way(monkeypatch):
    """NumPy adds two booleans by "or", which once made an uncompiled split miss its range."""
    utilities = [[4, 4, 3.5], [-1, 4, 4], [-3, -1, 4]]
    model = rb.LatentClassMNL([12, 7, 4], utilities, [0.25, 0.35, 0.4])
    for step, rungs in itertools.product([0.5, 1.5, 3, 4], [4, 9]):
        options = {"levels": np.exp(-step * np.arange(rungs)), "node_limit": 2 * (rungs + 1) ** 2}
        first, *others = every_way(monkeypatch, lambda o=options: answer(model, **o))
        assert others == [first, first] and first[-1] == "optimal"


def test_compiling_changes_no_digit_of_the_study(monkeypatch):
    case = Case(5, 10, 0.01, "uniform", 0.01, "random", 0)
    first, *others = every_way(monkeypatch, lambda: measure(case))
    assert others == [first, first]


@pytest.fixture
def fresh(monkeypatch, tmp_path):
    """A process that has solved nothing, with an empty cache. Return the entries it compiles."""
    compiled = []

    def prepare(function, arguments, kernels, store):
        compiled.append(store.stem.name.split("-")[0])
        return np.errstate(all="ignore")(function)

    monkeypatch.setattr(compiler, "CACHE_FOLDER", tmp_path)
    monkeypatch.setattr(compiler, "pace", compiler.Pace())
    monkeypatch.setattr(machine_code, "prepare", prepare)
    for entry in *vars(moves).values(), *search.EXPLORE.values():
        if isinstance(entry, compiler.Entry):
            for name, value in vars(compiler.Entry(entry.function, entry.name)).items():
                if name != "patience":
                    monkeypatch.setattr(entry, name, value)
    return compiled


def charge(monkeypatch, seconds):
    """Make each uncompiled call take this long."""
    monkeypatch.setattr(compiler, "thread_time", itertools.count(step=seconds).__next__)


def market_of(n, m):
    rng = np.random.default_rng(0)
    revenues = rng.uniform(1, 10, n)
    return rb.LatentClassMNL(revenues, rng.normal(0, 3, (m, n)) - 0.3 * revenues)


def test_size_alone_compiles_nothing(fresh, monkeypatch):
    charge(monkeypatch, 0.01)
    rb.solve(market_of(60, 20), time_limit=2, node_limit=1)
    assert compiler.pace.seconds > 0 and not fresh


def test_enough_work_compiles_the_moves_and_only_the_bound_that_did_it(fresh, monkeypatch):
    charge(monkeypatch, 1.0)
    while not fresh:
        rb.solve(market_of(3, 2), method="ro")
    assert 0 < compiler.pace.seconds - compiler.SECONDS_BEFORE_COMPILING <= 3
    rb.solve(market_of(8, 9), node_limit=1)
    assert "ascend" in fresh and not any("explore" in name for name in fresh)
    for _ in range(3):
        rb.solve(market_of(8, 9), node_limit=1)
    assert [name for name in fresh if "explore" in name] == [search.EXPLORE[search.ENVELOPE].name]


def test_one_long_solve_compiles_sooner_than_many_short_ones(fresh, monkeypatch):
    charge(monkeypatch, 5.0)
    rb.solve(market_of(8, 9), method="local")
    assert fresh
    assert compiler.SECONDS_IN_ONE_SOLVE < compiler.pace.seconds < compiler.SECONDS_BEFORE_COMPILING


@pytest.mark.parametrize(("n", "m", "loaded"), [(3, 2, []), (60, 20, ["best_prefix"])])
def test_a_large_problem_loads_a_stored_copy_at_once(fresh, monkeypatch, tmp_path, n, m, loaded):
    charge(monkeypatch, 0.01)
    (tmp_path / f"{moves.best_prefix.stem}-0.nbc").touch()
    rb.solve(market_of(n, m), method="ro")
    assert fresh[:1] == loaded


@pytest.mark.parametrize(
    ("levels", "most"), [("continuous", None), ("binary", None), ("binary", 3)]
)
def test_an_uncompiled_solve_stops_anywhere_with_a_valid_bound(fresh, monkeypatch, levels, most):
    """Each kernel that starts takes a second."""
    charge(monkeypatch, 0.0)
    monkeypatch.setattr(driver, "TRIALS", dict.fromkeys(driver.TRIALS, 1))
    ticks, model = [0], market_of(9, 7)

    def tick():
        ticks[0] += 1
        return budget.clock()

    monkeypatch.setattr("time.perf_counter", lambda: ticks[0])
    monkeypatch.setattr(budget.timing, "paused", 0.0)
    monkeypatch.setattr(compiler, "clock", tick)
    best = rb.solve(model, levels, max_products=most, time_limit=None, progress=False)
    for limit in np.linspace(0, best.seconds - 1, 25):
        stopped = rb.solve(model, levels, max_products=most, time_limit=limit, progress=False)
        assert stopped.seconds <= limit + 8
        assert best.revenue <= stopped.bound < model.revenues.max()
        assert np.count_nonzero(stopped.x) <= (most or 9)


def test_compiling_is_off_the_clock(fresh, monkeypatch):
    now = [0.0]

    def slow(function, *_):
        now[0] += 100
        return function

    monkeypatch.setattr("time.perf_counter", lambda: now[0])
    monkeypatch.setattr(budget.timing, "paused", 0.0)
    monkeypatch.setattr(machine_code, "prepare", slow)
    monkeypatch.setattr(compiler, "pace", compiler.Pace(compiled=True))
    solution = rb.solve(rb.LatentClassMNL([2], [0]), method="ro", time_limit=1)
    assert now[0] >= 100 and (solution.status, solution.seconds) == ("heuristic", 0)


def test_the_solver_goes_on_in_python_if_numba_fails(fresh, monkeypatch, capsys):
    monkeypatch.setattr(machine_code, "prepare", None)
    compiler.pace.seconds = np.inf
    assert rb.solve(market_of(4, 3)).status == "optimal"
    assert "runs as plain Python" in capsys.readouterr().err


def test_the_command_compiles_every_bound(fresh, tmp_path, capsys):
    with pytest.raises(SystemExit, match="2"):
        main(["compile"])  # since the stand-in for Numba stores nothing
    assert "no compiled solver was kept" in capsys.readouterr().err
    for entry in search.EXPLORE.values():
        assert entry.name in fresh
        (tmp_path / f"{entry.stem}-0.nbc").touch()
    assert main(["compile"]) == 0 and str(tmp_path) in capsys.readouterr().out


def test_a_users_own_numba_code_still_compiles():
    rb.solve(rb.LatentClassMNL([2, 1], [[2, 1], [-9, 3]]))

    @jitclass([("size", numba.int64)])
    class Shelf:
        def __init__(self, size):
            self.size = size

    made = {}
    exec("def double(x): return 2 * x", made)
    assert numba.njit(made["double"])(Shelf(21).size) == 42


def run_python(code, cache, **environment):
    environment = os.environ | {"NUMBA_CACHE_DIR": str(cache)} | environment
    command = [sys.executable, "-c", code]
    return subprocess.run(
        command, env=environment, cwd=Path(cache).anchor, capture_output=True, text=True
    )


STOP_THE_CLOCK = "from raopbook.solvers.logit import compiler; compiler.thread_time = float\n"
HEAVY = "import sys; print(*{'matplotlib', 'numba', 'pandas', 'scipy'} & {*sys.modules})"


def test_a_small_problem_loads_no_heavy_library(tmp_path):
    (path := tmp_path / "fares.csv").write_text("product,revenue,a,b\nflex,10,2,0\nsaver,4,4,40\n")
    solve = f"from raopbook.cli import main; main(['solve', {str(path)!r}, '--attractions'])\n"
    done = run_python(STOP_THE_CLOCK + solve + HEAVY, tmp_path / "cache")
    assert "optimal" in done.stdout and done.stdout.endswith(".\n\n") and not done.stderr


# The quickest entry to compile. It prints 0.5.
ONE_KERNEL = """
import numpy as np, raopbook as rb
from raopbook.solvers.logit.moves import Budget, LogitMoves, Problem, compiler
compiler.pace = compiler.Pace(compiled=True)
model = rb.LatentClassMNL([2], [0])
print(LogitMoves(model, Problem.read(model), Budget()).revenue(np.zeros(1)))
"""


def compiles(cache, code=ONE_KERNEL, printed="0.5\n", **environment):
    done = run_python(code, cache, **environment)
    assert done.stdout == printed, done.stderr
    return "compiling the solver" in done.stderr


def test_a_damaged_cache_costs_one_recompile(tmp_path):
    assert compiles(tmp_path) and not compiles(tmp_path)
    (stored,) = tmp_path.glob("*/*")
    good = stored.read_bytes()
    for damaged in b"", good[:1000] + bytes(500) + good[1500:]:
        stored.write_bytes(damaged)
        assert compiles(tmp_path)
    assert not compiles(tmp_path)


def test_a_copy_for_another_machine_is_not_a_reason_to_compile(tmp_path):
    patient = ONE_KERNEL.replace("compiled=True)", "); compiler.pace.seconds = 5")
    patient += "print(compiler.pace.compiled)"
    assert compiles(tmp_path) and not compiles(tmp_path, patient, "0.5\nTrue\n")
    assert not compiles(tmp_path, patient, "0.5\nFalse\n", NUMBA_CPU_NAME="generic")


def test_solving_needs_none_of_numbas_private_hooks(tmp_path):
    hookless = """
from numba.core import compiler, cpu
del compiler.CompileResult._reduce, compiler.CompileResult._rebuild
options, cpu.CPUTargetOptions = cpu.CPUTargetOptions, object
from raopbook.solvers.logit.machine_code import OPTIONS
cpu.CPUTargetOptions = options  # which Numba itself still reads
assert "_nrt" not in OPTIONS
"""
    done = run_python(hookless + ONE_KERNEL + "print(compiler.pace.compiled)", tmp_path)
    assert done.stdout == "0.5\nTrue\n" and "cannot keep the compiled solver" in done.stderr


@pytest.mark.skipif(sys.platform == "win32", reason="there is no limit on a file's size")
def test_a_full_disk_costs_a_recompile_and_leaves_nothing_behind(tmp_path):
    full = "import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (100, 100))"
    done = run_python(full + ONE_KERNEL, tmp_path, PYTHONDONTWRITEBYTECODE="1")
    assert done.stdout == "0.5\n" and "cannot keep the compiled solver" in done.stderr
    assert not list(tmp_path.glob("*/*"))


@pytest.mark.parametrize("writable", [True, False])
def test_a_change_to_any_kernel_is_noticed(tmp_path, writable):
    copy, cache = tmp_path / "raopbook", tmp_path / "cache"
    shutil.copytree(PACKAGE, copy, ignore=shutil.ignore_patterns("__pycache__", "*.gz"))
    if not writable:
        cache.touch()  # not even root can make a folder inside a file
    code = ONE_KERNEL.replace("revenue(np.zeros(1))", "ascend(np.full(1, -np.inf), np.arange(1))")
    assert compiles(cache, code, PYTHONPATH=str(tmp_path))
    called = copy / "solvers" / "logit" / "line_search.py"
    called.write_bytes(called.read_bytes().replace(b"gain += curve", b"gain -= 2 * curve"))
    assert compiles(cache, code, "0.0\n", PYTHONPATH=str(tmp_path))
    assert not list(copy.rglob("*.nb?"))


def test_numbas_own_switch_turns_compiling_off(tmp_path):
    assert not compiles(tmp_path, NUMBA_DISABLE_JIT="1")


def test_an_interrupt_while_llvm_calls_back_exits_with_130(tmp_path):
    code = """
import signal, sys
from numba.core.codegen import JITCodeLibrary as Library
hook = Library._object_compiled_hook
def interrupted(*arguments):
    signal.raise_signal(signal.SIGINT)
    hook(*arguments)
Library._object_compiled_hook = interrupted
signal.signal(signal.SIGINT, signal.default_int_handler)
from raopbook.cli import main
sys.exit(main(['compile']))
"""
    done = run_python(code, tmp_path)
    assert (done.returncode, done.stdout, done.stderr.count("\n")) == (130, "", 1)
