"""The smooth terms: for each variable a line and a curve, and products for pairs."""

import functools
import itertools
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from abcbf_cli.arrays import Floats, Ints

KNOTS = 33
WAVES = 7
MOST_COLUMNS = 320
"""Kinds of term are added, simplest first, while they fit. The forest stands in for the rest."""
MOST_LEVELS = 600
"""Categories may take more columns, since a forest learns many levels slowly."""

LINE, CURVE, PRODUCT, SURFACE, LEVELS, CONSTANT = range(6)


class Term(NamedTuple):
    kind: int
    first: int
    second: int
    size: int


@dataclass(frozen=True, eq=False)
class Scale:
    """How one variable's values become columns of about unit size."""

    knots: Floats
    """Quantiles of a number, or the codes of a category."""
    ranks: Floats
    """The knots' places in [0, 1]; empty for a category."""

    @classmethod
    def learn(cls, values: Floats, categorical: bool) -> Self:
        present = np.sort(values[~np.isnan(values)])
        if categorical or not len(present):
            return cls(np.unique(present), np.empty(0))
        knots = np.unique(present[np.linspace(0, len(present) - 1, KNOTS).round().astype(int)])
        places = np.searchsorted(present, knots, "left") + np.searchsorted(present, knots, "right")
        return cls(knots, places / (2 * len(present)))

    def features(self, values: Floats) -> Floats:
        """Return a line and cosines of the rank. They are level past the ends, and 0 in a gap."""
        reach = self.knots / (np.abs(self.knots).max() or 1)
        usual = np.interp(np.linspace(0, 1, 4 * KNOTS), self.ranks, reach)
        line = (reach - usual.mean()) / (usual.std() or 1)
        gaps = np.isnan(values)
        features = np.empty((1 + WAVES, len(values)), np.float32)
        features[0] = np.interp(values, self.knots, line)
        angles = np.pi * np.interp(values, self.knots, self.ranks).astype(np.float32)
        waves = np.arange(1, WAVES + 1, dtype=np.float32)[:, np.newaxis]
        features[1:] = np.cos(waves * angles) * np.minimum(1, (2 / waves) ** 2)
        features[:, gaps] = 0
        return features


@dataclass(frozen=True, eq=False)
class Basis:
    scales: Sequence[Scale]
    terms: Sequence[Term]

    @classmethod
    def learn(cls, x: Floats, categorical: Collection[int]) -> Self:
        scales = [Scale.learn(values, place in categorical) for place, values in enumerate(x.T)]
        numbers = [place for place, each in enumerate(scales) if len(each.ranks) > 1]
        bending = [place for place in numbers if len(scales[place].knots) > 2]
        few = numbers if len(numbers) ** 2 < 4 * MOST_COLUMNS else []
        pairs = list(itertools.combinations(few, 2))
        gaps = np.isnan(x).any(axis=0)
        # A term of levels has an indicator for each level, and then one for a gap.
        levels = np.add([len(each.knots) * (not len(each.ranks)) for each in scales], gaps)
        kinds = [
            [Term(LINE, place, 0, 1) for place in numbers[: MOST_COLUMNS - 1]],
            *([Term(LEVELS, place, 0, size)] for place, size in enumerate(levels.tolist()) if size),
            [Term(CURVE, place, 0, WAVES) for place in bending],
            [Term(PRODUCT, *pair, 1) for pair in pairs],
            [Term(SURFACE, *pair, 9) for pair in pairs if set(pair) & set(bending)],
        ]
        terms = [Term(CONSTANT, 0, 0, 1)]
        for more in kinds:
            most = MOST_LEVELS if more and more[0].kind == LEVELS else MOST_COLUMNS
            if sum(term.size for term in terms + more) <= most:
                terms += more
        return cls(scales, terms)

    @property
    def owners(self) -> Ints:
        """The term that each column belongs to."""
        return np.repeat(np.arange(len(self.terms)), [term.size for term in self.terms])

    def expand(self, x: Floats) -> Floats:
        """Return columns by rows."""
        features = functools.cache(lambda place: self.scales[place].features(x[:, place]))
        columns = np.empty((len(self.owners), len(x)), np.float32)
        start = 0
        for kind, first, second, size in self.terms:
            block, start = columns[start : start + size], start + size
            if kind == CONSTANT:
                block[:] = 1
            elif kind == LEVELS:
                block[-1] = np.isnan(x[:, first])
                if not len((scale := self.scales[first]).ranks):
                    block[: len(scale.knots)] = scale.knots[:, np.newaxis] == x[:, first]
            elif kind in (LINE, CURVE):
                block[:] = features(first)[:1] if kind == LINE else features(first)[1:]
            elif kind == PRODUCT:
                block[:] = features(first)[0] * features(second)[0]
            else:
                products = features(first)[1:4, np.newaxis] * features(second)[1:4]
                block[:] = products.reshape(size, len(x))
        return columns
