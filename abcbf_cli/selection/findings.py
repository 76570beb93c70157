"""A finding, and how it acts on the response."""

from dataclasses import dataclass
from typing import Literal

Direction = Literal["rises", "falls", "neither"]


@dataclass(frozen=True)
class Finding:
    """Variables of which at least one matters, given all the others."""

    members: tuple[int, ...]
    """Their positions, the likeliest first."""
    chance: float
    """The posterior probability that at least one of them matters."""


@dataclass(frozen=True)
class Effect:
    """How one finding acts."""

    direction: Direction
    """What the response does as the likeliest member grows; for survival, the hazard.

    It is "neither" for a curve that turns, an unordered category, and more than two classes.
    """
    share: float
    """Its share of the variance that the model explains."""
    lower: float
    upper: float
    """The ends of a 95% interval for the share."""
    interactions: tuple[tuple[int, float], ...] = ()
    """The findings that it more likely than not interacts with: their places, and the chances."""
    interaction_shares: tuple[float, ...] = ()
    """For each of those, the share of the explained variance that is in their products."""
