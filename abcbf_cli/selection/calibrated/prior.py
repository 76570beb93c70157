"""The prior over models. docs/calibrated.md gives the reason for each part."""

import numpy as np

from abcbf_cli.arrays import Bools, Floats, Ints
from abcbf_cli.selection.calibrated.kernel.layout import (
    CUTS,
    FORMS,
    LINE,
    RAW,
    STEPS,
    VEES,
    Prior,
)

SIZES = {0.12: 0.25, 0.3: 0.35, 0.75: 0.25, 2.0: 0.1, 5.0: 0.05}
"""A term's standard deviation, in units of the noise, and how common each is."""
_LEAST_T = 2.0
"""Sizes are raised so that the smallest has about this t. Far smaller ones look like no effect."""
SHAPES = {(1, 0, 0): 0.6, (0.9, 0.35, 0.35): 0.15, (0.4, 0.9, 0): 0.15, (0.5, 0.85, 0.85): 0.1}
"""A main term's weights on its line, leading curve and other curves: straight, bent, U and wavy."""
CONCENTRATION = 2.0
EXTRAS = (0.4, 0.3, 0.05)
"""For each column in the model, the mean number of extra terms of one, two and three columns."""
MAIN_ONLY = 0.05
"""The probability that a column is barred from extra terms. Without it, each extra term would make
a further column less likely, and the many that a rough truth needs would keep a true one out."""
ALONE = {"line": 0.0, "raw": 0.1, "step": 0.7, "vee": 0.2}
IN_PRODUCTS = {"line": 0.7, "raw": 0.0, "step": 0.2, "vee": 0.1}
"""How common each form is, as an extra term by itself and as a factor."""


def model_prior(judged: int, forced: Bools, rows: float = np.inf) -> Prior:
    """Return the prior on some candidates among `judged` columns, and on the `forced` ones."""
    return Prior(
        columns=np.concatenate([[0], np.log(entry_odds(judged, np.arange(len(forced)))).cumsum()]),
        shapes=np.array(list(SHAPES.values())),
        mixes=np.array(list(SHAPES)),
        sizes=np.sqrt(np.square(list(SIZES)) + _LEAST_T**2 / rows),
        size_shares=np.array(list(SIZES.values())),
        concentration=CONCENTRATION,
        extras=np.array(EXTRAS),
        forms=np.array([cumulative_forms(**each) for each in (ALONE, IN_PRODUCTS, IN_PRODUCTS)]),
        forced=forced.astype(np.uint8),
        main_only=MAIN_ONLY,
    )


def entry_odds(judged: int, present: Floats | Ints) -> Floats:
    """Return the prior odds of one more column, if the share that matter is Beta(1, 1 + p / 10).

    They stop at 1: however many columns matter, no other is taken to matter without evidence.
    """
    return np.asarray((present + 1) / np.maximum(1.1 * judged - present, present + 1))


def cumulative_forms(line: float, raw: float, step: float, vee: float) -> Floats:
    chances = np.zeros(FORMS)
    chances[LINE], chances[RAW], chances[STEPS:VEES], chances[VEES:] = line, raw, step, vee
    chances[STEPS:] /= CUTS
    return np.concatenate([[0], chances.cumsum()])
