"""The results do not depend on who computes them, and a file is never harmed."""

import os
import signal
import socket
import subprocess
import sys
import time
from contextlib import ExitStack
from unittest.mock import Mock

import pandas as pd
import pytest

import raopbook as rb
from raopbook.cli import main
from raopbook.cli.study import EXPERIMENTS
from raopbook.study import cluster, compare, runner
from raopbook.study.runner import Experiment, run, study
from raopbook.study.table import FORMAT

SMALL = study([5], [5], 1)
TINY = Experiment(SMALL.settings, SMALL.keys[:3], SMALL.measure)


def results(experiment, path, **options):
    run(experiment, path, progress=False, **{"jobs": 1, **options})
    return path.read_bytes()


@pytest.fixture(scope="module")
def expected(tmp_path_factory):
    return results(SMALL, tmp_path_factory.mktemp("one") / "study.csv")


@pytest.fixture
def path(tmp_path):
    return tmp_path / "study.csv"


@pytest.fixture
def lines(expected):
    return expected.splitlines(keepends=True)[:4]


def test_pandas_opens_the_file_with_its_version_and_settings(expected, path):
    path.write_bytes(expected)
    table = pd.read_csv(path)
    assert set(table["format"]) == {FORMAT}
    assert set(table["settings"]) == {"products=5 segments=5 replicates=1"}
    assert list(table.iloc[:, 2:9].itertuples(index=False)) == SMALL.keys
    assert table.iloc[7, 9:].to_dict() == pytest.approx(SMALL.measure(SMALL.keys[7]), rel=1e-9)


def test_two_workers_write_the_same_file(expected, path):
    assert results(SMALL, path, jobs=2) == expected


def test_a_killed_run_resumes(expected, path):
    code = (
        "import sys, time\n"
        "from raopbook.study.runner import Experiment, run, study\n"
        "small = study([5], [5], 1)\n"
        "def hanging(case):\n"
        "    time.sleep(600 * (case == small.keys[30]))\n"
        "    return small.measure(case)\n"
        "run(Experiment(small.settings, small.keys, hanging), sys.argv[1], 1, progress=False)"
    )
    with subprocess.Popen([sys.executable, "-c", code, path]) as process:
        try:
            while not path.exists() or path.read_bytes().count(b"\n") < 31:
                assert process.poll() is None
                time.sleep(0.05)
            if hasattr(signal, "SIGKILL"):
                with pytest.raises(ValueError, match="another run"):
                    results(SMALL, path)
        finally:
            process.kill()
    assert run(SMALL, path, 1, progress=False) == 60
    assert path.read_bytes() == expected
    assert run(SMALL, path, 1, progress=False) == 0
    assert path.read_bytes() == expected


@pytest.mark.parametrize("line", range(4))
@pytest.mark.parametrize("kept", [0, 1, 20, 45, 200, -1])
def test_a_line_torn_anywhere_is_written_again(lines, path, line, kept):
    path.write_bytes(b"".join(lines[:line]) + lines[line][:kept])
    assert results(TINY, path) == b"".join(lines)


SPOILED = {
    "replicates=2": lambda a: [a[0], a[1].replace(b"replicates=1", b"replicates=2")],
    "has format '9'": lambda a: [a[0], b"9" + a[1][1:]],
    "columns": lambda a: [b"my shopping list"],
    "not hold the columns": lambda a: [a[0].replace(b",ro1,", b",mine,"), a[1]],
    "line 3": lambda a: [a[0], a[1], a[1]],
    "line 2": lambda a: [a[0], a[1][:200] + b"\n", a[2]],
    "line 4": lambda a: [*a[:3], b"a note of mine"],
    "line 5": lambda a: [*a, a[3]],
}


@pytest.mark.parametrize("cause", SPOILED)
def test_any_other_file_is_refused_and_left_alone(lines, path, cause):
    path.write_bytes(content := b"".join(SPOILED[cause](lines)))
    with pytest.raises(ValueError, match=cause):
        results(TINY, path)
    assert path.read_bytes() == content


