"""The solve command."""

import io
import json
import subprocess
import sys
from types import SimpleNamespace

import numpy as np
import pytest

import raopbook as rb
from raopbook.cli import main
from raopbook.cli.problem import read_problem
from raopbook.solvers import budget
from raopbook.solvers.solve import solve_problem

# With saver at x, revenue is (10 + 8x)/(3 + 4x) + 80x/(1 + 40x), whose peak has a closed form.
FARES = "product,revenue,business,holiday\nflex,10,2,0\nsaver,4,4,40\nstandby,0.5,1,1\n"
PEAK = (3 * 5**0.5 - 1) / (40 - 4 * 5**0.5)


@pytest.fixture
def fares(tmp_path):
    (tmp_path / "fares.csv").write_text(FARES)
    return ["solve", str(tmp_path / "fares.csv"), "--attractions"]


def test_the_report_says_what_to_do(fares, capsys):
    assert main(fares) == 0
    lines = [" ".join(line.split()) for line in capsys.readouterr().out.splitlines()]
    verdict, lines = lines[0], lines[3:]
    refine = f"saver refine {PEAK:.4g} {-np.log(PEAK):.4g}"
    assert lines[1:4] == ["flex offer in full 1", refine, "standby drop 0"]
    revenue = (10 + 8 * PEAK) / (3 + 4 * PEAK) + 80 * PEAK / (1 + 40 * PEAK)
    assert f"Revenue {revenue:.6g}" in lines[5] and "optimal" in lines[5]
    gain = revenue / (18.25 / 8 + 80.25 / 42) - 1
    assert verdict == (
        f'Drop "standby", and make "saver" harder to get (availability {PEAK:.2f}). '
        f"That earns {gain:.1%} more than today."
    )
    assert f"Gain {gain:+.2%} over today's offer" in lines[6]
    assert f"Gain {revenue / (18 / 7 + 80 / 41) - 1:+.2%} over the best traditional" in lines[7]
    assert lines[8].startswith("Proved gap 0.0")


def test_the_command_says_what_it_read(fares, tmp_path, capsys):
    main(fares)
    assert capsys.readouterr().out.splitlines()[-3:] == [
        "Read the attractions of 3 products in 2 segments (a row for each product).",
        "Segments: business (50%), holiday (50%); equal, since no weights are given.",
        "Outside option: attraction 1, since none is given.",
    ]
    (tmp_path / "fares.csv").write_text(FARES + "Neither,0,3,2\nshare,,0.4,0.6\n")
    main(fares)
    assert capsys.readouterr().out.splitlines()[-2:] == [
        "Segments: business (40%), holiday (60%).",
        "Outside option: 'Neither', with attraction 3, 2 in those segments.",
    ]
    main([*fares, "--json"])
    read = json.loads(capsys.readouterr().out)["read"]
    assert (read["products"], read["weights"], read["outside"]) == (3, [0.4, 0.6], [3, 2])
    rows = "".join(f"{k},1,{k}\n" for k in range(1, 201))
    (tmp_path / "fares.csv").write_text(f"respondent,A,none\n{rows}revenue,5,\n")
    main(fares)
    segments, outside = capsys.readouterr().out.splitlines()[-2:]
    assert segments.startswith("Segments: 1, 2, 3, ..., 200 (each 0.5%)")
    assert outside == "Outside option: 'none', with attraction from 1 to 200."


@pytest.mark.parametrize(
    ("options", "x", "status"),
    [
        ([], [1, PEAK, 0], "optimal"),
        (["--levels", "binary"], [1, 1, 0], "optimal"),
        (["--levels", "0,0.5,1"], [1, 0.5, 0], "optimal"),
        (["--max-products", "1"], [0, 1, 0], "optimal"),
        (["--method", "ro1"], [1, PEAK, 0], "heuristic"),
    ],
)
def test_json_is_strict(fares, capsys, options, x, status):
    main([*fares, "--json", *options])
    fields = json.loads(capsys.readouterr().out, parse_constant=pytest.fail)
    assert (fields["x"], fields["status"]) == (pytest.approx(x, abs=1e-6), status)
    assert fields["log_x"][2] is None
    assert fields["revenue"] <= fields["bound"]


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        (["--method", "best"], "--method"),
        (["--levels", "some"], "--levels"),
        (["--levels", "0,2"], "levels must lie in [0, 1]"),
        (["--time-limit", "-1"], "time_limit"),
        (["--min-gain", "5"], "min_gain must be a fraction"),
        (["--noise", "25"], "noise must be from 0 to 2"),
        (["--report", "fares.csv"], "ends in .html"),
        (["--report", "absent/report.html"], "there is no folder"),
    ],
)
def test_bad_options_exit_2_with_one_line(fares, capsys, options, cause):
    with pytest.raises(SystemExit, match="2"):
        main([*fares, *options])
    (line,) = capsys.readouterr().err.splitlines()
    assert cause in line


