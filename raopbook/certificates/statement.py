"""Restate a problem in rational numbers, and tell whether a certificate is about that problem."""

from collections.abc import Iterable, Iterator
from decimal import Context, Decimal
from fractions import Fraction
from typing import Any

import numpy as np

from raopbook._base.decimals import as_decimal
from raopbook.certificates import check_certificate as checker
from raopbook.certificates.check_certificate import MAX_PRODUCTS, MAX_SEGMENTS
from raopbook.models.base import as_model
from raopbook.models.logit import LatentClassMNL
from raopbook.solvers.constraints import Constraint, weights_of
from raopbook.solvers.problem import USUAL_LEVELS, Ladder, Problem
from raopbook.solvers.solve import Levels

DIGITS = 15
WIDEST = 2000
"""How far a utility may be from the outside option's. e²⁰⁰⁰ has a three-digit exponent."""

AS_GIVEN = "The attractions are exactly the decimals that were given."
ROUNDED = f"The attractions are exp(utility - outside utility), rounded to {DIGITS} digits."


def spelled(value: Decimal) -> str:
    """Write a decimal without losing a digit, and without needless zeros."""
    value = value.normalize(Context(prec=len(value.as_tuple().digits)))
    return format(value, "f" if -5 < value.adjusted() < 9 else "e")


def exponential(power: float | Decimal, digits: int) -> str:
    """Return exp(power), correctly rounded, also beyond the range of a float."""
    return spelled(Context(prec=digits).exp(Decimal(power)))


def as_written(value: float) -> str:
    """Write the decimal that a float stands for: 0.1 is a tenth."""
    return spelled(as_decimal(value))


def _levels(ladder: Ladder) -> str | list[str]:
    """A ladder holds logarithms. Each level is the shortest decimal with that logarithm."""
    if ladder is None:
        return "continuous"
    levels = ["0"]
    for rung in ladder[1:]:
        guesses = [exponential(rung, digits) for digits in range(1, 18)]
        misses = np.abs(np.log(np.array(guesses, dtype=float)) - rung)
        levels.append(guesses[misses.argmin()])
    return levels


def _attractions(model: LatentClassMNL) -> dict[str, Any]:
    if (captive := np.flatnonzero(model.outside == -np.inf)).size:
        raise ValueError(
            f"a certificate needs an outside option in every segment, but segment "
            f"{captive[0] + 1} has none; give it one, however unattractive"
        )
    if (model.utilities > model.outside[:, np.newaxis] + WIDEST).any():
        raise ValueError(
            f"a certificate cannot hold a utility more than {WIDEST} above the outside option's"
        )
    if model._scale == "attractions":
        rows = model._written.get("attractions", model._given[:, :-1])
        given = [[as_written(v) for v in row] for row in rows]
        outside = [as_written(v) for v in model._written.get("outside", model._given[:, -1])]
        outside *= len(given) // len(outside)  # a file may give one for all segments
        return {"notes": AS_GIVEN, "attractions": given, "outside": outside}
    table, exact = [], Context(prec=1000)
    for row, leave in zip(model.utilities, model.outside, strict=True):
        powers = (exact.subtract(as_decimal(u), as_decimal(leave)) for u in row)
        table.append([exponential(u, DIGITS) if u >= -WIDEST else "0" for u in powers])
    return {"notes": ROUNDED, "attractions": table, "outside": ["1"] * len(table)}


def _constraints(problem: Problem) -> list[dict[str, Any]]:
    """Write each limit as a row of "at most", from the caller's numbers and not the solver's."""
    n, rows = problem.kept.size, []
    for constraint in problem.constraints:
        weights = weights_of(constraint, problem.model._products)
        for sign, limit in (1, constraint.at_most), (-1, constraint.at_least):
            if limit is not None:
                rows.append((sign * weights + 0.0, sign * limit + 0.0))
    if problem.max_products < n:
        rows.append((np.ones(n), problem.max_products))
    return [
        {"weights": [as_written(weight) for weight in weights], "at_most": as_written(limit)}
        for weights, limit in rows
        if limit < np.inf
    ]


