"""A local peak of one product's gain, by Brent's method on [0, 1], to within 1e-5 in x.

The study rebuilds the paper's tables with this ordinary search, in place of ``line_search``.
"""

import math

from raopbook.solvers.logit.arrays import total
from raopbook.solvers.logit.compiler import kernel
from raopbook.solvers.logit.line_search import TIE_TOLERANCE, Curve

X_TOLERANCE = 1e-5  # SciPy's default for a bounded search
GOLDEN = (3 - math.sqrt(5)) / 2
ROOT_EPSILON = math.sqrt(2.2e-16)


@kernel
def _gain(curve: Curve, x: float) -> float:
    for j in range(curve.height.size):
        curve.terms[j] = curve.height[j] / (x + curve.half[j])
    return x * total(curve.terms)


@kernel
def _brent(curve: Curve) -> tuple[float, float]:
    """Return a peak and its gain, by parabolic steps where they are safe and golden ones if not."""
    low, high = 0.0, 1.0
    best = second = third = GOLDEN
    at_best = at_second = at_third = _gain(curve, best)
    step = earlier = 0.0
    while True:
        middle, least = (low + high) / 2, ROOT_EPSILON * best + X_TOLERANCE / 3
        if abs(best - middle) <= 2 * least - (high - low) / 2:
            return best, at_best
        near = (best - second) * (at_third - at_best)
        far = (best - third) * (at_second - at_best)
        top, bottom = (best - third) * far - (best - second) * near, 2 * (far - near)
        top, bottom = -top if bottom > 0 else top, abs(bottom)
        shrinking = abs(earlier) > least and abs(top) < abs(bottom * earlier / 2)
        if shrinking and bottom * (low - best) < top < bottom * (high - best):
            earlier, step = step, top / bottom
            if min(best + step - low, high - best - step) < 2 * least:
                step = least if middle >= best else -least
        else:
            earlier = (low if best >= middle else high) - best
            step = GOLDEN * earlier
        x = best + (max(step, least) if step >= 0 else min(step, -least))
        gain = _gain(curve, x)
        if gain >= at_best:
            low, high = (best, high) if x >= best else (low, best)
            third, second, best = second, best, x
            at_third, at_second, at_best = at_second, at_best, gain
        else:
            low, high = (x, high) if x < best else (low, x)
            if gain >= at_second or second == best:
                third, at_third, second, at_second = second, at_second, x, gain
            elif gain >= at_third or third in (best, second):
                third, at_third = x, gain


@kernel
def local_peak(curve: Curve, best: float, scale: float) -> float:
    """Return the ln x of that peak, or 0 if x = 1 is as good; or NaN if no x beats ``best``."""
    most = 0.0
    for j in range(curve.height.size):
        curve.half[j] = math.exp(min(curve.centre[j], 700.0))
        most += max(curve.height[j], 0.0) / (1.0 + curve.half[j])
    if most <= best:
        return math.nan
    x, gain = _brent(curve)
    return math.log(x) if gain > _gain(curve, 1.0) + TIE_TOLERANCE * scale else 0.0
