"""The claim ledger: that it agrees with the book, and above all that it can fail."""

import json
import math
import re
import subprocess
import sys
from collections import Counter
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import raopbook as rb
from raopbook import paper, sequential
from raopbook.cli import main
from raopbook.paper.claims import ledger, numbered_results, samples, search, verify
from raopbook.paper.claims.rows import DEPARTS, Claim, Finding
from raopbook.solvers.heuristics import HEURISTICS
from raopbook.study import Estimate

BOOK = Path(__file__).parents[2] / "book"
YES, NO, OPEN = Finding(True, "yes"), Finding(False, "no"), Finding(None, "open")


@pytest.fixture(scope="module")
def rows():
    return verify(inconclusive=True)


def cells(page):
    return json.loads((BOOK / f"{page}.ipynb").read_text(encoding="utf-8"))["cells"]


def test_every_verdict_is_the_books(rows):
    assert [(row.id, row.ours) for row in rows if not row.agrees] == []
    assert len({row.id for row in rows}) == len(rows) >= 30
    assert all((BOOK / f"{row.chapter}.ipynb").exists() for row in rows)


def test_every_numbered_statement_has_a_row(rows):
    counts = {"Example": 2, "Lemma": 2, "Theorem": 3, "Proposition": 2}
    numbered = {f"{kind} {k + 1}" for kind, count in counts.items() for k in range(count)}
    assert numbered <= {row.where for row in rows}


def test_every_correction_is_in_the_errata(rows):
    (errata,) = (
        text
        for cell in cells("claims")
        if (text := "".join(cell["source"])).startswith("## Errata")
    )
    listed = re.findall(r'href="#([\w-]+)"', errata.partition("### Things left unsaid")[0])
    assert set(listed) == {row.id for row in rows if row.verdict == "corrected"}
    assert len(re.findall(r"^\d\. ", errata, flags=re.MULTILINE)) == 8
    assert "eight slips" in "".join(cells("claims")[0]["source"])


def test_the_ledgers_page_gives_its_counts_and_only_the_study_fails(rows):
    counts = Counter(row.verdict for row in rows)
    assert (
        f"{len(rows)} statements, {counts['reproduced']} are reproduced, "
        f"{counts['corrected']} hold after a small correction, {counts['inconclusive']} are "
        f"inconclusive and {counts['not reproduced']} are not reproduced."
    ) in (BOOK / "claims.ipynb").read_text(encoding="utf-8")
    assert {row.chapter for row in rows if row.verdict == "not reproduced"} == {"11-replication"}


def test_each_row_links_to_a_section_of_its_chapter(rows):
    shown = "".join(
        "".join(output["data"]["text/markdown"])
        for cell in cells("claims")
        for output in cell.get("outputs", [])
    )
    links = re.findall(r'\]\(([\w-]+)\.ipynb#(\S+)\) · Link to this row: <a href="#(.+?)"', shown)
    assert [(chapter, name) for chapter, _, name in links] == [(r.chapter, r.id) for r in rows]
    for chapter, anchor, name in links:
        texts = ("".join(c["source"]) for c in cells(chapter) if c["cell_type"] == "markdown")
        headings = re.findall(r"^#{2,3} (.+)", "\n".join(texts), flags=re.MULTILINE)
        assert anchor in [heading.replace(" ", "-") for heading in headings], name


def test_the_numbered_results_are_the_same_from_a_run_and_without_one(rows):
    assert numbered_results(rows) == numbered_results()
    turned = [replace(r, verdict="not reproduced") if r.id == "omega-limit" else r for r in rows]
    assert numbered_results(turned)["Theorem 1"] == ("not reproduced", "reproduced", "omega-limit")


def test_a_program_that_knows_three_verdicts_meets_no_fourth():
    (row,) = verify("market-share-trends")
    assert (row.verdict, row.agrees) == ("not reproduced", True)
    assert row.ours.startswith("Inconclusive") and not row.depends_on_reading
    assert verify("market-share")[0].depends_on_reading


def test_a_theorem_says_how_hard_it_was_tried(rows):
    theorems = [row for row in rows if row.id in ("theorem1", "theorem2", "theorem3")]
    assert len(theorems) == 3
    assert all("markets tried; closest approach" in row.ours for row in theorems)


