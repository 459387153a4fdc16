"""The chapters' conventions, and the copies that students get."""

import ast
import re
import runpy
import subprocess
import sys
from importlib import import_module
from importlib.resources import files
from pathlib import Path

import nbformat
import pandas as pd
import pytest
from nbclient import NotebookClient

from raopbook.cli import main
from raopbook.teaching.self_checks import seal, self_check

BOOK = Path(__file__).parents[1] / "book"
CHAPTERS = sorted(path.name for path in BOOK.glob("[0-9][0-9]-*.ipynb"))


def cells(path, tag=None):
    found = nbformat.read(path, as_version=4).cells
    return [cell for cell in found if tag is None or tag in cell.metadata.get("tags", [])]


def printed(cell):
    return "".join(output.get("text", "") for output in cell.outputs)


@pytest.fixture(scope="module")
def course(tmp_path_factory):
    folder = tmp_path_factory.mktemp("course")
    assert main(["notebooks", str(folder)]) == 0
    return folder


@pytest.mark.parametrize("name", CHAPTERS)
def test_each_computing_exercise_has_a_check_that_its_solution_passes(name):
    text = "\n".join(cell.source for cell in cells(BOOK / name))
    kinds = re.findall(r"^\*\*\d\. (\w+)", text, flags=re.MULTILINE)
    checks = cells(BOOK / name, "self-check")
    assert len(kinds) == 3 and len(checks) >= kinds.count("Compute") > 0
    assert {line[0] for cell in checks for line in printed(cell).splitlines()} == {"✓"}


@pytest.mark.parametrize("name", CHAPTERS)
def test_a_student_copy_has_blanks_and_no_solutions(course, name):
    nbformat.validate(nbformat.read(course / name, as_version=4))
    sources = [cell.source for cell in cells(course / name)]
    assert not any(cell.source in sources for cell in cells(BOOK / name, "solution"))
    exercises = "\n".join(sources).partition("## Exercises")[2].partition("\n## Appendix")[0]
    assert "**3. " in exercises and "<details>" not in exercises
    assert len(cells(course / name, "answer")) == 3
    for check in cells(course / name, "self-check"):
        assert not check.outputs and re.search(r'self_check\("\w+", "', check.source)


def test_each_file_that_a_page_names_is_there():
    root, pages = (
        BOOK.parent,
        [*BOOK.glob("*.md"), *BOOK.glob("*.ipynb"), *BOOK.parent.glob("*.md")],
    )
    path = r"`(?:python )?((?:raopbook|tests|benchmarks|book)/[\w./-]+\.py)"
    named = {name for page in pages for name in re.findall(path, page.read_text(encoding="utf-8"))}
    assert named and not [name for name in named if not (root / name).exists()]


def test_the_bibliography_is_current_and_has_every_cited_work():
    page = (BOOK / "bibliography.md").read_text(encoding="utf-8")
    assert page == runpy.run_path(str(BOOK / "bibliography.py"))["page"]()
    text = " ".join(cell.source for path in BOOK.glob("*.ipynb") for cell in cells(path))
    cited = re.findall(r"([A-Z][\w-]+)(?:'s| et al\.|,)? \(?\[(\d{4})\]\(bibliography", text)
    assert len(cited) == text.count("](bibliography") > 20
    for name, year in cited:
        assert any(name in line and year in line for line in page.splitlines()), (name, year)


@pytest.mark.parametrize("path", sorted(BOOK.glob("*.ipynb")), ids=lambda path: path.stem)
def test_a_notebook_imports_only_names_of_the_python_reference(path):
    reference = (BOOK / "api.md").read_text(encoding="utf-8")
    modules = {"raopbook", *re.findall(r"automodule:: (\S+)", reference)}
    public = {f"{module}.{name}" for module in modules for name in import_module(module).__all__}
    public |= modules | set(re.findall(r":: (raopbook[\w.]+)", reference))
    code = "\n".join(cell.source for cell in cells(path) if cell.cell_type == "code")
    for node in ast.walk(ast.parse(code)):
        if isinstance(node, ast.Import | ast.ImportFrom):
            start = f"{node.module}." if isinstance(node, ast.ImportFrom) else ""
            names = {start + alias.name for alias in node.names}
            assert not {name for name in names if name.startswith("raopbook")} - public


def test_every_link_in_the_copies_leads_to_a_copy(course):
    text = "\n".join(cell.source for path in course.iterdir() for cell in cells(path))
    targets = set(re.findall(r"\]\(([\w-]+\.(?:ipynb|md))", text))
    assert len(targets) > 10 and all((course / target).exists() for target in targets)


