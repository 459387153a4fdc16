"""Signs that a row is no product, a column no segment, or a table on the wrong scale.

The generators here yield the signs about rows and columns, whatever those are called, and
:func:`weigh` acts on them all. Rows 'outside', 'weight' and 'scale' settle these questions.
"""

import re
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from itertools import islice

import numpy as np

from raopbook._base import Floats
from raopbook.reading import words
from raopbook.reading.long_form import Pivoted
from raopbook.reading.market import LARGEST_ROUNDING, Market, shortfall
from raopbook.reading.numerals import CURRENCY
from raopbook.reading.sheet import Row, Sheet
from raopbook.reading.text import keyword, quoted

FLAG = "--attractions (in Python, attractions=True)"
STRONG, WEAK = True, False
MOST_WARNINGS = 3
_OTHER_SCALE = {"utilities": ("attraction", "use"), "attractions": ("utilit", "leave out")}

HUGE_UTILITY = 20.0
"""A product this far above another is chosen 500 million times as often."""

Sign = tuple[int, str, bool]
"""The position of a segment or a product, what is odd about it, and whether that is strong."""


def weigh(signs: Iterable[Sign], wording: Callable[[int, str], str], doubts: list[str]) -> None:
    """Stop at strong evidence. Weak evidence goes into the doubts, once for each position."""
    weak: dict[int, str] = {}
    for position, cause, strong in signs:
        if strong:
            raise ValueError(wording(position, cause))
        weak.setdefault(position, cause)
    doubts += [wording(*sign) for sign in islice(weak.items(), MOST_WARNINGS)]


def _by_appearance(sheet: Sheet, products: list[Row]) -> Iterator[Sign]:
    """Find a column whose heading, position or spelling sets it apart."""
    columns = [[row.cell(k) for row in products] for k in sheet.segments]
    for j in (j for j, k in enumerate(sheet.segments) if sheet.headed(k, words.FIGURE)):
        yield j, "it seems to be a figure for --at-most (in Python, columns=)", STRONG
    if sheet.segments[0] < sheet.revenue < sheet.segments[-1]:
        yield 0, "it is apart from the others", STRONG
    money = [j for j, cells in enumerate(columns) if all(map(CURRENCY.search, cells))]
    if 0 < len(money) < len(columns):
        yield money[0], "it holds amounts of money", STRONG
    if brackets := [j for j, cells in enumerate(columns) if all(c[0] == "(" for c in cells)]:
        # An accountant's brackets mean minus, and then no number has a minus sign.
        minus = any(cell[0] in "-−" for cells in columns for cell in cells)
        if (alternate := brackets == list(range(1, len(columns), 2))) or minus:
            yield brackets[0], "its numbers are in brackets, as errors are", alternate and minus


def _paired(first: str, second: str) -> bool:
    """Tell whether two headings are like 'staff' and 'staff dev', or 'class 1' and 'dev 1'."""
    numbers = re.findall(r"\d+", first)
    return first in second or (bool(numbers) and numbers == re.findall(r"\d+", second))


def _statistics(cells: list[str], table: Floats) -> Iterator[Sign]:
    """Find standard errors or intervals, which follow each estimate, or all the estimates."""
    cause = "it seems to be a statistic of another"
    headings = [keyword(re.sub(r"[()\[\]]", " ", cell)) for cell in cells]  # as in 'staff (se)'
    marks = [match and match[1] for match in map(words.MAYBE_STATISTIC.search, headings)]
    for word, count in Counter(filter(None, marks)).items():
        if count == marks.count(None) and marks[0] != word:
            # One 'upper' or 'z' beside one other segment is likelier a class or a generation.
            alone = count == 1 and (word in ("lower", "upper") or len(word) == 1)
            if not alone or words.VALUE.fullmatch(headings[marks.index(None)]):
                yield marks.index(word), cause, STRONG
        elif headings[j := marks.index(word)].removesuffix(f" {word}") in headings[:j]:
            yield j, cause, WEAK
    places = np.arange(len(headings))
    for step in range(2, 7) if abs(table).max() <= 1e100 else ():
        count, rest = divmod(len(headings), step)
        if rest or count * len(table) < 2:
            continue
        for groups in places.reshape(count, step).T, places.reshape(step, count):
            estimates, errors, low, high = (table[:, groups[k]] for k in (0, 1, -2, -1))
            if step > 2 and (abs(low + high - 2 * estimates) < (high - low) / 10).all():
                yield groups[1, 0], cause, count > 1
            paired = all(_paired(headings[j], headings[k]) for j, k in groups[:2].T)
            signed = count > 1 and estimates.size >= 4 and estimates.min() < 0
            small = errors.max() < 1 and np.median(errors) < np.median(abs(estimates)) / 2
            if step < 5 and (paired or signed) and errors.min() > 0 and small:
                yield groups[1, 0], cause, paired and count > 1


