"""The chance of an event that another can forestall, from one model for each hazard."""

import warnings
from dataclasses import replace

import numpy as np

from abcbf_cli.arrays import Floats
from abcbf_cli.data.dataset import Dataset
from abcbf_cli.errors import AbcbfWarning
from abcbf_cli.selection.contract import Evidence
from abcbf_cli.selection.forecast._averaged import Averaged
from abcbf_cli.selection.forecast.forecaster import Forecaster, Rows
from abcbf_cli.selection.outcomes.contract import Draws, Question
from abcbf_cli.selection.outcomes.registry import OUTCOMES

_ROWS_AT_ONCE = 2000

Predicting = tuple[Averaged | Forecaster, Rows]


def weigh_competing(data: Dataset, seed: int) -> tuple[Dataset, Evidence]:
    """Return the data with the competing events as the event, and the evidence on their hazard."""
    from abcbf_cli.selection.calibrated.method import Calibrated

    swapped = replace(data, event=data.competing, competing=None)
    with warnings.catch_warnings(action="ignore", category=AbcbfWarning):  # they concern findings
        return swapped, Calibrated().gather(swapped, seed)


def with_incidence(own: Predicting, other: Predicting, question: Question) -> dict[str, Floats]:
    """Return what `predict` prints, with the cumulative incidence at each time."""
    parts = []
    for start in range(0, max(len(own[1].x), 1), _ROWS_AT_ONCE):
        draws, competing = (_draws(*each, start) for each in (own, other))
        parts.append(OUTCOMES["survival"].columns(replace(draws, competing=competing), question))
    return {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}


def _draws(model: Averaged | Forecaster, rows: Rows, start: int) -> Draws:
    some = rows.take(slice(start, start + _ROWS_AT_ONCE))
    scores = np.concatenate([each.scores for each in model.draws(some)], axis=1)
    return some.as_draws(scores, model.parameters)
