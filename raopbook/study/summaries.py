"""Read the stored results, and turn their rows into estimates with intervals."""

from collections.abc import Callable
from importlib.resources import files
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from raopbook._base import checks

DataFrame = Any  # pandas ships no types
Series = Any

STORED = ("study", "sensitivity", "alignment")


def stored_results(name: str = "study") -> DataFrame:
    """Return the results that ship with the package, as a pandas table.

    Parameters
    ----------
    name
        ``"study"`` for what ``raopbook study`` writes, or ``"sensitivity"`` or ``"alignment"``
        for what it writes with the flag of that name.

    Examples
    --------
    >>> results = stored_results()
    >>> len(results), results["settings"].unique().tolist()
    (22500, ['products=5/10/15/50/100 segments=2/5/10/50/100 replicates=10'])
    """
    checks.one_of("name", name, STORED)
    with (files("raopbook.study") / f"{name}.csv.gz").open("rb") as file:
        return pd.read_csv(file, compression="gzip")


def gain(results: DataFrame, column: str, over: str = "ro") -> Series:
    """Return, for each row, the percentage by which one column exceeds another.

    Examples
    --------
    >>> gain(pd.DataFrame({"ro": [4.0], "ro2": [5.0]}), "ro2").tolist()
    [25.0]
    """
    return 100 * (results[column] / results[over] - 1)


class Estimate(NamedTuple):
    """A statistic, and half the width of its 95% confidence interval."""

    value: float
    margin: float

    def __format__(self, spec: str) -> str:
        spec = spec or ".2f"
        return f"{self.value:{spec}} ± {self.margin:{spec.lstrip('+')}}"


def estimate(results: DataFrame, statistic: Callable[[DataFrame], Any]) -> Estimate:
    """Compute a statistic of some rows, with a 95% confidence interval.

    Each replicate is an independent repeat of the whole grid. So the statistic is computed for
    each replicate too, and their spread gives Student's t interval. That suits means, and smooth
    functions of means; it does not suit a maximum.

    Parameters
    ----------
    results
        Rows from at least two replicates.
    statistic
        Takes such rows, and returns a number, or one number per row to be averaged.

    Examples
    --------
    >>> rows = pd.DataFrame({"replicate": [0, 1, 2], "ro": 100.0, "ro2": [101.0, 102.0, 103.0]})
    >>> f"{estimate(rows, lambda part: gain(part, 'ro2'))}"
    '2.00 ± 2.48'
    """
    from scipy.special import stdtrit

    repeats = [np.mean(statistic(part)) for _, part in results.groupby("replicate")]
    count = len(repeats)
    if count < 2:
        raise ValueError(f"an interval needs at least two replicates, but results has {count}")
    margin = stdtrit(count - 1, 0.975) * np.std(repeats, ddof=1) / np.sqrt(count)
    return Estimate(float(np.mean(statistic(results))), float(margin))