def _summaries(headings: list[str], table: Floats) -> Iterator[Sign]:
    """Find a column for the whole market, which is made of the others."""
    last, others = table[:, -1], table[:, :-1]
    if abs(table).max() <= 1e100 and np.ptp(last) and np.ptp(others, axis=1).max() > 0.1:
        for name, summary in ("sum", others.sum(axis=1)), ("mean", others.mean(axis=1)):
            if abs(last - summary).max() <= min(0.006, np.ptp(last) / 100):
                yield len(headings) - 1, f"it is the {name} of the others", len(set(last)) > 2
    for j in (j for j, word in enumerate(headings) if words.WHOLE_MARKET.fullmatch(word)):
        others = np.delete(table, j, axis=1)
        between = (others.min(axis=1) <= table[:, j]) & (table[:, j] <= others.max(axis=1))
        yield j, "it seems to be the whole market", len(table) > 1 and bool(between.all())


def _figures(headings: list[str], revenues: list[float], table: Floats) -> Iterator[Sign]:
    """Find a figure about the products, as a column that is unlike the others."""
    whole, low = table == table.round(), table.min(axis=0)
    long_form = any(map(words.VALUE.fullmatch, headings))
    numbered = [re.sub(r"\d+", "#", word) for word in headings]
    stem, count = Counter(numbered).most_common(1)[0]
    counts = whole.all(axis=0) & (low >= 0) & table.any(axis=0)
    rest = ~counts & np.isfinite(table) & (table != 0)
    fractions = len(table) > 2 and rest.any() and whole[rest].mean() < 0.4
    signed = ((table < 0) & np.isfinite(table)).any(axis=0)
    ceiling = max(10, table[:, signed].max()) if signed.any() and len(table) > 1 else np.inf
    for j, word in enumerate(headings):
        if word in ("segment", "class", "respondent") and whole[:, j].all():
            yield j, "it seems to number the segments", long_form
        elif words.ON_OFFER.fullmatch(word) and np.isin(table[:, j], (0, 1)).all():
            yield j, "it seems to mark the present offer, whose heading is 'today'", WEAK
        elif words.says(word, words.WEIGHTS, words.OUTSIDE) or "revenue" in word:
            yield j, "its heading means something else", WEAK
        elif "#" in stem and count > len(headings) / 2 and "#" not in numbered[j]:
            yield j, "the others are numbered", WEAK
        elif len(set(revenues)) > 1 and table[:, j].tolist() == revenues:
            yield j, "it repeats the revenues", WEAK
        elif fractions and counts[j]:
            yield j, "it holds whole numbers, unlike the others", WEAK
        elif low[j] > ceiling:
            yield j, "its numbers are far above the others", WEAK


def _columns(sheet: Sheet, products: list[Row], market: Market) -> Iterator[Sign]:
    """Look for what is no segment. A weight vouches for a column, unless it is half of them all."""
    table, cells = np.transpose(market.table), [sheet.header.cell(k) for k in sheet.segments]
    headings = list(map(keyword, cells))
    for j, weight in enumerate(market.weights or ()):
        half = abs(1 - 2 * weight) <= LARGEST_ROUNDING * weight
        if half and len(cells) > 2 and words.WHOLE_MARKET.fullmatch(headings[j]):
            yield j, "it seems to be the whole market", STRONG
    if not market.weights and market.layout != Pivoted.layout:
        yield from _by_appearance(sheet, products)
        if len(cells) > 1:
            yield from _statistics(cells, table)
            yield from _summaries(headings, table) if len(cells) > 2 else ()
            yield from _figures(headings, market.revenues, table)


def _in_series(name: str, names: list[str]) -> bool:
    """Tell whether a name is one of a series, such as A, B, C or 'fare 1', 'fare 2'."""
    others = [other for other in names[:50] if other != name]
    stems = [re.sub(r"(\d+|\b[A-Za-z])$", "#", other) for other in (name, *others)]
    return stems.count(stems[0]) > 1 and stems[0].endswith("#")


