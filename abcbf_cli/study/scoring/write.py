"""Writes a study's evaluated tables, from task files and from the scores that are kept."""

import json
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

from abcbf_cli import __version__, storage
from abcbf_cli.evaluation import tables
from abcbf_cli.evaluation.labels import flatten, named_problems
from abcbf_cli.evaluation.layout import RESERVED, TEXT, WHOLE, Row, from_rows
from abcbf_cli.evaluation.outcome import Note, Outcome
from abcbf_cli.evaluation.stored import Kept
from abcbf_cli.progress import say
from abcbf_cli.seeds import digest
from abcbf_cli.study import plan
from abcbf_cli.study._watch import import_afresh, watch
from abcbf_cli.study.config import Study
from abcbf_cli.study.plan import Standing
from abcbf_cli.study.results import case_of, outcomes
from abcbf_cli.study.scoring._revisions import as_scored
from abcbf_cli.study.scoring.cells import Asked, asked_cells, joined_versions
from abcbf_cli.study.scoring.merge import Consent, Merge, merge
from abcbf_cli.study.store import Store

RUNS = {"source": TEXT, "replicate": WHOLE, "method": TEXT, "status": TEXT, "seed": WHOLE}
RUNS |= {"data": TEXT, "folder": TEXT, "problem": TEXT}


def evaluate(store: Store, consent: Consent, only_if_stale: bool) -> list[Standing]:
    """Bring the tables up to date, and return the standings that they rest on."""
    store = as_scored(store, consent.forget)
    study, standings = store.study, plan.survey(store)
    merged = merge(study, asked_cells(study, standings), consent)
    if _nothing_new(merged):
        return standings
    origins = dict(_origins(merged))
    kept = [(each.cell.problem, each.cell.method, each.cell.runs) for each in merged.kept_cells]
    settings = {
        "seed": study.seed,
        "inputs": digest(__version__, [*map(_inputs, standings)], kept, study.metrics_code),
        "versions": joined_versions(json.loads(each["versions"]) for each in origins.values()),
        "better": {metric.name: metric.better for metric in study.metrics},
    }
    if revisions := {each.label: each.revision for each in study.methods if each.revision > 1}:
        settings["revisions"] = revisions
    skipped = {each.name: reason for each in study.metrics if (reason := each.unavailable())}
    for name, reason in skipped.items():
        say(f"Skipped the metric {name}: {reason}")
    if skipped:
        settings["skipped_metrics"] = skipped
    if not only_if_stale or tables.stored_settings(study.results) != settings:
        metrics = [each for each in study.metrics if each.name not in skipped]
        results = _while_unedited(study, _results(study, merged, standings))
        tables.evaluate(results, study.results, settings, metrics, origins)
        runs = _index(study, standings)
        storage.write_table(study.results / "runs.parquet", runs, "runs", settings)
    return standings


def _nothing_new(merged: Merge) -> bool:
    """Say whether the stored tables are all that there is, as in a fresh clone."""
    kept = merged.kept_cells
    if (
        merged.stored is None
        or not kept
        or {each.cell for each in kept} != {*merged.stored.cells.values()}
    ):
        return False
    others = [each for each in merged.asked if each not in merged.kept]
    if any(each.run.data for asked in others for each in asked.standings):
        return False
    cases = [*(case_of(each.standings[0].run) for each in others), *(each.case for each in kept)]
    problems = {digest(case.problem): case for case in cases}
    flat = [flatten(case.problem) for case in problems.values()]
    labels = named_problems(flat, [case.problem_label for case in problems.values()])
    names = dict(zip(problems, labels, strict=True))
    return all(
        each.case.method == each.cell.method
        and (not each.case.problem_label or names[digest(each.case.problem)] == each.cell.problem)
        for each in kept
    )


