"""A model written as a JSON object."""

import json
import math
import re
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any, TypeVar

from raopbook._base.decimals import Written, read_decimal
from raopbook.reading import suspects, words
from raopbook.reading.market import Market, Scale, allowed
from raopbook.reading.numerals import Numerals
from raopbook.reading.text import as_name, keyword, quoted, trimmed

T = TypeVar("T")

_KEYS = ("revenues", "utilities", "attractions", "weights", "outside", "names", "segment_names")
_SINGULARS = ("revenue", "utility", "attraction", "weight", "outside", "name", "segment name")
_SPELLINGS = dict(zip(_SINGULARS, _KEYS, strict=True))
_SPELLINGS |= {keyword(key): key for key in (*_KEYS, "versions", "today", "columns", "notes")}

# What the text at a syntax error says about its cause
_SLIPS = {
    r"//|/\*|#": "JSON has no comments",
    r"['‘’“”]": 'JSON needs straight double quotes (")',
    r"-(?i:inf)": 'write "-inf" in quotes',
    r"-?\.\d": "write 0.5, not .5",
}


def _parse(text: str) -> Any:
    """Parse the text, keeping each object as a tuple of pairs so that no repeated key is lost."""
    try:
        return json.loads(text, object_pairs_hook=tuple, parse_float=read_decimal)
    except RecursionError:
        raise ValueError("the JSON is nested too deeply to be a model") from None
    except json.JSONDecodeError as error:
        before, after = text[: error.pos].rstrip(), text[error.pos :]
        cause = next((slip for sign, slip in _SLIPS.items() if re.match(sign, after)), error.msg)
        if before.endswith(",") and after.startswith(("]", "}")):
            cause = "JSON allows no comma after the last item"
        if not after.strip():
            cause = "the file ends too soon"
        place = f"line {error.lineno}, column {error.colno}"
        raise ValueError(f"{place}: not valid JSON: {cause}") from None


def _entries(document: Any) -> dict[str, Any]:
    if not isinstance(document, tuple):
        raise ValueError('the JSON must be one object, as in {"revenues": [9], "utilities": [0]}')
    entries = {}
    for key, value in document:
        if (name := _SPELLINGS.get(keyword(key))) is None:
            known = ", ".join(dict.fromkeys(_SPELLINGS.values()))
            raise ValueError(f"unknown key {quoted(key)}; the keys are {known}")
        if name in entries:
            raise ValueError(f"the key {quoted(key)} appears twice")
        entries[name] = value
    return {name: value for name, value in entries.items() if value is not None}


def _strings(values: list[Any], depth: int) -> Iterator[str]:
    for value in values:
        if isinstance(value, str):
            yield trimmed(value)
        elif isinstance(value, list) and depth:
            yield from _strings(value, depth - 1)


def _shown(value: Any) -> str:
    if isinstance(value, list | tuple):
        return "a list" if isinstance(value, list) else "an object"
    return json.dumps(value)[:40]


def _each(place: str, values: Any, read: Callable[[Any], T]) -> list[T]:
    """Read each entry of a list, and say which one is faulty. The model checks their number."""
    if not isinstance(values, list) or not values:
        raise ValueError(f"{place} must be a list, but is {_shown(values) if values else 'empty'}")
    entries: list[T] = []
    try:
        for value in values:
            entries.append(read(value))
    except ValueError as error:
        raise ValueError(f"{place}[{len(entries)}]: {error}") from None
    return entries


def _number(numerals: Numerals, kind: str, value: Any) -> float:
    if isinstance(value, str):
        return allowed(numerals.read(trimmed(value), percent=kind == "weights"), kind)
    number = read_decimal(str(value)) if type(value) is int else value  # a huge int is inf
    if not (isinstance(number, float) and number < math.inf):
        raise ValueError(f"expected a finite number, but found {_shown(value)}")
    return allowed(number, kind)


def _label(value: Any) -> Any:
    if isinstance(value, list | tuple):
        raise ValueError(f"expected text, but found {_shown(value)}")
    return value


def _names(key: str, values: Any, repeats: bool = False) -> list[str]:
    seen: dict[str, int] = {}

    def read(value: Any) -> str:
        name = as_name(trimmed(str(value))) if type(value) in (str, int, float, Written) else ""
        if not name:
            raise ValueError(f"expected a name, but found {_shown(value)}")
        if name in seen and not repeats:
            raise ValueError(f"{quoted(name)} is also {key}[{seen[name]}]")
        seen[name] = len(seen)
        return name

    return _each(key, values, read)


def read_json(text: str, attractions: bool, doubts: list[str]) -> Market:
    """Read a model's keys, and name the entry that is faulty."""
    entries = _entries(_parse(text))
    if "revenues" not in entries:
        raise ValueError("the JSON has no 'revenues'")
    if ("utilities" in entries) == ("attractions" in entries):
        raise ValueError("the JSON must have exactly one of 'utilities' and 'attractions'")
    if attractions and "utilities" in entries:
        raise ValueError("attractions were asked for, but the JSON has the key 'utilities'")
    scale: Scale = "utilities" if "utilities" in entries else "attractions"
    cells = _strings([entries.get(key) for key in ("revenues", scale, "weights", "outside")], 2)
    numerals = Numerals(cells, ".")

    def numbers(place: str, values: Any, kind: str) -> list[float]:
        return _each(place, values, partial(_number, numerals, kind))

    revenues, rows = numbers("revenues", entries["revenues"], "revenues"), entries[scale]
    nested = isinstance(rows, list) and rows and isinstance(rows[0], list)
    places = {f"{scale}[{j}]": row for j, row in enumerate(rows)} if nested else {scale: rows}
    market = Market(scale, revenues, [numbers(place, row, scale) for place, row in places.items()])
    for place in (place for place, row in places.items() if len(row) != len(revenues)):
        advice = "give one list for each segment, not one for each product"
        raise ValueError(f"{place} must have one entry per product ({len(revenues)}); {advice}")
    for key, value in entries.items():
        if key == "names":
            market.names = _names(key, value, repeats="versions" in entries)
        elif key == "segment_names":
            market.segment_names = _names(key, value)
        elif key == "outside":
            market.outside = numbers(key, value if isinstance(value, list) else [value], scale)
        elif key == "weights":
            market.set_weights(numbers(key, value, key), "'weights'", doubts, sizes=False)
        elif key in ("versions", "today"):
            setattr(market, key, _each(key, value, _label))
        elif key == "notes" and value:
            _each(key, value, market.add_note)
        elif key == "columns":
            if not isinstance(value, tuple) or len(dict(value)) < len(value):
                raise ValueError("columns must be an object, in which no key appears twice")
            market.columns = {k: numbers(f"columns[{quoted(k)}]", v, "") for k, v in value}
    names = market.names or []
    free = [i for i, revenue in enumerate(revenues[: len(names)]) if revenue == 0]
    signs = [(i, "rename it", True) for i in free if words.says(names[i], words.OUTSIDE)]
    signs += [(i, "add that key", False) for i in free[:1] if not market.outside]
    advice = "may stand for buying nothing; move its numbers to the key 'outside', or else"
    suspects.weigh(
        signs, lambda i, remedy: f"{quoted(names[i])} earns 0, and {advice} {remedy}", doubts
    )
    doubts += suspects.huge_utility(market, "call the key 'attractions'")
    return market
