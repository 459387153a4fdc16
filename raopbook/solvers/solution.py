"""The answer that :func:`raopbook.solve` returns."""

from dataclasses import dataclass
from decimal import MIN_EMIN, Context, Decimal
from typing import TYPE_CHECKING, Literal

import numpy as np

from raopbook._base import Floats, checks
from raopbook._base.checks import ReadOnly
from raopbook._base.labels import Axis
from raopbook._base.tables import ShownAsTable, Table

if TYPE_CHECKING:
    import pandas as pd

Status = Literal["optimal", "time_limit", "node_limit", "heuristic"]


def relative_gap(higher: float, revenue: float) -> float:
    """Return (higher − revenue) / |revenue|, which is 0 when the two are equal."""
    if higher == revenue:
        return 0.0
    return (higher - revenue) / abs(revenue) if revenue else float(np.copysign(np.inf, higher))


def as_percent(fraction: float) -> str:
    """Write a tolerance without an exponent.

    Examples
    --------
    >>> as_percent(1e-7)
    '0.00001%'
    """
    return f"{np.format_float_positional(100 * fraction, 3, fractional=False, trim='-')}%"


def show_x(log_x: float) -> str:
    """Write x to four figures, also where it is too small for a float or nearly 1."""
    if -np.inf < log_x < -700:
        x = Context(prec=4, Emin=MIN_EMIN).exp(Decimal(log_x))
        return f"{x:.3e}" if x else f"exp({log_x:.4g})"
    return f"{np.exp(log_x):.{12 if log_x > -1e-4 else 4}g}"


@dataclass(frozen=True, eq=False, repr=False)
class Solution(ReadOnly, ShownAsTable):
    """A refined assortment, its revenue, and how far from the optimum that can be.

    Examples
    --------
    >>> import raopbook as rb
    >>> rb.solve(rb.LatentClassMNL([10, 1], [0.0, 0.0], names=["gold", "steel"]))
    product  action         x  utility given up
    gold     offer in full  1
    steel    drop           0
    <BLANKLINE>
    Revenue 5 per customer: optimal, proved to within 0.01%.
    """

    log_x: Floats
    """ln x for each product, in the caller's order; minus the utility given up."""
    revenue: float
    """Expected revenue per customer, recomputed by the model from ``log_x``."""
    bound: float
    """No allowed x earns more than this, whatever the status."""
    status: Status
    """``"optimal"`` (proved within the gap asked for), ``"time_limit"`` or ``"node_limit"``
    (stopped early), or ``"heuristic"`` (no proof)."""
    method: str
    """The method that was asked for."""
    seconds: float
    """Time spent solving."""
    nodes: int
    """Subproblems that an exact search examined."""
    names: tuple[str, ...]
    """The products' names."""
    tolerance: float
    """The gap that was asked for."""
    assumes_regular: bool = False
    """Whether the bound rests on your model's promise that it is regular."""

    def __post_init__(self) -> None:
        log_x = Axis("product", self.names).log_availability(None, self.log_x)
        object.__setattr__(self, "log_x", log_x)
        if not self.bound >= self.revenue:
            raise ValueError(f"bound ({self.bound}) must be at least revenue ({self.revenue})")

    @property
    def x(self) -> Floats:
        """Availability of each product. Values below about 1e-308 need ``log_x``."""
        return checks.frozen(np.exp(self.log_x))

    @property
    def gap(self) -> float:
        """The proved relative gap, (bound − revenue) / abs(revenue)."""
        return relative_gap(self.bound, self.revenue)

    def _actions(self) -> list[str]:
        return [{0.0: "offer in full", -np.inf: "drop"}.get(t, "refine") for t in self.log_x]

    def to_frame(self) -> "pd.DataFrame":
        """Return each product's ``action``, ``x`` and ``log_x``, as a pandas DataFrame."""
        import pandas as pd

        columns = {"action": self._actions(), "x": self.x, "log_x": self.log_x}
        return pd.DataFrame(columns, pd.Index(self.names, name="product"))

    def _verdict(self) -> str:
        if self.status == "optimal":
            return f"optimal, proved to within {as_percent(self.tolerance)}"
        how = f"stopped by the {self.status.replace('_', ' ')}"
        if self.status == "heuristic":
            how = f"found by {self.method}, not proved optimal"
        return f"{how}; nothing earns more than {self.bound:.6g}"

    def _table(self) -> Table:
        rows = [
            [name, action, show_x(log_x), f"{-log_x:.4g}" if action == "refine" else ""]
            for name, action, log_x in zip(self.names, self._actions(), self.log_x, strict=True)
        ]
        notes = [f"Revenue {self.revenue:.6g} per customer: {self._verdict()}."]
        if self.assumes_regular:
            notes.append("That rests on the model's promise to be regular, which was spot-checked.")
        return Table(["product", "action", "x", "utility given up"], rows, notes, text_columns=2)
