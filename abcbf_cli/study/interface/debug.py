"""Runs one method on one replicate in this process, so that prints and breakpoints work."""

import re
from collections.abc import Iterator, Sequence
from itertools import compress

from abcbf_cli.data.dataset import Dataset
from abcbf_cli.errors import InputError
from abcbf_cli.evaluation.labels import as_text, flatten
from abcbf_cli.evaluation.outcome import Verdict
from abcbf_cli.rbridge import foreground
from abcbf_cli.settings import suggest
from abcbf_cli.study import plan, results, work
from abcbf_cli.study.datafile import as_stored
from abcbf_cli.study.methods import named_methods
from abcbf_cli.study.plan import Run
from abcbf_cli.study.store import Store


def choose(store: Store, methods: Sequence[str], problem: str | None, replicate: int | None) -> Run:
    """Of the runs that fit, return the first that failed; else the first of the user's own code."""
    standings = plan.survey(store, named_methods(store.study.methods, methods))
    if problem is not None:
        known = [each.label for each in store.study.problems]
        words = {re.sub(r"\s*=\s*", "=", word.strip()) for word in re.split("[,()]", problem)}
        standings = [each for each in standings if words - {""} <= _words(each.run)]
        if not standings:
            raise InputError(f"--problem: no run is on '{problem}'; {suggest(problem, known)}")
    standings = [each for each in standings if replicate in (None, each.run.replicate.number)]
    if not standings:
        raise InputError(f"there is no such run{f' with replicate {replicate}' * bool(replicate)}")
    return min(
        standings, key=lambda each: (each.status != "failed", not each.run.method.modules)
    ).run


def perform(store: Store, run: Run) -> Iterator[str]:
    """Make the data, run the method and the study's own metrics, and yield lines on the result.

    The seeds are those of an ordinary run. Nothing is stored, and no error is caught.
    """
    with foreground.enabled():
        data = as_stored(run.replicate.problem.source.make(run.replicate.seed))
        verdicts = _verdicts(run, data)
        for name, found in verdicts[0].estimates.items():
            limits = f" ({found.lower:.4g} to {found.upper:.4g})" * (found.lower <= found.upper)
            yield f"{run} estimates {name}: {found.estimate:.4g}{limits}"
        for verdict in verdicts:
            if verdict.selected is not None:
                names = ", ".join(compress(data.names, verdict.selected))
                yield f"{run} ({verdict.rule}) selects {names or 'nothing'}"
            for metric in store.study.metrics:
                yield f"  {metric.name}: {metric.score(verdict, data)}"


def _words(run: Run) -> set[str]:
    """Return what may stand in its problem's name: the label, settings, and their values."""
    problem = run.replicate.problem
    settings = {name: as_text(value) for name, value in flatten(problem.settings).items()}
    label = (part.strip() for part in re.split("[,()]", problem.title or ""))
    return {*label, *settings.values(), *(f"{name}={value}" for name, value in settings.items())}


def _verdicts(run: Run, data: Dataset) -> list[Verdict]:
    method = run.method
    if method.selector is None:
        return results.fit_verdicts(*work.fit(data, method.baseline, run.seed))
    evidence = method.selector.gather(data, run.seed)
    return [results.verdict_of(evidence, rule) for rule in method.rules]
