"""Hands tasks to an executor a few at a time, and stores each result as it comes back."""

import dataclasses
import math
import queue
import warnings
from collections import Counter, defaultdict, deque
from collections.abc import Callable, Iterator, Mapping, Sequence
from concurrent.futures import Future
from contextlib import nullcontext
from pathlib import Path
from typing import Any

from abcbf_cli.errors import AbcbfError, AbcbfWarning, InputError
from abcbf_cli.progress import progress_bar, waiting
from abcbf_cli.seeds import derive_seed
from abcbf_cli.study import plan, work
from abcbf_cli.study._watch import EditedError, Watch, watch
from abcbf_cli.study.costs import Costs
from abcbf_cli.study.datafile import DataFile, read_data
from abcbf_cli.study.executor import Executor
from abcbf_cli.study.methods import Method
from abcbf_cli.study.overview import lacking_r
from abcbf_cli.study.plan import Task
from abcbf_cli.study.results import StoredDraws
from abcbf_cli.study.store import Setback, Store
from abcbf_cli.study.tally import Tally

BLOCK_SECONDS = 2.0
"""The most work that a block of draws should be, and so the most that an interruption loses."""

SMALLEST_BLOCK = 10

SKIPPED_SECONDS = 0.001
"""What a task that lacks its R package counts for in the progress."""


def in_blocks(tasks: Sequence[Task], costs: Costs, slots: int) -> Iterator[Task]:
    """Cut the draws into blocks that are short, and that give every worker a few."""
    total = sum(map(costs.seconds, tasks))
    target = min(BLOCK_SECONDS, total / (2 * slots))
    for task in tasks:
        wanted = math.ceil(costs.seconds(task) / target)
        size = max(math.ceil(len(task.draws) / wanted), SMALLEST_BLOCK)
        for start in range(0, len(task.draws), size):
            yield dataclasses.replace(task, draws=task.draws[start : start + size])


def compile_sampler(tasks: Sequence[Task]) -> None:
    """Compile the sampler in this process, if a task needs it. Workers otherwise do so."""
    if any(work.kernels_of(method.settings) for method in {task.run.method for task in tasks}):
        work.warm_up((), "bart")


def run_tasks(
    store: Store,
    tasks: Sequence[Task],
    costs: Costs,
    executor: Executor,
    tally: Tally,
    watches: Mapping[Method, Watch] | None = None,
) -> None:
    """Compute tasks whose data are stored. One that fails is recorded, and the others go on."""
    if watches is None:
        watches = {each: watch(each.fingerprints) for each in {task.run.method for task in tasks}}
    for task in tasks:
        task.setback_path.unlink(missing_ok=True)
    blocks = list(in_blocks(tasks, costs, executor.slots))
    lacking = lacking_r(store, tasks, costs)

    def weight(task: Task) -> float:
        return SKIPPED_SECONDS if task.run.method in lacking else costs.seconds(task)

    with progress_bar(store.study.name, sum(map(weight, blocks)), None) as advance:
        _Runner(store, executor, tally, blocks, lambda task: advance(weight(task)), watches).run()


