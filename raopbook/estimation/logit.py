"""Fit a latent-class logit: read the table, climb from several starts, and report the best."""

import warnings
from collections.abc import Iterable, Mapping
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import softmax

from raopbook._base import Floats, checks
from raopbook.estimation import diagnosis
from raopbook.estimation.cautions import rising_price
from raopbook.estimation.columns import Derived, terms
from raopbook.estimation.estimates import Source
from raopbook.estimation.information import spread
from raopbook.estimation.likelihood import Panel, Peak, build_panel, climb, evaluate
from raopbook.estimation.purchases import Layout, Purchases, read_purchases
from raopbook.estimation.result import LogitFit
from raopbook.solvers.budget import Progress


def _signs(signs: Mapping[str, int] | None, data: Purchases) -> Floats:
    """Give each coefficient -1, 1, or 0 if it is free."""
    signs = {} if signs is None else signs
    if not isinstance(signs, Mapping):
        raise ValueError(f"signs must be a dict such as {{'price': -1}}, but is {signs!r}")
    for name, sign in signs.items():
        if name not in data.levels:
            raise ValueError(f"signs names {name!r}, but the attributes are {list(data.levels)}")
        if sign not in (-1, 1):
            raise ValueError(f"the sign of {name!r} must be -1 or 1, but is {sign!r}")
    return np.array([signs.get(column, 0) for column, _ in terms(data.levels)], dtype=float)


def _resume(fit: LogitFit, data: Purchases, panel: Panel, labelled: bool, segments: int) -> Floats:
    """Write an earlier fit as parameters for this panel."""
    if not isinstance(fit, LogitFit):
        raise ValueError(f"initial must be a LogitFit, but is a {type(fit).__name__}")
    same = list(fit._known.levels.items()) == list(data.levels.items())
    same &= not labelled or sorted(fit.products) == sorted(data.products)
    if not same or fit.weights.size != segments:
        raise ValueError("initial must have the same products, attributes and number of segments")
    places = {name: i for i, name in enumerate(fit.products)}
    constants = np.zeros((segments, panel.constants))
    constants[:, panel.groups] = fit.constants[
        :, [places[name] for name in data.products] if labelled else [0]
    ]
    log_weights = np.log(np.maximum(fit.weights, 1e-12))
    return np.column_stack([log_weights, constants, fit.coefficients * panel.scales])


def _notes(data: Purchases, segments: int) -> Iterable[str]:
    """Say how the table was read, where the estimates do not show it."""
    if data.layout.outside is not None:
        yield f"The outside option is {data.layout.outside!r}, with utility 0."
    for name, levels in data.levels.items():
        if levels is not None:
            yield f"The levels of {name} are measured from {levels[0]!r}."
    if data.layout.household is None and segments > 1:
        yield "There is no household column, so each purchase counts as another household's."
    if data.layout.weights is not None:
        yield f"By their weights, these count as {data.weights.sum():,.8g} purchases."


def _memberships(panel: Panel, parameters: Floats, households: tuple[Any, ...]) -> pd.DataFrame:
    index = pd.Index(households, tupleize_cols=False)
    return pd.DataFrame(evaluate(parameters, panel).memberships, index)