def test_a_copy_runs_alone_and_its_checks_judge_the_answers(course, tmp_path):
    notebook = nbformat.read(course / CHAPTERS[0], as_version=4)
    blank = next(cell for cell in notebook.cells if "plan_revenue = None" in cell.source)
    blank.source = "plan_revenue, share_kept = 70.609, 0.5"
    NotebookClient(notebook, resources={"metadata": {"path": tmp_path}}).execute()
    checks = [cell for cell in notebook.cells if "self-check" in cell.metadata.get("tags", [])]
    assert [line[0] for cell in checks for line in printed(cell).splitlines()] == ["✓", "✗", "…"]


def test_solutions_can_be_kept(tmp_path):
    main(["notebooks", str(tmp_path), "--solutions"])
    kept, original = (cells(folder / CHAPTERS[0], "solution") for folder in (tmp_path, BOOK))
    assert [cell.source for cell in kept] == [cell.source for cell in original] != []


def test_work_is_never_overwritten(tmp_path, capsys):
    (tmp_path / CHAPTERS[0]).write_text("my work")
    main(["notebooks", str(tmp_path)])
    assert (tmp_path / CHAPTERS[0]).read_text() == "my work"
    assert (tmp_path / CHAPTERS[1]).exists() and CHAPTERS[0] in capsys.readouterr().out


def test_a_run_that_is_killed_leaves_nothing_that_the_next_run_keeps(tmp_path):
    die_before_renaming = "import os, sys, raopbook.cli as cli; os.fsync = lambda _: os._exit(9)"
    script = f"{die_before_renaming}; cli.main(['notebooks', sys.argv[1]])"
    assert subprocess.run([sys.executable, "-c", script, tmp_path]).returncode == 9
    assert not list(tmp_path.glob("*.ipynb"))
    (tmp_path / CHAPTERS[0]).touch()  # as version 0.1.0 could leave it
    main(["notebooks", str(tmp_path)])
    assert cells(tmp_path / CHAPTERS[0])


@pytest.mark.parametrize(("target", "cause"), [(__file__, "is a file"), (BOOK, "own source")])
def test_a_wrong_folder_is_refused(capsys, target, cause):
    with pytest.raises(SystemExit, match="2"):
        main(["notebooks", str(target)])
    assert cause in capsys.readouterr().err


@pytest.mark.parametrize(
    ("answer", "verdict"),
    [([1, 2.05], "✓"), ([1, 2.2], "in 1 of its 2"), (1, "a list of 2"), ("two", "a list of 2")],
)
def test_a_check_says_what_is_wrong_but_not_the_answer(capsys, answer, verdict):
    self_check("answer", seal([1, 2]), within=0.1)
    assert verdict in capsys.readouterr().out


@pytest.mark.parametrize(
    ("answer", "expected", "hint"),
    [
        (91, 0.91, "like a percentage"),
        (0.0404, 4.04, "like a fraction"),
        (1.0404, 4.04, "like a ratio"),
        (-4.04, 4.04, "sign"),
        (0.09, 0.91, "one minus"),
        (-0.0943, 0.91, "logarithm"),
        ([2, 3, 1], [3, 1, 2], "order"),
        (70.6, 70.64, "more digits"),
        ([66, 71], [66.24, 71.06], "more digits"),
    ],
)
def test_a_check_names_the_usual_slips(capsys, answer, expected, hint):
    self_check("answer", seal(expected), within=0.01)
    said = capsys.readouterr().out
    assert said.startswith("✗") and hint in said


@pytest.mark.parametrize(
    ("answer", "expected"),
    [(50, 70.61), (1, 0.6), (4, 3), (-1, True), (float("nan"), 0.5), (1e308, 0.5)],
)
def test_a_plainly_wrong_answer_gets_no_hint_and_no_comfort(capsys, answer, expected):
    self_check("answer", seal(expected), within=0.01)
    assert (
        capsys.readouterr().out == "✗ answer is wrong. (This check assumes the book's numbers.)\n"
    )


def test_a_check_from_a_released_copy_still_works(capsys):
    plan_revenue = 70.609  # noqa: F841
    self_check("plan_revenue", "NzAuNjE=", within=0.01)
    assert capsys.readouterr().out == "✓ plan_revenue is right.\n"


def test_released_copies_of_chapter_10_still_find_the_timings():
    stored = files("raopbook.study")
    runs, costs = (pd.read_csv(stored / f"benchmark-{name}.csv") for name in ("runs", "costs"))
    assert {"levels", "family", "n", "m", "number"} <= {*runs}
    assert {"solver", "seconds", "status", "revenue", "bound"} <= {*runs}
    assert {"ro2", "ro3", "local", "local over ro2"} <= {*costs.measure}
    assert {"memory", "import", "first solve", "compile"} <= {*costs.measure}
