"""The sampler as Python sees it: chains over models, and the coefficients of one model."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple, cast

import numpy as np

from abcbf_cli.arrays import Floats, Ints
from abcbf_cli.forest.compiler import _compile_ahead
from abcbf_cli.selection.calibrated.kernel.layout import (
    EXTRA,
    FEATURE,
    FORMS,
    MOVES,
    NONE,
    SHAPE,
    SIZE,
    TERM,
    Basis,
    Guide,
    Parts,
    Prior,
    Sums,
    allocate,
    empty_model,
    feature_keys,
    keyed_features,
)
from abcbf_cli.selection.calibrated.kernel.loop import run_chain

MOST_TERMS = 500
MOST_PLACES = 1500
_UNINFORMED = 0.2


class Target(NamedTuple):
    """A posterior over models, with the proposal distributions for sampling it."""

    basis: Basis
    parts: Parts
    sums: Sums
    prior: Prior
    guide: Guide


@dataclass(frozen=True, eq=False)
class Fit:
    """The posterior of one model's coefficients."""

    features: Ints
    means: Floats
    """Parts by features."""
    covariances: Floats


def mean_fit(fits: Sequence[Fit]) -> tuple[Ints, Floats]:
    """Return all the fits' features, and parts by features of their mean coefficients."""
    features = np.concatenate([fit.features for fit in fits])
    keys, places = np.unique(feature_keys(features), return_inverse=True)
    means = np.concatenate([fit.means for fit in fits], axis=1) / len(fits)
    totals = [np.bincount(places, part, len(keys)) for part in means]
    return keyed_features(keys), np.array(totals, np.float32)


def plain_model(columns: Ints) -> Ints:
    """Return the model in which each of these candidates has a bent line of a middling size."""
    model = np.full((len(columns), TERM), NONE, np.int32)
    model[:, SHAPE], model[:, SIZE], model[:, FEATURE] = 1, 1, columns * FORMS
    return model


def _blank_target() -> Target:
    """Return a target with no columns, whose arrays have the types that the kernel is built for."""

    def blank(kind: type[np.generic], dimensions: int = 1) -> Any:
        return np.ones((1,) * dimensions, kind)

    byte, single, double, integer = np.uint8, np.float32, np.float64, np.int64
    vector, table, singles = blank(double), blank(double, 2), blank(single, 2)
    return Target(
        Basis(blank(byte, 2), singles, blank(np.int32), singles, singles, blank(byte)),
        Parts(singles, singles, blank(byte), blank(integer), blank(integer, 2), vector, vector),
        Sums(blank(integer), blank(double, 3), blank(single, 3), blank(single, 3)),
        Prior(vector, vector, table, vector, vector, 1.0, vector, table, blank(byte), vector),
        Guide(vector, blank(np.int32, 2), table, blank(integer), vector),
    )


def _as_blank(target: Target) -> Target:
    """Convert a target's arrays where need be, so that the kernel is compiled only once."""

    def convert(given: Any, blank: Any) -> Any:
        if isinstance(blank, tuple):
            return type(blank)(*map(convert, given, blank))
        return (
            np.require(given, blank.dtype, ["C", "W"]) if isinstance(blank, np.ndarray) else given
        )

    return cast(Target, convert(target, _blank_target()))


def _proposal(prior: Prior, guide: Guide) -> Prior:
    """Return the prior with the shares of shapes and sizes that new terms are drawn from.

    Those follow the terms of earlier draws, as one table's effects tend to be alike. A part stays
    with the prior's shares, so that an effect unlike all the others is still found.
    """

    def shares(expected: Floats, seen: Floats) -> Floats:
        likely = seen[: len(expected)] + prior.concentration * expected
        return np.asarray((1 - _UNINFORMED) * likely / likely.sum() + _UNINFORMED * expected)

    shapes, sizes = map(shares, (prior.shapes, prior.size_shares), guide.kinds)
    return prior._replace(shapes=shapes, size_shares=sizes)


def _load_kernel() -> None:
    Chain(_blank_target(), 0).sample(plain_model(np.arange(0)), 0, 0)


def _compile_on_another_core() -> None:
    """On a first run, have the chain's kernel compiled while this process compiles the others."""
    _compile_ahead(run_chain, _load_kernel)


class Chain:
    """A Metropolis-Hastings chain over models, each of which is an array of terms.

    Its random numbers depend on its seed alone.
    """

    def __init__(self, target: Target, seed: int, most_terms: int = MOST_TERMS) -> None:
        self._target, self._most_terms = _as_blank(target), most_terms
        self._proposal = _proposal(self._target.prior, self._target.guide)
        self._state = allocate(target.parts, target.sums, MOST_PLACES)
        self._model = empty_model(most_terms)
        self._model.chain["random"] = seed

    @property
    def moves(self) -> dict[str, tuple[int, int]]:
        """For each kind of move, how many the chain has proposed and accepted so far."""
        chain = self._model.chain[0]
        counts = zip(chain["proposed"].tolist(), chain["accepted"].tolist(), strict=True)
        return dict(zip(MOVES, counts, strict=True))

    def sample(self, start: Ints, draws: int, steps: int) -> list[Ints]:
        """Return the model after each of `draws` runs of `steps` proposals."""
        start = start[np.argsort(start[:, SHAPE] == EXTRA, kind="stable")].astype(np.int32)
        drawn, ends = (
            np.empty((draws * self._most_terms, TERM), np.int32),
            np.zeros(draws + 1, np.int64),
        )
        run_chain(
            self._model, self._state, *self._target, start, steps, drawn, ends, self._proposal
        )
        return np.split(drawn[: ends[-1]].copy(), ends[1:-1])

    def fit(self, model: Ints) -> Fit:
        """Return the posterior of a model's coefficients."""
        self.sample(model, 0, 0)
        state, parts = self._state, self._target.parts
        width = int(self._model.chain["width"][0])
        lower = np.tril(state.swept[:, :width, :width])
        swept = lower + np.tril(lower, -1).mT
        variances = np.where(parts.freedom > 0, swept[:, 0, 0] / np.maximum(parts.freedom, 1), 1)
        return Fit(
            state.features[1:width].copy(),
            swept[:, 0, 1:].copy(),
            -swept[:, 1:, 1:] * variances[:, np.newaxis, np.newaxis],
        )
