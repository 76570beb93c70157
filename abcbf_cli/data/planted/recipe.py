"""How a response is planted on any columns, with groups, categories and gaps."""

from abc import abstractmethod
from dataclasses import replace
from typing import Any, ClassVar, Literal, Self

import numpy as np
from pydantic import Field, field_validator, model_validator

from abcbf_cli.arrays import Bools, Floats, Ints
from abcbf_cli.data.dataset import MIN_ROWS, Dataset
from abcbf_cli.data.planted.responses import Causes, Response
from abcbf_cli.data.planted.shapes import SIGNALS, Shape, standardised, tamed, terms
from abcbf_cli.data.source import Source
from abcbf_cli.errors import InputError

MOST_TIED = 0.9
CATEGORICAL_SHARE = 0.1
_REPEATS = 6
"""With weights, each row of the columns stands for this many members of a population."""


class Recipe(Response, Source):
    """Five random columns make the signal. A family says where the columns come from."""

    n: int = Field(500, ge=MIN_ROWS)
    shape: Shape = "linear"
    groups: int = Field(0, ge=0)
    """The number of groups of rows; 0 for independent rows."""
    constant: float = Field(0.3, ge=0, le=1)
    """With groups, the share of the columns that are constant within each."""
    levels: int = Field(0, ge=0, le=250)
    """If not 0, a tenth of the columns, and a true one, are categories with this many levels."""
    missing: float = Field(0.0, ge=0, lt=1)
    gaps: Literal["hidden", "median"] = "hidden"
    """Whether the response reads the value that a gap hides, or the column's median."""
    other_groups: int = Field(0, ge=0)
    """The number of groups in a second grouping, which takes half of the constant columns."""
    nested: bool = True
    """Whether these hold whole groups of the first, or cross them."""
    weights: Literal["none", "frequency", "survey"] = "none"
    """Count a population's equal rows, or sample it by the response and an irrelevant column."""

    _signals: ClassVar[int] = SIGNALS

    @field_validator("shape", mode="before")
    @classmethod
    def _spell_null(cls, shape: Any) -> Any:
        return "null" if shape is None else shape

    @model_validator(mode="after")
    def _several(self) -> Self:
        for key in ("groups", "levels", "other_groups"):
            if getattr(self, key) == 1:
                raise ValueError(f"{key} must be 0 or at least 2")
        if self.other_groups > self.groups:
            raise ValueError("other_groups must be at most groups")
        if self.entry == "previous" and not self.groups:
            raise ValueError("entry: previous needs groups")
        if self.weights != "none" and (self.groups or self.outcome == "matched"):
            raise ValueError("weights cannot go with groups or matched sets")
        if self.weights == "frequency" and self.outcome in ("numeric", "survival"):
            raise ValueError("frequency weights need an outcome whose values repeat")
        return self

    @abstractmethod
    def columns(self, random: np.random.Generator) -> tuple[Floats, tuple[str, ...]]:
        """Return a new array of at most `n` complete rows, and the names of its columns."""

    def make(self, seed: int) -> Dataset:
        # A stream for each step: a key that changes one step leaves the others' draws alone.
        rows, grouping, choice, coding, hiding, shaping, noise = np.random.default_rng(seed).spawn(
            7
        )
        x, names = self.columns(rows)
        clusters = self._group(x, grouping) if self.groups else None
        others = self._regroup(x, clusters, grouping) if self.other_groups else None
        varies = np.ptp(x, axis=0) > 0
        x, names = np.asfortranarray(x[:, varies]), tuple(np.array(names)[varies].tolist())
        true, bystander = self._choose(x, choice)
        categorical = self._coarsen(x, true, coding) if self.levels else ()
        hidden: Bools = hiding.random(x.shape) < self.missing
        if self.weights != "none":
            x, hidden = x.repeat(_REPEATS, axis=0), hidden.repeat(_REPEATS, axis=0)
        read = x[:, true]
        if self.gaps == "median":
            read = np.where(hidden[:, true], np.median(read, axis=0), read)
        signal = self._terms(read.T, [names[each] for each in true], shaping)
        causes = Causes(signal, tamed(x[:, bystander]), clusters, noise, others)
        for column in categorical:
            codes = x[:, column].astype(int)
            x[:, column] = coding.permutation(codes.max() + 1)[codes]
        x[hidden] = np.nan
        data = Dataset(
            x=x,
            names=names,
            categorical=categorical,
            cut_points="quantile",
            truth=np.isin(np.arange(len(names)), true),
            clusters=clusters,
            other_clusters=None if others is None else others[:, np.newaxis],
            **self.respond(causes),
        )
        if self.weights == "none":
            return data
        return _counted(data) if self.weights == "frequency" else _surveyed(data, causes)

    def _regroup(self, x: Floats, clusters: Any, random: np.random.Generator) -> Ints:
        """Add the second grouping, and make half of the constant columns constant within it."""
        units = clusters if self.nested else np.arange(len(x))
        others = (random.permutation(units.max() + 1) % self.other_groups)[units]
        firsts = np.unique(clusters, return_index=True)[1]
        constant = np.flatnonzero((x == x[firsts[clusters]]).all(axis=0))[::2]
        first = np.unique(others, return_index=True)[1]
        x[:, constant] = x[np.ix_(first[others], constant)]
        return np.asarray(others)

    def _terms(self, columns: Floats, names: list[str], random: np.random.Generator) -> Floats:
        """Return the signal's terms by rows, from the true columns by rows."""
        return terms(self.shape, columns, random)

    def _group(self, x: Floats, random: np.random.Generator) -> Ints:
        """Put similar rows in groups of uneven size, and copy some columns within each."""
        n, p = x.shape
        if self.groups > n // 2:
            raise InputError(f"groups: {n} rows allow at most {n // 2} groups")
        sizes = 2 + random.multinomial(n - 2 * self.groups, random.dirichlet([4] * self.groups))
        order = np.argsort(random.standard_normal(p) @ tamed(x.T), kind="stable")
        clusters = np.empty(n, dtype=int)
        clusters[order] = np.repeat(random.permutation(self.groups), sizes)
        first = np.unique(clusters, return_index=True)[1]
        constant = random.permutation(p)[: round(self.constant * p)]
        x[:, constant] = x[np.ix_(first[clusters], constant)]
        return clusters

    def _choose(self, x: Floats, random: np.random.Generator) -> tuple[Ints, int]:
        """Return the true columns, and one more that only spread, exposure or censoring follow."""
        wanted = 0 if self.shape == "null" else self._signals
        usable: list[int] = []
        for column in random.permutation(x.shape[1]):
            if np.unique(x[:, column], return_counts=True)[1].max() <= MOST_TIED * len(x):
                usable.append(int(column))
            if len(usable) > wanted:
                return np.array(usable[:wanted], dtype=int), usable[wanted]
        raise InputError(
            f"the shape {self.shape} needs {wanted + 1} numeric columns whose commonest value "
            f"fills at most {MOST_TIED:.0%} of the rows, and there are {len(usable)}"
        )

    def _coarsen(self, x: Floats, true: Ints, random: np.random.Generator) -> tuple[int, ...]:
        """Cut some columns at their quantiles into codes, which are still in order."""
        n, p = x.shape
        others = random.permutation(p)[: round(CATEGORICAL_SHARE * p)]
        chosen = np.union1d(others, true[:1])
        for column in chosen:
            _, value, counts = np.unique(x[:, column], return_inverse=True, return_counts=True)
            codes = (np.cumsum(counts) - counts / 2) * self.levels // n
            x[:, column] = np.unique(codes, return_inverse=True)[1][value]
        return tuple(chosen.tolist())


def _counted(population: Dataset) -> Dataset:
    """Keep one of each kind of row, with their number."""
    own = [each for each in (population.exposure, population.trials) if each is not None]
    kinds = np.column_stack([np.arange(population.n) // _REPEATS, population.y, *own])
    _, rows, counts = np.unique(kinds, axis=0, return_index=True, return_counts=True)
    return replace(population.take(rows), weights=counts.astype(float))


def _surveyed(population: Dataset, causes: Causes) -> Dataset:
    """Sample so that, without the weights, the irrelevant column seems to matter."""
    ranks = standardised(np.unique(population.y, return_inverse=True)[1].astype(float))
    sizes = np.exp(0.4 * causes.bystander * (1 + ranks / 2) + 0.3 * ranks)
    chances = np.minimum(sizes / sizes.mean() / _REPEATS, 1)
    rows = np.flatnonzero(causes.random.random(population.n) < chances)
    return replace(population.take(rows), survey_weights=1 / chances[rows])
