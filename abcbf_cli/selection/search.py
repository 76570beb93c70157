"""The adaptive method's independent runs, here called lineages. Each is a sequence of rounds.

docs/adaptive.md gives the reason for each step.
"""

import threading
from concurrent.futures import CancelledError, ThreadPoolExecutor
from dataclasses import dataclass, field

import numpy as np

from abcbf_cli.arrays import Floats
from abcbf_cli.data.dataset import Dataset
from abcbf_cli.selection.draws import Draws, Progress
from abcbf_cli.selection.engines.contract import Engine
from abcbf_cli.selection.engines.registry import EngineSettings
from abcbf_cli.selection.reference import ReferenceTable
from abcbf_cli.selection.rounds import Offer, Round

FEWEST_LINEAGES = 6
ROUND_SIZE = 20
"""Draws in a round. More draws make more lineages, since larger rounds would change the score."""
EXPLORING_ROUNDS = 4
SETTLING_ROUNDS = 2
SCORING_ROUNDS = 3
ROUNDS = EXPLORING_ROUNDS + SETTLING_ROUNDS + SCORING_ROUNDS
TRIAL_DRAWS = 12
GROWTH_GAIN = 0.9
"""The trees are doubled if that cuts the held-out squared error to less than this share."""
MOST_GROWTH = 4


def lineage_count(draws: int) -> int:
    return max(FEWEST_LINEAGES, draws // (ROUND_SIZE * ROUNDS))


def schedule(draws: int) -> list[list[range]]:
    """Return the draws' numbers by lineage and round. The early rounds take any remainder."""
    lineages = lineage_count(draws)
    size, left_over = divmod(max(draws, lineages * ROUNDS), lineages * ROUNDS)
    sizes = np.full((lineages, ROUNDS), size)
    for draw in range(left_over):
        sizes[draw % lineages, draw // lineages % EXPLORING_ROUNDS] += 1
    stops = sizes.cumsum().reshape(sizes.shape)
    return [list(map(range, *ends)) for ends in zip(stops - sizes, stops, strict=True)]


@dataclass(frozen=True, eq=False)
class Scores:
    table: ReferenceTable
    scoring: ReferenceTable
    """The draws of the scoring rounds."""
    accepted: ReferenceTable
    use: Floats
    """For each lineage and variable, the share of accepted forests that split on it."""
    mean_splits: Floats
    error: float
    """The forests' mean held-out squared error, as a share of that of the mean response."""


@dataclass(frozen=True, eq=False)
class Search:
    settings: EngineSettings
    draws: int
    train_share: float
    keep: float
    data: Dataset
    hints: Floats
    """From screening: a lower bound on each variable's usage in the early rounds."""
    seed: int
    jobs: int
    progress: Progress | None
    _engines: dict[int, Engine] = field(default_factory=dict)
    _lock: threading.Lock = field(default_factory=threading.Lock)
    _stopped: threading.Event = field(default_factory=threading.Event)

    def run(self) -> Scores:
        threads = ThreadPoolExecutor(self.jobs)
        try:
            lineages = list(threads.map(self._lineage, schedule(self.draws)))
        finally:
            self._stopped.set()
            threads.shutdown(wait=False, cancel_futures=True)
        return Scores(
            ReferenceTable.concatenate([each.table for each in lineages]),
            ReferenceTable.concatenate([each.scoring for each in lineages]),
            ReferenceTable.concatenate([each.accepted for each in lineages]),
            np.vstack([each.use for each in lineages]),
            np.mean([each.mean_splits for each in lineages], axis=0),
            float(np.mean([each.error for each in lineages])),
        )

    def _lineage(self, numbers_by_round: list[range]) -> Scores:
        trees, use = self.settings.trees, self.hints
        rounds: list[Round] = []
        for index, numbers in enumerate(numbers_by_round):
            if index < EXPLORING_ROUNDS:
                use = np.maximum(use, self.hints) if index < EXPLORING_ROUNDS - 1 else use
                offer = Offer(use, 150 if index else 300, 1 + 10 * use**2)
            else:
                extra_splits = np.maximum(rounds[-1].mean_splits - 1, 0)
                offer = Offer(use, 75, 1 + 6 * use**3 + 12 * extra_splits)
            rounds.append(self._round(trees, offer, numbers, counted=True))
            use = rounds[-1].use(self.keep)
            may_grow = 0 < index < EXPLORING_ROUNDS and trees < MOST_GROWTH * self.settings.trees
            if may_grow and self._fits_better(2 * trees, offer, numbers, rounds[-1]):
                trees *= 2
        scoring = rounds[-SCORING_ROUNDS:]
        return Scores(
            ReferenceTable.concatenate([each.table for each in rounds]),
            ReferenceTable.concatenate([each.table for each in scoring]),
            ReferenceTable.concatenate([each.accepted(self.keep) for each in scoring]),
            np.mean([[each.use(self.keep)] for each in scoring], axis=0),
            np.mean([each.mean_splits for each in scoring], axis=0),
            float(np.mean([each.errors for each in scoring])),
        )

    def _fits_better(self, trees: int, offer: Offer, numbers: range, found: Round) -> bool:
        """Run some of a round's draws again, on the same rows and pools, with more trees."""
        trial = self._round(trees, offer, numbers[:TRIAL_DRAWS], counted=False).table.epsilon
        before = found.table.epsilon[:TRIAL_DRAWS]
        return bool(np.square(trial).sum() < GROWTH_GAIN * np.square(before).sum())

    def _round(self, trees: int, offer: Offer, numbers: range, counted: bool) -> Round:
        def after_batch(draws: int) -> None:
            if self._stopped.is_set():  # by Ctrl-C, or an error in another lineage
                raise CancelledError
            if counted and self.progress:
                with self._lock:
                    self.progress(draws)

        engine = self._engine(trees)
        draws = Draws(self.data, self.seed, engine, offer, self.train_share, pseudo_noise=False)
        jobs = -(-self.jobs // lineage_count(self.draws))
        return Round.run(draws, numbers, jobs, after_batch)

    def _engine(self, trees: int) -> Engine:
        with self._lock:
            if trees not in self._engines:
                settings = self.settings.model_copy(update={"trees": trees})
                self._engines[trees] = settings.make_engine(self.data, self.data.x)
            return self._engines[trees]
