"""How well some columns predict rows that the model was not fitted to."""

from dataclasses import dataclass, replace

import numpy as np

from abcbf_cli.arrays import Floats, Ints
from abcbf_cli.data.dataset import MIN_ROWS, Dataset
from abcbf_cli.selection.forecast import forecaster
from abcbf_cli.selection.forecast.forecaster import Forecaster, Rows
from abcbf_cli.selection.outcomes.registry import OUTCOMES

FOLDS = 5
_MOST_ROWS = 15_000
_ENOUGH_ROWS = 300
"""Folds are held out in turn until they have had this many rows, or all have had their turn."""


@dataclass(frozen=True)
class HeldOut:
    measure: str
    value: float
    baseline: float
    """The value for a model without columns."""
    rows: int
    higher_is_better: bool
    plain: str
    """The end of a sentence that begins "The findings"."""


def cross_validate(data: Dataset, seed: int) -> HeldOut | None:
    """Score a model of all the data's variables; None if the rows are too few or too alike."""
    outcome, random = OUTCOMES[data.outcome], np.random.default_rng(seed)
    width = outcome.width(data)
    if data.n > _MOST_ROWS:
        data = data.take(random.choice(data.n, _MOST_ROWS, replace=False))
    folds, effort = _folds(data, random), forecaster.EFFORT.brief()
    tested: list[Ints] = []
    points: list[Floats] = []
    for fold in range(folds.max() + 1):
        training, test = data.take(folds != fold), data.take(folds == fold)
        if training.n < MIN_ROWS // 2:
            return None
        new = Rows(test.x, test.exposure, np.full(test.n, -1))
        points.append(Forecaster.fit(training, seed, effort, width).point(new))
        tested.append(np.flatnonzero(folds == fold))
        if sum(map(len, tested)) >= _ENOUGH_ROWS:
            break
    test = data.take(np.concatenate(tested))
    # One model without columns for all folds: theirs would differ, and order the rows backwards.
    empty = replace(data, x=data.x[:, :0], names=(), categorical=(), adjust=(), clusters=None)
    blind = Forecaster.fit(empty, seed, effort, width).point(Rows(test.x[:, :0], test.exposure))
    found = np.concatenate(points) if data.p else blind
    value, baseline = outcome.score(found, test), outcome.score(blind, test)
    if not np.isfinite([value, baseline]).all():
        return None
    plain = outcome.describe(found, blind, test)
    return HeldOut(outcome.measure, value, baseline, test.n, outcome.higher_is_better, plain)


def _folds(data: Dataset, random: np.random.Generator) -> Ints:
    """Deal out whole groups, or else rows so that each fold has the response's whole range."""
    if data.kind == "matched" and data.strata is not None:
        data = replace(data, clusters=data.strata)
    if data.clusters is not None:
        return np.asarray(random.permutation(data.clusters.max() + 1)[data.clusters] % FOLDS)
    order = np.lexsort((random.random(data.n), data.y))
    hands = random.permuted(np.tile(np.arange(FOLDS), (-(-data.n // FOLDS), 1)), axis=1)
    folds = np.empty(data.n, int)
    folds[order] = hands.ravel()[: data.n]
    return folds