def statement(problem: Problem) -> dict[str, Any]:
    """Return the fields of a certificate, with the plan, the bound and the proof left empty."""
    model = problem.model
    if not isinstance(model, LatentClassMNL):
        raise ValueError(f"only a LatentClassMNL can be certified, not a {type(model).__name__}")
    m, n = model.utilities.shape
    if n > MAX_PRODUCTS or m > MAX_SEGMENTS:
        raise ValueError(
            f"a certificate holds up to {MAX_PRODUCTS} products and {MAX_SEGMENTS} segments, "
            f"but this model has {n} and {m}"
        )
    # Scaling the weights to sum to 1 has left noise in their last digit.
    weights = [spelled(Decimal(f"{weight:.{DIGITS}g}")) for weight in model.weights]
    ladders = zip(problem.ladders, problem.kept, strict=True)
    attractions = _attractions(model)
    return {
        "format": 1,
        "notes": attractions.pop("notes"),
        "names": list(model.names),
        "revenues": [as_written(r) for r in model._written.get("revenues", model.revenues)],
        **attractions,
        "weights": [str(Fraction(1, m))] * m if len(set(weights)) == 1 else weights,
        "levels": [["1"] if kept else _levels(ladder) for ladder, kept in ladders],
        "constraints": _constraints(problem),
        "plan": [],
        "bound": "",
        "proof": [],
    }


def _facts(file: dict[str, Any], names: list[str]) -> Iterator[tuple[str, object, object]]:
    """Yield each thing that a file says of its market: what it is, its value, and its text."""
    exact = checker.Problem(file)
    yield "the number of products", len(exact.r), len(exact.r)
    yield "the number of segments", len(exact.v), len(exact.v)
    for i, name in enumerate(names):
        yield f"the revenue of {name!r}", exact.r[i], file["revenues"][i]
    for j, share in enumerate(exact.weights):
        yield f"the share of segment {j + 1}", share, checker.shown(share, digits=20)
        yield f"the outside attraction of segment {j + 1}", exact.outside[j], file["outside"][j]
        for name, v, text in zip(names, exact.v[j], file["attractions"][j], strict=True):
            yield f"the attraction of {name!r} in segment {j + 1}", v, text
    for name, levels, texts in zip(names, exact.levels, file["levels"], strict=True):
        text = f"{{{', '.join(texts)}}}" if levels else "all of [0, 1]"
        yield f"the set of levels of {name!r}", set(levels), text


def _limits(file: dict[str, Any]) -> dict[tuple[Fraction, ...], str]:
    """Describe each constraint, under its exact numbers."""
    limits = {}
    for row in file["constraints"]:
        weights, cap = row["weights"], row["at_most"]
        text = f"of {cap} on the sum of the weights ({', '.join(weights)})"
        text = f"of {cap} on the number of products" if set(weights) == {"1"} else text
        limits[tuple(map(Fraction, [*weights, cap]))] = text
    return limits


def _first_difference(proof: dict[str, Any], own: dict[str, Any]) -> str | None:
    """Say how a certificate's problem differs from one's own, if it does."""
    both = zip(_facts(proof, own["names"]), _facts(own, own["names"]), strict=True)
    for (what, value, text), (_, own_value, own_text) in both:
        if value != own_value:
            return f"{what} is {text} in the proof, but {own_text} in yours"
    theirs, ours = _limits(proof), _limits(own)
    added = [f"it has a limit {theirs[k]}, which yours lacks" for k in theirs if k not in ours]
    lost = [f"it lacks your limit {ours[k]}" for k in ours if k not in theirs]
    return "; ".join(added[:1] + lost[:1]) or None


def check_against(
    text: str | bytes,
    model: LatentClassMNL,
    levels: Levels = USUAL_LEVELS,
    *,
    max_products: int | None = None,
    keep: Iterable[int | str] = (),
    constraints: Iterable[Constraint] = (),
) -> str:
    """Check a certificate, and that it is about exactly this market, these levels and limits.

    Return what it proves, or raise ValueError with the first difference or fault.

    Parameters
    ----------
    text
        The contents of the certificate's file.
    model, levels, max_products, keep, constraints
        The problem that it should be about, as for :func:`certify`.

    Examples
    --------
    >>> import raopbook as rb
    >>> from raopbook.certificates import certify
    >>> model = rb.LatentClassMNL.from_attractions([10, 4], [[2, 4], [0, 40]])
    >>> text = certify(model, "binary").text
    >>> print(check_against(text, model, "binary").splitlines()[-2])
    Proved: the plan is feasible, and earns at least 4.52264808362.
    >>> check_against(text, model, "binary", max_products=1)
    Traceback (most recent call last):
    ValueError: not the same problem: it lacks your limit of 1 on the number of products
    """
    own = statement(Problem.read(as_model(model), levels, keep, max_products, constraints))
    if difference := _first_difference(file := checker.read(text), own):
        raise ValueError(f"not the same problem: {difference}")
    proved = checker.check(text)
    return f"{checker.describe(file)}\n{proved}"
