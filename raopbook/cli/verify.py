"""``raopbook verify``: recompute the claim ledger."""

import argparse
import json
import sys
import textwrap
from collections.abc import Iterator

from raopbook._base import checks
from raopbook.paper.claims import Row, recompute
from raopbook.paper.claims.ledger import TOPICS, numbered_results, select
from raopbook.paper.claims.rows import VERDICTS
from raopbook.solvers.budget import Progress
from raopbook.study import Case

_ROW_KEYS = ("id", "where", "paper", "ours", "verdict", "chapter", "depends_on_reading")
_EXCEPTIONS = {
    ("corrected", None): "Corrected, as the book's errata say (two rows can share one slip)",
    ("inconclusive", "reading"): "Inconclusive, since the paper can be read in more than one way",
    ("inconclusive", "sample"): "Inconclusive, since our sample is too small",
    ("not reproduced", None): "Not reproduced",
}
_SOURCES = {"fixed": "fixed numbers", "drawn": "random markets", "stored": "the stored study"}


def _wrapped(label: str, text: str) -> str:
    indent = " " * len(label)
    return textwrap.fill(
        text, 79, initial_indent=label, subsequent_indent=indent, break_on_hyphens=False
    )


def _entry(row: Row) -> str:
    lines = [
        f"{row.id}: {row.verdict}" + ("" if row.agrees else f" (THE BOOK STATES: {row.stated})"),
        _wrapped("  where  ", f"{row.where} (our chapter {row.chapter})"),
        _wrapped("  paper  ", row.paper),
        _wrapped("  run on ", _SOURCES[row.source]),
        _wrapped("  ours   ", row.ours),
        *(_wrapped("  or     ", f"{o.name}: {o.verdict}. {o.ours}") for o in row.other_readings),
    ]
    if row.counterexample:
        lines += ["  The market, as a model file for raopbook solve:", row.counterexample]
    return "\n".join(lines) + "\n"


def _record(row: Row) -> dict[str, object]:
    return {key: getattr(row, key) for key in (*_ROW_KEYS, "doubt", "source")} | {
        "other_readings": [other._asdict() for other in row.other_readings],
        "counterexample": json.loads(row.counterexample or "null"),
    }


def _screen(rows: list[Row]) -> Iterator[str]:
    """Give the numbered results, each chapter's counts, and the exceptions by name."""
    yield "In the paper   our verdict"
    for name, result in numbered_results(rows).items():
        proof = "" if result.proof in (None, "reproduced") else f" (its proof: {result.proof})"
        yield f"{name:<15}{result.verdict}{proof}"
    yield f"\n{'Chapter':<26}{'  '.join(VERDICTS)}"
    for topic in TOPICS:
        found = [row.verdict for row in rows if row.chapter == topic.chapter]
        counts = (f"{found.count(v) or '-':>{len(v)}}" for v in VERDICTS)
        yield f"{int(topic.chapter[:2]):>2} {topic.title:<23}{'  '.join(counts)}"
    yield ""
    for kind, label in _EXCEPTIONS.items():
        if ids := [row.id for row in rows if (row.verdict, row.doubt) == kind]:
            yield f"{label}:\n{_wrapped('  ', ', '.join(ids))}"
    yield ""
    yield from (_entry(row) for row in rows if not row.agrees)


def _draws(rows: list[Row], seed: int, sample: dict[Case, list[str]]) -> Iterator[str]:
    """Say what a seed has changed, and what it has not."""
    fixed, drawn, stored = ([r.id for r in rows if r.source == source] for source in _SOURCES)
    yield _wrapped("", f"Drawn again with seed {seed}: {', '.join(drawn) or 'no row'}.")
    if stored:
        repeated = sum(not differences for differences in sample.values())
        yield f"Rows read from the stored study (those of chapter 11): {len(stored)}."
        yield f"Of {len(sample)} of its instances, picked at random, {repeated} repeat as stored."
    yield f"Rows with nothing random in them: {len(fixed)}.\n"


def run(options: argparse.Namespace) -> int:
    seed = None if options.seed is None else checks.whole_number("--seed", options.seed, 0)
    claims, detailed = select(options.ids or None), options.full or options.ids
    rows: list[Row] = []
    sample: dict[Case, list[str]] = {}
    # Rows that are printed as they come are their own sign of progress.
    with Progress(options.json or not detailed) as progress:
        progress.describe = lambda: f"{len(rows)} of {len(claims)} rows done"
        for claim in claims:
            rows.append(claim.run(seed))
            progress.update()
            if detailed and not options.json:
                print(_entry(rows[-1]), flush=True)
        if seed is not None and any(row.source == "stored" for row in rows):
            progress.describe = lambda: "solving a sample of the stored study again"
            progress.update()
            sample = recompute(seed)

    faults = [
        f"raopbook.study.draw({case}) does not repeat: {'; '.join(differences)}"
        for case, differences in sample.items()
        if differences
    ]
    if differing := [row.id for row in rows if not row.agrees]:
        faults.append(f"not as the book states: {', '.join(differing)}")
    if options.json:
        print(json.dumps([_record(row) for row in rows], indent=2))
    else:
        lines = [] if detailed else list(_screen(rows))
        lines += [] if seed is None else _draws(rows, seed, sample)
        lines += [", ".join(f"{sum(r.verdict == v for r in rows)} {v}" for v in VERDICTS) + "."]
        lines += [] if differing else ["Every verdict is the one that the book states."]
        if not detailed:
            lines.append("For more, name a row (raopbook verify theorem1), or add --full.")
        if not detailed and seed is None:
            lines.append("To test the theorems on markets that we never saw, add --seed N.")
        print("\n".join(lines), flush=True)
    for fault in faults:
        print(_wrapped("raopbook: ", fault), file=sys.stderr)
    return 1 if faults else 0
