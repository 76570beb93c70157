"""New rows for the calibrated method's draws, with a word on what they lack or hold that is odd."""

import numpy as np

from abcbf_cli.arrays import Floats
from abcbf_cli.data.tables.encoding import Encoding
from abcbf_cli.data.tables.frame import Frame, listing, warn
from abcbf_cli.data.tables.options import ReadOptions
from abcbf_cli.selection.forecast._averaged import Averaged
from abcbf_cli.selection.forecast._factors import ABSENT

_NOTABLE = 0.3
"""Absent columns are named if they move the score by this share of what all columns do."""


def encode_for(fitted: Averaged, encoding: Encoding, frame: Frame, options: ReadOptions) -> Floats:
    """Return the rows as numbers. `encoding` has the variables of `fitted` and no others."""
    variables, factors = encoding.variables, fitted.factors
    absent = np.array([not frame.matches(each.column) for each in variables], bool)
    absent &= ~factors.required
    x = encoding.encode(frame, options, np.flatnonzero(~absent).tolist())
    x[:, absent] = ABSENT
    # The reach of the training rows is about five standard deviations of the score.
    if np.sqrt(fitted.lost[absent].sum()) > _NOTABLE * np.ptp(fitted.reach[0]) / 5:
        missed = np.flatnonzero(absent)[np.argsort(-fitted.lost[absent], kind="stable")]
        warn(
            f"{frame.source} has no column {listing(variables[each].name for each in missed)}; "
            "the model can do without, but predicts a little better with every column"
        )
    far = factors.far_out(x)
    overruled = factors.overruled(x)
    for column in np.flatnonzero(far.any(axis=0)):
        row, count = int(far[:, column].argmax()), int(far[:, column].sum())
        more = f" (and {count - 1:,} more)" if count > 1 else ""
        action = "the prediction is that of the nearest values that the model has seen"
        if overruled[row, column]:
            action = "the columns that it goes with contradict it, so it is filled in from them"
        warn(
            f"{frame.place(frame.find(variables[column].column), row)}: the value{more} lies far "
            f"from all those of the training rows; {action}"
        )
    return x
