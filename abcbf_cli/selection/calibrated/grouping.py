"""From posterior draws to findings at an error rate.

A true finding of k columns is worth 1 / 3 + 2 / (3 k): a third for the effect, and the rest for
naming its column. A false one costs a *penalty*. The findings are disjoint groups of the highest
expected worth, each more likely true than not, at the lowest penalty from 1 / 2 up that keeps their
mean chance of being false within the rate.
"""

import heapq
from collections.abc import Mapping, Sequence

import numpy as np

from abcbf_cli.arrays import Bools, Floats, Ints
from abcbf_cli.selection.findings import Finding
from abcbf_cli.selection.reference import ReferenceTable

KINSHIP = 0.5
"""A group's members have at least this rank correlation with the column that it grew from."""
LEAST_INCLUSION = 0.01
"""For a group to grow from a column."""
LEAST_PENALTY = 0.5
PENALTY_STEP = 1.2
NAMING = 2 / 3
LEAST_CHANCE = 0.5
_LEAST_FACTOR = 1.5
"""The data must raise a finding's odds this much, since a large group is likely a priori."""


class Grouping:
    """`kin` gives the columns that a group may grow from, and for each those that may join it.

    `entry` has, by the number of columns in a model, the prior odds of one more. Without it a
    finding needs no Bayes factor.
    """

    def __init__(
        self, draws: ReferenceTable, kin: Mapping[int, Sequence[int]], entry: Floats | None = None
    ) -> None:
        self._entry = entry
        self._columns, places = np.unique(draws.used, return_inverse=True)
        self._used = np.zeros((len(self._columns), len(draws)), bool)
        self._used[places, np.repeat(np.arange(len(draws)), draws.used_counts)] = True
        self._shares = self._used.mean(axis=1)
        self._kin = {
            int(self._columns.searchsorted(seed)): self._columns.searchsorted(others)
            for seed, others in kin.items()
        }
        self._paths: dict[tuple[int, bytes], tuple[Ints, Floats]] = {}

    def findings(self, rate: float) -> tuple[Finding, ...]:
        """Return the findings, surest first."""
        penalty = LEAST_PENALTY
        while True:
            found = self._pack(penalty)
            if sum(1 - each.chance for each in found) <= rate * len(found):
                return tuple(sorted(found, key=lambda each: (-each.chance, each.members)))
            penalty *= PENALTY_STEP

    def _pack(self, penalty: float) -> list[Finding]:
        """Take the group of highest worth, again and again. Others' worth can only fall."""
        free, found = np.ones(len(self._columns), bool), []
        waiting = [(-np.inf, seed) for seed in sorted(self._kin)]
        while waiting:
            _, seed = heapq.heappop(waiting)
            if not free[seed]:
                continue
            path, chances = self._path(seed, free)
            worths = chances * (1 - NAMING + NAMING / np.arange(1, len(path) + 1))
            worths = (worths - penalty * (1 - chances)) * (chances > self._least_chances(path))
            last = int(worths.argmax())
            if worths[last] <= 0:
                continue
            if waiting and (-worths[last], seed) > waiting[0]:
                heapq.heappush(waiting, (-worths[last], seed))
                continue
            members = np.sort(path[: last + 1])
            members = members[np.argsort(-self._shares[members], kind="stable")]
            free[members] = False
            found.append(Finding(tuple(self._columns[members].tolist()), float(chances[last])))
        return found

    def _least_chances(self, path: Ints) -> Floats | float:
        """Return the chance that each of the groups along a path needs to be a finding."""
        if self._entry is None:
            return LEAST_CHANCE
        others = (self._shares.sum() - self._shares[path].cumsum()).round().astype(int)
        held = np.arange(len(path))
        # For each group, the prior of its holding j + 1 of the model's columns over that of j.
        steps = np.append(self._entry, 0).take(others[:, np.newaxis] + held, mode="clip")
        ways = np.maximum(1 + held[:, np.newaxis] - held, 0) / (1 + held)
        odds = np.cumprod(steps * ways, axis=1).sum(axis=1)
        return np.asarray(np.maximum(1 - 1 / (1 + _LEAST_FACTOR * odds), LEAST_CHANCE))

    def _path(self, seed: int, free: Bools) -> tuple[Ints, Floats]:
        """Grow a group by the free kin that is in most of the draws which the group is not in."""
        others = self._kin[seed][free[self._kin[seed]]]
        key = seed, others.tobytes()
        if key not in self._paths:
            left = self._used[others][:, ~self._used[seed]]
            path, missed = [seed], [left.shape[1]]
            counts, is_missed = np.count_nonzero(left, axis=1), np.ones(left.shape[1], bool)
            while counts.any():
                gained = np.flatnonzero(left[counts.argmax()] & is_missed)
                path.append(others[counts.argmax()])
                missed.append(missed[-1] - len(gained))
                is_missed[gained] = False
                counts -= np.count_nonzero(left[:, gained], axis=1)
            self._paths[key] = np.array(path), 1 - np.array(missed) / self._used.shape[1]
        return self._paths[key]


def q_values(findings: Sequence[Finding], inclusion: Floats, rate: float) -> Floats:
    """Give each finding's likeliest member the expected false share of the findings down to it.

    Any other column gets its own chance of not mattering, or just over the rate if that is more.
    """
    values = np.maximum(1 - inclusion, np.nextafter(rate, 1))
    errors = np.cumsum([1 - each.chance for each in findings]) / np.arange(1, len(findings) + 1)
    values[[each.members[0] for each in findings]] = np.minimum(errors, rate)
    return values