def fit_logit(
    table: Any,
    attributes: Iterable[str],
    segments: int = 1,
    *,
    constants: bool = True,
    outside: str | int | None = None,
    available: str | None = None,
    weights: str | None = None,
    signs: Mapping[str, int] | None = None,
    household: str | None = "household",
    purchase: str = "purchase",
    product: str | None = "product",
    chosen: str = "chosen",
    starts: int = 40,
    seed: int = 0,
    initial: LogitFit | None = None,
    derived: Derived | None = None,
    cluster: bool = False,
    progress: bool = True,
) -> LogitFit:
    """Estimate a latent-class logit by maximum likelihood, from several random starts.

    Parameters
    ----------
    table
        A pandas or Polars table, with one row for each product on offer at each purchase, in any
        order. The products on offer may differ between purchases.
    attributes
        The columns that affect utility. A numeric one, such as price, gets one coefficient. A
        categorical or text one gets a coefficient for each level but the first.
    segments
        The number of latent classes (m).
    constants
        Whether each product gets a constant of its own. Pass False for unlabelled alternatives,
        such as "trip 1" and "trip 2". An outside option keeps its constant.
    outside
        The label, in the product column, of buying nothing. If no row has that label, it is on
        offer at every purchase, and is the choice wherever no row is chosen.
    available
        A column of yes or no. The rows that say no are left out.
    weights
        A column of case weights. A weight of 2 counts a purchase twice; with several segments it
        counts a household twice, and must be the same for all its purchases.
    signs
        Holds coefficients at or below 0 (-1), or at or above it (1), in every segment:
        ``{"price": -1}``.
    household, purchase, product
        The columns that say who bought, on which occasion, and what the row's product is. Two
        households may use the same purchase label. Without a household column, each purchase is
        by a different one. Unlabelled alternatives need no product column.
    chosen
        The column that marks the row bought (1 or 0, True or False, yes or no), or that holds
        the label of the product bought on every row of the purchase.
    starts
        The number of random starts. One segment has a concave log-likelihood, and gets only one.
    seed
        Fixes the random starts.
    initial
        An earlier fit, to be tried as a start before the random ones; ``starts`` may then be 0.
    derived
        The attributes that are functions of other columns, to be worked out here and for every new
        table or version: ``{"log_price": lambda t: np.log(t.price)}``.
    cluster
        Whether the standard errors allow for a household's purchases being alike (the sandwich
        estimator, with no small-sample correction). The estimates are the same.
    progress
        Whether a fit that lasts more than four seconds shows its progress on standard error.

    Raises
    ------
    ValueError
        If a column is absent, has missing values or cannot be estimated, or if a purchase has no
        chosen row, several, or one product twice. The message names the column or the purchase.

    Warns
    -----
    RuntimeWarning
        If an estimate does not exist or is not identified, if the search did not finish, or if a
        product seems to mean buying nothing. The message names the cause.

    Examples
    --------
    Tea wins two purchases in three at equal prices, and one in three when it costs 1 more:

    >>> import pandas as pd
    >>> table = pd.DataFrame({
    ...     "household": [1] * 6 + [2] * 6,
    ...     "purchase": [1, 1, 2, 2, 3, 3] * 2,
    ...     "product": ["coffee", "tea"] * 6,
    ...     "price": [2, 2] * 3 + [2, 3] * 3,
    ...     "chosen": [0, 1, 0, 1, 1, 0, 0, 1, 1, 0, 1, 0],
    ... })
    >>> fit_logit(table, ["price"])
                         segment 1
    coffee                   0.000
    tea                      0.693
    price                   -1.386
    share of households     100.0%
    share of purchases      100.0%
    <BLANKLINE>
    Log-likelihood -3.82 for 6 purchases by 2 households.
    """
    if isinstance(attributes, str) or not isinstance(attributes, Iterable):
        raise ValueError(f"attributes must be a list of column names, but is {attributes!r}")
    for name, value in ("constants", constants), ("cluster", cluster):
        if not isinstance(value, bool | np.bool_):
            raise ValueError(f"{name} must be True or False, but is {value!r}")
    attributes, derived = tuple(attributes), {} if derived is None else derived
    if not isinstance(derived, Mapping) or not set(derived) <= set(attributes):
        raise ValueError(f"derived must be a dict of functions, for some of {list(attributes)}")
    segments = checks.whole_number("segments", segments, 1)
    starts = checks.whole_number("starts", starts, 1 if initial is None else 0)
    rng = np.random.default_rng(checks.whole_number("seed", seed, 0))
    layout = Layout(
        attributes, household, purchase, product, chosen, available, weights, outside, dict(derived)
    )
    if not constants and not layout.attributes and outside is None:
        raise ValueError("there is nothing to estimate: no constants, and no attributes")
    data = read_purchases(table, layout, constants, segments)
    households = len(data.households)
    if segments > households:
        raise ValueError(f"segments is {segments}, but the table has only {households} households")
    if cluster and households < 2:
        raise ValueError("cluster=True needs several households, but the table has only one")
    sign = _signs(signs, data)
    panel = build_panel(data, constants)
    diagnosis.refuse_unidentified(data, panel)

    first = 1 + panel.constants  # the place of the first coefficient
    random = rng.normal(size=(starts, segments, first + sign.size))
    random[..., first:] *= np.where(sign * random[..., first:] < 0, -1, 1)
    points = [] if initial is None else [_resume(initial, data, panel, constants, segments)]
    points = [*points, *random] if segments > 1 else [*points, np.zeros(random.shape[1:])][:1]
    peaks: list[Peak] = []
    with Progress(progress) as line:
        line.describe = lambda: f"fitting from start {len(peaks) + 1} of {len(points)}"
        for start in points:
            peaks.append(climb(start, panel, sign, lambda _: line.update()))
    top = max(peaks, key=lambda peak: peak.log_likelihood)
    best = top.parameters[np.argsort(-top.parameters[:, 0], kind="stable")]

    point, held = evaluate(best, panel), (sign != 0) & (best[:, first:] == 0)
    ridge = diagnosis.plain_ridge(panel, peaks, top)
    doubts = diagnosis.doubts(data, panel, top._replace(parameters=best), point, held, ridge)
    misread = list(diagnosis.misread_outside(data))
    for message in misread + doubts:
        warnings.warn(message, RuntimeWarning, stacklevel=2)

    purchases = panel.weights * panel.purchases
    names = tuple(name for _, name in terms(data.levels))
    pooled = segments == 1 and data.layout.household is not None
    source = Source(
        data.layout,
        data.levels,
        float(panel.weights.sum()),
        labelled=bool(constants),
        cluster=bool(cluster),
        signs=tuple(sign),
        seen=data.seen(),
        warnings=(*misread, *doubts, *rising_price(names, best[:, first:])),
        doubts=tuple(doubts),
        notes=tuple(_notes(data, segments)),
        memberships=partial(_memberships, panel, best, data.households),
        spread=partial(spread, panel, best, held, ridge, pooled),
    )
    return LogitFit(
        data.products,
        names,
        best[:, 1 + panel.groups] - best[:, [1 + panel.reference]],
        best[:, first:] / panel.scales,
        softmax(best[:, 0]),
        purchases @ point.memberships / purchases.sum(),
        np.array([peak.log_likelihood for peak in peaks]),
        households,
        data.who.size,
        None if outside is None else str(outside),
        source,
    )
