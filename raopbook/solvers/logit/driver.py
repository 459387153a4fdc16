"""Run the compiled search in short bursts, so that limits and interrupts are honoured."""

from pathlib import Path

import numpy as np

from raopbook.models.logit import LatentClassMNL
from raopbook.solvers.budget import SMALLEST_GAP, Budget, Limit, OutOfTime
from raopbook.solvers.feasibility import some_assortment
from raopbook.solvers.heuristics import best_completion, local_search, revenue_ordered
from raopbook.solvers.logit import compiler
from raopbook.solvers.logit.box import noise
from raopbook.solvers.logit.moves import LogitMoves
from raopbook.solvers.logit.search import ENVELOPE, EXPLORE, LAGRANGIAN, PLANES
from raopbook.solvers.logit.tree import Tree
from raopbook.solvers.problem import Outcome, Problem
from raopbook.solvers.solution import relative_gap

BURST_SECONDS = 0.04
WORST_ROUNDING = 1e-4
FEW_PRODUCTS = 15
FEW_PLACES = 20  # on so short a shelf the dearest products are a poor start, and greed is cheap
FEW_ASSORTMENTS = 2**15  # so few that the very best costs no more to prove than a near miss

# The stages are counted in nodes, not seconds, so that a run with a node limit repeats exactly.
TRIALS = {ENVELOPE: 150, LAGRANGIAN: 12, PLANES: 150}
LOCAL_SEARCH_AFTER = 2000


class _Run:
    """Grows trees against one budget."""

    def __init__(self, moves: LogitMoves) -> None:
        self.moves, self.nodes = moves, 0
        self.stopped: Limit | None = None

    def grow(self, tree: Tree, until: float) -> bool:
        """Grow a tree to a size; tell whether there is more to do."""
        budget, size = self.moves.budget, self.moves.instance.utilities.size
        burst = max(1, (20_000 if compiler.pace.compiled else 200) // size)
        while not tree.finished and tree.nodes < until:
            self.stopped = budget.spent(self.nodes)
            if self.stopped:
                break
            before, started = tree.nodes, budget.elapsed()
            nodes = int(min(burst, until - before, budget.node_limit - self.nodes))
            try:
                compiler.within(budget, tree.grow, nodes)
            except OutOfTime:
                self.stopped = "time_limit"
                break
            self.nodes += tree.nodes - before
            burst = 2 * burst if budget.elapsed() - started < BURST_SECONDS else max(1, burst // 2)
            burst = min(burst, 2 * (tree.nodes - before) + 1)
            budget.progress.describe = lambda: self._describe(tree)
        return not (tree.finished or self.stopped)

    def _describe(self, tree: Tree) -> str:
        revenue = tree.best()[1]
        gap = relative_gap(tree.bound, revenue)
        return f"revenue {revenue * self.moves.unit:.6g}, gap {gap:.2%}, {self.nodes:,} nodes"


def _nothing_pays(moves: LogitMoves) -> bool:
    """Tell whether the rules keep out every product that pays. No margin could prove a gap of 0."""
    problem, instance = moves.problem, moves.instance
    considered = (instance.utilities > -np.inf).any(axis=1)
    paying = np.flatnonzero((instance.revenues > 0) & considered)
    one_that_pays = problem.rules.extended((paying, -np.ones(paying.size), -1.0, ""))
    try:
        return some_assortment(one_that_pays, problem.kept, problem.free, moves.budget) is None
    except OutOfTime:
        return False


def kinds_of_bound(moves: LogitMoves) -> list[str]:
    """List the bounds to try, for a few boxes each. The search goes on with the lowest.

    The planes suit tight rules, the Lagrangian segments with strong favourites, and the envelope
    the rest. The envelope is cheapest, so it goes first where there are few products.
    """
    kinds, rungs = [ENVELOPE], moves.instance.rungs
    if moves.instance.rules.limits.size:
        kinds.insert(0 if rungs.size > FEW_PRODUCTS else 1, PLANES)
    if (rungs == 2).all() and not moves.problem.constrained:
        kinds.append(LAGRANGIAN)
    return kinds


def branch_and_bound(model: LatentClassMNL, problem: Problem, budget: Budget) -> Outcome:
    """Solve a logit problem to within the budget's gap."""
    moves = LogitMoves(model, problem, budget)
    # This is RO2, without the run of RO1 that it cannot fall below.
    start = best_completion(moves, moves.add_in_order, revenue_ordered(moves), in_order=True)
    revenue, rungs = moves.ascend(start, problem.free), moves.instance.rungs
    if problem.max_products <= min(FEW_PLACES, rungs.size - 1):
        greedy = problem.start(budget)
        if (earned := moves.add_greedily(greedy, problem.free)) > revenue:
            start, revenue = greedy, earned
    if (error := noise(moves.instance)) > WORST_ROUNDING:
        return Outcome(start, np.inf)

    if revenue <= 0 and _nothing_pays(moves):
        ceiling = 0.0
    else:
        ceiling = moves.ceiling(problem.smallest())
        # It is worked out in logs, so each product may add the whole error.
        ceiling += rungs.size * error * (abs(ceiling) + moves.instance.loss)

    few = rungs.all() and np.log2(rungs).sum() <= np.log2(FEW_ASSORTMENTS)
    gap = 0.99 * (SMALLEST_GAP if few else budget.gap)
    first, *others = kinds_of_bound(moves)
    run, tree = _Run(moves), Tree(moves, gap, first)
    if (plan := tree.only_plan()) is not None:
        return Outcome(plan, -np.inf)
    tree.offer(start, revenue)
    run.grow(tree, TRIALS[first])
    for kind in others:
        if tree.finished or run.stopped:
            break
        rival = Tree(moves, gap, kind)
        rival.offer(*tree.best())
        run.grow(rival, TRIALS[kind])
        tree.offer(*rival.best())
        if rival.finished or rival.bound < tree.bound:
            tree = rival
    if run.grow(tree, LOCAL_SEARCH_AFTER):
        better = local_search(moves)
        tree.offer(better, moves.revenue(better))
        run.grow(tree, np.inf)
    if run.stopped == "time_limit" and budget.time_limit > 0.5 and not compiler.pace.compiled:
        compiler.say_once("the solver ran uncompiled; `raopbook compile` makes it far faster.")
    bound = min(tree.bound, ceiling)
    return Outcome(tree.best()[0], bound * moves.unit, run.nodes, run.stopped)


def compile_now() -> None:
    """Load or compile the kernels at once, and use them for the rest of this process."""
    compiler.pace = compiler.Pace(compiled=True)
    model = LatentClassMNL([2, 1], [[2, 1], [-9, 3]])
    problem = Problem.read(model)
    local_search(moves := LogitMoves(model, problem, Budget()))
    for kind in TRIALS:
        Tree(moves, 1.0, kind).grow(0)


def compile_and_keep() -> Path:
    """Make sure that there is a compiled copy for later processes, and return its folder."""
    compile_now()
    if not all(entry.is_stored() for entry in EXPLORE.values()):
        raise ValueError("no compiled solver was kept; is NUMBA_DISABLE_JIT set, or the disk full?")
    return compiler.CACHE_FOLDER