def test_a_row_alone_is_the_same_as_in_the_whole_ledger(rows):
    ids = ["theorem3", "ro3-can-lose"]
    assert verify(ids) == [row for row in rows if row.id in ids]
    assert verify("07-release-schedules") == [row for row in rows if row.id.startswith("sacp")]


@pytest.mark.parametrize("stated", ["reproduced", "corrected", "not reproduced"])
@pytest.mark.parametrize(
    ("found", "verdict"),
    [
        (YES, "reproduced"),
        (NO, "not reproduced"),
        (OPEN, "inconclusive"),
        ((YES, YES), "reproduced"),
        ((YES, NO), "reproduced"),
        ((NO, YES), "corrected"),
        ((NO, NO), "not reproduced"),
    ],
)
def test_the_verdict_comes_from_the_findings_alone(found, verdict, stated):
    row = Claim("id", "where", "paper", "chapter", stated, lambda: found, "").run()
    assert (row.verdict, row.agrees) == (verdict, verdict == stated)


@pytest.mark.parametrize(
    ("ours", "other", "verdict", "doubt"),
    [
        (NO, YES, "inconclusive", "reading"),
        (NO, OPEN, "inconclusive", "reading"),
        (YES, NO, "inconclusive", "reading"),
        (OPEN, YES, "inconclusive", "sample"),
        (YES, OPEN, "reproduced", None),
        (NO, NO, "not reproduced", None),
    ],
)
def test_readings_that_disagree_leave_a_row_open_but_a_departure_does_not(
    ours, other, verdict, doubt
):
    claim = Claim("id", "where", "paper", "chapter", "reproduced", lambda: ours, "")
    row = replace(claim, others={"other": lambda: other}).run()
    assert (row.verdict, row.doubt, row.depends_on_reading) == (verdict, doubt, False)
    row = replace(claim, others={f"other{DEPARTS}": lambda: other}).run()
    assert (row.verdict, row.depends_on_reading) == (claim.run().verdict, doubt == "reading")


def test_a_range_can_rule_a_figure_out_but_never_reproduces_it():
    ends = [Estimate(89, 1), Estimate(67, 1)]
    found = [samples.within(printed, ends) for printed in (60, 66, 67, 78, 90, 95)]
    assert found == [False, None, None, None, None, False]


@pytest.mark.parametrize(
    ("value", "margin", "sign", "match"),
    [
        (1.2, 0.2, True, True),
        (2, 0.2, True, False),
        (0.5, 0.8, None, None),
        (-1, 0.8, False, False),
    ],
)
def test_sampling_error_can_leave_a_test_open(value, margin, sign, match):
    ours = Estimate(value, margin)
    assert (samples.sign(ours), samples.matches(1, ours)) == (sign, match)


def test_one_failing_part_outweighs_an_open_one():
    found = [samples.together(*parts).holds for parts in [(YES, YES), (YES, OPEN), (OPEN, NO)]]
    assert found == [True, None, False]


@pytest.mark.parametrize(
    ("sizes", "last", "holds"), [(12, 1, True), (12, -1, None), (1, -1, False), (12, -2, False)]
)
def test_one_size_among_many_must_be_clearly_behind(sizes, last, holds):
    sample = pd.DataFrame(  # the standard error of each size's mean is 1/3
        {"products": n, "segments": 2, "replicate": k, "lead": mean + (-1) ** k}
        for n, mean in enumerate([1] * (sizes - 1) + [last])
        for k in range(10)
    )
    assert samples.at_sizes("RO2", sample, lambda part: part.lead).holds is holds


def test_an_error_never_agrees_with_the_book():
    row = Claim("id", "where", "paper", "chapter", "not reproduced", lambda: 1 / 0, "").run()
    assert row.failed and not row.agrees and "ZeroDivisionError" in row.ours


def test_climbing_finds_a_counterexample_that_drawing_misses():
    def ratio(market):  # broken only 4.9 standard deviations out
        return market.utilities.mean() / 8

    random = np.random.default_rng(0)
    assert max(ratio(search.Market(random.normal(size=(6, 4)))) for _ in range(200)) < 1
    assert not search.at_most(ratio, [(3, 2)], tries=200).holds


