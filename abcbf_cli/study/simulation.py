"""The first stage: makes the data sets that are not stored yet, on this machine's cores."""

import contextlib
import queue
from collections.abc import Collection, Iterable, Iterator
from concurrent.futures import Future
from pathlib import Path
from typing import Any

from abcbf_cli import rbridge, user_files
from abcbf_cli.data.source import Source
from abcbf_cli.errors import AbcbfError, InputError
from abcbf_cli.progress import progress_bar
from abcbf_cli.study._watch import EditedError, Watch, watch
from abcbf_cli.study.datafile import DataFile, write_data
from abcbf_cli.study.executor import LocalExecutor
from abcbf_cli.study.problems import Replicate
from abcbf_cli.study.store import Setback, Store
from abcbf_cli.study.tally import Tally


def absent(store: Store, replicates: Iterable[Replicate]) -> list[Replicate]:
    """Return a replicate for each data set that can be made and is not stored."""
    distinct: dict[str, Replicate] = {}
    for replicate in replicates:
        distinct.setdefault(replicate.key, replicate)
    return [
        each for each in distinct.values() if not each.problem.unavailable and not store.data(each)
    ]


def simulate(
    store: Store, replicates: Iterable[Replicate], executor: LocalExecutor, tally: Tally
) -> list[Path]:
    """Make and store the missing data sets, and return their files."""
    replicates = list(replicates)
    for each in replicates:
        if reason := each.problem.unavailable:
            tally.setback(each.problem.label, str(each), Setback("skipped", reason, each.seed))
    futures, wanted = {}, absent(store, replicates)
    problems = {each.problem for each in wanted}
    watches = {each: watch(zip(each.files, each.file_digests, strict=False)) for each in problems}
    for each in wanted:
        origin = {"source": each.problem.settings, "seed": each.seed, "replicate": each.number}
        store.data_setback_path(each).unlink(missing_ok=True)
        source, path = each.problem.source, store.data_path(each)
        future = executor.call(_make, source, path, origin, watches[each.problem])
        futures[future] = each, origin
    written = []
    with progress_bar("Simulating", len(futures), "data sets") as advance:
        for future in _completed(futures):
            replicate, origin = futures[future]
            try:
                made = future.result()
            except AbcbfError as error:
                if isinstance(error, InputError) and not replicate.problem.source.simulated:
                    raise
                setback = Setback.of(error, replicate.seed)
                if not isinstance(error, EditedError):
                    store.save_setback(store.data_setback_path(replicate), setback, origin)
                tally.setback(replicate.problem.label, str(replicate), setback)
            else:
                if isinstance(made, OSError):
                    raise made
                store.add_data(made)
                written.append(made.path)
            advance(1)
    return sorted(written)


def _completed(futures: Collection[Future[Any]]) -> Iterator[Future[Any]]:
    """Wait a second at a time, since on Windows a wait without end does not notice Ctrl-C."""
    finished: queue.SimpleQueue[Future[Any]] = queue.SimpleQueue()
    for future in futures:
        future.add_done_callback(finished.put)
    left = len(futures)
    while left:
        with contextlib.suppress(queue.Empty):
            yield finished.get(timeout=1)
            left -= 1


def _make(source: Source, path: Path, origin: dict[str, Any], files: Watch) -> DataFile | OSError:
    """Make and store a data set. A disk error is returned, so that it ends the whole run."""
    files.check()
    try:
        data = source.make(origin["seed"])
    finally:
        files.check()
    if user_files.is_r(source.setup):
        packages = user_files.r_libraries(source.files()[0])
        origin = origin | {"r_versions": rbridge.versions(*packages)}
    try:
        return write_data(path, data, origin)
    except OSError as error:
        return error
