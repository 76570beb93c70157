"""Read the columns that describe a study's design: times, trials, weights, strata and groups."""

from dataclasses import dataclass, field

import numpy as np

from abcbf_cli.arrays import Bools, Floats, Ints
from abcbf_cli.data.tables.cells import Interpreter
from abcbf_cli.data.tables.encoding import amounts, refuse_any
from abcbf_cli.data.tables.frame import warn
from abcbf_cli.data.tables.numbers import label
from abcbf_cli.errors import InputError

_PIECES = 1000
_LEAST_SETS = 5


@dataclass
class Design:
    """Reads one column after another, and clears `usable` for the rows that lack a value."""

    interpreter: Interpreter
    y: Floats
    usable: Bools = field(init=False)

    def __post_init__(self) -> None:
        self.usable = ~np.isnan(self.y)

    def exposure(self, name: str) -> Floats:
        values = amounts(self.interpreter, name, "an exposure")
        rule = "a count above 0 needs an exposure above 0"
        refuse_any((values == 0) & (self.y > 0), values, self.interpreter.frame, name, rule)
        self.drop(~(values > 0), f"no exposure in '{name}'")
        return values

    def trials(self, name: str, target: str) -> Floats:
        values, frame = (
            amounts(self.interpreter, name, "a number of trials"),
            self.interpreter.frame,
        )
        refuse_any(values % 1 > 0, values, frame, name, "a number of trials is a whole number")
        self._refuse_above(
            target, self.y, name, values, "there cannot be more successes than trials"
        )
        self.drop(~(values > 0), f"no trials in '{name}'")
        return values

    def entry(self, name: str, target: str) -> Floats:
        values = amounts(self.interpreter, name, "a time of entry")
        rule = "the target must be the time of leaving, on the same clock as the entry"
        self._refuse_above(name, values, target, self.y, rule)
        self.drop(np.isnan(values), f"no value of '{name}'")
        self.drop(values == self.y, f"no time at risk between '{name}' and '{target}'")
        return values

    def weights(self, name: str, whole: bool) -> Floats:
        """A weight of 0, as in an empty cell of a cross-table, leaves its row out in silence."""
        values = amounts(self.interpreter, name, "a weight")
        if whole and (broken := values % 1 > 0).any():
            row = int(broken.argmax())
            raise InputError(
                f"{self.interpreter.frame.place(name, row)} is {label(values[row])}, but --weights "
                "counts the rows that a row stands for; for sampling weights, give --survey-weights"
            )
        self.drop(np.isnan(values), f"no weight in '{name}'")
        self.usable &= values > 0
        return values

    def drop_one_sided(self, sets: Ints, name: str) -> None:
        """A set of cases alone, or of controls alone, says nothing about any column."""
        rows, cases = (np.bincount(sets + 1, self.usable * each) for each in (1, self.y == 1))
        one_sided = (cases == 0) | (cases == rows)
        if self.usable.any() and one_sided.all():
            raise InputError(
                f"{self.interpreter.frame.source}: no set of '{name}' has both values of the "
                "target, so --strata leaves nothing to compare"
            )
        self.drop(one_sided[sets + 1], f"only one value of the target in their set of '{name}'")

    def drop(self, lacking: Bools, what: str) -> None:
        lost, frame = np.flatnonzero(self.usable & lacking), self.interpreter.frame
        if len(lost):
            more = f" and {len(lost) - 1:,} more" if len(lost) > 1 else ""
            first = f"{frame.line_word} {frame.lines[lost[0]]}"
            warn(f"{frame.source}: dropped {first}{more}, with {what}")
        self.usable &= ~lacking

    def _refuse_above(self, name: str, low: Floats, other: str, high: Floats, rule: str) -> None:
        if (wrong := low > high).any():
            row = int(wrong.argmax())
            raise InputError(
                f"{self.interpreter.frame.place(name, row)} is {label(low[row])} and "
                f"'{other}' is {label(high[row])}, but {rule}"
            )


def are_matched(cases: Floats, groups: Ints) -> bool:
    """Return whether the groups' numbers of cases were fixed by design.

    They were if each group has one case or one control, or if the numbers vary far less than even
    those of independent rows would: by Pearson's statistic, with a chance below 1 in 4,000.
    """
    groups = np.unique(groups, return_inverse=True)[1]
    sizes, counts = np.bincount(groups), np.bincount(groups, cases)
    if len(sizes) < _LEAST_SETS or not 0 < (share := cases.mean()) < 1:
        return False
    one_each = np.all(counts == 1) or np.all(counts == sizes - 1)
    freedom = len(sizes) - 1
    dispersion = np.sum((counts - sizes * share) ** 2 / (sizes * share * (1 - share))) / freedom
    variance = 2 / (9 * freedom)  # of the cube root, which is about normal
    too_even = dispersion < 0.6 and np.cbrt(dispersion) < 1 - variance - 3.5 * np.sqrt(variance)
    return bool(too_even or (one_each and sizes.min() > 1))


def pieces_of(weights: Floats) -> tuple[Ints, Floats]:
    """Cut heavy rows into lighter copies; return each copy's row and its weight.

    Quantiles, held-out rows and a forest's leaves go by rows. With at most 1,000 more of them,
    they come out nearly as if every row were repeated, and exactly so if that is enough.
    """
    counts = np.ceil(weights / max(weights.sum() / _PIECES, 1)).astype(int)
    rows = np.repeat(np.arange(len(weights)), counts)
    return rows, (weights / counts)[rows]