def _origins(merged: Merge) -> Iterator[tuple[tables.CellKey, Row]]:
    for asked in merged.asked:
        if asked not in merged.kept:
            yield tables.cell_key(case_of(asked.standings[0].run)), asked.origin()
        for each in merged.kept.get(asked, ()):
            origin = {key: each.cell.about.get(key) for key in ("done", "code", "files", "folders")}
            versions = each.cell.versions
            if not each.cell.about.get("versions"):  # they are those of the whole study
                packages = asked.method.settings.r_packages()
                used = {*storage.package_versions(), *packages, *["R", "rpy2"] * bool(packages)}
                versions = {name: versions[name] for name in versions if name in used}
            yield tables.cell_key(each.case), origin | {"versions": json.dumps(versions)}


def _while_unedited(
    study: Study, results: Iterator[Outcome | Note | Kept]
) -> Iterator[Outcome | Note | Kept]:
    """Raise before any table is written, if a file of the user's metrics has changed."""
    watched = watch(study.metrics_files)
    watched.check()
    import_afresh(watched)
    yield from results
    watched.check()


def _results(
    study: Study, merged: Merge, standings: Sequence[Standing]
) -> Iterator[Outcome | Note | Kept]:
    """Keep the order of the config, which is that of the rows of every table."""
    firsts = {asked.standings[0]: asked for asked in merged.kept}
    covered = {each for asked in merged.kept for each in asked.standings}
    fresh: list[Standing] = []
    for standing in standings:
        if standing not in covered:
            fresh.append(standing)
        elif asked := firsts.get(standing):
            yield from outcomes(fresh, covariates=bool(study.metrics))
            fresh = []
            for kept in merged.kept[asked]:
                yield kept
                yield from _notes(asked, kept)
    yield from outcomes(fresh, covariates=bool(study.metrics))


def _notes(asked: Asked, kept: Kept) -> Iterator[Note]:
    """Yield a kept cell's notes, and say what the config asks for beyond it."""
    absent = "is not among the stored scores"
    old = [n for n in kept.cell.notes if n["status"] != "missing" and absent not in n["message"]]
    for note in old:
        case = replace(kept.case, replicate=note["replicate"])
        yield Note(case, note["status"], note["message"], note["seed"])
    tried = kept.cell.runs + sum(note["status"] != "warning" for note in old)
    for standing in asked.standings[tried:]:
        case = replace(kept.case, replicate=standing.run.replicate.number)
        yield Note(case, "missing", "not computed yet", standing.run.seed)
    for rule in asked.method.rules:
        if rule.label not in dict(kept.rules):
            yield Note(kept.case, "warning", f"the rule {rule.label} {absent}")


def _inputs(standing: Standing) -> str:
    """Return a fingerprint of all that a run's scores depend on."""
    run = standing.run
    return digest(
        [run.replicate.key, run.replicate.number, run.replicate.problem.title, run.folder.name],
        [run.method.label, run.method.values, [rule.settings for rule in run.method.rules]],
        [(record.path.name, record.seconds) for record in standing.records],
        [standing.status, standing.setback and standing.setback.message],
    )


def _index(study: Study, standings: Sequence[Standing]) -> Any:
    """Return a row per run, which says where its data and its results are."""
    cells, _ = storage.read_table(study.results / "cells.parquet", "cells", ["source", "problem"])
    labels = {row["source"]: row["problem"] for row in cells.to_pylist()}
    rows = []
    for each in standings:
        run, problem = each.run, each.run.replicate.problem
        source = json.dumps(problem.settings)
        rows.append(
            {
                "source": source,
                "replicate": run.replicate.number,
                "method": run.method.label,
                "status": each.status,
                "seed": run.seed,
                "data": run.data.path.name if run.data else "",
                "folder": f"tasks/{run.folder.name}" if run.data else "",
                "problem": labels.get(source, problem.label),
            }
            | tables.setting_columns(flatten(problem.settings), {*RESERVED, *RUNS}, "data.")
        )
    return from_rows(rows, RUNS)