def test_a_missing_file_in_a_real_process(tmp_path):
    command = [sys.executable, "-m", "raopbook", "solve", "absent.csv"]
    done = subprocess.run(command, capture_output=True, text=True, cwd=tmp_path)
    assert (done.returncode, done.stdout) == (2, "")
    assert done.stderr.splitlines() == ["raopbook: error: absent.csv: No such file or directory"]


def test_importing_loads_nothing_heavy():
    code = "import sys, raopbook.cli; print({'numba', 'scipy', 'matplotlib'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"


def test_a_report_needs_no_plotting_library(fares, tmp_path):
    code = (
        "import sys; sys.modules.update(matplotlib=None, ipywidgets=None, PIL=None);"
        "from raopbook.cli import main; main(sys.argv[1:])"
    )
    options = ["--report", "report.html", "--json", "--min-gain", "0.5"]
    output = subprocess.check_output([sys.executable, "-c", code, *fares, *options], cwd=tmp_path)
    fields = json.loads(output)
    assert (fields["advised"], fields["advised_x"]) == ("today", [1, 1, 1])
    assert fields["x"] == pytest.approx([1, PEAK, 0], abs=1e-6)
    assert fields["verdict"].startswith("Keep today's offer.\n")
    assert "Keep today's offer." in (tmp_path / "report.html").read_text(encoding="utf-8")


def test_a_report_never_replaces_the_model(tmp_path, capsys):
    (path := tmp_path / "fares.html").write_text(FARES)
    with pytest.raises(SystemExit, match="2"):
        main(["solve", str(path), "--attractions", "--report", str(path)])
    assert "is the model file" in capsys.readouterr().err and path.read_text() == FARES


HOTEL = """product,revenue,rooms,business,holiday
Suite,300,1,1,0
Standard,120,1,2,1
<b>Saver,40,1,1,8
"""


@pytest.fixture
def hotel(tmp_path):
    (path := tmp_path / "hotel.csv").write_text(HOTEL)
    return ["solve", str(path), "--attractions", "--customers", "200"]


def test_a_capacity_says_what_to_keep_open_and_for_how_long(hotel, tmp_path, capsys):
    # The suite alone sells 50 for 15,000. With the standard room, 25 and 100 sell for 19,500.
    page = tmp_path / "page.html"
    main([*hotel, "--capacity", "rooms=80", "--levels", "binary", "--report", str(page)])
    lines = [" ".join(line.split()) for line in capsys.readouterr().out.splitlines()]
    assert lines[:2] == [
        'Keep "Suite" open all the time; keep "Standard" open for 40.0% of the time; '
        'close "<b>Saver". That earns 16,800.00 in all.',
        "",
    ]
    assert "Standard closed open 40.00" in lines
    assert "Capacity of 'rooms': 80.00 used of 80, at a bid price of 60.00." in lines
    html = page.read_text(encoding="utf-8")
    assert "16,800.00" in html and "<td>80.00</td><td>80.00</td><td>60.00</td>" in html
    assert "<b>Saver" not in html


def test_a_capacity_refines_only_where_that_is_worth_it(tmp_path, capsys):
    rows = "product,revenue,seats,A,B\nFlex,100,1,0.01,100\nSaver,65,1,100,1000\nLate,58,1,0.1,0.1"
    (path := tmp_path / "example2.csv").write_text(rows + "\nweight,,,0.5,0.5")

    def answer(*options):
        main(["solve", str(path), "--attractions", "--customers", "100", "--json", *options])
        return json.loads(capsys.readouterr().out, parse_constant=pytest.fail)

    refined = answer("--capacity", "seats=80")
    assert [refined["revenue"], *refined["used"]] == pytest.approx([6709.66, 80])
    assert "harder to get" in refined["verdict"] and "Refining adds 11.2%" in refined["verdict"]
    plain = answer("--capacity", "seats=80", "--min-gain", "0.5")
    assert plain["revenue"] == plain["traditional_revenue"] == pytest.approx(6031.88)
    assert plain["best_revenue"] == refined["revenue"] and "the 50% required" in plain["verdict"]
    assert "Refining would add nothing." in answer("--capacity", "seats=30")["verdict"]


