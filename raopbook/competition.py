"""Firms that own different products, and compete for the customers of one latent-class logit.

To one firm, a customer who buys from a rival is as lost as one who buys nothing. So its best
response is a refined assortment problem in which the rivals have joined the outside option.
"""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from itertools import cycle
from typing import Literal

import numpy as np

from raopbook._base import Floats, checks
from raopbook._base.checks import ReadOnly
from raopbook._base.labels import Labelled
from raopbook._base.tables import ShownAsTable, Table
from raopbook.models.logit import LatentClassMNL
from raopbook.models.versions import several_versions
from raopbook.solvers.budget import SMALLEST_GAP
from raopbook.solvers.problem import read_levels
from raopbook.solvers.solution import Solution, as_percent, relative_gap, show_x
from raopbook.solvers.solve import Levels, solve

__all__ = ["Dynamics", "EquilibriumCheck", "Game"]


@dataclass(frozen=True, eq=False, repr=False)
class EquilibriumCheck(ShownAsTable):
    """What each firm earns, and what it could earn by changing its own products alone.

    It is true in an ``if`` only when the equilibrium is proved.
    """

    status: Literal["equilibrium", "not_equilibrium", "undecided"]
    """``"equilibrium"`` if the solver's bounds prove that no firm can gain more than the
    tolerance, ``"not_equilibrium"`` if a response does gain more, else ``"undecided"``."""
    revenues: Mapping[str, float]
    """What each firm earns now."""
    responses: Mapping[str, Solution]
    """Each firm's best response, over its own products, with a bound on what it can earn."""
    tolerance: float
    """The gain that a firm is taken to ignore, as a fraction of its revenue."""

    def __bool__(self) -> bool:
        return self.status == "equilibrium"

    def _table(self) -> Table:
        rows = []
        for firm, now in self.revenues.items():
            best = max(now, self.responses[firm].revenue)
            gain = f"{relative_gap(best, now):.2%}" if now or not best else "from nothing"
            rows.append([firm, f"{now:.6g}", f"{best:.6g}", gain])
        gain = f"gain more than {as_percent(self.tolerance)}"
        note = {
            "equilibrium": f"An equilibrium: it is proved that no firm can {gain}.",
            "not_equilibrium": f"Not an equilibrium: a firm can {gain}.",
            "undecided": f"Undecided: no firm was shown to {gain}, but that is not ruled out.",
        }
        return Table(["firm", "earns", "best response", "gain"], rows, [note[self.status]])


@dataclass(frozen=True, eq=False, repr=False)
class Dynamics(ReadOnly, ShownAsTable):
    """The moves that firms made when they took turns to respond, and how that ended."""

    status: Literal["converged", "cycle", "round_limit", "undecided"]
    """``"converged"`` to a proved equilibrium; came back to an earlier profile (``"cycle"``);
    did neither within the ``"round_limit"``; or came to rest without a proof (``"undecided"``)."""
    log_path: Floats
    """ln x of all products, with a row for the start, and one after each move."""
    movers: tuple[str, ...]
    """The firm that made each move."""
    revenues: Mapping[str, Floats]
    """What each firm earns at each row of the path."""
    cycle_length: int
    """The number of moves in the cycle, which ends the path; 0 if there is none."""
    names: tuple[str, ...]
    """The products' names."""
    tolerance: float
    """The gain that a firm is taken to ignore, as a fraction of its revenue."""

    @property
    def path(self) -> Floats:
        """The same rows as ``log_path``, as availabilities."""
        return checks.frozen(np.exp(self.log_path))

    @property
    def log_x(self) -> Floats:
        """ln x at the end of the path."""
        return checks.frozen(self.log_path[-1])

    @property
    def x(self) -> Floats:
        """Availabilities at the end of the path."""
        return checks.frozen(np.exp(self.log_x))

    def _table(self) -> Table:
        labels = ["start", *(f"{k + 1}. {firm}" for k, firm in enumerate(self.movers))]
        rows = [
            [label, *map(show_x, log_x), *(f"{path[k]:.4g}" for path in self.revenues.values())]
            for k, (label, log_x) in enumerate(zip(labels, self.log_path, strict=True))
        ]
        header = ["move", *self.names, *(f"{firm} earns" for firm in self.revenues)]
        last = max(12, self.cycle_length + 1)
        if len(rows) > last + 5:
            rows[4:-last] = [["…"] * len(header)]
        gain = f"gain more than {as_percent(self.tolerance)}"
        note = {
            "converged": f"Converged: it is proved that no firm can {gain}.",
            "cycle": f"A cycle: the last {self.cycle_length} moves lead back to where they began.",
            "round_limit": "Stopped by the round limit, with neither an equilibrium nor a cycle.",
            "undecided": f"Undecided: no firm was shown to {gain}, but that is not ruled out.",
        }
        return Table(header, rows, [note[self.status]])