def test_the_command_shows_progress_and_resumes(lines, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setitem(EXPERIMENTS, "study-quick", lambda: TINY)
    (tmp_path / "study-quick.csv").write_bytes(b"".join(lines[:2]))
    assert main(["study", "--quick", "--jobs", "1"]) == 0
    out, err = capsys.readouterr()
    assert out == "study-quick.csv holds all 3 rows, of which 2 are new.\n" and "3/3" in err
    assert (tmp_path / "study-quick.csv").read_bytes() == b"".join(lines)


def refusal(capsys, *options):
    with pytest.raises(SystemExit, match="2"):
        main(["study", *options])
    (line,) = capsys.readouterr().err.splitlines()
    return line


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        (["--jobs", "0"], "jobs must be"),
        (["--output", "absent/study.csv"], "No such file"),
        (["--output", "."], "not a regular file"),
        (["--output", "study.csv.gz"], "compressed"),
        (["--output", "small.csv"], "holds a run with 'products=5 segments=5 replicates=1'"),
        (["--sensitivity"], "not allowed with"),
    ],
)
def test_bad_options_exit_2_with_one_line(expected, tmp_path, monkeypatch, capsys, options, cause):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "small.csv").write_bytes(expected)
    assert cause in refusal(capsys, "--quick", *options)
    assert [file.name for file in tmp_path.iterdir()] == ["small.csv"]


def test_a_scheduler_that_is_not_there(path, monkeypatch, capsys):
    pytest.importorskip("distributed")
    monkeypatch.setattr(cluster, "CONNECT_SECONDS", 0.2)
    with socket.socket() as held:  # ours, and not listening
        held.bind(("127.0.0.1", 0))
        options = "--scheduler", f"tcp://127.0.0.1:{held.getsockname()[1]}", "--output", str(path)
        assert "cannot reach" in refusal(capsys, *options)
        monkeypatch.setitem(sys.modules, "distributed", None)
        assert "raopbook[dask]" in refusal(capsys, *options)
    assert not path.exists()


@pytest.mark.parametrize(
    ("error", "cause"),
    [
        (TimeoutError("no answer"), "no answer"),
        (OSError(24, "Too many open files"), "Too many open files"),
        (ConnectionResetError(), "ConnectionResetError"),
    ],
)
def test_a_system_error_without_a_file_names_its_cause(monkeypatch, capsys, error, cause):
    monkeypatch.setattr(runner, "run", Mock(side_effect=error))
    assert refusal(capsys, "--quick") == f"raopbook: error: {cause}"


CLUSTER = """
import sys
from distributed import LocalCluster
{setup}
with LocalCluster(
    n_workers={workers}, threads_per_worker=4, processes=False, protocol="tcp",
    host="127.0.0.1", dashboard_address="127.0.0.1:0", scheduler_kwargs={options},
) as cluster:
    print(cluster.scheduler_address, flush=True)
    sys.stdin.read()
"""


@pytest.fixture
def start(tmp_path):
    """Start a cluster in a process of its own, and return its address."""
    pytest.importorskip("distributed")

    def start(workers=1, setup="", **options):
        code = CLUSTER.format(workers=workers, setup=setup, options=options)
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
        environment = os.environ | {"DASK_TEMPORARY_DIRECTORY": str(tmp_path)}
        process = subprocess.Popen([sys.executable, "-c", code], env=environment, **pipes)
        stack.enter_context(process)
        stack.callback(process.kill)
        return process.stdout.readline().strip()

    with ExitStack() as stack:
        yield start


def test_a_dask_cluster_writes_the_same_file(expected, path, start):
    address = start()
    assert results(SMALL, path, jobs=None, scheduler=address) == expected

    models = [rb.Exponomial([3, 2, 1], [0, k, 1]) for k in range(4)]
    own, failing = (
        {"mine": lambda model: [1, 0.5, 0]},
        {"mine": lambda model: (path / "absent").read_text()},
    )
    there = compare(models, own, path.with_name("there.csv"), scheduler=address, progress=False)
    assert there.equals(compare(models, own, path.with_name("here.csv"), jobs=2, progress=False))
    with pytest.raises(OSError, match="heuristic 'mine'"):
        compare(models, failing, path.with_name("failed.csv"), scheduler=address, progress=False)