class _Runner:
    def __init__(
        self,
        store: Store,
        executor: Executor,
        tally: Tally,
        tasks: Sequence[Task],
        on_finish: Callable[[Task], None],
        watches: Mapping[Method, Watch],
    ) -> None:
        self.watches = watches
        self.store, self.executor, self.tally, self.on_finish = store, executor, tally, on_finish
        self.users = Counter(_data(task) for task in tasks)
        self.unfinished = Counter(task.run.folder for task in tasks if not task.rule)
        self.ready: deque[Task] = deque()
        self.waiting: defaultdict[Path, list[Task]] = defaultdict(list)
        """Predictions, by the folder of the draws that they wait for."""
        for task in tasks:
            blocked = task.rule and self.unfinished[task.run.folder]
            (self.waiting[task.run.folder] if blocked else self.ready).append(task)
        self.running: dict[Future[Any], Task] = {}
        self.finished: queue.SimpleQueue[Future[Any]] = queue.SimpleQueue()
        self.given_up: set[Path] = set()

    def run(self) -> None:
        while self.ready or self.running:
            if self.ready and len(self.running) < 2 * self.executor.slots:
                self.start(self.ready.popleft())
                continue
            try:
                with waiting("waiting for a worker") if self.has_no_worker() else nullcontext():
                    future = self.finished.get(timeout=1)
            except queue.Empty:  # meanwhile, more workers may have joined
                continue
            self.collect(self.running.pop(future), future)

    def has_no_worker(self) -> bool:
        """Only a cluster's executor counts the workers that have joined it."""
        return getattr(self.executor, "_joined", None) == 0

    def start(self, task: Task) -> None:
        try:
            self.watches[task.run.method].check()
            job = None if task.setback_path in self.given_up else self.job(task)
        except (InputError, EditedError) as error:
            self.fail(task, error)
            job = None
        if job is None:
            self.finish(task)
            return
        future = self.executor.submit(job, _data(task))
        self.running[future] = task
        future.add_done_callback(self.finished.put)

    def job(self, task: Task) -> work.Job | None:
        """Return the call that computes a task; None for a prediction that lacks draws."""
        run, settings = task.run, task.run.method.settings
        needs = tuple(settings.r_packages()), work.kernels_of(settings)
        if task.step == "draws":
            return work.Job(work.draw, (settings, run.seed, task.draws), *needs)
        if task.rule is None:
            function = work.adapt if run.method.selector else work.fit
            return work.Job(function, (settings, run.seed), *needs)
        standing = plan.standing(self.store, run)
        if not standing.has_result:
            return None
        draws = StoredDraws(standing, read_data(_data(task).path, covariates=False).names)
        selected = draws.verdict(task.rule).selected
        if task.step == "abc1" and task.rule.acceptance:
            accepted = draws.evidence.forests(task.rule.cut)[1]
            return work.Job(work.average, (settings, run.seed, accepted, selected), *needs)
        return work.Job(work.refit, (derive_seed(run.seed, "abc2"), selected), kernels="bart")

    def collect(self, task: Task, future: Future[work.Product]) -> None:
        try:
            self.watches[task.run.method].check()
            product = future.result()
        except AbcbfError as error:
            self.fail(task, error)
        else:
            settings = _origin(task) | product.details
            self.store.save(task.path, product.table, settings, product.versions)
            self.tally.computed += 1
            for caution in product.details["warnings"]:
                warnings.warn(caution, AbcbfWarning, stacklevel=1)
        self.finish(task)

    def fail(self, task: Task, error: AbcbfError) -> None:
        setback = Setback.of(error, task.run.seed)
        if task.setback_path not in self.given_up:
            if not isinstance(error, EditedError):  # which is no failure of the method
                self.store.save_setback(task.setback_path, setback, _origin(task))
            self.tally.setback(task.run.method.label, str(task.run), setback)
        if setback.status == "skipped":
            self.given_up.add(task.setback_path)

    def finish(self, task: Task) -> None:
        self.on_finish(task)
        if not task.rule:
            self.unfinished[task.run.folder] -= 1
            if not self.unfinished[task.run.folder]:
                self.ready.extendleft(self.waiting.pop(task.run.folder, ()))
        self.users[_data(task)] -= 1
        if not self.users[_data(task)]:
            self.executor.release(_data(task))


def _data(task: Task) -> DataFile:
    assert task.run.data is not None
    return task.run.data


def _origin(task: Task) -> dict[str, Any]:
    run = task.run
    return {
        "step": task.step,
        "source": run.replicate.problem.settings,
        "replicate": run.replicate.number,
        "method": run.method.values,
        "rule": task.rule and task.rule.settings,
        "seed": run.seed,
        "one_spelling": run.replicate.problem.spelling is not None,
    }
