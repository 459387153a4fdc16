"""Turn what a caller passes into read-only arrays, or say what is wrong with it."""

from collections.abc import Sequence
from numbers import Integral, Real
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from raopbook._base import Floats, Marks

Labels = Sequence[Sequence[str] | None]
"""For each dimension of an array, the names by which a message points at an entry."""

WEIGHT_TOLERANCE = 1e-6
_IN_WORDS = {"[0, inf]": "a number that is not negative", "(0, inf)": "a positive number"}


def frozen(values: ArrayLike) -> Floats:
    """Return a read-only copy."""
    array = np.array(values, dtype=float)
    array.flags.writeable = False
    return array


def _locked(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _locked(entry) for key, entry in value.items()}
    if isinstance(value, np.ndarray):
        value = value.copy()  # whoever holds the original could still write to it
        value.flags.writeable = False
    return value


class ReadOnly:
    """Locks an object's arrays, again after NumPy has made a deep or unpickled copy writable."""

    def _set(self, **fields: object) -> None:
        self.__dict__.update(_locked(fields))

    def __post_init__(self) -> None:
        self._set(**vars(self))

    def __setstate__(self, state: dict[str, object]) -> None:
        self._set(**state)

    def __setattr__(self, name: str, value: object = None) -> None:
        kind = type(self).__name__
        raise AttributeError(f"a {kind} is immutable: build a new one to change {name}")

    __delattr__ = __setattr__


def refuse(name: str, array: Floats, bad: Marks, rule: str, labels: Labels = ()) -> None:
    """Raise an error that points at the first entry where ``bad`` holds."""
    if bad.any():
        where = tuple(int(k) for k in np.argwhere(bad)[0])
        sides = [*[None] * array.ndim, *labels][len(labels) :]
        keys = [
            repr(side[k]) if side and len(side) == size else str(k)
            for k, side, size in zip(where, sides, array.shape, strict=True)
        ]
        entry = f"{name}[{', '.join(keys)}]" if where else name
        value = "NaN" if np.isnan(array[where]) else f"{array[where]:.12g}"
        raise ValueError(f"{name} {rule}, but {entry} is {value}")


def numbers(
    name: str, values: ArrayLike, *, minus_infinity: bool = False, labels: Labels = ()
) -> Floats:
    """Read finite numbers of any shape, and -inf where that has a meaning."""
    try:
        if np.iscomplexobj(values):
            raise TypeError("found a complex number")
        array = frozen(values)
    except (TypeError, ValueError, OverflowError) as error:
        if "inhomogeneous" in str(error):
            raise ValueError(f"{name} has rows of different lengths") from None
        raise ValueError(f"{name} must hold real numbers ({error})") from None
    refuse(name, array, np.isnan(array), "must not be NaN or missing", labels)
    if minus_infinity:
        refuse(name, array, array == np.inf, "must be finite or -inf", labels)
    else:
        refuse(name, array, np.isinf(array), "must be finite", labels)
    return array


def fractions(name: str, array: Floats, labels: Labels = ()) -> Floats:
    """Insist that every entry lies in [0, 1]."""
    refuse(name, array, (array < 0) | (array > 1), "must lie in [0, 1]", labels)
    return array


def logarithm(name: str, values: ArrayLike, labels: Labels = ()) -> Floats:
    """Take the logarithm of non-negative numbers, with ln 0 = -inf."""
    array = numbers(name, values, labels=labels)
    refuse(name, array, array < 0, "must not be negative", labels)
    with np.errstate(divide="ignore"):
        return np.log(array)


def one_of(name: str, value: object, allowed: Sequence[object]) -> int:
    """Read a choice, and return its position."""
    if value not in allowed:
        raise ValueError(f"{name} must be one of {', '.join(map(str, allowed))}, but is {value!r}")
    return allowed.index(value)


def whole_number(name: str, value: object, least: int) -> int:
    """Read a count."""
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < least:
        raise ValueError(f"{name} must be a whole number of at least {least}, but is {value!r}")
    return int(value)


def number(name: str, value: object, interval: str = "[0, inf]", meaning: str = "") -> float:
    """Read one number, which must lie in an interval such as ``"(0, 1]"``."""
    low, high = map(float, interval[1:-1].split(","))
    left_out = {end for end, mark in [(low, interval[0]), (high, interval[-1])] if mark in "()"}
    real = float(value) if isinstance(value, Real) and not isinstance(value, bool) else np.nan
    if not low <= real <= high or real in left_out:
        meaning = meaning or _IN_WORDS.get(interval, f"a number in {interval}")
        raise ValueError(f"{name} must be {meaning}, but is {value!r}")
    return real
