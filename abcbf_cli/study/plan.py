"""Compares what a study asks for with what is stored, and lists the tasks that are left."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Literal, NamedTuple

from abcbf_cli.seeds import derive_seed
from abcbf_cli.study import identity
from abcbf_cli.study.config import SPAN
from abcbf_cli.study.datafile import DataFile
from abcbf_cli.study.keys import earlier
from abcbf_cli.study.methods import Method, Predictor, Rule
from abcbf_cli.study.problems import Replicate
from abcbf_cli.study.store import Record, Setback, Store, block_name

Step = str
"""`draws` for a block of them, a selector's name for its whole run, `fit`, or a predictor."""

Status = Literal["done", "failed", "skipped", "missing"]

STATUSES: tuple[Status, ...] = ("done", "failed", "skipped", "missing")


class Shard(NamedTuple):
    """Part `number` of `parts`, counted from 1."""

    number: int = 1
    parts: int = 1

    def holds(self, lane: int) -> bool:
        return lane % self.parts == self.number - 1


@dataclass(frozen=True, eq=False)
class Run:
    """One method on one replicate."""

    replicate: Replicate
    method: Method
    seed: int
    lane: int
    """A number that decides which shard computes it. Runs that share results have the same."""
    data: DataFile | None
    folder: Path
    """The folder of its results. Its name depends on the data, which must be made first."""

    def __str__(self) -> str:
        return f"{self.method.label} on {self.replicate}"


@dataclass(frozen=True, eq=False)
class Task:
    """A piece of a run that one worker computes and one file holds."""

    run: Run
    step: Step
    draws: range = range(1)
    """The numbers of the draws, for the step `draws`."""
    rule: Rule | None = None
    """What a prediction is made from."""

    @property
    def path(self) -> Path:
        name = block_name(self.draws) if self.step == "draws" else self._name
        return self.run.folder / f"{name}.parquet"

    @property
    def setback_path(self) -> Path:
        """Where a failure or a skip is recorded. It does not depend on the size of the blocks."""
        return self.run.folder / f"setback-{self._name}-{self.draws.start // SPAN}.parquet"

    @property
    def _name(self) -> str:
        if self.rule is None:
            return self.step
        data = self.run.data and self.run.data.digest
        return f"{self.step}-{identity.key(data, self.run.method.values, self.rule.settings)}"

    def belongs_to(self, shard: Shard) -> bool:
        """A prediction belongs to all shards that draw for its run, and the last makes it."""
        divisible = self.run.method.divisible_draws
        draws = range(divisible) if self.rule and divisible else self.draws
        spans = range(draws.start // SPAN, (draws.stop - 1) // SPAN + 1)
        return any(shard.holds(self.run.lane + span) for span in spans)


class Piece(NamedTuple):
    """Consecutive rows of a stored result that a run uses."""

    record: Record
    rows: range
    seconds: float


@dataclass(eq=False)
class Standing:
    """The state of a run: the results that are stored, and the tasks that are left."""

    run: Run
    pieces: list[Piece] = field(default_factory=list)
    predictions: dict[tuple[str, Predictor], Record] = field(default_factory=dict)
    """By the rule's label and the predictor."""
    tasks: list[Task] = field(default_factory=list)
    setback: Setback | None = None
    kept: bool = False
    """Whether the evaluated tables hold its scores from before, in place of its task files."""

    @property
    def has_result(self) -> bool:
        """Whether it can be evaluated, though predictions may be missing."""
        return all(task.rule for task in self.tasks)

    @property
    def status(self) -> Status:
        if not self.tasks:
            return "done"
        return self.setback.status if self.setback else "missing"

    @property
    def records(self) -> list[Record]:
        return [*(piece.record for piece in self.pieces), *self.predictions.values()]


def survey(store: Store, methods: Sequence[Method] | None = None) -> list[Standing]:
    """Return the standing of each run, early replicates first."""
    return [standing(store, run) for run in runs(store, methods)]


def lanes(store: Store) -> Iterator[tuple[Replicate, Method, int]]:
    """Yield each run's replicate, method and lane, without looking at any file."""
    study = store.study
    stride = max(problem.replicates for problem in study.problems)
    cells: dict[object, int] = {}
    for replicate in study.replicates():
        for method in study.methods:
            if method.runs_on(replicate):
                cell = cells.setdefault((replicate.problem, method.key), len(cells))
                yield replicate, method, cell * stride + replicate.number - 1


def runs(store: Store, methods: Sequence[Method] | None = None) -> Iterator[Run]:
    wanted = set(store.study.methods if methods is None else methods)
    for replicate, method, lane in lanes(store):
        if method in wanted:
            data = None if replicate.problem.unavailable else store.data(replicate)
            seed = derive_seed(replicate.seed, method.chosen)
            seen = data and (data.training_digest if method.selector else data.digest)
            folder = store.folder(method.kind, identity.key(seen, method.key, seed))
            if method.followed and not folder.exists():
                old = store.folder(method.kind, identity.key(seen, method.unfollowed_key, seed))
                folder = old if earlier.untouched_since(old, method.followed) else folder
            yield Run(replicate, method, seed, lane, data, folder)


def standing(store: Store, run: Run) -> Standing:
    found, method = Standing(run), run.method
    if method.divisible_draws:
        _cover(found, list(store.blocks(run.folder)), method.divisible_draws)
    else:
        task = Task(run, method.kind if method.selector else "fit")
        if record := store.record(task.path):
            found.pieces.append(Piece(record, range(0), record.seconds))
        else:
            found.tasks.append(task)
    for rule in run.method.rules if run.data is None or run.data.predictable else ():
        for predictor in run.method.predict:
            task = Task(run, predictor, rule=rule)
            if record := store.record(task.path):
                found.predictions[rule.label, predictor] = record
            else:
                found.tasks.append(task)
    if reason := run.replicate.problem.unavailable:
        found.setback = Setback("skipped", reason, run.replicate.seed)
    elif run.data is None:
        found.setback = store.setback(store.data_setback_path(run.replicate))
    else:
        setbacks = (store.setback(task.setback_path) for task in found.tasks)
        found.setback = next(filter(None, setbacks), None)
    return found


def _cover(found: Standing, blocks: list[tuple[range, Record]], draws: int) -> None:
    """Take the first draws from blocks of any sizes, which may overlap; gaps become tasks."""
    blocks.sort(key=lambda block: (block[0].start, -block[0].stop))
    position = 0

    def leave_gap(until: int) -> None:
        nonlocal position
        while position < until:
            stop = min(until, (position // SPAN + 1) * SPAN)
            found.tasks.append(Task(found.run, "draws", range(position, stop)))
            position = stop

    for held, record in blocks:
        leave_gap(min(held.start, draws))
        if position < (stop := min(held.stop, draws)):
            rows = range(position - held.start, stop - held.start)
            found.pieces.append(Piece(record, rows, record.seconds * len(rows) / len(held)))
            position = stop
    leave_gap(draws)


def remaining(standings: Sequence[Standing], shard: Shard) -> list[Task]:
    """Return the tasks that are left for a shard, each once even if several runs need it."""
    tasks: dict[object, Task] = {}
    for each in standings:
        for task in each.tasks:
            run = task.run
            if task.belongs_to(shard) and not run.replicate.problem.unavailable:
                # Problems may share a seed, and their folders differ only once their data exist.
                place = run.folder, None if run.data else run.replicate.key
                name = (run.seed, place, task.draws.start, task.setback_path.name)
                if name not in tasks or len(task.draws) > len(tasks[name].draws):
                    tasks[name] = task
    return list(tasks.values())
