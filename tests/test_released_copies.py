"""The notebooks that a release wrote for students still run.

All are checked for their imports, and a sample is run. RAOPBOOK_RELEASED=all runs them all.
"""

import ast
import os
import pickle
import subprocess
import sys
from pathlib import Path

import nbformat
import pytest
from nbclient import NotebookClient

import raopbook as rb

ROOT = Path(__file__).parents[1]
RELEASE = "6b74058"
SAMPLE = ["11-replication", "claims", "own-problem"]


@pytest.fixture(scope="module")
def release(tmp_path_factory):
    archive = subprocess.run(["git", "archive", RELEASE], cwd=ROOT, capture_output=True)
    if archive.returncode:
        reason = f"this copy of the repository lacks the history that holds {RELEASE}"
        (pytest.fail if os.environ.get("CI") else pytest.skip)(reason)
    folder = tmp_path_factory.mktemp("release")
    subprocess.run(["tar", "-x"], input=archive.stdout, cwd=folder, check=True)
    return folder


@pytest.fixture(scope="module")
def course(release, tmp_path_factory):
    """Let the release itself write its copies, with their solutions."""
    folder = tmp_path_factory.mktemp("course")
    command = [sys.executable, "-m", "raopbook", "notebooks", folder, "--solutions"]
    subprocess.run(command, cwd=release, check=True)
    assert "TextChecks" not in (folder / "01-why-refine.ipynb").read_text(encoding="utf-8")
    return folder


def test_a_model_that_the_release_pickled_still_opens(release, tmp_path):
    (path := tmp_path / "model.json").write_text(f'{{"revenues": [3], "attractions": [{1 / 3}]}}')
    code = "import pickle, sys, raopbook as rb\n"
    code += "pickle.dump(rb.read_model(sys.argv[1]), sys.stdout.buffer)"
    done = subprocess.run([sys.executable, "-c", code, path], cwd=release, capture_output=True)
    assert str(pickle.loads(done.stdout)) == str(rb.read_model(path))


def test_every_name_that_they_import_is_still_there(course):
    imports = {
        ast.unparse(node)
        for path in course.glob("*.ipynb")
        for cell in nbformat.read(path, as_version=4).cells
        if cell.cell_type == "code"
        for node in ast.walk(ast.parse(cell.source))
        if isinstance(node, ast.Import | ast.ImportFrom)
    }
    assert len(imports) > 30
    for statement in sorted(imports):
        exec(statement, {})


def chosen():
    if os.environ.get("RAOPBOOK_RELEASED") != "all":
        return SAMPLE
    return sorted({*SAMPLE, *(f"{number:02}" for number in range(1, 20) if number != 11)})


@pytest.mark.parametrize("name", chosen())
def test_a_released_copy_runs_to_its_end(course, name):
    (path,) = course.glob(f"{name}*.ipynb")
    notebook = nbformat.read(path, as_version=4)
    NotebookClient(notebook, timeout=1200, resources={"metadata": {"path": course}}).execute()
