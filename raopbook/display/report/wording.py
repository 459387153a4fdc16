"""The verdict and its warnings, and how a report writes numbers and changes."""

import math
import re
from collections.abc import Iterator, Sequence

import numpy as np

from raopbook._base import Floats
from raopbook._base.labels import listing
from raopbook._base.tables import one_line
from raopbook.models.logit import LatentClassMNL
from raopbook.models.versions import UNNAMED, product_rows, several_versions
from raopbook.solvers.comparison import Change, Comparison
from raopbook.solvers.constraints import Count
from raopbook.solvers.problem import Problem, improves
from raopbook.solvers.scenarios import earnings, outside_utilities
from raopbook.solvers.solution import as_percent, show_x

MOST_NAMED = 4


def amount(value: float) -> str:
    """Write money or utility to three figures at least.

    Examples
    --------
    >>> amount(1234.5), amount(0.01234)
    ('1,234.50', '0.0123')
    """
    places = 2 if abs(value) < 1e5 else 0
    return f"{value:,.{places}f}" if 1 <= abs(value) < 1e9 else f"{value:z.3g}"


def difference(change: float, base: float, sign: str = "+") -> str:
    """Write a change as a percentage of its base, or as an amount if that is not positive.

    Examples
    --------
    >>> difference(11.2, 100), difference(-0.013, 100), difference(2, 0)
    ('+11.2%', '-0.01%', '+2.00')
    """
    if base <= 0:
        return (sign if change > 0 else "") + amount(change)
    return f"{change / base:{sign}z,.{1 if abs(change / base) >= 0.00995 else 2}%}"


def _size(change: float, base: float) -> str:
    text = difference(abs(change), base, sign="")
    return "under 0.01%" if text == "0.00%" else f"{text} per customer" if base <= 0 else text


def joined(parts: Sequence[str], last: str = " and ") -> str:
    return last.join(filter(None, [", ".join(parts[:-1]), parts[-1]]))


def sentence(text: str) -> str:
    return text[:1].upper() + text[1:]


def _terms(model: LatentClassMNL, old: int, new: int, note: str) -> str:
    """Say how one version differs from another, as in "price 250 → 220"."""
    if note and model.versions[old] == UNNAMED:
        return note
    terms = [] if model.versions[old] == UNNAMED else [(model.versions[old], model.versions[new])]
    if model.revenues[old] != model.revenues[new]:
        terms.append((f"revenue {model.revenues[old]:,.6g}", f"{model.revenues[new]:,.6g}"))
    return ", ".join(map(" → ".join, terms))


def action(model: LatentClassMNL, change: Change, name: str | None = None) -> str:
    """Say what to do with one product."""
    name = name or f'"{change.product}"'
    if change.new is None:
        return f"drop {name}"
    rough = -700 < change.log_x < -0.01  # two figures would turn the others into 0 or 1
    level = f"availability {f'{math.exp(change.log_x):.2g}' if rough else show_x(change.log_x)}"
    if change.old == change.new:
        return f"make {name} harder to get ({level})" if change.log_x else f"offer {name} in full"
    version = model.versions[change.new]
    terms = "" if change.old is None else _terms(model, change.old, change.new, change.note)
    verb = "add" if change.old is None and not change.log_x else "offer"
    text = f"{verb} {name}"
    if terms and (f"→ {version}" in terms or re.sub(r"\S+ → ", "", terms) == version):
        text = f"change {name}"  # the version's name would only repeat the terms
    else:
        text += model._on_offer(change.new)
    text += f" ({terms})" if terms else ""
    return f"{text} at {level}" if change.log_x else text


def actions(model: LatentClassMNL, changes: Sequence[Change]) -> str:
    """Name a few changes, and count many."""
    if not changes:
        return "keep today's offer"
    dropped = [f'"{change.product}"' for change in changes if change.new is None]
    others = [change for change in changes if change.new is not None]
    if len(changes) > MOST_NAMED and len(dropped) > 1:
        dropped = [f"{len(dropped):,} products"]
    if len(changes) > MOST_NAMED and len(others) > 2:
        added = sum(change.old is None for change in others)
        counts = {"add": added, "change the terms of": len(others) - added}
        parts = [f"{verb} {n:,} product{'s' if n > 1 else ''}" for verb, n in counts.items() if n]
    else:
        parts = [action(model, change) for change in others]
    return joined([f"drop {joined(dropped)}", *parts] if dropped else parts, ", and ")


def _advice(c: Comparison) -> str:
    today, plan = c.today, c.recommended
    if plan is today:
        return "Keep today's offer."
    gain = plan.revenue - today.revenue
    earns = f"{_size(gain, today.revenue)} {'more' if gain > 0 else 'less'} than"
    if not (improves(plan.revenue, today.revenue) or improves(today.revenue, plan.revenue)):
        earns = "the same as"
    return f"{sentence(actions(c.model, c.changes(today, plan)))}. That earns {earns} today."


