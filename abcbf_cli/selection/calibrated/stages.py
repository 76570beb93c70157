"""The fit one step at a time, for programs that drive it themselves. `run` does not use it."""

from collections.abc import Sequence
from concurrent.futures import Executor
from dataclasses import replace

from abcbf_cli.arrays import Ints
from abcbf_cli.data.dataset import Dataset
from abcbf_cli.selection.calibrated import _round
from abcbf_cli.selection.calibrated.survey import Survey

CHAINS, CANDIDATES, FOLLOWED = _round.CHAINS, _round.CANDIDATES, _round.FOLLOWED
DRAWS_AT_ONCE, PILOT_FITS = _round.DRAWS_AT_ONCE, _round.FITS
PILOT_DRAWS = 24
ROWS, SAMPLED_GROUPS = 3000, 300
"""Not used: every step sees all rows."""


class Weighing:
    """Call `start_from`, then `improve` a few times, then `aim` and `run`."""

    def __init__(self, data: Dataset, seed: int, threads: Executor) -> None:
        self._table = table = _round.Table.of(data, seed, threads)
        self.data, self.order, self.sample = data, table.order, None
        self.whole = self.pilot = table.pilot
        self.survey = Survey.of(table.pilot, 0, threads)
        self.candidates = table.first_candidates(self.survey)
        self.models: _round.Draws = []
        """Each chain's latest draws."""
        self._number, self._width = 0, 0

    def start_from(self, starts: Sequence[Ints]) -> None:
        """Put some of the table's columns, and the adjusted ones, in each chain's first model."""
        self.models = self._table.first_models(self.candidates, starts)

    def improve(self) -> None:
        """Run the chains briefly, and make their mean fit the pilot."""
        self.aim()
        self.run(PILOT_DRAWS)
        self._width = self._now.width
        self.pilot.refit(self._now.fitted)

    def use_all_rows(self) -> None:
        """Do nothing, since all rows are in use from the start."""

    def aim(self) -> None:
        """Set up the posterior at the pilot fit, and a guide from its residuals."""
        self._number += 1
        self._now = now = _round.Round.at_pilot(
            self._table, self._number, self.candidates, self.models, self._width
        )
        self.survey, self.candidates = now.survey, now.candidates
        self.target, self.chains = now.target, now.chains

    def run(self, draws: int, keep: bool = False) -> None:
        """Draw from each chain. The draws replace its earlier ones, unless those are to be kept."""
        self._now = replace(self._now, draws=self.models).drawn(draws, keep)
        self.models = self._now.draws
