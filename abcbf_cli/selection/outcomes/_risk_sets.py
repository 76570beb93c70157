"""Who is at risk at each event, under strata and late entry: the sums of a partial likelihood."""

import numpy as np

from abcbf_cli.arrays import Bools, Floats, Ints

_LEAST_TIED_SHARE = 1e-4
"""Where tied events hold less of the risk, Efron's correction is smaller than its rounding."""


class RiskSets:
    """The distinct times of events, stratum by stratum. A row is at risk in (entry, time]."""

    def __init__(
        self,
        time: Floats,
        event: Bools,
        entry: Floats | None,
        strata: Ints | None,
        weights: Floats,
        repeats: Floats,
    ) -> None:
        self._times = np.unique(time[event])
        codes = np.zeros(len(time), int) if strata is None else strata
        self._keys = np.unique(self._key(codes, time)[event])
        self._first = self._passed(codes, np.array(-np.inf) if entry is None else entry)
        self._last = self._passed(codes, time)
        self._event, self._weights = event, weights
        self.events, self._tied = self._among_events(weights), self._among_events(repeats)
        self.strata = self._keys // (len(self._times) + 1)

    def expected(self, risks: Floats) -> Floats:
        """Return each row's expected number of events, with ties handled as by Efron (1977)."""
        steps, own_steps = self._steps(risks)
        hazard = np.r_[0, steps.cumsum()]
        exposure = hazard[self._last] - hazard[self._first]
        exposure[self._event] -= (steps - own_steps)[self._last[self._event] - 1]
        return np.asarray(risks * np.maximum(exposure, 0))

    def baselines(self, risks: Floats, strata: int, times: Floats) -> tuple[Floats, Floats]:
        """Return strata by times of cumulative baseline hazard, and its mean over their events."""
        hazard, codes = np.r_[0, self._steps(risks)[0].cumsum()], np.arange(strata)
        before = hazard[self._passed(codes, np.array(-np.inf))]
        at_times = hazard[self._passed(codes[:, np.newaxis], times)] - before[:, np.newaxis]
        at_events = self.events * (hazard[1:] - before[self.strata])
        means = np.bincount(self.strata, at_events, strata) / np.maximum(self.counts(strata), 0.5)
        return at_times, means

    def counts(self, strata: int) -> Floats:
        """Return each stratum's number of events."""
        return np.asarray(np.bincount(self.strata, self.events, strata), float)

    def _steps(self, risks: Floats) -> tuple[Floats, Floats]:
        """Return the baseline's steps: for rows that outlast a time, and for its own events."""
        risks, size = self._weights * risks, len(self._keys) + 1
        changes = np.bincount(self._last, risks, size) - np.bincount(self._first, risks, size)
        ending = self._among_events(risks)
        at_risk = np.maximum(changes[:0:-1].cumsum()[::-1], ending)
        steps = self.events / at_risk
        own_steps = steps.copy()
        if (tied := (self._tied > 1) & (ending > _LEAST_TIED_SHARE * at_risk)).any():
            from scipy.special import digamma

            # The sum of 1 / (at_risk - ending * k / count) over k below count, in closed form.
            count, events, ending = self._tied[tied], self.events[tied], ending[tied]
            others = at_risk[tied] - ending
            least = 1 + count * others / ending
            steps[tied] = events / ending * (digamma(least + count) - digamma(least))
            own_steps[tied] = (events - others * steps[tied]) / ending
        return steps, own_steps

    def _among_events(self, values: Floats) -> Floats:
        sums = np.bincount(self._last[self._event] - 1, values[self._event], len(self._keys))
        return np.asarray(sums, float)

    def _key(self, strata: Ints, time: Floats) -> Ints:
        return strata * (len(self._times) + 1) + np.searchsorted(self._times, time, "right")

    def _passed(self, strata: Ints, time: Floats) -> Ints:
        """Count the times of events in earlier strata, and in this one up to a time."""
        return np.searchsorted(self._keys, self._key(strata, time), "right")
