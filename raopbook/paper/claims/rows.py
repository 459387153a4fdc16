"""What a claim is, and how its verdict follows from what its check finds."""

from collections.abc import Callable, Mapping
from contextvars import ContextVar
from dataclasses import dataclass, field, replace
from typing import Literal, NamedTuple, get_args

Verdict = Literal["reproduced", "corrected", "inconclusive", "not reproduced"]
VERDICTS: tuple[Verdict, ...] = get_args(Verdict)

TOLERANCE = 1e-6
"""Two results within this of each other, relatively, count as equal."""

DEPARTS = " (a departure from the text)"
"""Ends the name of a reading that the paper's words rule out, which has no say in the verdict."""

Source = Literal["fixed", "drawn", "stored"]


@dataclass
class Run:
    """The seed of the row that is running, and what its check has to report besides a finding."""

    seed: int | None = None
    source: Source = "fixed"
    certified: int = 0
    counterexample: str = ""


RUN: ContextVar[Run] = ContextVar("RUN")


class Finding(NamedTuple):
    """The outcome of one comparison, and the figures behind it."""

    holds: bool | None
    """None if the evidence leaves it open."""
    text: str


Check = Callable[[], Finding | tuple[Finding, Finding]]
"""Runs a statement as printed. If the book mends it, runs that too, and returns both."""


class Reading(NamedTuple):
    """What a row's check gives if something that the paper leaves open is settled otherwise."""

    name: str
    ours: str
    verdict: Verdict


@dataclass(frozen=True)
class Row:
    """One statement of the paper, beside what we get. :func:`verify` returns a list of them."""

    id: str
    """The row's name."""
    where: str
    """The place in the paper."""
    paper: str
    """What the paper says, in our words."""
    ours: str
    """What we get."""
    verdict: Verdict
    """``"reproduced"``, ``"corrected"`` (fails as printed, holds as mended),
    ``"inconclusive"`` (see ``doubt``) or ``"not reproduced"``, as worked out on this run."""
    chapter: str
    """The book's chapter on it, as a file name without its ending."""
    stated: Verdict
    """The verdict that the book states."""
    failed: bool = False
    """Whether the check raised an error, which ``ours`` then describes."""
    other_readings: tuple[Reading, ...] = ()
    """The ``name``, ``ours`` and ``verdict`` of each other reading of the paper that was run."""
    depends_on_reading: bool = False
    """Whether the statement fails under one of the readings and not under another, where the
    verdict does not say so already. It is never set on an inconclusive row."""
    doubt: Literal["reading", "sample"] | None = None
    """Why a row is inconclusive: the paper's words allow a reading under which it fails and one
    under which it does not, or our sample is too small to tell."""
    source: Source = "fixed"
    """What the check ran on: ``"fixed"`` markets, ones ``"drawn"`` at random, or the ``"stored"``
    study."""
    counterexample: str = ""
    """The random market that broke the statement, if one did, as the text of a JSON model file."""

    @property
    def agrees(self) -> bool:
        """Whether the check ran, and reached the verdict that the book states."""
        return not self.failed and self.verdict == self.stated


def _judge(found: Finding | tuple[Finding, Finding]) -> tuple[str, Verdict]:
    if isinstance(found, Finding):
        if found.holds is None:
            return f"{found.text}.", "inconclusive"
        return f"{found.text}.", "reproduced" if found.holds else "not reproduced"
    printed, mended = found
    text = f"As printed: {printed.text}. As mended: {mended.text}."
    if printed.holds:
        return text, "reproduced"
    return text, "corrected" if mended.holds else "not reproduced"


@dataclass(frozen=True)
class Claim:
    """A row that has not been run yet."""

    id: str
    where: str
    paper: str
    chapter: str
    stated: Verdict
    check: Check
    how: str
    """How we read or mend the statement, where that needs saying."""
    others: Mapping[str, Check] = field(default_factory=dict)
    """The check under other readings, by name."""

    def run(self, seed: int | None = None) -> Row:
        """Run the check. The stated verdict has no say in the result."""
        RUN.set(run := Run(seed))
        try:
            (ours, verdict), failed = _judge(self.check()), False
            if run.certified:
                ours += f" Optima here that a checked certificate backs: {run.certified}."
            others = tuple(Reading(name, *_judge(check())) for name, check in self.others.items())
        except Exception as error:
            ours, verdict, failed = f"The check raised {error!r}.", "not reproduced", True
            others = ()
        ours, fails = f"{self.how} {ours}".strip(), verdict == "not reproduced"
        row = Row(self.id, self.where, self.paper, ours, verdict, self.chapter, self.stated, failed)
        row = replace(row, other_readings=others, source=run.source)

        opposed = [other.name for other in others if (other.verdict == "not reproduced") != fails]
        if any(not name.endswith(DEPARTS) for name in opposed):
            ours += " So it fails under our reading, but not" if fails else " But it fails"
            ours += " under another reading that the paper's words allow."
            return replace(row, ours=ours, verdict="inconclusive", doubt="reading")
        if verdict == "inconclusive":
            return replace(row, doubt="sample")
        market = run.counterexample if fails else ""
        return replace(row, depends_on_reading=bool(opposed), counterexample=market)


@dataclass(frozen=True)
class Topic:
    """The claims that one chapter deals with."""

    chapter: str
    title: str
    claims: list[Claim] = field(default_factory=list)

    def claim(
        self,
        where: str,
        stated: Verdict = "reproduced",
        how: str = "",
        others: Mapping[str, Check] | None = None,
    ) -> Callable[[Check], Check]:
        """Enter the decorated check in the ledger, under its own name with hyphens.

        Its docstring is what the paper says, and ``stated`` is the verdict that the book states.
        """

        def enter(check: Check) -> Check:
            name, paper = check.__name__.replace("_", "-"), " ".join((check.__doc__ or "").split())
            claim = Claim(name, where, paper, self.chapter, stated, check, how, others or {})
            self.claims.append(claim)
            return check

        return enter
