"""The benchmarks' stored timings, which the chapters on the solver and certificates show."""

from typing import Any

import pandas as pd

from raopbook._base.files import TIMINGS


def stored_timings() -> tuple[Any, ...]:
    """Return three pandas tables: the runs without limits and under them, and the other costs.

    Examples
    --------
    >>> runs, limited, costs = stored_timings()
    >>> list(costs.columns)
    ['measure', 'value']
    """
    names = "runs", "limits", "costs"
    return tuple(pd.read_csv(TIMINGS / f"benchmark-{name}.csv") for name in names)


def certificate_timings() -> Any:
    """Return a pandas table with a row for each certificate that the benchmark wrote."""
    return pd.read_csv(TIMINGS / "benchmark-certificates.csv")
