"""What solve and certify share: reading the problem that is meant, and where to write."""

import argparse
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from raopbook._base.labels import listing
from raopbook.reading.model_file import Reading, read_file
from raopbook.solvers.constraints import Constraint


def spare_model_file(output: Path, source: str, what: str) -> None:
    """Refuse to write over the model, and do so before the search."""
    if output.exists() and output.samefile(Path(source).expanduser()):
        raise ValueError(f"{output} is the model file; give the {what} another name")


def read_problem(
    options: argparse.Namespace, columns: Iterable[str] = ()
) -> tuple[Reading, dict[str, Any]]:
    """Return what was read, and the arguments that state the problem to solve or certify."""
    columns = dict(options.at_most) | dict.fromkeys(columns)
    how = {name: getattr(options, name) for name in ("attractions", "sheet", "encoding")}
    reading = read_file(options.file, **how, columns=columns)
    model = reading.model
    if unknown := [name for name in options.keep if name not in (*model.products, *model.names)]:
        known = listing(dict.fromkeys((*model.products, *model.names)), 12)
        raise ValueError(f"--keep names {listing(unknown)}, but the file has {known}")
    return reading, {
        "levels": options.levels,
        "max_products": options.max_products,
        "keep": options.keep,
        "constraints": [
            Constraint(model.columns[column], at_most=limit, name=column)
            for column, limit in options.at_most
        ],
    }
