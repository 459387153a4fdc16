"""A market whose segments choose by models of any kinds."""

from collections.abc import Iterable, Mapping
from typing import Any, Self

import numpy as np

from raopbook._base import Floats, checks, frames
from raopbook._base.labels import Axis, Labelled, listing
from raopbook.models.base import ChoiceModel, Model, as_model
from raopbook.models.logit import LatentClassMNL
from raopbook.models.versions import several_versions

Models = Iterable[ChoiceModel] | Mapping[Any, ChoiceModel]


def read_models(models: Any) -> list[Model]:
    """Read one model, or a list or a dict of models with as many products each."""
    alone = hasattr(models, "probabilities") or not isinstance(models, Iterable)
    markets = [as_model(model) for model in ([models] if alone else frames.column(models).values)]
    if not markets:
        raise ValueError("models must hold at least one model, but is empty")
    for k, market in enumerate(markets):
        if market.revenues.size != markets[0].revenues.size:
            raise ValueError(
                f"models must all have the same products, but models[0] has "
                f"{markets[0].revenues.size} and models[{k}] has {market.revenues.size}"
            )
    return markets


class Mixture(Model):
    """Each segment chooses by a model of its own, and all see the same assortment.

    The mixture is regular if each of its models is.

    Parameters
    ----------
    models
        A list of models, ours or your own, or a dict that names the segments. They must have the
        same products in the same order, at the same revenues.
    weights
        Each segment's share of the market (θ), summing to 1. Equal by default.

    Examples
    --------
    >>> import raopbook as rb
    >>> loyal = rb.MaximumUtility([10, 4], [1, 2])
    >>> casual = rb.LatentClassMNL([10, 4], [0, 0])
    >>> Mixture([loyal, casual], [0.25, 0.75]).probabilities([1, 1])
    array([0.25, 0.5 ])
    """

    models: tuple[Model, ...]
    weights: Floats
    segment_names: tuple[str, ...]

    def __init__(self, models: Models, weights: Labelled | None = None) -> None:
        parts = read_models(models)
        first = next((part for part in parts if part._products.shown), parts[0])
        super().__init__(first.revenues, first._products)
        for k, part in enumerate(parts):
            if part._products.shown and part.names != self.names:
                raise ValueError(
                    f"models must list the products in the same order ({listing(self.names)}), "
                    f"but models[{k}] has {listing(part.names)}"
                )
            name = f"models[{k}].revenues"
            differ = ~np.isclose(part.revenues, self.revenues, 1e-12, 0)
            checks.refuse(name, part.revenues, differ, "must equal the others'", [self.names])
            if several_versions(part):
                raise ValueError(f"models[{k}] has versions, which a Mixture does not keep apart")
        segments = Axis.read("segment", len(parts), None, frames.keys(models), frames.keys(weights))
        self._set(
            models=tuple(parts),
            weights=segments.shares(weights),
            segment_names=segments.names,
            regular=(regular := all(part.regular for part in parts)),
            _promised=regular and any(part._promised for part in parts),
        )

    def _probabilities(self, log_x: Floats) -> Floats:
        return np.asarray(self.weights @ [model._probabilities(log_x) for model in self.models])

    def _ties(self, log_x: Floats, i: int) -> tuple[Floats, bool]:
        ties, flat = zip(*(model._ties(log_x, i) for model in self.models), strict=True)
        return np.concatenate(ties), all(flat)

    def _at_revenues(self, revenues: Floats) -> Self:
        models = tuple(model._at_revenues(revenues) for model in self.models)
        return self._with(revenues=revenues, models=models)

    def _simplest(self) -> Model:
        """A mixture of logits is a latent-class logit, which has a much faster solver."""
        logits = [model for model in self.models if isinstance(model, LatentClassMNL)]
        if len(logits) < len(self.models):
            return self
        options = np.vstack([model._options for model in logits])
        weights = np.concatenate([w * m.weights for w, m in zip(self.weights, logits, strict=True)])
        return LatentClassMNL(self.revenues, options[:, :-1], weights, options[:, -1], self.names)

    def _notes(self) -> list[str]:
        kinds = [type(getattr(model, "_inner", model)).__name__ for model in self.models]
        parts = zip(self.segment_names, kinds, self.weights, strict=True)
        return [f"{name}: {kind}, with weight {weight:.6g}." for name, kind, weight in parts]