@pytest.mark.parametrize(("jobs", "peak"), [(1, 1), (3, 3), (None, 4)])
def test_jobs_limits_the_rows_at_once_on_a_cluster(path, tmp_path, start, jobs, peak):
    keys, running, reached = SMALL.keys[:12], tmp_path / "running", tmp_path / "reached"
    running.mkdir()

    def count(key):
        (mine := running / str(keys.index(key))).touch()
        for _ in range(1200):  # later rows stay until the peak is reached
            time.sleep(0.05)
            if (seen := len(os.listdir(running))) >= peak:
                reached.touch()
            if key == keys[0] or reached.exists():
                break
        mine.unlink()
        return {"running": seen}

    results(Experiment("", keys, count), path, jobs=jobs, scheduler=start())
    assert pd.read_csv(path)["running"].max() == peak


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"workers": 0}, "has had no workers"),
        ({"setup": "sys.modules['raopbook'] = None"}, "worker needs the same packages as here"),
    ],
)
def test_a_cluster_that_cannot_work_leaves_no_file(
    path, start, monkeypatch, capsys, options, cause
):
    monkeypatch.setattr(cluster, "WORKER_SECONDS", 0)
    address = start(**options)
    assert cause in refusal(capsys, "--quick", "--scheduler", address, "--output", str(path))
    assert not path.exists()


def losing(what, path):
    """An experiment whose fourth row, the first time, ends its worker or the whole cluster.

    That row starts while the third is still being fetched, so it waits until three are saved.
    """
    keys, lost = SMALL.keys[:6], path.with_name("lost")

    def measure(key):
        if key == keys[3] and not lost.exists():
            from distributed import get_worker

            deadline = time.monotonic() + 120
            while path.read_bytes().count(b"\n") < 4:
                assert time.monotonic() < deadline, "rows are not saved as they come"
                time.sleep(0.05)
            lost.touch()
            if what == "cluster":
                os._exit(1)
            get_worker().loop.add_callback(get_worker().batched_stream.abort)
            time.sleep(600)
        return {"row": keys.index(key)}

    return Experiment("", keys, measure)


def test_another_worker_takes_over_a_lost_row(path, tmp_path, start):
    results(losing("worker", path), path, scheduler=start(workers=2))
    assert list(pd.read_csv(path)["row"]) == list(range(6)) and (tmp_path / "lost").exists()


@pytest.mark.parametrize(
    ("what", "options", "cause"),
    [
        ("worker", {}, "has had no workers"),
        ("worker", {"workers": 2, "allowed_failures": 0}, "workers kept dying"),
        ("cluster", {}, "lost the Dask scheduler"),
    ],
)
def test_a_run_that_loses_its_cluster_stops_and_resumes(
    path, start, monkeypatch, what, options, cause
):
    monkeypatch.setattr(cluster, "WORKER_SECONDS", 0)
    experiment = losing(what, path)
    with pytest.raises(ValueError, match=cause):
        results(experiment, path, scheduler=start(**options))
    assert run(experiment, path, 1, progress=False) == 3
    assert list(pd.read_csv(path)["row"]) == list(range(6))


def test_a_finished_row_that_is_lost_before_it_is_fetched(path, start, monkeypatch):
    distributed = pytest.importorskip("distributed")
    done = distributed.Future.done

    def done_and_lost(future):
        finished = done(future) or future.status == "lost"
        if finished and future.client.nthreads():
            future.client.run(lambda dask_worker: dask_worker.batched_stream.abort())
            while future.client.nthreads():
                time.sleep(0.05)
        return finished

    monkeypatch.setattr(distributed.Future, "done", done_and_lost)
    monkeypatch.setattr(cluster, "WORKER_SECONDS", 0)
    monkeypatch.setattr(cluster, "FETCH_SECONDS", 0.1)
    with pytest.raises(ValueError, match="has had no workers"):
        results(Experiment("", SMALL.keys, lambda key: {}), path, scheduler=start())