def _other_plans(c: Comparison) -> str:
    """Say what the recommended plan gains over a plainer one, or why it goes no further."""
    plan, plain = c.recommended, c.plans.get("traditional")
    refining = "refining (making a product harder to get)"
    means = "a new version" if several_versions(c.model) else refining
    if plan.kind == "refined":
        if plain is None:
            return "No plan was found that meets the constraints without a new version."
        found = "" if plain.proved else "found "
        subject = f"The best plan {found}that only adds or drops products"
        if not c.allows(c.today.log_x):
            less = _size(plan.revenue - plain.revenue, plan.revenue)
            return f"{subject} earns {less} less than this."
        if not improves(plain.revenue, c.today.revenue):
            return f"{subject} gains nothing."
        return f"{subject} gains {_size(plain.revenue - c.today.revenue, c.today.revenue)}."
    best = max(p.revenue for p in c.plans.values() if p is not c.today)
    subject = "a change" if plan is c.today else means
    if plan is not c.today and "refined" not in c.plans:
        return ""
    if c.proof.status != "optimal" and c.worthwhile(c.proof.bound, plan.revenue):
        return f"{sentence(subject)} was not found to be worth the trouble."
    if not improves(best, plan.revenue):
        useless = f"{sentence(means)} would add nothing."
        return "No change would earn more." if plan is c.today else useless
    return (
        f"{sentence(subject)} is not worth the trouble: it would add "
        f"{_size(best - plan.revenue, plan.revenue)}, "
        f"less than the {as_percent(c.min_gain)} required."
    )


def verdict(c: Comparison) -> list[str]:
    """Say what to do and what it earns, and then what qualifies that."""
    lines = [_advice(c), _other_plans(c)]
    if not c.allows(c.today.log_x):
        lines.insert(1, "Today's offer does not meet the constraints, so it cannot stay.")
    revenue = c.recommended.revenue
    if c.proof.status != "optimal" and improves(c.proof.bound, revenue):
        room = _size(c.proof.bound - revenue, revenue)
        lines.append(f"This is not proved best: the most that another plan could add is {room}.")
    return [one_line(line) for line in lines if line]


def total(c: Comparison, customers: float | None) -> list[str]:
    """Give the revenue from all the customers, if their number is known."""
    if customers is None:
        return []
    old, new = (amount(customers * plan.revenue) for plan in (c.today, c.recommended))
    against = "" if c.recommended is c.today else f", against {old} today"
    return [f"From {customers:,.10g} customers, the expected revenue is {new}{against}."]


def span(first: int, last: int) -> str:
    return f"{first}%" if first == last else f"{first}% to {last}%"


def _turn(model: LatentClassMNL, log_x: Floats) -> str:
    """Say at which shares who buy nothing a plan earns less than today's offer."""
    today = np.where(model.today, 0, -np.inf)
    old, new = (earnings(model, plan, outside_utilities(model)) for plan in (today, log_x))
    losing = (np.flatnonzero(list(map(improves, old, new))) + 1).tolist()
    if not losing:
        return "At no share from 1% to 99% does the advice earn less than today's offer."
    runs = np.split(losing, np.flatnonzero(np.diff(losing) > 1) + 1)
    shares = joined([span(run[0], run[-1]) for run in runs], " or ")
    return f"If the share is {shares}, the advice earns less than today's offer."


def cautions(model: LatentClassMNL, log_x: Floats, turn: bool = False) -> list[str]:
    """List the model's notes that bear on a plan, and what the plan itself gives cause to ask.

    With ``turn``, an assumed outside share comes with the values at which the plan would lose.
    """
    offered = {None, *(model.names[i] for i in np.flatnonzero(log_x > -np.inf))}
    rows: dict[str, list[str]] = {}  # one sentence serves for all the rows that have the same note
    for note in model.notes:
        if note.kind != "change" and note.row in offered:
            text = sentence(note.text.rstrip(". ")) + "."
            text += f" {_turn(model, log_x)}" if turn and note.kind == "outside" else ""
            rows.setdefault(text, []).extend(filter(None, [note.row]))
    found = [f"{text} This concerns {listing(own)}." if own else text for text, own in rows.items()]
    cut = (model.today > 0) & (model.revenues == 0)
    if free := [
        product
        for product, own in product_rows(model)
        if cut[own].any() and not model.revenues[own].any() and log_x[own].max() < 0
    ]:
        found.append(
            f"The advice takes sales from {listing(free)}, on which you earn nothing. Is that a "
            "rival's, or does it stand for buying nothing? Then it is not yours to drop or change: "
            "name it in --keep (in Python, keep=)."
        )
    return [one_line(text) for text in found]


def perturbation(noise: float) -> str:
    """State the assumption behind the trials with perturbed inputs."""
    return (
        "The appeal of each product and of buying nothing, the effect of each restriction and the "
        f"size of each segment are all wrong by random factors, typically by {100 * noise:.3g}%. "
        "That figure is assumed, not measured. (The factors are lognormal, with "
        f"σ = {noise:g}; for appeal and restrictions, half of the variance is common to all "
        "segments.)"
    )


def limits(problem: Problem) -> Iterator[str]:
    """Describe the caller's constraints."""
    names, rules = problem.model.names, problem.constraints
    product = {rows[0]: name for name, rows in several_versions(problem.model).items()}
    kept = [names[i] for i in np.flatnonzero(problem.kept)]
    kept += [
        product[rule.weights[0]] for rule in rules if isinstance(rule, Count) and rule.at_least
    ]
    if kept:
        yield f"Kept on offer: {listing(dict.fromkeys(kept), 12)}."
    if problem.max_products < len(names):
        yield f"Limit on the number of products: at most {problem.max_products:,}."
    for k, rule in enumerate(rule for rule in rules if not isinstance(rule, Count)):
        sides = {"at least": rule.at_least, "at most": rule.at_most}
        limit = " and ".join(f"{side} {n:,.10g}" for side, n in sides.items() if n is not None)
        subject = f"Limit on {rule.name}" if rule.name else f"Constraint {k + 1}"
        yield f"{subject}, summed over the products on offer and not over sales: {limit}."
