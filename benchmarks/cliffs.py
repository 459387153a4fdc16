"""Problems far below the size limit that must not be slow, each in a process of its own.

    python benchmarks/cliffs.py

It takes about a minute, and replaces timings/benchmark-cliffs.csv. Times are CPU seconds with the
compiled solver loaded, and memory is the peak of the whole process.
"""

import contextlib
import io
import multiprocessing
import resource
import sys
import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path

import costs
import families
import numpy as np
import pandas as pd

import raopbook as rb
from raopbook.cli import main
from raopbook.solvers.logit.driver import compile_now

RESULTS = Path(__file__).parent / "timings" / "benchmark-cliffs.csv"


Work = Callable[[], object]
"""What is timed. Each function below makes its input, and returns the work."""


def many_versions(products: int) -> Work:
    """Read a sheet with three prices for each product and five segments, and solve it for 2 s."""
    rng = np.random.default_rng(0)
    appeal, price = rng.normal(-4, 1.5, (products, 5)), rng.uniform(10, 100, products)
    slope, lines = rng.uniform(0.01, 0.08, 5), ["product,version,revenue,A,B,C,D,E"]
    for i in range(products):
        for name, factor in ("usual", 1), ("low", 0.8), ("high", 1.2):
            utilities = ",".join(f"{u:.3f}" for u in appeal[i] - slope * price[i] * factor)
            lines.append(f"p{i},{name},{price[i] * factor:.2f},{utilities}")
    Path("versions.csv").write_text("\n".join(lines))
    return partial(main, ["solve", "versions.csv", "--time-limit", "2"])


def large_report() -> Work:
    """Write a report on 10,000 products in 10 segments."""
    rng = np.random.default_rng(0)
    model = rb.LatentClassMNL(rng.uniform(1, 100, 10_000), rng.normal(-3, 2, (10, 10_000)))
    rb.write_model(model, "many.json")
    return partial(main, ["solve", "many.json", "--report", "many.html"])


def comparison(solver: Callable[..., object]) -> Work:
    """The refined optimum refines nothing here, so comparing it should cost no second search."""
    return partial(solver, families.fitted(2, 200, 20, 5).model, max_products=5)


def fitted(seed: int) -> Work:
    """Prove the best ten of 200 products, for 20 segments that differ in price sensitivity."""
    instance = families.fitted(seed, 200, 20, 10)

    def prove() -> None:
        assert instance.solve("binary", 1e-4, 20).status == "optimal"

    return prove


CLIFFS: dict[str, Callable[[], Work]] = {
    "6,000 versions with a limit of 2 s": partial(many_versions, 2000),
    "15,000 versions with a limit of 2 s": partial(many_versions, 5000),
    "report on 10,000 products": large_report,
    "refined optimum alone": partial(comparison, rb.solve),
    "refined optimum with the traditional comparison": partial(comparison, rb.Report),
    **{f"fitted family with seed {seed}": partial(fitted, seed) for seed in range(1, 11)},
}


def measure(name: str) -> tuple[str, float, float]:
    """Return the name, the seconds and the megabytes."""
    compile_now()
    with (
        tempfile.TemporaryDirectory() as folder,
        contextlib.chdir(folder),
        contextlib.redirect_stdout(io.StringIO()),
        costs.cpu_clock(),
    ):
        work = CLIFFS[name]()
        started = time.process_time()
        work()
        seconds = time.process_time() - started
    unit = 1 if sys.platform == "darwin" else 1024
    return name, seconds, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * unit / 1e6


if __name__ == "__main__":
    with multiprocessing.get_context("spawn").Pool(1, maxtasksperchild=1) as pool:
        rows = pool.map(measure, CLIFFS, chunksize=1)
    table = pd.DataFrame(rows, columns=["work", "seconds", "megabytes"])
    table.to_csv(RESULTS, index=False, float_format="%.3g")
    print(table.to_string(index=False))
