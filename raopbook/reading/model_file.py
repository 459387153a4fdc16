"""Read a latent-class logit model from a table, a workbook or a JSON file, and say how."""

import os
import re
import warnings
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

from raopbook._base.tables import one_line
from raopbook.models.logit import LatentClassMNL
from raopbook.models.versions import several_versions
from raopbook.reading import workbook
from raopbook.reading.json_model import read_json
from raopbook.reading.market import Market
from raopbook.reading.sheet import table_in_text
from raopbook.reading.table_model import read_table
from raopbook.reading.text import decode

MAX_BYTES = 25_000_000
MOST_LISTED = 12

_JSON_START = re.compile(r"\s*+(?:(?://|#)[^\n]*+\s*+)*+(?:\{|\[\s*+[\[{])")


def _contents(path: Path) -> bytes:
    with path.open("rb") as file:
        # A pipe does not know its size, so the read is bounded too.
        fits = os.fstat(file.fileno()).st_size <= MAX_BYTES
        if fits and len(data := file.read(MAX_BYTES + 1)) <= MAX_BYTES:
            return data
    raise ValueError(f"the file is larger than the limit of {MAX_BYTES // 10**6} MB")


class Reading(NamedTuple):
    """A model, and how its file was understood."""

    model: LatentClassMNL
    market: Market


def parse(
    data: bytes,
    is_json: bool,
    doubts: list[str],
    attractions: bool = False,
    sheet: str | None = None,
    encoding: str | None = None,
    columns: Iterable[str] = (),
) -> Reading:
    """Read a file's contents, whose kind is known by their start."""
    if not isinstance(sheet, str | None):
        raise ValueError(f"sheet must be the name of a sheet, but is {sheet!r}")
    wanted = [columns] if isinstance(columns, str) else list(columns)
    if data.startswith((workbook.ZIP, workbook.COMPOUND)):
        sheet, table = workbook.table_in_workbook(data, sheet, MAX_BYTES)
        try:
            market = replace(read_table(table, attractions, wanted, doubts), sheet=sheet)
        except ValueError as error:
            raise ValueError(f"sheet {sheet!r}, {error}") from None
    elif sheet is not None:
        raise ValueError(f"the sheet {sheet!r} was asked for, but the file is not a workbook")
    elif _JSON_START.match(text := decode(data, encoding, doubts)) or is_json:
        market = read_json(text, attractions, doubts)
    else:
        market = read_table(table_in_text(text), attractions, wanted, doubts)
    model = market.model().with_notes(*doubts)
    if absent := [name for name in wanted if name not in model.columns]:
        raise ValueError(f"there is no {absent[0]!r} under the key 'columns'")
    return Reading(model, market)


def read_file(path: str | os.PathLike[str], **options: Any) -> Reading:
    """Do the work of :func:`read_model`, and keep the account of it."""
    doubts: list[str] = []
    file = Path(os.path.expanduser(path))
    try:
        reading = parse(_contents(file), file.suffix.lower() == ".json", doubts, **options)
    except ValueError as error:
        # A doubt, such as a column that was left out, may be what caused the error.
        notes = "".join(f" (note: {doubt})" for doubt in doubts[:2])
        raise ValueError(f"{path}: {error}{notes}") from None
    for doubt in doubts:
        warnings.warn(f"{path}: {doubt}", stacklevel=3)
    return reading


def read_model(
    path: str | os.PathLike[str],
    attractions: bool = False,
    *,
    sheet: str | None = None,
    encoding: str | None = None,
    columns: Iterable[str] = (),
) -> LatentClassMNL:
    """Read a latent-class logit model from CSV, JSON, or an Excel or OpenDocument workbook.

    Parameters
    ----------
    path
        The file, of at most 25 MB. The book's page "Model files" describes the layouts.
    attractions
        Whether a table holds attractions exp(u) rather than utilities u, if it does not say.
    sheet
        The name of the sheet to read, if several of a workbook's sheets hold a model.
    encoding
        The code page of a text file that is not Unicode, such as ``"cp1251"`` or ``"gbk"``.
    columns
        The headings of columns that are no segments, but figures such as shelf space. They
        become ``model.columns``, for use in a :class:`Constraint`.

    Raises
    ------
    ValueError
        If the file is faulty or ambiguous. The message names the place and the cause.

    Warns
    -----
    UserWarning
        If the reading deserves a second look: for instance, if the utilities are so large that
        they were probably meant as attractions.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "fares.json")
    ...     _ = path.write_text('{"revenues": [9, 3], "attractions": [[1, 1]]}')
    ...     round(read_model(path).revenue([1, 1]), 6)
    4.0
    """
    options = {"attractions": attractions, "sheet": sheet, "encoding": encoding}
    return read_file(path, **options, columns=columns).model


def _count(number: int, unit: str) -> str:
    return f"{number:,} {unit}{'' if number == 1 else 's'}"


def _segments(reading: Reading) -> str:
    names, weights = reading.model.segment_names, reading.model.weights
    low, high = (f"{100 * weight:.3g}%" for weight in (weights.min(), weights.max()))
    sizes = f"each {low}" if low == high else f"from {low} to {high}"
    text = f"{', '.join(names[:3])}, ..., {names[-1]} ({sizes})"
    if len(names) <= MOST_LISTED:
        text = ", ".join(f"{name} ({100 * w:.3g}%)" for name, w in zip(names, weights, strict=True))
    equal = len(names) > 1 and not reading.market.weights
    return f"{text}; equal, since no weights are given" if equal else text


def _outside(market: Market) -> str:
    scale, default = ("attraction", 1) if market.scale == "attractions" else ("utility", 0)
    if not (values := market.outside):
        return f"{scale} {default}, since none is given"
    text = f"{scale} from {min(values):.6g} to {max(values):.6g}"
    if min(values) == max(values):
        text = f"{scale} {values[0]:.6g}"
    elif len(values) <= MOST_LISTED:
        text = f"{scale} {', '.join(f'{value:.6g}' for value in values)} in those segments"
    label = market.outside_label
    return text if label.lower() == "outside" else f"{label!r}, with {text}"


def account(reading: Reading) -> str:
    """Say what was read, so that a misreading can be seen."""
    model, market = reading
    where = "" if market.sheet is None else f"sheet {market.sheet!r}, "
    products = _count(len(set(model.products)), "product")
    products += f" with {len(model.names):,} versions" if several_versions(model) else ""
    lines = [
        f"Read the {market.scale} of {products} in "
        f"{_count(len(model.weights), 'segment')} ({where}{market.layout}).",
        f"Segments: {_segments(reading)}.",
        f"Outside option: {_outside(market)}.",
    ]
    return "\n".join(map(one_line, lines))
