"""The report's sections, in the order in which a manager asks for them.

The page is built as a tree, so no text can turn into markup.
"""

import itertools
import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from importlib.resources import files
from xml.etree.ElementTree import Element, tostring

import numpy as np

from raopbook._base import Floats
from raopbook._base.tables import Table, one_line
from raopbook.display.report.wording import action, actions, amount, difference, sentence, span
from raopbook.display.summaries import MOST_SEGMENTS, Group, pooled, segment_groups
from raopbook.models.versions import product_rows, several_versions
from raopbook.solvers.comparison import Comparison, Plan
from raopbook.solvers.scenarios import SOLVED_AT, Contest, sweep
from raopbook.solvers.solution import as_percent

Content = Element | str
Sections = Mapping[str, Iterable[Element]]

MOST_BARS = 7
MOST_CHANGES = 50
SAFE = 0.9
"""A plan that wins less often than this comes with a caution."""


def tag(name: str, *contents: Content, **attributes: str) -> Element:
    """Make an element. Its name may carry classes, as in ``"p.note"``."""
    name, *classes = name.split(".")
    element = Element(name, attributes | ({"class": " ".join(classes)} if classes else {}))
    for content in contents:
        if not isinstance(content, str):
            element.append(content)
        elif len(element):
            element[-1].tail = f" {one_line(content)}"
        else:
            element.text = one_line(content)
    return element


def table(kind: str, header: Sequence[Content], rows: Iterable[Sequence[Content]]) -> Element:
    """Make a table whose first column names its rows."""
    body = (
        tag("tr", tag("th", name, scope="row"), *(tag("td", cell) for cell in cells))
        for name, *cells in rows
    )
    head = tag("tr", *(tag("th", cell, scope="col") for cell in header))
    return tag(f"table.rp-{kind}", tag("thead", head), tag("tbody", *body))


def noted(main: Content, note: str) -> Element:
    """Put a remark under a cell's text."""
    return tag("div", tag("div", main), *([tag("div.rp-note", note)] if note else []))


def bar(kind: str, start: float, end: float, low: float = 0, high: float = 1) -> Element:
    """Draw a bar on a scale from low to high, with a line at 0 if the scale goes below it."""

    def percent(length: float) -> str:
        return f"{100 * length / ((high - low) or 1):z.1f}%"

    place = f"left:{percent(min(start, end) - low)};width:{percent(abs(end - start))}"
    zero = [tag("span.rp-zero", style=f"left:{percent(-low)}")] if low < 0 else []
    return tag("div.rp-track", tag(f"span.rp-{kind}", style=place), *zero)


def _buyers(c: Comparison, plan: Plan) -> str:
    return f"{c.model.probabilities(log_x=plan.log_x).sum():.1%}"


def evidence(c: Comparison, contests: Sequence[Contest]) -> Iterator[str]:
    """Say what the advice does to the share who buy, and how it fares in the trials."""
    old, new = _buyers(c, c.today), _buyers(c, c.recommended)
    if old != new:
        yield f"With the advice, {new} of customers buy, against {old} today."
    for contest in contests:
        if contest.plan.same_as(c.recommended) and c.allows(contest.rival.log_x):
            wins, count = contest.wins, contest.trials
            rival = "today's offer" if contest.rival is c.today else "the best traditional plan"
            won = "all" if wins == count else f"{wins:,} of"
            score = f"{won} {count:,} trials with other inputs"
            if wins < SAFE * count:
                yield f"The advice beats {rival} in only {score}, so test it before you commit."
            elif contest.rival is c.today:
                yield f"The advice beats {rival} in {score}, described below."


def plans_section(c: Comparison, customers: float | None) -> Iterator[Element]:
    model, plans = c.model, list(c.plans.values())
    rows: list[list[Content]] = [["Revenue per customer", amount(c.today.revenue)]]
    for plan in plans[1:]:
        gain = difference(plan.revenue - c.today.revenue, c.today.revenue)
        rows[0].append(noted(amount(plan.revenue), "as today" if plan.same_as(c.today) else gain))
    if customers is not None:
        totals = (amount(customers * plan.revenue) for plan in plans)
        rows.append([f"Revenue from {customers:,.10g} customers", *totals])
    surplus = [model.consumer_surplus(log_x=plan.log_x) for plan in plans]
    rows.append(["Share who buy", *(_buyers(c, plan) for plan in plans)])
    rows.append(["Consumer surplus", *(amount(s) if math.isfinite(s) else "n/a" for s in surplus)])
    header = [noted(plan.title, "advised" if plan is c.recommended else "") for plan in plans]
    yield table(f"plans.rp-advised-{list(c.plans).index(c.recommended.kind)}", ["", *header], rows)
    note = "A traditional plan only adds or drops products. "
    means = "offer one in another version" if several_versions(model) else "make one harder to get"
    note += f"A refined plan may also {means}. " if c.problem.refines else ""
    note += "Consumer surplus is what the offer is worth to a customer, in utility and not money"
    note += "; it needs an option to buy nothing." if math.inf in surplus else "."
    yield tag("p.rp-note", note)
    for plan in plans[1:]:
        if not plan.same_as(c.recommended):
            steps = actions(model, c.changes(c.today, plan))
            yield tag("p", f"The {plan.title.lower()} plan would {steps}.")


