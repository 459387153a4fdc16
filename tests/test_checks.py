"""Reading one number in an interval."""

import math

import numpy as np
import pytest

from raopbook._base import checks

VALUES = [-1, 0, 0.5, 1, math.inf]


@pytest.mark.parametrize(
    ("interval", "inside"),
    [
        ("[0, 1]", [0, 0.5, 1]),
        ("(0, 1]", [0.5, 1]),
        ("[0, 1)", [0, 0.5]),
        ("(0, inf)", [0.5, 1]),
        ("[-inf, inf]", VALUES),
    ],
)
def test_a_round_bracket_leaves_its_end_out(interval, inside):
    for value in VALUES:
        if value in inside:
            assert checks.number("share", np.float32(value), interval) == value
        else:
            with pytest.raises(ValueError, match=f"share must be a .*, but is {value}"):
                checks.number("share", value, interval)


@pytest.mark.parametrize("value", [True, "1", None, math.nan, [1], 1j])
def test_only_a_real_number_will_do(value):
    with pytest.raises(ValueError, match="gap must be a number"):
        checks.number("gap", value)