def test_one_nan_fails_a_search():
    scores = iter([0.5, math.nan, 0.5, 0.5])
    assert not search.at_most(lambda _: next(scores), [(2, 2)], tries=4).holds


def scaled(function, factor):
    return lambda *arguments: factor * function(*arguments)


def crowded(self, log_x, honest=rb.LatentClassMNL._segment_probabilities):
    """Every product on the shelf drives customers away, which is not regular."""
    return honest(self, log_x) / (1 + np.exp(log_x).sum()) ** 2


def noticed_when_scarce(self, log_x):
    return np.where(log_x < 0, 1.0, self.attention) * (log_x > -np.inf)


def no_delays(revenues, utilities, weights, honest=sequential.release_schedule, **options):
    return honest(revenues, utilities[:, :, :1], weights, **options)


def unproved(*arguments, honest=rb.solve, **options):
    return replace(honest(*arguments, **options), status="node_limit")


FAULTS = {
    "an irregular logit": (
        (rb.LatentClassMNL, "_segment_probabilities", crowded),
        ["regularity", "pass-through", "lemma1"],
    ),
    "attention that rises with refining": (
        (rb.RandomConsiderationSet, "_attention", noticed_when_scarce),
        ["theorem3"],
    ),
    "other weights in Example 1": (
        (paper, "example1", lambda: rb.MaximumUtility([3.5, 1], [[1.5, 1.6], [-1, 1.6]])),
        ["example1-traditional", "example1-refined", "example1-surplus-gain"],
    ),
    "omega 5% too small": (
        (paper, "omega", scaled(paper.omega, 0.95)),
        ["theorem1", "theorem1-layers", "omega-limit", "theorem1-tight"],
    ),
    "omega 5% too large": (
        (paper, "omega", scaled(paper.omega, 1.05)),
        ["theorem1-layers", "omega-limit", "theorem1-tight"],
    ),
    "an LP bound 0.1% too low": ((rb, "lp_bound", scaled(rb.lp_bound, 0.999)), ["lp-bound"]),
    "a personalised bound 0.1% too low": (
        (rb, "personalized_bound", scaled(rb.personalized_bound, 0.999)),
        ["chain-of-optima", "personalised-bound"],
    ),
    "an RO3 that never refines": (
        (HEURISTICS, "ro3", HEURISTICS["ro"]),
        ["heuristic-steps", "ro3-over-ro1"],
    ),
    "an RO2 that stops after one product": (
        (HEURISTICS, "ro2", HEURISTICS["ro1"]),
        ["heuristic-steps", "ro3-can-lose"],
    ),
    "no refinement in Proposition 1": (
        (paper, "tight_refinement", lambda n, *_, printed=False: np.zeros(n)),
        ["proposition1", "proposition1-refinement"],
    ),
    "schedules without delays": ((sequential, "release_schedule", no_delays), ["sacp-reduction"]),
}


@pytest.mark.parametrize("fault", FAULTS)
def test_a_fault_changes_the_matching_rows(fault, monkeypatch, capsys):
    (target, name, wrong), ids = FAULTS[fault]
    (monkeypatch.setitem if target is HEURISTICS else monkeypatch.setattr)(target, name, wrong)
    assert main(["verify", "--json", "theorem3-identity", *ids]) == 1
    out, err = capsys.readouterr()
    changed = [row for row in json.loads(out) if row["verdict"] == "not reproduced"]
    assert [row["id"] for row in changed] == ids
    assert not any("raised" in row["ours"] for row in changed)
    assert all(name in err for name in ids) and "theorem3-identity" not in err


