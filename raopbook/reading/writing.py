"""Write a model to a file that reads back the same."""

import csv
import io
import json
import os
from itertools import zip_longest
from pathlib import Path

import numpy as np

from raopbook._base import Floats
from raopbook._base.files import write_whole
from raopbook.models.logit import LatentClassMNL
from raopbook.reading.market import NOTE
from raopbook.reading.model_file import parse
from raopbook.reading.text import as_name, as_text, trimmed


def _listed(values: Floats) -> list[float | str]:
    return ["-inf" if value == -np.inf else value for value in values.tolist()]


def _json(model: LatentClassMNL) -> bytes:
    numbers = model._given
    fields = {
        "names": model.products,
        "versions": model._versions and model.versions,
        "today": model._today is not None and (model.today > 0).tolist(),
        "columns": {heading: values.tolist() for heading, values in model.columns.items()},
        "segment_names": model.segment_names,
        "revenues": model.revenues.tolist(),
        model._scale: [_listed(row[:-1]) for row in numbers],
        "outside": _listed(numbers[:, -1]),
        "weights": model.weights.tolist(),
        "notes": [note._asdict() for note in model.notes],
    }
    lines = (f'"{key}": {json.dumps(v, ensure_ascii=False)}' for key, v in fields.items() if v)
    return ("{" + ",\n ".join(lines) + "}\n").encode()


def _rows(model: LatentClassMNL) -> list[list[float | str]]:
    labels, (headings, cells) = model._labels(), model._numbers()
    rows: list[list[float | str]] = [[*labels, *map(as_text, headings)]]
    for *texts, numbers in zip(*labels.values(), cells.tolist(), strict=True):
        rows.append([*map(as_text, texts), *("" if np.isnan(v) else v for v in numbers)])
    scales = ["attraction" if model._scale == "attractions" else "utility"] * len(model.weights)
    rows.append(["scale", *[""] * (len(rows[0]) - len(scales) - 1), *scales])
    return rows + [[NOTE + json.dumps(n._asdict(), ensure_ascii=False)] for n in model.notes]


def _workbook(rows: list[list[float | str]]) -> bytes:
    from openpyxl import Workbook  # type: ignore[import-untyped]
    from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE  # type: ignore[import-untyped]

    page = (book := Workbook()).active
    for i, row in enumerate(rows, 1):
        for k, value in enumerate(row, 1):
            # Left to itself, openpyxl takes '#N/A' for an error, and keeps only 16 digits.
            cell = page.cell(i, k, ILLEGAL_CHARACTERS_RE.sub("", str(value)) or None)
            cell.data_type = "s" if value and (isinstance(value, str) or value == -np.inf) else "n"
    book.save(data := io.BytesIO())
    return data.getvalue()


def _contents(model: LatentClassMNL, suffix: str) -> bytes:
    if suffix in (".json", ".xlsx"):
        return _json(model) if suffix == ".json" else _workbook(_rows(model))
    text, delimiter = io.StringIO(), "," if suffix == ".csv" else "\t"
    csv.writer(text, delimiter=delimiter, lineterminator="\n").writerows(_rows(model))
    # The mark tells Excel that the text is UTF-8.
    return text.getvalue().encode("utf-8" if text.getvalue().isascii() else "utf-8-sig")


def _check(model: LatentClassMNL, data: bytes, is_json: bool) -> None:
    """A product called 'outside', or a segment called 'notes', would be read as something else."""
    copy = parse(data, is_json, [], columns=list(model.columns)).model
    for kind in "products", "versions", "segment_names":
        for name, read in zip_longest(getattr(model, kind), getattr(copy, kind), fillvalue=""):
            if as_name(trimmed(name)).split() != as_name(trimmed(read)).split():
                raise ValueError(f"the name {name!r} would be lost or changed")


def write_model(model: LatentClassMNL, path: str | os.PathLike[str]) -> None:
    """Write a latent-class logit model to a file, from which :func:`read_model` gets it back.

    The file keeps the names, every digit, the notes, and the scale on which the model was given.

    Parameters
    ----------
    model
        The model. For a model of another kind, see its ``to_frame``.
    path
        A file ending in ``.csv``, ``.tsv``, ``.xlsx`` or ``.json``. It is replaced if it exists.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "fares.csv")
    ...     write_model(LatentClassMNL.from_attractions([9], [2], names=["flex"]), path)
    ...     print(path.read_text(), end="")
    product,revenue,segment 1
    flex,9.0,2.0
    outside,,1.0
    weight,,1.0
    scale,,attraction
    """
    if not isinstance(model, LatentClassMNL):
        raise TypeError(f"model must be a LatentClassMNL, but is a {type(model).__name__}")
    file = Path(os.path.expanduser(path))
    if (suffix := file.suffix.lower()) not in (".csv", ".tsv", ".xlsx", ".json"):
        raise ValueError(f"path must end in .csv, .tsv, .xlsx or .json, but is {str(path)!r}")
    try:
        _check(model, data := _contents(model, suffix), suffix == ".json")
    except ValueError as error:
        advice = "" if suffix == ".json" else "; write JSON instead"
        raise ValueError(f"{path} would not read back the same ({error}){advice}") from None
    write_whole(file, data)
