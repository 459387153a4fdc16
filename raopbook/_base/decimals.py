"""Keep the digits of a number in a file that a float would lose, for certificates."""

from decimal import Decimal

MOST_KEPT = 50_000
"""A model with more attractions than this is past certifying, and keeps only its floats."""


class Written(float):
    """A float that remembers its text."""

    __slots__ = ("text",)
    text: str


def read_decimal(text: str) -> float:
    """Read a number. Up to 15 digits survive in a float, unless it underflows."""
    value = float(text)
    if len(text) <= 15 and (abs(value) > 1e-307 or "-" not in text[1:]):
        return value
    value = Written(value)
    value.text = text
    return value


def as_decimal(value: float) -> Decimal:
    """Return the decimal that a float stands for."""
    return Decimal(value.text if isinstance(value, Written) else repr(float(value)))