def changes_section(c: Comparison) -> Iterator[Element]:
    model, today, plan = c.model, c.today, c.recommended
    if not (changes := c.changes(today, plan)):
        return
    count = len(changes)
    if count > MOST_CHANGES:  # each takes a pass over all the products
        moved = np.abs(model.probabilities(log_x=plan.log_x) - model.probabilities(model.today))
        changes = sorted(changes, key=lambda change: -moved[change.rows].sum())[:MOST_CHANGES]
    masks = [np.isin(np.arange(plan.log_x.size), change.rows) for change in changes]
    alone = np.where(masks, plan.log_x, today.log_x)
    without = np.where(masks, today.log_x, plan.log_x)
    first, last = (np.array([model.revenue(log_x=t) for t in each]) for each in (alone, without))
    worth = np.column_stack([first - today.revenue, plan.revenue - last])
    scale = min(worth.min(), 0), max(worth.max(), 0)
    rows = []
    for k in np.argsort(-(worth[:, 1] / (np.abs(worth).max() or 1)).round(9), kind="stable"):
        remark = "" if c.allows(without[k]) else "needed to meet the constraints"
        if not remark and c.allows(today.log_x) and not c.allows(alone[k]):
            remark = "by itself, it would break a constraint"
        bars = [(v, bar("after" if v > 0 else "loss", 0, v, *scale)) for v in worth[k, :count]]
        cells = [tag("div", difference(v, today.revenue), drawn) for v, drawn in bars]
        rows.append([noted(sentence(action(model, changes[k])), remark), *cells])
    yield table("bars", ["Change", "By itself", "After the others"][: count + 1], rows)
    note = "Gains are " + ("shares of today's revenue." if today.revenue > 0 else "per customer.")
    if count > 1:
        note += (
            " The first is for making only this change, and the second for making it last. "
            "Products compete, so neither column need add up to the plan's gain."
        )
    if count > MOST_CHANGES:
        note += f" Of the {count:,} changes, these are the {MOST_CHANGES} that move most sales."
    yield tag("p.rp-note", note)
    if any(-np.inf < change.log_x < 0 for change in changes):
        yield tag(
            "p.rp-note",
            "An availability of 0.5 stands for any restriction that halves the odds of choosing "
            "the product, in every segment alike. You still have to find one with that effect.",
        )


def robustness(contests: Sequence[Contest], assumption: str) -> Table:
    """Count each plan's wins, and give the range of its gain."""
    rows = [
        [
            f"{each.plan.title} against {each.rival.title.lower()}",
            f"{each.wins:,} of {each.trials:,}",
            " to ".join(difference(gain, each.base) for gain in each.gains),
        ]
        for each in contests
    ]
    return Table(["Plans", "Wins", "Gain in 9 trials of 10"], rows, [assumption])


def trials_section(contests: Sequence[Contest], assumption: str) -> Iterator[Element]:
    if not contests:
        return
    counts, spans = robustness(contests, assumption), [each.gains for each in contests]
    scale = min(np.min(spans), 0), max(np.max(spans), 0)
    rows: list[list[Content]] = [
        [name, wins, tag("div", gain, bar("after", low, high, *scale))]
        for (name, wins, gain), (low, high) in zip(counts.rows, spans, strict=True)
    ]
    yield table("bars", counts.header, rows)
    yield tag("p.rp-note", "Each trial keeps the plans, and changes the inputs. " + assumption)


def outside_shares(c: Comparison) -> Table:
    """Give the best plan for each range of the share who buy nothing, and the gains at its ends."""
    rows = []
    for _, run in itertools.groupby(sweep(c), lambda point: point[1].log_x.tobytes()):
        percents, plans, best, advised, today = zip(*run, strict=True)
        steps = sentence(actions(c.model, c.changes(c.today, plans[0])))
        gains = (
            " to ".join(dict.fromkeys(difference(earned[k] - today[k], today[k]) for k in (0, -1)))
            for earned in (best, advised)
        )
        steps = "As advised" if plans[0].same_as(c.recommended) else steps
        rows.append([span(percents[0], percents[-1]), steps, *gains])
    header = ["Share who buy nothing today", "Best plan found", "It gains", "The advice gains"]
    note = (
        f"Gains are over today's offer, at the two ends of each range. Plans were sought at "
        f"{len(SOLVED_AT)} shares, and compared at every whole percentage. The advice "
        f"stays unless another plan earns {as_percent(c.min_gain)} more."
    )
    return Table(header, rows, [note], text_columns=2)


def outside_section(shares: Table) -> Iterator[Element]:
    if shares.rows:
        yield table("shares", shares.header, shares.rows)
        yield tag("p.rp-note", *shares.notes)


def _share(value: float) -> str:
    if 0.995 <= value < 1 - 1e-12:
        return ">99%"
    return "<1%" if 1e-12 < value < 0.005 else f"{value:.0%}"


