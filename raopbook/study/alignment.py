"""Two more experiments, which rebuild Table 1 under other readings of the paper.

The first varies the generator and RO3. The second gives "aligned" each meaning, on new seeds.
"""

import math
from functools import partial
from typing import NamedTuple

import numpy as np

from raopbook._base import Floats, Integers, checks
from raopbook.solvers.heuristics import HEURISTICS, Completion, best_completion
from raopbook.solvers.logit.moves import LogitMoves
from raopbook.study.instances import (
    MEANINGS,
    PRODUCTS,
    READINGS,
    SEGMENTS,
    WEIGHTED_ODDS,
    Case,
    cases,
    draw,
)
from raopbook.study.measurement import best_traditional, local_moves
from raopbook.study.runner import Experiment
from raopbook.study.summaries import DataFrame

VARIANTS = ("best_start", "empty_start", "forward", "impatient", "one", "two", "next_and_one")
ENUMERATED = 15  # the paper gives R* up to this many products
REPLICATES = range(10, 20)  # of the alignment experiment; the others stop at 9
FEW_SEGMENTS = 10  # up to here R* takes milliseconds, however many products there are
COLUMNS = (
    *("ro", "ro1_local", "ro2_local", "ro3_local", "ro3_one", "traditional"),
    *("traditional_share", "ro2_local_share"),
    *("ro2_local_cut", "ro2_local_extra", "ro3_local_cut", "ro3_local_extra"),
)


class Trial(NamedTuple):
    """A case, and the reading under which it is drawn."""

    products: int
    segments: int
    epsilon: float
    prices: str
    alpha: float
    alignment: str
    replicate: int
    reading: str


def _forward(moves: LogitMoves, log_x: Floats, rest: Integers) -> float:
    """After each greedy addition, look only at cheaper products."""
    while True:
        revenue = moves.add_greedily(log_x, rest, steps=1)
        added = np.flatnonzero(log_x[rest] > -np.inf)
        if not added.size:
            return revenue
        rest = rest[added[0] + 1 :]


def _impatient(moves: LogitMoves, log_x: Floats, rest: Integers) -> float:
    """Stop after the first addition that gains less than 1%."""
    before = moves.revenue(log_x)
    while (revenue := moves.add_greedily(log_x, rest, steps=1)) > 1.01 * before:
        before = revenue
    return revenue


def _next_and_one(moves: LogitMoves, log_x: Floats, rest: Integers) -> float:
    """Take RO1's step, and then a single greedy one."""
    moves.add_in_order(log_x, rest[:1])
    return moves.add_greedily(log_x, rest[1:], steps=1)


def ro3_variants(moves: LogitMoves, ro: Floats, ro1: Floats) -> dict[str, Floats]:
    """Return the plans of other programs that someone might have written for RO3."""
    plans = {"best_start": ro.copy(), "empty_start": moves.problem.smallest()}
    for start in plans.values():
        moves.add_greedily(start, moves.problem.free)
    from_every_start: dict[str, Completion] = {
        "forward": partial(_forward, moves),
        "impatient": partial(_impatient, moves),
        "one": partial(moves.add_greedily, steps=1),
        "two": partial(moves.add_greedily, steps=2),
        "next_and_one": partial(_next_and_one, moves),
    }
    return plans | {name: best_completion(moves, f, ro1) for name, f in from_every_start.items()}


def table1_plans(trial: Trial, with_optimum: bool) -> tuple[LogitMoves, dict[str, Floats]]:
    """Draw an instance. Return its moves, and the plans that Table 1 compares."""
    moves = local_moves(draw(Case(*trial[:-1]), trial.reading))
    plans = {"ro": HEURISTICS["ro"](moves)}
    plans |= {f"{name}_local": HEURISTICS[name](moves) for name in ("ro1", "ro2", "ro3")}
    if with_optimum:
        plans["traditional"] = best_traditional(moves.model).log_x
    return moves, plans


def measure_trial(trial: Trial) -> dict[str, float]:
    """Return the revenues behind Table 1 to seven figures; under our reading, the variants too."""
    moves, plans = table1_plans(trial, trial.products <= ENUMERATED)
    if trial.reading == "ours":
        variants = ro3_variants(moves, plans["ro"], plans["ro1_local"])
        plans |= {f"ro3_{name}": plan for name, plan in variants.items()}
    names = ["ro", "ro1_local", "ro2_local", "ro3_local", "traditional"]
    row = dict.fromkeys([*names, *(f"ro3_{name}" for name in VARIANTS)], math.nan)
    return row | {name: float(f"{moves.unit * moves.revenue(x):.7g}") for name, x in plans.items()}


def sensitivity_study() -> Experiment:
    """Four replicates of the sizes in Table 1, under every reading."""
    grid = cases(PRODUCTS, [m for m in SEGMENTS if m != 5], replicates=4)
    trials = [Trial(*case, reading) for case in grid for reading in READINGS]
    return Experiment("sensitivity replicates=4", trials, measure_trial)


def measure_alignment(trial: Trial) -> dict[str, float]:
    """Return what the paper reports of one instance, to six figures."""
    small = trial.products <= ENUMERATED
    moves, plans = table1_plans(trial, small or trial.segments <= FEW_SEGMENTS)
    one_addition = partial(moves.add_greedily, steps=1)
    plans["ro3_one"] = best_completion(moves, one_addition, plans["ro1_local"])

    row = dict.fromkeys(COLUMNS, math.nan)
    row |= {name: moves.unit * moves.revenue(log_x) for name, log_x in plans.items()}
    if small:
        for name in "traditional", "ro2_local":
            row[f"{name}_share"] = moves.model.probabilities(log_x=plans[name]).sum()
        for name in "ro2_local", "ro3_local":
            offered, full = plans["traditional"] == 0, plans[name] == 0
            row[f"{name}_cut"] = (offered & ~full).sum()
            row[f"{name}_extra"] = (full & ~offered).sum()
    return {name: float(f"{value:.6g}") for name, value in row.items()}


def _drawn_as(reading: str) -> str:
    """Name the reading that holds this one's instances with prices assigned at random."""
    return reading if reading == WEIGHTED_ODDS else "ours"


def alignment_study() -> Experiment:
    """Ten new replicates under each meaning. An instance that they share is solved once."""
    trials = [
        Trial(*case, reading)
        for case in cases(PRODUCTS, SEGMENTS, REPLICATES.stop)
        for reading in MEANINGS
        if case.replicate in REPLICATES
        and (case.alignment != "random" or reading == _drawn_as(reading))
    ]
    return Experiment("alignment replicates=10-19", trials, measure_alignment)


def under(results: DataFrame, reading: str) -> DataFrame:
    """Return the whole grid under one reading, from the results of the alignment experiment."""
    checks.one_of("reading", reading, MEANINGS)
    at_random, drawn = results["alignment"] == "random", results["reading"]
    return results[(drawn == _drawn_as(reading)).where(at_random, drawn == reading)]
