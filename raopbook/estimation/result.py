"""A fitted logit, as its user sees it, with the uncertainty of its estimates."""

import warnings
from dataclasses import replace
from typing import Any, Self

import numpy as np
import pandas as pd
from scipy.special import chdtri, softmax

from raopbook._base import Floats, checks
from raopbook._base.tables import ShownAsTable, Table
from raopbook.estimation.cautions import follows
from raopbook.estimation.diagnosis import RIDGE
from raopbook.estimation.information import Spread
from raopbook.estimation.markets import Markets

_SAME_PEAK = 0.01
"""Two starts whose log-likelihoods differ by less than this count as reaching the same peak."""

_SHARE = "share of households"


def _with_errors(estimates: pd.Series, factor: Floats) -> pd.DataFrame:
    return pd.DataFrame({"estimate": estimates, "standard error": np.linalg.norm(factor, axis=1)})


class LogitFit(Markets, ShownAsTable):
    """The best fit that :func:`fit_logit` found, with the largest segment first."""

    @property
    def _constant_names(self) -> tuple[str, ...]:
        """Name the leading columns of ``constants`` that were estimated separately."""
        shared = () if self.outside is None else ("any product",)
        return self.products if self._known.labelled else shared

    @property
    def log_likelihood(self) -> float:
        """The highest log-likelihood found. With several segments a higher one may exist."""
        return float(self.log_likelihoods.max())

    @property
    def bic(self) -> float:
        """The Bayesian information criterion, counting households; lower is better."""
        constants = max(len(self._constant_names) + (self.outside is not None), 1)
        parameters = self.weights.size * constants + self.coefficients.size - 1
        return float(parameters * np.log(self._known.sample_size) - 2 * self.log_likelihood)

    @property
    def memberships(self) -> pd.DataFrame:
        """The probability of each segment (columns) given each household's purchases (rows)."""
        return self._known.memberships().set_axis(self._segments.names, axis=1)

    def _spread(self) -> Spread:
        """Cluster the errors by household if that was asked for, or else warn if it matters."""
        spread = self._known.spread()
        if self._known.cluster:
            sizes, axes = np.linalg.eigh(spread.variance)
            return spread._replace(factor=spread.factor @ (axes * np.sqrt(sizes.clip(0))))
        segments, places = np.nonzero(~spread.unknown & spread.factor.any(axis=2))
        rows, sizes = spread.factor[segments, places], self.households * self.weights[segments]
        ratios = np.sum(rows @ spread.variance * rows, axis=1) / np.sum(rows**2, axis=1)
        # In a segment of few households, a ratio of variances is itself noisy, roughly as a χ².
        chance = chdtri(sizes, 0.001 / max(sizes.size, 1)) / sizes
        if self.purchases > self.households and (ratios > np.maximum(chance, 1.5**2)).any():
            text = "these standard errors are too small, since a household's purchases are alike"
            advice = f"with cluster=True, they are up to {ratios.max() ** 0.5:.1f} times as large"
            warnings.warn(f"{text}; {advice}", stacklevel=3)
        return spread

    def _estimates_and_factor(self) -> tuple[pd.Series, Floats]:
        """Return the estimates, and F such that their covariance is F Fᵀ."""
        factor, unknown, *_ = self._spread()
        factor[:, 0] = self.weights[:, np.newaxis] * (factor[:, 0] - self.weights @ factor[:, 0])
        factor = np.pad(factor, [(0, 0), (0, 0), (0, 1)])  # room for NaN, should there be no other
        factor[unknown] = np.nan
        constants = list(enumerate(self._constant_names))[self.outside is None :]
        prefix = f"{self._product}=" if self._known.labelled else ""
        first = factor.shape[1] - len(self.attributes)
        terms = [
            *((prefix + name, 1 + i, self.constants[:, i]) for i, name in constants),
            *((name, first + k, self.coefficients[:, k]) for k, name in enumerate(self.attributes)),
            *([(_SHARE, 0, self.weights)] if self.weights.size > 1 else []),
        ]
        index = pd.MultiIndex.from_product(
            [self._segments.names, [name for name, _, _ in terms]], names=["segment", "term"]
        )
        estimates = pd.Series(np.ravel([values for _, _, values in terms], order="F"), index)
        return estimates, factor[:, [place for _, place, _ in terms]].reshape(len(index), -1)

    @property
    def standard_errors(self) -> Floats:
        """Those of ``coefficients``, in the same shape. :meth:`to_frame` has all the others.

        One is NaN if its estimate does not exist, is not identified, or is held at 0 by a sign.
        """
        factor, unknown, *_ = self._spread()
        errors = np.where(unknown, np.nan, np.linalg.norm(factor, axis=2))
        return checks.frozen(errors[:, errors.shape[1] - len(self.attributes) :])

    @property
    def covariance(self) -> pd.DataFrame:
        """The covariance of the estimates, labelled like the rows of :meth:`to_frame`."""
        estimates, factor = self._estimates_and_factor()
        return pd.DataFrame(factor @ factor.T, estimates.index, estimates.index)

    def to_frame(self) -> pd.DataFrame:
        """Return every estimate and its standard error, by segment and term.

        Examples
        --------
        >>> from raopbook.estimation import fit_logit
        >>> table = pd.DataFrame({"purchase": [1, 1, 2, 2], "product": ["tea", "coffee"] * 2})
        >>> table = table.assign(chosen=[1, 0, 0, 1], count=[20, 20, 80, 80])
        >>> fit_logit(table, [], weights="count").to_frame().loc["segment 1"].round(3)
        ... # doctest: +NORMALIZE_WHITESPACE
                        estimate  standard error
        term
        product=coffee     1.386            0.25
        """
        return _with_errors(*self._estimates_and_factor())

    def willingness_to_pay(self, price: str = "price") -> pd.DataFrame:
        """Return what each term is worth in units of ``price``, laid out like :meth:`to_frame`.

        That is minus its estimate over the price's, with an error by the delta method, which is
        poor unless the price's own error is small. It is NaN if price does not lower utility.

        Examples
        --------
        >>> from raopbook.estimation import fit_logit
        >>> table = pd.DataFrame({"purchase": range(4), "product": "tea", "price": [2, 2, 4, 4]})
        >>> table = table.assign(chosen=[1, 0, 1, 0], count=[30, 10, 10, 30])
        >>> fit = fit_logit(table, ["price"], outside="none", weights="count")
        >>> fit.willingness_to_pay().to_numpy().round(2)
        array([[3.  , 0.24]])
        """
        (estimates, factor), seen = self._estimates_and_factor(), self._known.seen
        if price not in seen:
            raise ValueError(f"price must be one of the numeric attributes {list(seen)}")
        if tied := [term for term in seen if term != price and follows(seen, price, term, seen)]:
            warnings.warn(f"these figures leave out {tied}, which follow {price!r}", stacklevel=2)
        terms = estimates.index.get_level_values("term")
        paid = np.flatnonzero(terms == price).repeat(terms.size // self.weights.size)
        slopes = estimates.where(estimates < 0).to_numpy()[paid]
        worth = -estimates / slopes
        factor = (factor + worth.to_numpy()[:, np.newaxis] * factor[paid]) / slopes[:, np.newaxis]
        return _with_errors(worth, factor)[~terms.isin([price, _SHARE])]

    def draws(self, count: int, *, seed: int = 0) -> list[Self]:
        """Return copies of the fit, with estimates drawn from their normal approximation.

        Constants, coefficients and log weights are drawn together. A coefficient that crosses
        its sign is set to 0. One that is held at 0 stays there, and a segment that never buys a
        product still never does. The log-likelihood, errors and memberships remain the fit's.

        Raises
        ------
        ValueError
            If the fit came with a warning about its estimates.
        """
        count = checks.whole_number("count", count, 1)
        rng = np.random.default_rng(checks.whole_number("seed", seed, 0))
        factor, _, ridge, _ = self._spread()
        for doubt in (*self._known.doubts, *([RIDGE] if ridge else [])):
            raise ValueError(f"the fit has no normal approximation, because {doubt}")
        signs, labelled = np.array(self._known.signs), self._known.labelled
        log_weights = checks.logarithm("weights", [self.weights, self.purchase_weights])

        def moved(error: Floats) -> Any:
            slopes = self.coefficients + error[:, error.shape[1] - signs.size :]
            shifts = error[:, 1 : 1 + (len(self.products) if labelled else 1)]
            return replace(
                self,
                constants=self.constants + shifts,
                coefficients=np.where(signs * slopes < 0, 0, slopes),
                weights=softmax(log_weights[0] + error[:, 0]),
                purchase_weights=softmax(log_weights[1] + error[:, 0]),
            )

        return [moved(factor @ rng.normal(size=factor.shape[2])) for _ in range(count)]

    def _table(self) -> Table:
        constants = self.constants[:, : len(self._constant_names)]
        labels = [*self._constant_names, *map(str, self.attributes)]
        estimates = np.column_stack([constants, self.coefficients]).T
        rows = [
            [label, *(f"{v:z.3f}" if v == 0 or abs(v) >= 0.01 else f"{v:.1e}" for v in values)]
            for label, values in zip(labels, estimates, strict=True)
        ]
        for label, shares in ("households", self.weights), ("purchases", self.purchase_weights):
            rows.append([f"share of {label}", *(f"{share:.1%}" for share in shares)])
        note = (
            f"Log-likelihood {self.log_likelihood:.2f} for {self.purchases:,} purchases "
            f"by {self.households:,} households."
        )
        notes = [note, *self._known.notes, *(f"Warning: {text}." for text in self._known.warnings)]
        reached = np.sum(self.log_likelihoods > self.log_likelihood - _SAME_PEAK)
        if self.weights.size > 1 and reached == 1:
            notes.append("Only one start reached this value: more starts may find a higher one.")
        return Table(["", *self._segments.names], rows, notes)
