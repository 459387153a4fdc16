"""What the rules allow: in one assortment, and in a box of them.

In a box, a product is *optional* if its range holds both x = 0 and some x > 0.
"""

import math

from raopbook._base import Floats
from raopbook.solvers.logit.arrays import copy
from raopbook.solvers.logit.box import Box
from raopbook.solvers.logit.compiler import inlined, kernel
from raopbook.solvers.logit.instance import Columns

ADD, DROP = 1.0, -1.0


@inlined
def move(rules: Columns, slack: Floats, i: int, sign: float) -> None:
    """Update each row's slack for adding or dropping product i."""
    for entry in range(rules.first[i], rules.first[i + 1]):
        slack[rules.rows[entry]] -= sign * rules.weights[entry]


@inlined
def fits(rules: Columns, slack: Floats, i: int, sign: float) -> bool:
    """Tell whether each row on which this move draws has the slack for it."""
    for entry in range(rules.first[i], rules.first[i + 1]):
        if sign * rules.weights[entry] > max(slack[rules.rows[entry]], 0.0):
            return False
    return True


@kernel
def mends(rules: Columns, slack: Floats, i: int) -> bool:
    """Tell whether adding product i helps a row that is broken."""
    helps = False
    for entry in range(rules.first[i], rules.first[i + 1]):
        helps |= rules.weights[entry] < 0 and slack[rules.rows[entry]] < 0
    return helps


@inlined
def any_negative(slack: Floats) -> bool:
    """Tell whether some row is broken."""
    broken = False
    for row in range(slack.size):
        broken |= slack[row] < 0
    return broken


@kernel
def measure(rules: Columns, log_x: Floats, slack: Floats) -> bool:
    """Work out an assortment's slack in each row; tell whether it meets them all."""
    copy(rules.limits, slack)
    for i in range(log_x.size if slack.size else 0):
        if log_x[i] > -math.inf:
            move(rules, slack, i, ADD)
    return not any_negative(slack)


@inlined
def optional(box: Box, i: int) -> bool:
    """Tell whether the box leaves it open if product i is offered."""
    return bool(box.low[i] == -math.inf and box.high[i] > -math.inf)


@kernel
def two_levels(box: Box, i: int) -> bool:
    """Tell whether the box leaves a product no level between its two ends."""
    between = box.rungs[i] == 0
    for rung in range(1, box.rungs[i] - 1):
        between |= box.low[i] < box.ladders[i, rung] < box.high[i]
    return not between


@inlined
def is_safe(box: Box, i: int, sign: float) -> bool:
    """Tell whether adding, or dropping, an optional product breaks no row anywhere in the box."""
    rules = box.rules
    for entry in range(rules.first[i], rules.first[i + 1]):
        if sign * rules.weights[entry] > 0 and box.least_slack[rules.rows[entry]] < 0:
            return False
    return True


@kernel
def contested(box: Box, i: int) -> bool:
    """Tell whether it matters to some rule if this product is offered."""
    return optional(box, i) and not (is_safe(box, i, ADD) and is_safe(box, i, DROP))


@kernel
def propagate_rules(box: Box) -> bool:
    """Find each row's range of slack, and settle the products that a row decides.

    Tell whether the box may still hold an assortment that meets the rules.
    """
    rules, changed = box.rules, box.most_slack.size > 0
    while changed:
        measure(rules, box.low, box.most_slack)
        copy(box.most_slack, box.least_slack)
        for i in range(box.low.size):
            for entry in range(rules.first[i], rules.first[i + optional(box, i)]):
                box.most_slack[rules.rows[entry]] -= min(rules.weights[entry], 0.0)
                box.least_slack[rules.rows[entry]] -= max(rules.weights[entry], 0.0)
        if any_negative(box.most_slack):
            return False
        changed = False
        for i in range(box.low.size):
            if not optional(box, i):
                continue
            # Being on offer at x just above 0 costs no revenue, so take it where it only helps.
            free_help = not (box.rungs[i] or is_safe(box, i, DROP))
            if not fits(rules, box.most_slack, i, ADD):
                box.high[i], changed = -math.inf, True
            elif not fits(rules, box.most_slack, i, DROP) or (free_help and is_safe(box, i, ADD)):
                box.low[i], changed = box.least_offer[i], True
    return True
