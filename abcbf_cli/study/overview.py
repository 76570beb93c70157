"""Where a study stands and what is left of it, as text."""

import textwrap
from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence

from abcbf_cli import rbridge
from abcbf_cli.progress import duration
from abcbf_cli.study import plan, simulation
from abcbf_cli.study.costs import Costs
from abcbf_cli.study.methods import Method
from abcbf_cli.study.plan import STATUSES, Shard, Standing, Task
from abcbf_cli.study.scoring._revisions import as_scored
from abcbf_cli.study.scoring.cells import asked_cells
from abcbf_cli.study.scoring.merge import Consent, merge
from abcbf_cli.study.store import Store
from abcbf_cli.workers import local_cores

MOST_SETBACKS = 20

LONG_SECONDS = 60
"""A run that is expected to take longer says first what it will do."""


def status_text(store: Store, standings: Sequence[Standing], tracebacks: bool = False) -> str:
    """Return each method's runs by status, and the causes of failures and skips."""
    counts: defaultdict[str, Counter[str]] = defaultdict(Counter)
    causes: defaultdict[tuple[str, str, str], list[Standing]] = defaultdict(list)
    for each in standings:
        counts[each.run.method.label][each.status] += 1
        if each.setback:
            causes[each.status, each.run.method.label, each.setback.message].append(each)
    stored = {each.key: store.data(each) is not None for each in store.study.replicates()}
    rows = [[label, *(count[status] for status in STATUSES)] for label, count in counts.items()]
    lines = [
        f"{store.study.name}: {sum(stored.values())} of {counted(len(stored), 'data set')} stored",
        *_aligned([["method", *STATUSES], *rows]),
    ]
    for (status, label, message), (first, *others) in sorted(causes.items())[:MOST_SETBACKS]:
        assert first.setback is not None
        more = f", and {len(others)} more" if others else ""
        case = f"{first.run} (seed {first.setback.seed}){more}" if status == "failed" else label
        lines.append(f"{status.capitalize()}: {case}: {message}")
        if tracebacks and first.setback.traceback:
            lines.append(textwrap.indent(first.setback.traceback.rstrip(), "    "))
    if len(causes) > MOST_SETBACKS:
        lines.append(f"... and {len(causes) - MOST_SETBACKS} other causes")
    if not tracebacks and any(status == "failed" for status, _, _ in causes):
        lines.append("--traceback shows where; `abcbf run --debug` repeats the first failure.")
    if kept := kept_runs(store, standings):
        lines.append(f"The evaluated tables keep the scores of {counted(kept, 'run')} from before.")
    return "\n".join(lines)


def kept_runs(store: Store, standings: Sequence[Standing]) -> int:
    """Count the stored scores that stand in for missing task files."""
    if (scored := as_scored(store, ())) is not store:
        store, standings = scored, plan.survey(scored)
    merged = merge(store.study, asked_cells(store.study, standings), Consent(replace=True))
    return sum(each.cell.runs for each in merged.kept_cells)


def work_left(
    store: Store, methods: Sequence[Method], shard: Shard, in_full: bool
) -> tuple[str, float]:
    """Return a list of the work that is left, and an estimate of its seconds from start to end.

    `in_full` adds the script of any SLURM jobs, and looks for R even if the work is short.
    """
    study = store.study
    standings = plan.survey(store, methods)
    costs, tasks = Costs(standings), plan.remaining(standings, shard)
    by_method: defaultdict[Method, list[Task]] = defaultdict(list)
    for task in tasks:
        by_method[task.run.method].append(task)
    absent = simulation.absent(store, (task.run.replicate for task in tasks))
    notes = {
        f"Skipped {each.label}: {each.unavailable}" for each in study.problems if each.unavailable
    }
    lacking = lacking_r(store, tasks, costs, in_full)
    rows: list[list[object]] = []
    seconds: list[float] = []
    for method, own in by_method.items():
        if method in lacking:
            notes.add(f"Skipped {method.label}: {lacking[method]}")
            continue
        draws = sum(len(task.draws) for task in own if task.step == "draws")
        times = [costs.seconds(task) for task in own]
        rows.append([method.label, len({task.run for task in own}), draws, duration(sum(times))])
        seconds += times
    if not rows:
        return "\n".join([f"{study.name}: nothing is left to compute", *sorted(notes)]), 0.0
    slurm = study.execution.slurm
    cores = slurm.jobs * slurm.cores if slurm else study.execution.jobs or local_cores()
    longest = max((costs.seconds(task) for task in tasks if task.step == "fit"), default=0)
    total = max(sum(seconds) / cores, min(longest, max(seconds)))
    to_make = f"{counted(len(absent), 'data set')} to make, and " if absent else ""
    lines = [
        f"{study.name}: {to_make}left to compute:",
        *_aligned([["method", "runs", "draws", "time on one core"], *rows]),
        *sorted(notes),
        f"About {duration(total)} on {counted(cores, 'core')}.",
    ]
    if slurm and in_full:
        from abcbf_cli.study.cluster import job_script

        lines += [f"Each of {counted(slurm.jobs, 'SLURM job')} would run:", job_script(slurm)]
    return "\n".join(lines), total


def lacking_r(
    store: Store, tasks: Sequence[Task], costs: Costs, even_if_short: bool = False
) -> dict[Method, str]:
    """Return the methods that will be skipped for want of R or a package, with the reasons.

    Asking R takes seconds, so it is not done for short work; nor for other machines' workers.
    """
    remote = store.study.execution.scheduler or store.study.execution.slurm
    if remote or not (even_if_short or sum(map(costs.seconds, tasks)) > LONG_SECONDS):
        return {}
    needs = {task.run.method: task.run.method.settings.r_packages() for task in tasks}
    return {
        method: reason
        for method, packages in needs.items()
        if packages and (reason := rbridge.unavailable(*packages))
    }


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def _aligned(rows: Sequence[Sequence[object]]) -> Iterable[str]:
    cells = [[f"{cell:,}" if isinstance(cell, int) else str(cell) for cell in row] for row in rows]
    first, *widths = (max(map(len, column)) for column in zip(*cells, strict=True))
    for name, *values in cells:
        yield "  ".join(["", name.ljust(first), *map(str.rjust, values, widths)])