def test_customers_alone_give_totals(fares, capsys):
    main([*fares, "--customers", "1000", "--levels", "binary"])
    assert f"{1000 * (18 / 7 + 80 / 41):,.2f}" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        (["--capacity", "beds=5"], "no column 'beds'"),
        (["--capacity", "120"], "must be like space=2"),
        (["--capacity", "rooms=-1"], "capacity['rooms'] is -1"),
        (["--capacity", "rooms=5", "--capacity", "rooms=6"], "names a column twice"),
        (["--capacity", "rooms=5", "--customers", "0"], "customers must be a positive number"),
        (["--capacity", "rooms=5", "--method", "ro"], "neither --method"),
        (["--capacity", "rooms=5", "--min-gain", "5"], "min_gain must be a fraction"),
        (["--capacity", "rooms=5", "--keep", "Suite"], "no plan fits the capacity of 'rooms'"),
    ],
)
def test_a_bad_capacity_is_refused(hotel, capsys, options, cause):
    with pytest.raises(SystemExit, match="2"):
        main([*hotel, *options])
    assert cause in capsys.readouterr().err


def test_a_capacity_needs_customers(hotel, capsys):
    with pytest.raises(SystemExit, match="2"):
        main([*hotel[:3], "--capacity", "rooms=5"])
    assert "--capacity needs --customers" in capsys.readouterr().err


@pytest.mark.parametrize("options", [[], ["--capacity", "rooms=80"]])
def test_the_readers_warnings_stand_by_the_verdict(hotel, tmp_path, capsys, options):
    rows = [f"{line},note {k}" for k, line in enumerate(HOTEL.splitlines())]
    (tmp_path / "hotel.csv").write_text("\n".join(rows) + "\nTotal,460,3,4,9,\n")
    main([*hotel, *options, "--json"])
    warnings = json.loads(capsys.readouterr().out)["warnings"]
    main([*hotel, *options])
    lead = capsys.readouterr().out.split("\n\n")[0]
    assert warnings and all(f"Warning: {text}" in lead for text in warnings)


@pytest.mark.parametrize("options", [[], ["--capacity", "rooms=80"]])
def test_a_closed_pipe_leaves_no_stale_report(hotel, tmp_path, monkeypatch, options):
    class Closed(io.StringIO):
        def write(self, text):
            raise BrokenPipeError

    (page := tmp_path / "page.html").write_text("last week's")
    monkeypatch.setattr(sys, "stdout", Closed())
    assert main([*hotel, *options, "--report", str(page)]) == 1
    assert "Suite" in page.read_text(encoding="utf-8")


def test_a_proved_plan_that_is_traditional_is_not_searched_for_again():
    report = rb.Report(rb.LatentClassMNL([10, 6, 1], [0, 0, 0]))
    assert report.traditional is report.solution


def test_reading_and_both_searches_fit_in_the_time_limit(fares, monkeypatch):
    """Here reading takes a second, and each search uses all its time and proves nothing."""
    now, given = SimpleNamespace(seconds=0.0), []

    def slow_reading(*arguments):
        now.seconds += 1
        return read_problem(*arguments)

    def slow_search(problem, limits, method):
        given.append(limits.time_limit)
        now.seconds += limits.time_limit
        return solve_problem(problem, budget.Budget(), "ro")

    monkeypatch.setattr(budget, "time", SimpleNamespace(perf_counter=lambda: now.seconds))
    monkeypatch.setattr(budget.timing, "paused", 0.0)
    monkeypatch.setattr("raopbook.cli.solve.read_problem", slow_reading)
    monkeypatch.setattr("raopbook.solvers.comparison.solve_problem", slow_search)
    main([*fares, "--time-limit", "10"])
    assert given == pytest.approx([7.7, 0.3])
    main([*fares, "--time-limit", "2"])
    assert given[2:] == pytest.approx([0.7, 0.3])


def test_there_is_no_traditional_plan_if_only_a_new_version_fits(tmp_path, capsys):
    rows = "product,version,revenue,space,everyone\nSofa,large,9,3,0\nSofa,small,6,1,0\n"
    (path := tmp_path / "sofas.csv").write_text(rows)
    command = ["solve", str(path), "--keep", "Sofa", "--json"]
    for limit in ["--at-most", "space=2"], ["--customers", "2", "--capacity", "space=2"]:
        main([*command, *limit])
        answer = json.loads(capsys.readouterr().out)
        assert answer["traditional_revenue"] is None and answer["status"] == "optimal"
    assert answer["revenue"] == pytest.approx(7.5)  # each version half of the time
