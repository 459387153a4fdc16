"""Segments that take their best option, with no random term."""

import numpy as np

from raopbook._base import Floats
from raopbook.models.segmented import SegmentedModel
from raopbook.models.utilities import tie_margin


class MaximumUtility(SegmentedModel):
    """Each segment takes the option with the highest refined utility u + ln x.

    A tie goes to the option that earns the firm most, and then to the first listed. A refined
    product within rounding error (about 1e-12) of the best option counts as tied with it.

    The arguments are those of :class:`LatentClassMNL`.

    Examples
    --------
    >>> model = MaximumUtility([3.5, 1], [[1.5, 1.6], [-1, 1.6]], weights=[0.3, 0.7])
    >>> model.probabilities([1, 1]), model.probabilities([1, 0.8])
    (array([0., 1.]), array([0.3, 0.7]))
    """

    def _segment_probabilities(self, log_x: Floats) -> Floats:
        relative = self._relative_utilities(log_x)
        margin = tie_margin(np.append(log_x, 0.0))
        tied = relative + margin >= (relative - margin).max(axis=1, keepdims=True)
        available = relative > -np.inf
        earnings = np.where(tied & available, np.append(self.revenues, 0.0), -np.inf)
        chosen = np.arange(earnings.shape[1]) == earnings.argmax(axis=1)[:, np.newaxis]
        return np.asarray((chosen & available)[:, :-1], dtype=float)

    def _ties(self, log_x: Floats, i: int) -> tuple[Floats, bool]:
        with np.errstate(invalid="ignore", over="ignore"):
            rivals = (self._options - self.utilities[:, [i]]) + np.append(log_x, 0.0)
        return np.delete(rivals, i, axis=1).max(axis=1), True

    def _surplus_over_best(self, relative: Floats) -> Floats:
        return np.zeros(len(relative))
