"""The commands, and the arguments that each takes."""

import argparse
import math
from collections.abc import Callable
from contextlib import suppress
from typing import Any, NoReturn

from raopbook import __version__
from raopbook.display.report.report import MIN_GAIN, NOISE
from raopbook.solvers.problem import USUAL_LEVELS
from raopbook.solvers.solve import METHODS

COMMANDS = {
    "solve": "recommend which products to offer in full, refine or drop",
    "certify": "prove a plan optimal in exact arithmetic, or check such a proof against your file",
    "verify": "recompute the paper's claims; exit 1 if a verdict is not the one in the book",
    "study": "run the paper's numerical study; a stopped run resumes from its file",
    "notebooks": "write the chapters as notebooks for students; never overwrites a file",
    "homework": "write four problem sets and a case study for nbgrader; never overwrites a file",
    "compile": "compile the logit solver ahead of time, which takes about two minutes",
}


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        """Exit with status 2 and one line."""
        self.exit(2, f"raopbook: error: {' '.join(message.splitlines())}\n")


def _levels(text: str) -> str | list[float]:
    with suppress(ValueError):
        return text if text in ("binary", "continuous") else list(map(float, text.split(",")))
    raise argparse.ArgumentTypeError(
        f"must be binary, continuous or values such as 0,0.5,1, but is {text!r}"
    )


def _column_limit(text: str) -> tuple[str, float]:
    column, _, number = text.rpartition("=")
    with suppress(ValueError):
        if column.strip() and math.isfinite(limit := float(number)):
            return column.strip(), limit
    raise argparse.ArgumentTypeError(f"must be like space=2, but is {text!r}")


REPEATED: dict[str, Any] = {"action": "append", "default": []}
BY_COLUMN: dict[str, Any] = REPEATED | {"type": _column_limit}


def _problem(add: Callable[..., object]) -> None:
    """Add what solve and certify share: a model file, the firm's constraints, and when to stop."""
    add("file", metavar="FILE", help="a latent-class logit model, as CSV, JSON or a workbook")
    add("--attractions", action="store_true", help="the table holds attractions, not utilities")
    add("--sheet", metavar="NAME", help="the sheet of a workbook to read")
    add("--encoding", metavar="E", help="the code page of a text file, such as cp1251 or gbk")
    about = "continuous (the default), binary (the default with versions), or as in 0,0.5,1"
    add("--levels", type=_levels, default=USUAL_LEVELS, help=about)
    add("--max-products", type=int, metavar="K", help="offer at most K products")
    add("--keep", **REPEATED, metavar="NAME", help="offer this product in full")
    about = "limit a column's sum over the products on offer (for sales, use --capacity)"
    add("--at-most", **BY_COLUMN, metavar="COLUMN=N", help=about)
    add("--gap", type=float, default=1e-4, help="relative gap to prove (default: 1e-4)")
    add("--time-limit", type=float, default=60.0, metavar="S", help="in seconds (default: 60)")
    add("--node-limit", type=int, metavar="N", help="stop the search after N subproblems")


def make_parser() -> argparse.ArgumentParser:
    """Return the parser. It puts the name of the command in ``command``."""
    parser = _Parser(prog="raopbook", description="Refined assortment optimisation.")
    parser.add_argument("--version", action="version", version=f"raopbook {__version__}")
    group = parser.add_subparsers(required=True, metavar="COMMAND", dest="command")
    commands = {name: group.add_parser(name, help=t, description=t) for name, t in COMMANDS.items()}

    _problem(add := commands["solve"].add_argument)
    add("--customers", type=float, metavar="N", help="how many are expected, buyers or not")
    about = "limit the expected sales, where the column says what one sale uses"
    add("--capacity", **BY_COLUMN, metavar="COLUMN=C", help=about)
    add("--method", choices=METHODS, default="exact", help="default: exact")
    add("--json", action="store_true", help="print the solution's fields as JSON")
    add("--report", metavar="OUT.html", help="also write a page for a manager")
    about = f"the least gain that is worth a change, as a fraction (default: {MIN_GAIN})"
    add("--min-gain", type=float, default=MIN_GAIN, metavar="G", help=about)
    about = f"how far the report perturbs the inputs, as a fraction (default: {NOISE})"
    add("--noise", type=float, default=NOISE, metavar="S", help=about)

    _problem(commands["certify"].add_argument)
    add = commands["certify"].add_mutually_exclusive_group(required=True).add_argument
    add("--output", metavar="OUT.json", help="where to write the certificate")
    add("--check", metavar="PROOF.json", help="write nothing, but check this proof against FILE")

    add = commands["verify"].add_argument
    add("ids", nargs="*", metavar="ID", help="only these rows, in detail (default: all)")
    add("--full", action="store_true", help="print every row in detail, not a summary")
    add("--seed", type=int, metavar="N", help="draw new markets, and recompute part of the study")
    add("--json", action="store_true", help="print the rows as JSON")

    add = commands["study"].add_mutually_exclusive_group().add_argument
    picks: dict[str, Any] = {"action": "store_const", "dest": "experiment", "default": "study"}
    add("--quick", **picks, const="study-quick", help="810 small instances, not all 22,500")
    add("--sensitivity", **picks, const="sensitivity", help="Table 1 under other readings")
    add("--alignment", **picks, const="alignment", help='six meanings of "aligned", on new seeds')
    add = commands["study"].add_argument
    about = "rows to compute at once (default: one for each core)"
    add("--jobs", type=int, metavar="N", help=about)
    add("--scheduler", metavar="ADDRESS", help="send the work to this Dask scheduler")
    about = "default: study.csv, study-quick.csv, sensitivity.csv or alignment.csv"
    add("--output", metavar="PATH", help=about)

    add = commands["notebooks"].add_argument
    add("directory", metavar="DIR", help="the folder to write to")
    add("--solutions", action="store_true", help="keep the solutions")

    add = commands["homework"].add_argument
    add("directory", metavar="DIR", help="the folder of the course")
    about = "a whole number that decides the questions' numbers; keep it from students"
    add("--seed", type=int, required=True, metavar="N", help=about)
    return parser
