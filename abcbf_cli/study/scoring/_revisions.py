"""Chooses the revision at which each method is scored, so that no mean mixes two of them.

A method's revision rises when the same settings and seed start to give other results. `run` always
computes the current one. Until that has as many runs on every problem as an earlier revision has
stored, the earlier one is reported, on all problems.
"""

import contextlib
import copy
from collections.abc import Collection
from dataclasses import replace

from abcbf_cli.evaluation.stored import Stored
from abcbf_cli.storage import DamagedFileError
from abcbf_cli.study import plan
from abcbf_cli.study.methods import Method
from abcbf_cli.study.problems import Problem
from abcbf_cli.study.scoring.cells import asked_cells, same_problem
from abcbf_cli.study.store import Store


def as_scored(store: Store, forget: Collection[str]) -> Store:
    """Return a view of the store whose methods are at the revisions to report."""
    revised = {each.label: each.revision for each in store.study.methods if each.revision > 1}
    stored = None
    if revised:
        with contextlib.suppress(FileNotFoundError, DamagedFileError):
            stored = Stored(store.study.results)
    for label in revised.keys() - set(forget):
        best = _runs(store, label, stored)
        for revision in reversed(range(1, revised[label])):
            earlier = _at_revision(store, label, revision)
            runs = _runs(earlier, label, stored)
            if any(runs[problem] > best[problem] for problem in runs):
                store, best = earlier, runs
    return store


def _at_revision(store: Store, label: str, revision: int) -> Store:
    def revised(method: Method) -> Method:
        return replace(method, earlier_revision=revision) if method.label == label else method

    view = copy.copy(store)
    view.study = replace(store.study, methods=list(map(revised, store.study.methods)))
    return view


def _runs(store: Store, label: str, stored: Stored | None) -> dict[Problem, int]:
    """Count a method's runs on each problem, in task files or in the evaluated tables."""
    methods = [each for each in store.study.methods if each.label == label]
    asked = asked_cells(store.study, plan.survey(store, methods))
    runs = {each.problem: each.runs for each in asked}
    for each, cells in same_problem(asked, stored) if stored else ():
        scored = max((cell.runs for cell in cells if each.as_stored(cell)), default=0)
        runs[each.problem] = max(each.runs, min(scored, len(each.standings)))
    return runs
