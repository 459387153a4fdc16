"""``raopbook solve``: read a model file, and recommend a plan."""

import argparse
import json
import math
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from raopbook._base.files import write_whole
from raopbook._base.tables import one_line
from raopbook.cli.problem import read_problem, spare_model_file
from raopbook.display.report import capacity, wording
from raopbook.display.report.report import Report, html_path, read_min_gain
from raopbook.models.logit import LatentClassMNL
from raopbook.reading.model_file import Reading, account
from raopbook.solvers.allocation import Allocation, allocate_problem
from raopbook.solvers.budget import Budget
from raopbook.solvers.problem import Problem
from raopbook.solvers.solution import relative_gap

BEST_KEYS = "names", "x", "log_x", "revenue", "bound", "gap", "status", "method", "seconds", "nodes"
PLAN_KEYS = "names", "x", "shares", "sales", "resources", "used", "bid_prices", "revenue", "status"


def _plain(value: Any) -> Any:
    """Turn arrays into lists. JSON has no infinity, so that becomes null."""
    if isinstance(value, dict):
        return {key: _plain(entry) for key, entry in value.items()}
    if isinstance(value, np.ndarray):
        return [_plain(entry) for entry in value]
    return None if isinstance(value, float) and math.isinf(value) else value


def _fields(model: LatentClassMNL, report: Report) -> dict[str, Any]:
    solution, traditional = report.solution, report.traditional
    return {
        **{key: getattr(solution, key) for key in BEST_KEYS},
        "traditional_revenue": traditional and traditional.revenue,
        "traditional_status": traditional and traditional.status,
        "gain": traditional and relative_gap(solution.revenue, traditional.revenue),
        **{key: getattr(model, key) for key in ("products", "versions", "today")},
        "today_revenue": model.revenue(model.today),
        **{key: getattr(report, key) for key in ("verdict", "warnings", "advised")},
        "advised_x": report.x,
    }


def _read(reading: Reading) -> dict[str, Any]:
    model = reading.model
    return {
        "layout": reading.market.layout,
        "sheet": reading.market.sheet,
        "scale": model._scale,
        "products": len(set(model.products)),
        "segments": model.segment_names,
        "weights": model.weights,
        "outside": model._given[:, -1],
    }


def _allocations(
    model: LatentClassMNL, problem: Problem, options: argparse.Namespace
) -> tuple[Allocation, Allocation | None]:
    """Find the best plan and, if it may refine, the best traditional one, in the time left."""
    if options.customers is None:
        raise ValueError("--capacity needs --customers, the number expected in the selling time")
    if options.method != "exact" or options.node_limit is not None:
        raise ValueError("--capacity takes neither --method nor --node-limit")
    if len(amounts := dict(options.capacity)) < len(options.capacity):
        raise ValueError("--capacity names a column twice")
    read_min_gain(options.min_gain)
    asked = options.customers, amounts, [model.columns[column] for column in amounts]
    budget = Budget.read(options.gap, options.time_limit, progress=False)
    if not problem.refines:
        return allocate_problem(problem, budget, *asked), None
    best = allocate_problem(problem, replace(budget, time_limit=budget.time_limit / 2), *asked)
    try:
        return best, allocate_problem(problem.traditional(model.today), budget, *asked)
    except ValueError:  # it may take a refinement to fit the capacity
        return best, None


def run(options: argparse.Namespace) -> int:
    limit = Budget.read(options.gap, options.time_limit, options.node_limit)
    reading, asked = read_problem(options, dict(options.capacity))
    # The limit covers the reading, and as long again for writing out a plan of that size.
    options.time_limit = max(limit.left() - limit.elapsed(), limit.time_limit / 2)
    target = None if options.report is None else html_path(options.report)
    if target:
        spare_model_file(target, options.file, "report")
    model, notes = reading.model, account(reading).splitlines()
    title = f"What to offer: {Path(options.file).name}"
    # The page is written before anything is printed, since a closed pipe ends the command.
    if options.capacity:
        best, plain = _allocations(model, problem := Problem.read(model, **asked), options)
        small = plain and relative_gap(best.revenue, plain.revenue) < max(options.min_gain, 1e-9)
        plan = plain if plain and small else best
        lines = [one_line(line) for line in capacity.verdict(plan, best, plain, options.min_gain)]
        warnings = wording.cautions(model, plan.log_x.max(axis=0))
        limits = wording.limits(problem)
        notes += [f"{options.customers:,.10g} customers are expected.", capacity.BASIS, *limits]
        if target:
            write_whole(target, capacity.document(title, plan, lines, warnings, notes))
        text = "\n".join([*lines, *(f"Warning: {text}" for text in warnings), "", repr(plan)])
        fields = {key: getattr(plan, key) for key in PLAN_KEYS}
        fields |= {"verdict": "\n".join(lines), "warnings": warnings, "bound": best.bound}
        fields |= {"best_revenue": best.revenue, "traditional_revenue": plain and plain.revenue}
    else:
        settings = "method", "gap", "time_limit", "node_limit", "min_gain", "noise", "customers"
        asked |= {name: getattr(options, name) for name in settings}
        report = Report(model, **asked, title=title, notes=notes)
        if target:
            report.save(target)
        text, fields = str(report), _fields(model, report)
    if options.json:
        print(json.dumps(_plain(fields | {"read": _read(reading)}), allow_nan=False))
    else:
        print(text, "", *notes, sep="\n")
        if target:
            print(f"\nWrote {options.report}. Open it in a browser.")
    return 0
