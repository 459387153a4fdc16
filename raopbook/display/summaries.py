"""Cut many segments and products down to as many as a chart can show."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from raopbook._base import Floats

MOST_SEGMENTS = 12
MOST_GROUPS = 6


class Group(NamedTuple):
    """One segment, or several that are shown as one."""

    name: str
    weight: float
    mix: Floats
    """Each segment's share of the group."""


def segment_groups(
    names: Sequence[str], weights: Floats, shares: Floats, options: Sequence[str]
) -> list[Group]:
    """Keep a few segments as they are, and group many by their most likely option.

    ``shares`` has a row for each segment and a column for each option.
    """
    if len(names) <= MOST_SEGMENTS:
        return list(map(Group, names, weights.tolist(), np.eye(len(names))))
    favourite = shares.argmax(axis=1)
    sizes = np.bincount(favourite, weights, len(options))
    ranked = [k for k in np.argsort(-sizes.round(9), kind="stable") if sizes[k] > 0]
    shown = ranked if len(ranked) <= MOST_GROUPS else ranked[: MOST_GROUPS - 1]
    members = [(f"Favourite: {options[k]}", weights * (favourite == k)) for k in shown]
    if len(shown) < len(ranked):
        members.append(("Other favourites", weights * ~np.isin(favourite, shown)))
    return [Group(name, float(part.sum()), part / part.sum()) for name, part in members]


def pooled(
    names: Sequence[str], shares: Floats, importance: Floats, most: int
) -> tuple[list[str], Floats]:
    """Keep at most so many columns of shares, by adding up those that matter least."""
    if len(names) <= most:
        return list(names), shares
    ranked = np.argsort(-importance.round(9), kind="stable")
    shown, rest = np.sort(ranked[: most - 1]), ranked[most - 1 :]
    labels = [*(names[i] for i in shown), f"{rest.size:,} other products"]
    return labels, np.column_stack([shares[:, shown], shares[:, rest].sum(axis=1)])
