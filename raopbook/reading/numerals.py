"""Numbers as people and spreadsheets write them."""

import math
import re
from collections.abc import Iterable

from raopbook._base.decimals import read_decimal
from raopbook.reading.text import APOSTROPHE, quoted

# Not NFKC, which would turn 10² into 102.
_PLAIN_CHARACTERS = (
    {code: chr(code - 0xFEE0) for code in range(0xFF01, 0xFF5F)}  # the full-width forms
    | dict.fromkeys(map(ord, "−‐‑‒–—"), "-")
    | dict.fromkeys(map(ord, "\xa0\u2007\u2009\u202f\u3000"), " ")
    | {ord("’"): "'", ord("∞"): "inf"}
)
CURRENCY = re.compile(
    r"[A-Z]{0,2}[$¢£¤¥฿₠-⃀￡￥￦]|kr\.?|zł|Kč|Ft|円|元|AUD|BRL|CAD|CHF|CLP|CNY|CZK|DKK|EUR|GBP|HKD"
    r"|HUF|INR|JPY|KRW|MXN|NOK|NZD|PLN|SEK|SGD|TRY|USD|ZAR"
)
_PARTS = re.compile(r"([^\d.,]*+)([\d.,' ]++)((?:[eE][+-]?\d++)?+)(\D*+)")
_SIGNS = {"#": "", "+#": "", "-#": "-", "(#)": "-", "#-": "-"}  # the number stands at the "#"
_PLAIN = {mark: re.compile(rf"-?\d++(?:[{mark}]\d++)?+(?:[eE][+-]?\d++)?+") for mark in ".,"}
_DIGITS = {
    mark: re.compile(
        rf"(?:[1-9]\d{{0,2}}(?:[{group}' ]\d{{3}})++|[1-9]\d?(?:{re.escape(group)}\d\d(?!\d))++"
        rf"[{group}]\d{{3}}|\d++|(?=[{mark}]\d))(?:[{mark}]\d*+)?"
    )
    for mark, group in (".,", ",.")
}
_NO_DASH = "; write 0 for zero, or the utility -inf for a product that is never considered"
_AMBIGUOUS = re.compile(r"[1-9]\d{0,2}[.,]\d{3}")
_NUMERIC = re.compile(
    rf"\W*+(?:(?:{CURRENCY.pattern})\W*+)?\d|\W*+(?i:inf|infinity|nan|n/?a|null)$|#[A-Z]|-?∞"
)


class Exact(str):
    """A number that a workbook stores as a number, so that its spelling is no evidence."""

    __slots__ = ()


def is_bare_number(cell: str) -> bool:
    """Tell a number from a name such as '500 ml', which also looks numeric."""
    return any(pattern.fullmatch(cell) for pattern in _PLAIN.values())


def looks_numeric(cell: str) -> bool:
    """Tell whether a cell is meant for a number, even a faulty one such as '#REF!' or 'n/a'."""
    return _NUMERIC.match(cell) is not None


def _plain(cell: str) -> str:
    return (cell if cell.isascii() else cell.translate(_PLAIN_CHARACTERS)).lstrip("'")


def _decimal_mark(cells: Iterable[str], usual: str | None) -> str | None:
    """Take the mark from the first cell that can be read in only one way."""
    for cell in cells:
        silent = isinstance(cell, Exact) or cell.isdigit()
        if silent or not (parts := _PARTS.fullmatch(_plain(cell))):
            continue
        digits = parts[2].strip()
        marks = [mark for mark in ".," if _DIGITS[mark].fullmatch(digits)]
        if len(marks) == 1:
            return marks[0]
        if marks and parts[3] and _AMBIGUOUS.fullmatch(digits):
            return digits[-4]
        if "," in digits:
            usual = None
    return usual


class Numerals:
    """Reads the numbers of one file, which share a decimal mark and a currency.

    The mark is the ``usual`` one if none of the ``cells`` shows it, and none has a comma.
    """

    def __init__(self, cells: Iterable[str], usual: str | None) -> None:
        self._mark = _decimal_mark(cells, usual)
        self._currency = ""

    def read(self, cell: str, percent: bool = False) -> float:
        """Return a finite number or -inf; a percentage is allowed if ``percent`` is set."""
        plain = isinstance(cell, Exact) or cell.isdecimal()
        if plain or (self._mark and _PLAIN[self._mark].fullmatch(cell)):
            value = read_decimal(cell.replace(",", "."))
        elif not cell:
            raise ValueError("the cell is empty")
        elif _plain(cell).lower().replace(" ", "") in ("-inf", "-infinity"):
            return -math.inf
        else:
            value = self._decorated(cell, percent)
        if math.isinf(value):
            raise ValueError(f"{quoted(cell)} is too large")
        return value

    def _decorated(self, cell: str, percent: bool) -> float:
        if not (parts := _PARTS.fullmatch(_plain(cell))):
            advice = APOSTROPHE if cell == "#NAME?" else ""
            if CURRENCY.sub("", _plain(cell)).strip() == "-":
                advice = _NO_DASH
            raise ValueError(f"{quoted(cell)} is not a number{advice}")
        before, digits, exponent, after = (part.strip() for part in parts.groups())
        shape, scale = f"{before}#{after}".replace(" ", ""), 1
        if currency := CURRENCY.search(shape):
            shape = shape.replace(currency[0], "", 1)
            self._currency = self._currency or currency[0]
            if currency[0] != self._currency:
                raise ValueError(f"{quoted(cell)} is not in {self._currency}, as earlier cells are")
        elif shape in ("#%", "%#", "-#%"):
            if not percent:
                raise ValueError(f"{quoted(cell)} is a percentage, which only a weight may be")
            shape, scale = shape.replace("%", ""), 100
        # The point of "kr.50" is not a decimal mark.
        if shape not in _SIGNS or (before[-1:].isalpha() and not digits[:1].isdigit()):
            raise ValueError(f"{quoted(cell)} is not a number")
        value = read_decimal(_SIGNS[shape] + self._ungrouped(cell, digits) + exponent)
        return value if scale == 1 else value / scale

    def _ungrouped(self, cell: str, digits: str) -> str:
        if self._mark is None and _AMBIGUOUS.fullmatch(digits):
            whole = digits[:-4] + digits[-3:]
            raise ValueError(f"{quoted(cell)} is ambiguous; write {whole} or {digits}0")
        mark, group = (",", ".") if self._mark == "," else (".", ",")
        if not _DIGITS[mark].fullmatch(digits):
            reason = f" with {mark!r} as its decimal mark, as other cells have"
            reason = reason if self._mark and group in digits else ""
            raise ValueError(f"{quoted(cell)} is not a number{reason}")
        return digits.replace(group, "").replace(" ", "").replace("'", "").replace(mark, ".")
