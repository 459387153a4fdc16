"""The self-check that stands under an exercise."""

import base64
import inspect
import json
from collections.abc import Iterator
from typing import Any

import numpy as np

from raopbook._base import Floats

ASSUMPTION = "(This check assumes the book's numbers.)"


def seal(expected: Any) -> str:
    """Make an answer unreadable at a glance. This keeps no secret from someone who tries."""
    return base64.b64encode(json.dumps(expected).encode()).decode()


def _slips(given: Floats, right: Floats) -> Iterator[tuple[Floats, str]]:
    """Yield the answer with each usual slip undone, and what to say if that makes it right."""
    yield given / 100, "It looks like a percentage. Give a fraction, such as 0.25 for 25%."
    yield given * 100, "It looks like a fraction. Give a percentage, such as 25 for 25%."
    yield -given, "Check its sign."
    if right.ndim:
        in_order = np.sort(given)[np.argsort(np.argsort(right))]
        yield in_order, "The numbers are right, but their order is not."
    if np.all(given > 1):
        yield 100 * (given - 1), "It looks like a ratio. Give the gain, such as 25 for 1.25."
    if np.all((right > 0) & (right < 1)):
        yield 1 - given, "It looks like one minus what was asked for."
        if np.all(given < 0):
            yield np.exp(given), "It looks like the logarithm of what was asked for."


def _verdict(name: str, answer: Any, expected: Any, within: float) -> str:
    if answer is None:
        return f"… {name} has no answer yet. Set it, run that cell, and then run this one."
    right = np.array(expected, dtype=float)
    try:
        given = np.array(answer, dtype=float)
    except (TypeError, ValueError, OverflowError):
        given = None
    if given is None or given.shape != right.shape:
        form = f"a list of {len(right)} numbers" if right.ndim else "one number"
        return f"✗ {name} should be {'True or False' if isinstance(expected, bool) else form}."

    def wrong(numbers: Floats) -> int:
        return int(np.sum(~(np.abs(numbers - right) <= within + 1e-9)))

    if not wrong(given):
        return f"✓ {name} is right."
    if isinstance(expected, bool):
        return f"✗ {name} is wrong."
    rounded = any(np.array_equal(given, right.round(places)) for places in range(6))
    if rounded and np.allclose(given, right, rtol=0.05):
        return f"✗ {name} is rounded too far. Give more digits."
    with np.errstate(all="ignore"):
        for mended, hint in _slips(given, right):
            if not wrong(mended):
                return f"✗ {name} is wrong. {hint}"
    detail = f" in {wrong(given)} of its {right.size} entries" if right.ndim else ""
    return f"✗ {name} is wrong{detail}."


def self_check(name: str, expected: Any, within: float = 0.0) -> None:
    """Say whether one of the caller's variables holds the answer to an exercise.

    It never raises for a missing or wrong answer, so an unfinished notebook still runs. It
    recognises the usual slips: a percentage for a fraction or the reverse, a ratio for a gain, the
    wrong sign, a complement, a logarithm, a list out of order, and too few digits.

    Parameters
    ----------
    name
        The variable's name.
    expected
        The answer: a number, a list of numbers or a truth value, or one of those sealed as text.
    within
        How far each number may be out.

    Examples
    --------
    >>> self_check("share", 0.667, within=0.005)
    … share has no answer yet. Set it, run that cell, and then run this one.
    >>> share = 2 / 3
    >>> self_check("share", 0.667, within=0.005)
    ✓ share is right.
    >>> share = -2 / 3
    >>> self_check("share", 0.667, within=0.005)
    ✗ share is wrong. Check its sign. (This check assumes the book's numbers.)
    """
    if isinstance(expected, str):
        expected = json.loads(base64.b64decode(expected))
    frame = inspect.currentframe()
    assert frame and frame.f_back
    verdict = _verdict(name, frame.f_back.f_locals.get(name), expected, within)
    print(f"{verdict} {ASSUMPTION}" if verdict.startswith("✗") else verdict)
