"""Working memory. A kernel allocates nothing, so its arrays come in records with named fields.

A field's annotation gives its shape, for n products and m segments.
"""

import sys
from collections.abc import Callable
from functools import cache
from typing import Annotated, Any, TypeVar, get_origin, get_type_hints

import numpy as np
from numpy.typing import NDArray

from raopbook._base import Floats, Integers
from raopbook.solvers.logit.compiler import inlined, kernel

Record = TypeVar("Record")
Singles = NDArray[np.float32]
ByProduct = Annotated[Floats, lambda n, m: np.zeros(n)]
BySegment = Annotated[Floats, lambda n, m: np.zeros(m)]
Table = Annotated[Floats, lambda n, m: np.zeros((n, m))]
IndexByProduct = Annotated[Integers, lambda n, m: np.zeros(n, np.intp)]


@cache
def _makers(record: Any) -> dict[str, Any]:
    hints = get_type_hints(record, vars(sys.modules[record.__module__]), include_extras=True)
    return {k: hint.__metadata__[0] for k, hint in hints.items() if get_origin(hint) is Annotated}


def allocate(record: Callable[..., Record], n: int, m: int, **given: Any) -> Record:
    """Make a record from the given fields, and zeros for those that have a shape."""
    return record(**{name: make(n, m) for name, make in _makers(record).items()}, **given)


@inlined
def copy(source: NDArray[Any], target: NDArray[Any]) -> None:
    """Copy a vector. Numba's own assignment would need to allocate, in case the two overlap."""
    for k in range(source.size):
        target[k] = source[k]


@kernel
def total(values: Floats) -> float:
    """Add up in four strands. That is quick, and unlike a vector sum has one order everywhere."""
    a = b = c = d = 0.0
    whole = values.size - values.size % 4
    for j in range(0, whole, 4):
        a, b, c, d = a + values[j], b + values[j + 1], c + values[j + 2], d + values[j + 3]
    for j in range(whole, values.size):
        a += values[j]
    return (a + b) + (c + d)
