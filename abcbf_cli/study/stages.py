"""The stages of a study, as the commands run them."""

import contextlib
import os
from collections.abc import Iterator, Sequence
from pathlib import Path

from filelock import FileLock

from abcbf_cli import storage
from abcbf_cli.errors import WorkError
from abcbf_cli.study import plan, simulation
from abcbf_cli.study._watch import watch
from abcbf_cli.study.config import Study
from abcbf_cli.study.costs import Costs
from abcbf_cli.study.executor import Executor, LocalExecutor
from abcbf_cli.study.methods import Method
from abcbf_cli.study.plan import Shard, Standing
from abcbf_cli.study.scoring.merge import Consent
from abcbf_cli.study.store import Store
from abcbf_cli.study.tally import Tally


def simulate(store: Store, tally: Tally) -> list[Path]:
    """Make all the data sets that are not stored, and return their files."""
    with _local(store) as local:
        return simulation.simulate(store, store.study.replicates(), local, tally)


def compute(store: Store, methods: Sequence[Method], shard: Shard, tally: Tally) -> None:
    """Compute what is missing of these methods' results, after the data that they need."""
    watches = {method: watch(method.fingerprints) for method in methods}
    with _local(store) as local:
        tasks = plan.remaining(plan.survey(store, methods), shard)
        needed = dict.fromkeys(task.run.replicate for task in tasks)
        unavailable = [each for each in store.study.replicates() if each.problem.unavailable]
        simulation.simulate(store, [*needed, *unavailable], local, tally)
        standings = plan.survey(store, methods)
        store.sweep()
        if tasks := [task for task in plan.remaining(standings, shard) if task.run.data]:
            from abcbf_cli.study import runner

            with _executor(store, local) as executor:
                runner.run_tasks(store, tasks, Costs(standings), executor, tally, watches)


def evaluate(
    store: Store, consent: Consent | None = None, only_if_stale: bool = False
) -> list[Standing]:
    """Score the stored results, and return the standings that the scores rest on."""
    with _locked(store):
        return _evaluate(store, consent or Consent(), only_if_stale)


def report(store: Store, consent: Consent | None = None) -> tuple[Path, list[Standing]]:
    """Make the report, after evaluating again if the results or the config have changed."""
    from abcbf_cli.report.build import build_report

    study, consent = store.study, consent or Consent()
    with _locked(store):
        standings = _evaluate(store, consent, only_if_stale=True)
        page = build_report(study.results, study.report, study.name, study.quick, consent.replace)
        return page, standings


def index(studies: Sequence[Study]) -> Path:
    """Join the reports of several studies in one page, in the folder that holds them all."""
    from abcbf_cli.report.build import build_index

    folder, quick = studies[0].results.parent, studies[0].quick
    if any(study.results.parent != folder for study in studies):
        folder = Path(os.path.commonpath([study.results.resolve() for study in studies]))
    path = folder / ("index-quick.html" if quick else "index.html")
    return build_index(path, [(study.results, study.report) for study in studies], quick)


def check_acceptance(store: Store, standings: Sequence[Standing]) -> None:
    """Raise if evaluation failed on a run that has all its draws: its rules accepted none."""
    scored = [each for each in standings if each.has_result and not each.kept]
    drawn = {(each.run.method.label, each.run.seed): each for each in scored}
    if not drawn:
        return
    notes, _ = storage.read_table(store.study.results / "notes.parquet", "notes")
    for note in notes.to_pylist():
        if note["status"] == "failed" and (found := drawn.get((note["method"], note["seed"]))):
            raise WorkError(f"{found.run}: {note['message']}")


def _evaluate(store: Store, consent: Consent, only_if_stale: bool) -> list[Standing]:
    from abcbf_cli.study.scoring import write

    return write.evaluate(store, consent, only_if_stale)


def _locked(store: Store) -> FileLock:
    """Evaluation and the report write sets of files that belong together."""
    store.study.results.mkdir(parents=True, exist_ok=True)
    return FileLock(store.study.results / ".lock")


def _local(store: Store) -> contextlib.closing[LocalExecutor]:
    execution = store.study.execution
    return contextlib.closing(LocalExecutor(execution.jobs, execution.time_limit))


@contextlib.contextmanager
def _executor(store: Store, local: LocalExecutor) -> Iterator[Executor]:
    execution = store.study.execution
    if execution.scheduler is None and execution.slurm is None:
        yield local
        return
    from abcbf_cli.study.cluster import connect

    local.close()
    with connect(store.study) as executor:
        yield executor
