"""The global peak of revenue in one product's t = ln x.

With the other products fixed, adding this one gains Σⱼ heightⱼ · sigmoid(t − centreⱼ): segment j
switches to it around ``centre[j]``, and that is worth ``height[j]``, which may be negative. Such a
sum has many peaks, so we find the highest by branch and bound on intervals.
"""

import math
from typing import Annotated, NamedTuple

import numpy as np

from raopbook._base import Floats
from raopbook.solvers.logit.arrays import BySegment, copy, total
from raopbook.solvers.logit.compiler import inlined, kernel
from raopbook.solvers.logit.instance import NEGLIGIBLE

WINDOW = 300.0  # the range of t over which x = exp(t) is handled as a plain float
PEAK_TOLERANCE = 1e-9  # no peak is missed that adds more than this share of the revenue
TIE_TOLERANCE = 1e-13
X, RISE, FALL, SLOPE = range(4)  # a sample: x, the gain's two parts, and the slope of the first


class Curve(NamedTuple):
    """One product's gain as a function of t, and room to search it."""

    height: BySegment
    centre: BySegment
    half: BySegment  # the x at which each sigmoid is half way up, within the current window
    points: Annotated[Floats, lambda n, m: np.zeros((64, 4))]  # a stack of samples, with x falling
    rises: BySegment  # the terms of the newest sample
    falls: BySegment
    slopes: BySegment
    terms: BySegment  # of the gain, in ``brent``


@inlined
def _sigmoid(lead: float) -> float:
    return 1.0 / (1.0 + math.exp(-lead)) if lead > -709 else 0.0


@kernel
def gain_at(curve: Curve, t: float) -> float:
    """Evaluate the curve at any t."""
    gain = 0.0
    if t > -math.inf:
        for j in range(curve.height.size):
            gain += curve.height[j] * _sigmoid(t - curve.centre[j])
    return gain


@kernel
def climb(curve: Curve, t: float) -> float:
    """Take Newton steps from near a peak to its top."""
    for _ in range(8):
        slope = bend = 0.0
        for j in range(curve.height.size):
            share = _sigmoid(t - curve.centre[j])
            rate = curve.height[j] * share * (1.0 - share)
            slope += rate
            bend += rate * (1.0 - 2.0 * share)
        if not abs(slope) < -bend:
            break
        t = min(t - slope / bend, 0.0)
        if t == 0.0 or abs(slope) < -1e-5 * bend:
            break
    return t


@kernel
def _sample(curve: Curve, k: int, x: float) -> float:
    """Store the positive and negative parts of the gain at x as point k; return the gain."""
    rises, falls, slopes = curve.rises, curve.falls, curve.slopes
    for j in range(curve.height.size):
        inverse = 1.0 / (x + curve.half[j])
        rises[j] = max(curve.height[j], 0.0) * inverse
        falls[j] = max(-curve.height[j], 0.0) * inverse
        slopes[j] = rises[j] * (curve.half[j] * inverse)
    rise, fall, slope = total(rises), total(falls), total(slopes)
    point = curve.points[k]
    point[X], point[RISE], point[FALL], point[SLOPE] = x, x * rise, x * fall, slope
    return x * (rise - fall)


@kernel
def _ceiling(left: Floats, right: Floats) -> float:
    """Bound the gain between two points, wherever it exceeds the gain at both.

    Rise and fall are concave in x, so the rise lies under its two tangents and the fall lies over
    its chord. The difference of those is highest where the tangents cross.
    """
    steep, flat = left[SLOPE] * (right[X] - left[X]), right[SLOPE] * (right[X] - left[X])
    rise, fall = right[RISE] - left[RISE], right[FALL] - left[FALL]
    cross = min(max((rise - flat) / (steep - flat), 0.0), 1.0) if steep > flat else 0
    return float(right[RISE] - flat * (1.0 - cross) - left[FALL] - cross * fall)


@kernel
def _search_window(
    curve: Curve, bottom: float, top: float, best: float, scale: float
) -> tuple[float, float]:
    """Sweep [bottom, top] upwards, halving each interval that might hold a gain above ``best``."""
    for j in range(curve.height.size):
        curve.half[j] = math.exp(min(max(curve.centre[j] - top, -700.0), 700.0))
    found, points = math.nan, curve.points
    for k in range(2):
        t = bottom if k else top
        gain = _sample(curve, k, math.exp(t - top))
        if gain > best + TIE_TOLERANCE * (scale + abs(best)):
            best, found = gain, t
    k = 1
    while k > 0:
        left, right = points[k], points[k - 1]
        margin = PEAK_TOLERANCE * (scale + abs(best))
        if right[X] > left[X] * (1 + 1e-7) and _ceiling(left, right) > best + margin:
            copy(left, points[k + 1])
            gain = _sample(curve, k, math.sqrt(left[X] * right[X]))
            if gain > best + TIE_TOLERANCE * (scale + abs(best)):
                best, found = gain, top + math.log(points[k, X])
            k += 1
        else:
            k -= 1
    return best, found


@kernel
def highest_peak(curve: Curve, best: float, scale: float) -> float:
    """Return the t ≤ 0 with the largest gain, or NaN if no gain exceeds ``best``.

    ``scale`` is the size of the revenue, which sets the tolerances. A peak needs a rising sigmoid
    close by, so the windows skip from one group of those to the next, however far apart they are.
    """
    found, top = math.nan, 0.0
    while top > -math.inf:
        lowest = top
        for j in range(curve.height.size):
            if curve.height[j] > 0:
                lowest = min(lowest, curve.centre[j])
        bottom = max(lowest - NEGLIGIBLE, top - WINDOW)
        best, t = _search_window(curve, bottom, top, best, scale)
        if not math.isnan(t):
            found = t
        bottom, top = min(bottom, top * (1 + 1e-15)), -math.inf
        for j in range(curve.height.size):
            if curve.height[j] > 0 and curve.centre[j] - NEGLIGIBLE < bottom:
                top = max(top, min(bottom, curve.centre[j] + NEGLIGIBLE))
    if found < 0:
        polished = climb(curve, found)
        if gain_at(curve, polished) >= gain_at(curve, found):
            return polished
    return found
