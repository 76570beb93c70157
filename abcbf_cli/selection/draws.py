"""The body of the paper's Algorithm 1, for any engine and any way of choosing pools."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from typing import TypeVar

import numpy as np

from abcbf_cli.arrays import Bools, Bytes, Floats, Ints
from abcbf_cli.data.dataset import Dataset
from abcbf_cli.errors import InputError
from abcbf_cli.selection.engines.contract import Batch, Engine, Proposals
from abcbf_cli.selection.reference import ReferenceTable
from abcbf_cli.selection.streams import Streams, smallest

Progress = Callable[[int], object]
Result = TypeVar("Result")

BATCH_CELLS = 500_000
"""The most draws times (rows + variables) in one batch, which bounds the memory of a thread."""


@dataclass(frozen=True, eq=False)
class Draws:
    """An endless, numbered sequence of independent ABC draws."""

    data: Dataset
    seed: int
    engine: Engine
    pools: Callable[[Streams], Bools | Bytes]
    train_share: float
    """0 is naive ABC: the engine ignores the responses, and every row is compared."""
    fixed_split: bool = False
    pseudo_noise: bool = True

    def batch(self, numbers: range) -> tuple[Batch, Bools]:
        """Steps (a) and (b): return the training rows and pools, and a mask of held-out rows."""
        streams, n = Streams(self.seed, numbers), self.data.n
        if self.data.clusters is not None:
            training, held_out = self._split_groups(streams, self.data.clusters)
        elif self.train_share:
            size = training_size(n, self.train_share)
            source = Streams(self.seed, range(1)) if self.fixed_split else streams
            training = smallest(source.uniforms("split", n), np.full(len(source.numbers), size))
            training = np.broadcast_to(training, (len(numbers), n))
            held_out = ~training
        else:
            training = held_out = np.ones((len(numbers), n), bool)
        rows = np.flatnonzero(training).reshape(len(numbers), -1)
        rows -= n * np.arange(len(numbers))[:, np.newaxis]
        return Batch(rows, self.pools(streams).astype(np.uint8), streams.seeds()), held_out

    def step(self, numbers: range) -> tuple[ReferenceTable, Bools, Ints]:
        """Steps (a) to (e) for one batch; also return its held-out rows and its split counts."""
        batch, held_out = self.batch(numbers)
        proposals = self.engine.propose(batch)
        draws, used = np.divmod(np.flatnonzero(proposals.splits > 0), self.data.p)
        table = ReferenceTable(
            draw=np.array(numbers),
            epsilon=self._discrepancies(proposals, held_out, Streams(self.seed, numbers)),
            sigma=proposals.sigmas,
            splits=proposals.splits.sum(axis=1, dtype=np.int64),
            pool_size=np.count_nonzero(batch.tickets, axis=1),
            used_counts=np.bincount(draws, minlength=len(numbers)),
            used=used.astype(np.int32),
            variables=self.data.p,
        )
        return table, held_out, proposals.splits

    def table(self, numbers: range, jobs: int, progress: Progress | None) -> ReferenceTable:
        """Run any number of draws, on `jobs` threads."""
        tables = self.each_batch(lambda batch: self.step(batch)[0], numbers, jobs, progress)
        return ReferenceTable.concatenate(tables)

    def each_batch(
        self, work: Callable[[range], Result], numbers: range, jobs: int, progress: Progress | None
    ) -> list[Result]:
        """Cut the numbers into batches, and return what `work` makes of each, in order."""
        size = min(self.engine.batch_size, BATCH_CELLS // (self.data.n + self.data.p))
        rounds = -(-len(numbers) // (max(1, size) * jobs))
        size = -(-len(numbers) // (rounds * jobs))  # so that the threads finish together
        batches = [numbers[start : start + size] for start in range(0, len(numbers), size)]
        results = []
        threads = ThreadPoolExecutor(jobs)
        try:
            made = threads.map(work, batches) if jobs > 1 else map(work, batches)
            for batch, result in zip(batches, made, strict=True):
                results.append(result)
                if progress:
                    progress(len(batch))
        finally:
            threads.shutdown(wait=False, cancel_futures=True)
        return results

    def _split_groups(self, streams: Streams, groups: Ints) -> tuple[Bools, Bools]:
        """Split by groups, in a random order, so that no held-out row's group was trained on."""
        n, sizes = self.data.n, np.bincount(groups)
        size = min(training_size(n, self.train_share), max(2, n - sizes.max()))
        keys = streams.uniforms("split", len(sizes))[:, groups]
        training = smallest(keys, np.full(len(keys), size))
        return training, keys > np.where(training, keys, 0).max(axis=1, keepdims=True)

    def _discrepancies(self, proposals: Proposals, held_out: Bools, streams: Streams) -> Floats:
        """Steps (d) and (e). A binary response is compared with its predicted probabilities."""
        if self.data.clusters is not None:  # draws hold out unequal numbers of rows
            squares = np.square(proposals.predictions - self.data.y) * held_out
            share = held_out.sum(axis=1).clip(min=1) / (self.data.n * (1 - self.train_share))
            return np.asarray(np.sqrt(squares.sum(axis=1) / share))
        errors = (proposals.predictions - self.data.y).take(np.flatnonzero(held_out))
        errors = errors.reshape(len(held_out), -1)
        if self.pseudo_noise and not self.data.binary:
            errors += proposals.sigmas[:, np.newaxis] * streams.normals("noise", errors.shape[1])
        return np.asarray(np.sqrt(np.square(errors).sum(axis=1)))


def training_size(n: int, share: float) -> int:
    size = round(share * n)
    if not 2 <= size < n:
        raise InputError(
            f"train_share {share:g} puts {size} of {n} rows in training; a draw needs at least "
            "2 there, and 1 held out"
        )
    return size
