"""Where the terms do not fit: how much they leave, and which columns only stand in for that.

Sizes and gains are chi-squares: sums of squares in units of the noise's variance.
"""

import numpy as np

from abcbf_cli.selection.calibrated._coefficients import Coefficients
from abcbf_cli.selection.calibrated._flexible import Flexible, gain
from abcbf_cli.selection.calibrated._remainder import DIRECTIONS, Remainder, Trial
from abcbf_cli.selection.calibrated._round import Round
from abcbf_cli.selection.calibrated.kernel.layout import FEATURE, FORMS, NONE

UNSEEN, UNSEEN_SHARE = 600, 0.3
"""A remainder can be spread so thinly that no fit predicts any of it: up to about this size, or
in a short table this share of the residuals."""
CLEAR = 9
"""The gain, a z of 3, from which a fit is taken to predict held-out residuals."""
LEAST_GAIN = 40
"""About what the best of a column's many possible terms gain by chance. The core needs more."""
LIKELY = 0.9
"""A column with this inclusion is named to the user if the remainder then keeps it out."""
EXTRAS = 6
"""The remainder is measured beside this many extra terms. More would have absorbed some of it."""


def beside_remainder(now: Round) -> Round | None:
    """Return the next round, with the remainder of this one; None if there is none to speak of.

    A remainder is measured again only if half of the chains have a new strong column.

    Each chain finds a core from its own last model. Where two sets of columns explain the same
    thing, the chains may keep different ones, and neither is then reported as sure.
    """
    lasts, flexible = [own[-1] for own in now.draws], Flexible(now)
    wholes = list(
        map(Coefficients.of, now.table.fits(now.candidates, now.survey.regressions, lasts))
    )
    nonlinear = float(np.mean([each.gain(each.nonlinear(now.candidates.basis)) for each in wholes]))
    # In a model of very many columns, what their curves gain by chance adds up.
    if nonlinear < max(2 * DIRECTIONS, len(wholes[0].columns) / 2):
        return None
    models = [each.pruned(LEAST_GAIN) for each in wholes]
    earlier = now.remainders[0]  # all chains share its `examined` and `likely`
    examined = earlier.examined if earlier else frozenset()
    new = np.concatenate([np.setdiff1d(each.columns, list(examined)) for each in models])
    if not len(models[0].columns) or np.bincount(new).max(initial=0) < len(models) / 2:
        return None
    examined |= set(new.tolist())
    likely = earlier.likely if earlier else frozenset(np.flatnonzero(now.shares > LIKELY).tolist())

    left = flexible.residuals(models[0].with_extras(EXTRAS))
    rows = np.count_nonzero(left)
    share = gain(flexible.held_out(models[0], left), left) / float(np.sum(left**2))
    share *= share * rows > CLEAR
    # What the terms miss of a rough truth is seldom more than the curves and products they find.
    size = min(share * rows + min(UNSEEN, UNSEEN_SHARE * rows), nonlinear)

    by_core: dict[tuple[int, ...], Remainder] = {}
    remainders, fits, draws = [], [], []
    for model, last in zip(models, lasts, strict=True):
        core, gains, trials = _eliminate(model, flexible, size)
        columns = tuple(core.columns.tolist())
        if columns not in by_core:
            offset = flexible.offset(core) if share and columns else np.zeros_like(left)
            by_core[columns] = Remainder(share, size, examined, likely, gains, trials, offset)
        kept = [NONE, *columns, *np.flatnonzero(now.target.prior.forced)]
        remainders.append(by_core[columns])
        fits.append(core.fit)
        draws.append([last[np.isin(last[:, FEATURE:] // FORMS, kept).all(axis=1)]])
    if not share:
        return now.following(remainders, now.values(now.fits), now.draws)
    offset = np.mean([each.offset for each in remainders], axis=0)
    return now.following(remainders, now.values(fits) + offset, draws)


def _eliminate(
    model: Coefficients, flexible: Flexible, size: float
) -> tuple[Coefficients, dict[int, float], dict[int, Trial]]:
    """Go through the columns from the weakest, and drop each that the others can replace.

    Return the model of the rest, which is the core; the gain of each of its columns; and the
    trials that were needed.
    """
    least, waiting = LEAST_GAIN + size / DIRECTIONS, model.columns.tolist()
    gains, trials = {}, {}
    while waiting:
        own, column = min((model.gain(model.holding(each)), each) for each in waiting)
        waiting.remove(column)
        smaller = model.without(model.holding(column))
        # A larger gain cannot be the remainder's, even if its size is out by a factor of two.
        if least <= own < least + 2 * size and len(smaller.columns):
            trials[column] = flexible.trial(model, smaller, column)
            own *= trials[column].kept
        if own < least:
            model = smaller
        else:
            gains[column] = own
    return model, gains, trials
