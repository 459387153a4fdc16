"""Time the search for regular models, the nested logit's method, and the local search.

    python benchmarks/regular.py [PATH/nested-logit.json] [--store]

The file holds a list of instances from nl_unconstrained_01_data.json, in the repository
github.com/wch444/Assortment-Benchmark, each with its published bound as "max_rev". Times are CPU
seconds. With --store they replace timings/benchmark-regular.csv, from which chapter 20 quotes.
"""

from __future__ import annotations

import argparse
import json
import sys
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from scipy.optimize import minimize

import raopbook as rb
from raopbook._base import Floats
from raopbook._base.files import write_whole

STORED = Path(__file__).parent / "timings" / "benchmark-regular.csv"

NODES = 5_000
"""A search stops here, so that the same ones finish on every machine."""

# Levels, products, size limit, gap and seeds. The first two must be proved in under 2 s.
SEARCHES = [
    ("binary", 30, None, 1e-4, 10),
    ("continuous", 6, None, 1e-2, 10),
    ("binary", 30, 3, 1e-4, 3),
    ("binary", 30, 6, 1e-4, 3),
    ("binary", 60, None, 1e-4, 3),
    ("continuous", 6, None, 1e-4, 5),
    ("continuous", 10, None, 1e-2, 5),
    ("continuous", 20, None, 1e-2, 3),
]

Row = dict[str, Any]


def three_nested_logits(n: int, seed: int) -> rb.Mixture:
    """Draw segments that share three nests, and differ in tastes and in price sensitivity."""
    rng = np.random.default_rng(seed)
    r, nests = rng.uniform(1, 10, n), rng.integers(3, size=n)
    gamma = rng.uniform(0.3, 1, 3)[: len(set(nests))]
    tastes = [rng.normal(0, 1.5, n) - rng.uniform(0, 0.6) * r for _ in range(3)]
    return rb.Mixture([rb.NestedLogit.from_estimates(r, u, nests, gamma) for u in tastes])


def timed(model: rb.ChoiceModel, **options: Any) -> Row:
    """Solve once."""
    started = time.process_time()
    found = rb.solve(model, time_limit=None, progress=False, **options)
    facts = {name: getattr(found, name) for name in ("status", "nodes", "revenue", "bound")}
    return {"seconds": time.process_time() - started, **facts}


def searches() -> Iterator[Row]:
    """Run the general search on mixtures of three nested logits."""
    for levels, n, limit, gap, seeds in SEARCHES:
        task = f"{levels}, gap {gap:.2%}" + (f", at most {limit}" if limit else "")
        options = {"levels": levels, "max_products": limit, "gap": gap, "node_limit": NODES}
        for seed in range(seeds):
            model = three_nested_logits(n, seed)
            yield {"task": task, "n": n, "number": seed, **timed(model, **options)}


class Counted:
    """A reader's model that counts its evaluations, and promises nothing."""

    def __init__(self, model: rb.Mixture) -> None:
        self.model, self.revenues, self.calls = model, model.revenues, 0

    def probabilities(self, x: Floats) -> Floats:
        self.calls += 1
        return self.model.probabilities(x)


def local_searches(n: int = 6) -> Iterator[Row]:
    """Count the evaluations of the local search, and of L-BFGS-B from ten random starts."""
    for seed in range(10):
        ours, peer = (Counted(three_nested_logits(n, seed)) for _ in range(2))
        row = timed(ours, method="local")
        yield {"task": "local", "n": n, "number": seed, **row, "evaluations": ours.calls}
        climbs = [
            minimize(lambda x, m=peer: -m.probabilities(x) @ m.revenues, x, bounds=[(0, 1)] * n)
            for x in np.random.default_rng(seed).random((10, n))
        ]
        row = {"revenue": -min(climb.fun for climb in climbs), "evaluations": peer.calls}
        yield {"task": "L-BFGS-B", "n": n, "number": seed, **row}


def public(path: Path) -> Iterator[Row]:
    """Solve the public nested logits, whose dissimilarities are above 1."""
    for number, data in enumerate(json.loads(path.read_text())):
        nests = np.indices(np.shape(data["v"]))[0].ravel()
        with np.errstate(divide="ignore"):
            u, outside, leave = (np.log(data[key]) for key in ("v", "v0", "vi0"))
        r = np.ravel(data["price"])
        model = rb.NestedLogit(r, u.ravel(), nests, data["gamma"], outside, nest_outside=leave)
        row = timed(model) | {"published": data["max_rev"]}
        yield {"task": "public", "n": r.size, "number": number, **row}


def main() -> int:
    """Print a row for each task, and fail unless the targets are met."""
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("path", type=Path, nargs="?", help="the public nested-logit instances")
    parser.add_argument("--store", action="store_true", help="replace the stored timings")
    arguments = parser.parse_args()
    if arguments.store and not arguments.path:
        parser.error("--store needs the public instances, or their stored rows would be lost")
    solved = pd.DataFrame(public(arguments.path) if arguments.path else [])
    runs = pd.concat([pd.DataFrame([*searches(), *local_searches()]), solved], ignore_index=True)
    if arguments.store:
        write_whole(STORED, runs.to_csv(index=False, float_format="%.9g"))
    runs = runs.assign(proved=runs.status == "optimal", gap=runs.bound / runs.revenue - 1)
    summary = runs.groupby(["task", "n"], sort=False).agg(
        runs=("proved", "size"),
        proved=("proved", "sum"),
        median_seconds=("seconds", "median"),
        most_seconds=("seconds", "max"),
        widest_gap=("gap", "max"),
        evaluations=("evaluations", "median"),
    )
    print(summary.round(4).to_string(na_rep=""))
    targets = runs.head(SEARCHES[0][-1] + SEARCHES[1][-1])
    met = targets.proved.all() and targets.seconds.max() < 2
    if arguments.path:
        difference = (solved.revenue / solved.published - 1).abs().max()
        print(f"The public instances match their published bounds to {difference:.1e}.")
        met &= difference < 1e-4 and solved.seconds.max() < 0.1
    return int(not met)


if __name__ == "__main__":
    sys.exit(main())