def _read_tolerance(tolerance: float) -> float:
    return checks.number("tolerance", tolerance, "[1e-8, 1)")


class Game(ShownAsTable):
    """A market whose products are divided among firms, each maximising its own revenue.

    A *profile* is an ``x`` for all the products, in the model's order or by name. Every method
    that takes one also takes ``log_x`` in its place. A revenue too small for a float counts as 0.

    Parameters
    ----------
    model
        The customers, and every firm's products.
    owners
        The name of the firm that owns each product: a list, or a dict or Series by product.
    levels
        The values that x may take, as in :func:`raopbook.solve`. A list with an entry for each
        product can let one firm refine and not another.

    Examples
    --------
    >>> import raopbook as rb
    >>> model = rb.LatentClassMNL.from_attractions([10, 4, 10], [1, 1, 2])
    >>> game = Game(model, ["Ash", "Ash", "Birch"])
    >>> game
    product    owner  levels      revenue
    product 1  Ash    continuous       10
    product 2  Ash    continuous        4
    product 3  Birch  continuous       10
    """

    def __init__(
        self, model: LatentClassMNL, owners: Iterable[str], levels: Levels = "continuous"
    ) -> None:
        if not isinstance(model, LatentClassMNL):
            raise ValueError(f"model must be a LatentClassMNL, but is a {type(model).__name__}")
        if several_versions(model):
            raise ValueError("a Game takes no model in which a product has several versions")
        self._model = model
        for i, name in enumerate(firms := model._products.entries("owners", owners, "firm")):
            if not isinstance(name, str):
                entry = f"owners[{repr(model.names[i]) if model._products.shown else i}]"
                raise ValueError(f"owners must hold the firms' names, but {entry} is {name!r}")
        self._owners = tuple(map(str, firms))
        self._ladders = read_levels(levels, model._products)
        self._products = {
            firm: np.flatnonzero([owner == firm for owner in self._owners]) for firm in self._owners
        }

    @property
    def model(self) -> LatentClassMNL:
        """The whole market, which gives choice probabilities and consumer surplus."""
        return self._model

    @property
    def firms(self) -> tuple[str, ...]:
        """The firms' names, in the order in which they first appear and take turns."""
        return tuple(self._products)

    def _profile(self, x: Labelled | None, log_x: Labelled | None) -> Floats:
        profile = self._model._log_x(x, log_x)
        for name, t, ladder in zip(self._model.names, profile, self._ladders, strict=True):
            if ladder is not None and not np.isclose(t, ladder, rtol=1e-12, atol=1e-12).any():
                raise ValueError(f"x is {show_x(t)} for {name}, which is not one of its levels")
        return profile

    def _revenues(self, log_x: Floats) -> dict[str, float]:
        takings = self._model.probabilities(log_x=log_x) * self._model.revenues
        return {firm: float(takings[own].sum()) for firm, own in self._products.items()}

    def _residual(self, firm: str, log_x: Floats) -> LatentClassMNL:
        """Return the market of one firm's products, with its rivals' in the outside option."""
        model, own = self._model, self._products[firm]
        rivals = np.delete(np.arange(log_x.size), own)
        others = np.column_stack([model.utilities[:, rivals], model.outside])
        shifts = np.append(log_x[rivals], 0.0)
        # Measure from the strongest of the others, subtracting utilities and shifts separately:
        # a sum of huge utilities would round away the small differences that decide a choice.
        k = (others + shifts).argmax(axis=1, keepdims=True)
        origin, shift = np.take_along_axis(others, k, axis=1), shifts[k]
        absent = origin + shift == -np.inf
        origin, shift = np.where(absent, 0.0, origin), np.where(absent, 0.0, shift)
        outside = np.logaddexp.reduce((others - origin) + (shifts - shift), axis=1)
        utilities = (model.utilities[:, own] - origin) - shift
        revenues, names = model.revenues[own], [model.names[i] for i in own]
        return LatentClassMNL(
            revenues, utilities, model.weights, outside, names, segment_names=model.segment_names
        )

    def _solve(
        self, firm: str, market: LatentClassMNL, gap: float, time_limit: float | None
    ) -> Solution:
        ladders = (self._ladders[i] for i in self._products[firm])
        levels = ["continuous" if ladder is None else np.exp(ladder) for ladder in ladders]
        return solve(market, levels, gap=gap, time_limit=time_limit)

    def _judge(
        self, firm: str, log_x: Floats, tolerance: float, time_limit: float | None
    ) -> tuple[Solution, bool, bool]:
        """Return a best response, whether it beats the tolerance, and whether none can."""
        market = self._residual(firm, log_x)
        now = market.revenue(log_x=log_x[self._products[firm]])
        enough = now + tolerance * abs(now)
        response = self._solve(firm, market, tolerance / 10, time_limit)
        if response.status == "optimal" and response.revenue <= enough < response.bound:
            response = self._solve(firm, market, SMALLEST_GAP, time_limit)
        return response, response.revenue > enough, response.bound <= enough

    def revenues(
        self, x: Labelled | None = None, *, log_x: Labelled | None = None
    ) -> dict[str, float]:
        """Return each firm's expected revenue, per customer in the whole market.

        Examples
        --------
        >>> model = LatentClassMNL.from_attractions([10, 4, 10], [1, 1, 2])
        >>> Game(model, ["Ash", "Ash", "Birch"]).revenues([1, 0, 1])
        {'Ash': 2.5, 'Birch': 5.0}
        """
        return self._revenues(self._profile(x, log_x))

    def best_response(
        self,
        firm: str,
        x: Labelled | None = None,
        *,
        log_x: Labelled | None = None,
        gap: float = 1e-4,
        time_limit: float | None = 60.0,
    ) -> Solution:
        """Find the best plan for one firm's own products, while its rivals stay as they are.

        Parameters
        ----------
        firm
            The firm's name. The solution lists only its products, in the model's order.
        x, log_x
            The profile. The firm's own entries make no difference.
        gap, time_limit
            When the search may stop and when it must, as in :func:`raopbook.solve`.

        Examples
        --------
        Ash needs its cheap product only when Birch is in the market:

        >>> model = LatentClassMNL.from_attractions([10, 4, 10], [1, 1, 2])
        >>> game = Game(model, ["Ash", "Ash", "Birch"])
        >>> game.best_response("Ash", [0, 0, 0]).x, game.best_response("Ash", [0, 0, 1]).x
        (array([1., 0.]), array([1., 1.]))
        """
        checks.one_of("firm", firm, self.firms)
        return self._solve(firm, self._residual(firm, self._profile(x, log_x)), gap, time_limit)

    def check(
        self,
        x: Labelled | None = None,
        *,
        log_x: Labelled | None = None,
        tolerance: float = 1e-4,
        time_limit: float | None = 60.0,
    ) -> EquilibriumCheck:
        """Prove or refute that no firm can gain by changing its own products alone.

        Parameters
        ----------
        x, log_x
            The profile.
        tolerance
            A gain of at most this fraction of a firm's revenue does not count. At least 1e-8.
        time_limit
            Seconds allowed for each call of the solver.

        Examples
        --------
        >>> model = LatentClassMNL.from_attractions([10, 4, 10], [1, 1, 2])
        >>> Game(model, ["Ash", "Ash", "Birch"]).check([1, 0, 1])
        firm   earns  best response    gain
        Ash      2.5            2.8  12.00%
        Birch      5              5   0.00%
        <BLANKLINE>
        Not an equilibrium: a firm can gain more than 0.01%.
        """
        profile, tolerance = self._profile(x, log_x), _read_tolerance(tolerance)
        judged = [self._judge(firm, profile, tolerance, time_limit) for firm in self.firms]
        responses, gains, proofs = zip(*judged, strict=True)
        return EquilibriumCheck(
            "not_equilibrium" if any(gains) else "equilibrium" if all(proofs) else "undecided",
            self._revenues(profile),
            dict(zip(self.firms, responses, strict=True)),
            tolerance,
        )

    def play(
        self,
        x: Labelled | None = None,
        *,
        log_x: Labelled | None = None,
        tolerance: float = 1e-4,
        max_rounds: int = 100,
        time_limit: float | None = 60.0,
    ) -> Dynamics:
        """Let the firms take turns to make a best response, until they settle or go in circles.

        A firm moves only if it gains more than the tolerance. A cycle is reported when a firm
        is about to move from a profile that it has moved from before, to within a tenth of the
        tolerance in every ln x. A cycle does not show that there is no equilibrium elsewhere.

        Parameters
        ----------
        x, log_x
            The profile to start from; by default, every product in full.
        tolerance, time_limit
            As in :meth:`check`.
        max_rounds
            The most turns in which each firm may move.

        Examples
        --------
        >>> model = LatentClassMNL.from_attractions([10, 4, 10], [1, 1, 2], names=["a", "b", "c"])
        >>> Game(model, ["Ash", "Ash", "Birch"]).play([0, 0, 0])
        move      a  b  c  Ash earns  Birch earns
        start     0  0  0          0            0
        1. Ash    1  0  0          5            0
        2. Birch  1  0  1        2.5            5
        3. Ash    1  1  1        2.8            4
        <BLANKLINE>
        Converged: it is proved that no firm can gain more than 0.01%.
        """
        if x is None and log_x is None:
            x = np.ones(len(self._owners))
        path, tolerance = [self._profile(x, log_x)], _read_tolerance(tolerance)
        turns = checks.whole_number("max_rounds", max_rounds, 0) * len(self.firms)
        movers: list[str] = []
        proofs: list[bool] = []  # one for each firm that has passed since the last move
        status: Literal["converged", "cycle", "round_limit", "undecided"]
        length = 0
        for turn, firm in enumerate(cycle(self.firms)):
            response, gains, proved = self._judge(firm, path[-1], tolerance, time_limit)
            if not gains:
                proofs.append(proved)
                if len(proofs) < len(self.firms):
                    continue
                status = "converged" if all(proofs) else "undecided"
                break
            same = [np.allclose(row, path[-1], rtol=0, atol=tolerance / 10) for row in path]
            visits = [k for k, mover in enumerate(movers) if mover == firm and same[k]]
            if visits:
                status, length = "cycle", len(movers) - visits[-1]
                break
            if turn >= turns:
                status = "round_limit"
                break
            path.append(path[-1].copy())
            path[-1][self._products[firm]] = response.log_x
            movers.append(firm)
            proofs.clear()
        earned = [self._revenues(profile) for profile in path]
        revenues = {firm: np.array([row[firm] for row in earned]) for firm in self.firms}
        names = self._model.names
        return Dynamics(status, np.array(path), tuple(movers), revenues, length, names, tolerance)

    def _table(self) -> Table:
        levels = [
            "continuous" if ladder is None else ", ".join(map(show_x, ladder))
            for ladder in self._ladders
        ]
        revenues = [f"{revenue:.6g}" for revenue in self._model.revenues]
        rows = list(zip(self._model.names, self._owners, levels, revenues, strict=True))
        return Table(["product", "owner", "levels", "revenue"], rows, text_columns=3)