def _rows(market: Market, unit: str) -> Iterator[Sign]:
    """Look for the weights, a total, a rival and the outside option among the products."""
    names, revenues = market.names or [], market.revenues
    free = [i for i, revenue in enumerate(revenues) if revenue == 0]
    totals = [sum(line) for line in (revenues, *market.table)]
    for i, name in enumerate(names):
        at_end = len(names) > 1 and i in (0, len(names) - 1)
        if not (at_end or revenues[i] in (0, 1, 100)):
            continue
        values, lone = [row[i] for row in market.table], not _in_series(name, names)
        parts = lone and min(values) > 0 and max(values) < round(min(sum(values), 100))
        shares = parts and len(values) > 1 and shortfall(values) <= LARGEST_ROUNDING / 2
        if shares and not market.weights:
            strong = revenues[i] in (0, round(sum(values))) and len(names) > 1
            advice = f"label it 'weight' and leave its revenue empty, or else add a 'weight' {unit}"
            cause = f"has numbers that sum to {sum(values):g}; if they are shares, {advice}"
            if strong or (i and shortfall(values) < 1e-9):
                yield i, cause, strong
        summed = np.allclose(2 * np.array([revenues[i], *values]), totals, rtol=1e-3, atol=0)
        if summed and lone and i > 1 and 0 < np.abs(values).max() < np.inf:
            yield i, f"is the sum of the other products; if it is a total, delete the {unit}", WEAK
        if revenues[i] == 0 and words.says(name, words.RIVAL):
            cause = "earns 0, and may be a rival's product, which you cannot drop"
            advice = f"add its attraction to that of the 'outside' {unit}"
            yield i, f"{cause}; {advice}, or rename it if it is yours", STRONG
        if free[:1] == [i] and not market.outside:
            advice = (
                f"label it 'outside', or else add an 'outside' {unit} (utility 0, attraction 1)"
            )
            strong = at_end and len(free) == 1 and lone and not words.says(name, words.FREE)
            yield i, f"earns 0; if it stands for buying nothing, {advice}", strong


def check_table(sheet: Sheet, products: list[Row], market: Market, doubts: list[str]) -> None:
    """Weigh the signs about each row and each column."""

    def row(i: int, cause: str) -> str:
        return f"{sheet.line(products[i])}: {quoted(products[i].cell(sheet.names))} {cause}"

    def column(j: int, cause: str) -> str:
        return (
            f"{sheet.place(sheet.header, sheet.segments[j])}: this may not be a segment, since "
            f"{cause}; delete the {sheet.column_word}, or fill a 'weight' {sheet.row_word} only "
            "for the segments"
        )

    weigh(_rows(market, sheet.row_word), row, doubts)
    weigh(_columns(sheet, products, market), column, doubts)


def huge_utility(market: Market, remedy: str) -> Iterator[str]:
    """Doubt a huge utility, if the table could hold attractions."""
    table = np.array(market.table)
    negative = (np.isfinite(table) & (table < 0)).any()
    if market.scale == "utilities" and (top := table.max()) > HUGE_UTILITY and not negative:
        whose = f" of {quoted(market.names[table.max(axis=0).argmax()])}" if market.names else ""
        yield f"the utility {top:g}{whose} is very large; if these are attractions, {remedy}"


def wrong_scale(market: Market) -> Iterator[str]:
    """Doubt a table whose numbers or headings suggest the other scale."""
    other, remedy = _OTHER_SCALE[market.scale]
    if all(other in name.lower() for name in market.segment_names or ()):
        yield f"read as {market.scale}, unlike its headings; if they are right, {remedy} {FLAG}"
    else:
        yield from huge_utility(market, f"use {FLAG}")


def not_logit(market: Market) -> Iterator[str]:
    """Look for two things that are exported as utilities: choice shares, and rescaled scores."""
    table = np.column_stack([market.table, market.outside or np.empty((len(market.table), 0))])
    if (finite := table[np.isfinite(table)]).size < 3:
        return
    if finite.min() < 0 < finite.max() and np.median(abs(finite)) > HUGE_UTILITY:
        advice = "if they were rescaled, as 'zero-centered diffs' are, export the raw ones"
        yield f"most utilities are beyond ±{HUGE_UTILITY:g}, so every choice is certain; {advice}"
    elif table.shape[1] > 1 and table.min() >= 0 and max(map(shortfall, table.tolist())) < 0.011:
        yield f"each segment's numbers sum to 1 or 100; if they are shares of choices, use {FLAG}"