def test_other_results_change_the_studys_verdicts(monkeypatch):
    results = samples.instances()
    swapped = results.rename(columns={"ro2_local": "ro3_local", "ro3_local": "ro2_local"})
    spoilt = swapped.assign(ro1_local=results.ro, win_win_surplus=results.refined_surplus)
    honest = samples._results
    monkeypatch.setattr(samples, "_results", lambda name: honest(name) if name else spoilt)
    ids = ["table1-ro1", "ro3-with-two-segments", "ro2-beats-ro3", "win-win"]
    found = verify(ids, inconclusive=True)
    assert not any(row.failed for row in found)
    assert [(row.verdict, row.doubt) for row in found] == [
        *[("inconclusive", "reading")] * 3,  # the other readings still have honest results
        ("not reproduced", None),
    ]


def test_an_unproved_optimum_is_a_failed_row_and_the_rest_still_run(monkeypatch, capsys):
    monkeypatch.setattr(rb, "solve", unproved)
    assert main(["verify", "theorem2", "theorem3-identity"]) == 1
    out = " ".join(capsys.readouterr().out.split())
    assert "theorem2: not reproduced (THE BOOK STATES: reproduced)" in out
    assert "an optimum was not proved" in out and "theorem3-identity: reproduced" in out


def test_the_rows_that_quote_a_logit_optimum_say_that_it_is_certified(rows):
    assert {row.id for row in rows if "checked certificate" in row.ours.lower()} == {
        *("example2-traditional", "example2-refined", "example2-remark", "mixture-not-monotone"),
        *("proposition1", "proposition1-limits", "theorem1-tight", "sacp-levels", "lp-bound"),
    }


@pytest.mark.parametrize("factor", [0.99999, 1.00001])
def test_a_certificate_catches_an_optimum_that_is_wrong_beyond_the_digits_shown(
    factor, monkeypatch
):
    def wrong(*arguments, honest=rb.solve, **options):
        found = honest(*arguments, **options)
        return replace(found, revenue=factor * found.revenue, bound=2 * found.bound)

    monkeypatch.setattr(rb, "solve", wrong)
    (row,) = verify("example2-traditional")
    assert row.failed and "but a certificate" in row.ours and "back" not in row.ours


def test_a_slip_that_turns_out_to_be_none_also_exits_1(monkeypatch):
    claim = Claim("slip", "where", "paper", "chapter", "corrected", lambda: (YES, YES), "")
    monkeypatch.setattr(ledger, "CLAIMS", (claim,))
    assert main(["verify"]) == 1


def test_each_form_of_the_whole_ledger(rows, monkeypatch, capsys):
    done = {row.id: row for row in rows}
    monkeypatch.setattr(Claim, "run", lambda claim, seed: done[claim.id])
    monkeypatch.setattr("raopbook.cli.verify.recompute", lambda seed: {})
    assert main(["verify", "--seed", "1"]) == 0
    lines = (out := capsys.readouterr().out).splitlines()
    assert len(lines) <= 60 and max(map(len, lines)) < 80
    assert "Theorem 3      reproduced" in lines and "0 repeat as stored" in out
    named = {row.id for row in rows if row.verdict != "reproduced" or row.source == "drawn"}
    assert set(re.findall(r"[\w-]+", out)) & set(done) == named
    assert main(["verify", "--full"]) == 0
    out = capsys.readouterr().out
    assert max(map(len, out.splitlines())) < 80
    assert all(f"{row.id}: {row.verdict}\n" in out for row in rows)
    assert main(["verify", "--json"]) == 0
    keys = ["id", "where", "paper", "ours", "verdict", "chapter"]
    keys += ["depends_on_reading", "doubt", "source", "other_readings", "counterexample"]
    assert [list(row) for row in json.loads(capsys.readouterr().out)] == [keys] * len(rows)


def test_an_unknown_id_exits_2_with_one_line(capsys):
    with pytest.raises(SystemExit, match="2"):
        main(["verify", "theorem9"])
    (line,) = capsys.readouterr().err.splitlines()
    assert "'theorem9'" in line and "theorem3" in line


def test_the_claims_load_late_and_need_no_plotting():
    code = (
        "import sys, raopbook.cli\n"
        "assert 'raopbook.paper.claims' not in sys.modules\n"
        "sys.modules['matplotlib'] = sys.modules['ipywidgets'] = None\n"
        "sys.exit(raopbook.cli.main(['verify', 'proposition2']))"
    )
    subprocess.run([sys.executable, "-c", code], check=True, capture_output=True)