def _card(group: Group, names: Sequence[str], shares: Floats, revenues: Floats) -> Element:
    """Chart one group's choices. ``shares`` has a row for each plan, and nothing bought is last."""
    sold = np.flatnonzero(shares[:, :-1].any(axis=0))
    bought = shares[:, sold]
    importance = bought.max(axis=0) + np.ptp(bought, axis=0)
    most = min(MOST_BARS, int((importance > 0.03).sum()) + 1)
    labels, bought = pooled([names[i] for i in sold.tolist()], bought, importance, most)
    rows = [
        tag(
            "div.rp-choice",
            tag("div", tag("span", name), tag("span", " → ".join(map(_share, values)))),
            *(bar(kind, 0, v) for kind, v in zip(("before", "after"), values, strict=False)),
        )
        for name, values in zip([*labels, "Buy nothing"], [*bought.T, shares[:, -1]], strict=True)
    ]
    about = f"{_share(group.weight)} of customers; revenue {' → '.join(map(amount, revenues))} each"
    return tag("div.rp-card", tag("h3", group.name), tag("p.rp-note", about), *rows)


def _before_and_after(c: Comparison) -> list[Plan]:
    return [c.today] if c.recommended is c.today else [c.today, c.recommended]


def segments_section(c: Comparison) -> Iterator[Element]:
    model, plans, names = c.model, _before_and_after(c), [name for name, _ in product_rows(c.model)]
    shares = np.array([c.shares(plan) for plan in plans])
    paid = np.array([model.segment_probabilities(log_x=p.log_x) @ model.revenues for p in plans])
    if len(plans) > 1:
        keys = tag("span.rp-before"), "today", tag("span.rp-after"), "with the advice"
        yield tag("p.rp-key", *keys)
    if (count := len(model.weights)) > MOST_SEGMENTS:
        note = f"The {count:,} segments or respondents are grouped by their likeliest choice today."
        yield tag("p.rp-note", note)
    groups = segment_groups(model.segment_names, model.weights, shares[0], [*names, "buy nothing"])
    yield tag("div.rp-cards", *(_card(g, names, g.mix @ shares, paid @ g.mix) for g in groups))


def products_section(c: Comparison) -> Iterator[Element]:
    model, plans = c.model, _before_and_after(c)
    shares = np.array([model.weights @ c.shares(plan) for plan in plans]).T
    changes = {change.rows[0]: change for change in c.changes(c.today, c.recommended)}
    rows = []
    for (name, own), share, (_, today, _) in zip(
        product_rows(model), shares, model.advice(model.today).rows, strict=False
    ):
        change = changes.get(own[0])
        advice = tag("strong", action(model, change, "it")) if change else "no change"
        present = "" if today == "offered" else f"today: {today}"
        rows.append([noted(name, present), advice, *(f"{s:.1%}" for s in share)])
    yield table("products", ["Product", "Advice", *["Today", "After"][: len(plans)]], rows)
    yield tag("p.rp-note", "The figures are the shares of all customers who buy the product.")


def basis_section(c: Comparison, notes: Sequence[str]) -> Iterator[Element]:
    lines = list(notes)
    if c.model._today is None:
        offer = (
            "the first version of every product" if several_versions(c.model) else "every product"
        )
        lines.append(f"The inputs do not mark today's offer, so it is taken to be {offer}.")
    lines.append(
        "Customers choose by a logit model with these inputs. Rivals do not react, nothing sells "
        "out, and a change costs nothing to make."
    )
    proof = f"No allowed plan earns more than {c.proof.bound:.6g} per customer"
    if c.proof.status == "optimal":
        proof = f"No allowed plan beats the best one here by over {as_percent(c.proof.tolerance)}"
    lines.append(f"{proof}. That is proved for the model, which is only as good as its inputs.")
    yield tag("ul", *(tag("li", line) for line in lines))


def frame(title: str, lines: Sequence[str], warnings: Sequence[str], sections: Sections) -> str:
    """Return a report with its style, under a verdict, as HTML that can stand in another page."""
    doubts = (tag("p.rp-warning", tag("strong", "Warning:"), text) for text in warnings)
    rest = (tag("p", line) for line in lines[1:])
    lead = tag("div.rp-verdict", tag("p.rp-lead", lines[0]), *rest, *doubts)
    root = tag("div.raop-report.tex2jax_ignore.mathjax_ignore", tag("h1", title), lead)
    for heading, section in sections.items():
        if parts := list(section):
            root.append(tag("div.rp-section", tag("h2", heading), *parts))
    style = " ".join((files(__package__) / "report.css").read_text(encoding="utf-8").split())
    return f"<style>{style}</style>\n{tostring(root, 'unicode', method='html')}"


def document(title: str, body: str) -> str:
    """Make a whole page, which loads nothing and runs nothing."""
    return (
        '<!DOCTYPE html>\n<html lang="en">\n<head>\n<meta charset="utf-8">\n'
        '<meta name="viewport" content="width=device-width, initial-scale=1">\n'
        f"{tostring(tag('title', title), 'unicode', method='html')}\n"
        "<style>@page { margin: 15mm } body { margin: 0 }</style>\n"
        f"</head>\n<body>\n{body}\n</body>\n</html>\n"
    )
