"""Decides which stored scores stay, and refuses to lose any unless the user says so."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

from abcbf_cli.errors import InputError
from abcbf_cli.evaluation.stored import Cell, Kept, Stored
from abcbf_cli.settings import suggest
from abcbf_cli.storage import DamagedFileError
from abcbf_cli.study.config import Study
from abcbf_cli.study.scoring.cells import Asked, same_problem

MOST_SHOWN = 6


@dataclass(frozen=True)
class Consent:
    """What the user allows an evaluation to lose."""

    replace: bool = False
    """The stored scores that do not fit the config."""
    forget: tuple[str, ...] = ()
    """The labels of the methods whose stored scores may all be dropped."""


class WouldLoseError(InputError):
    """Going on would replace results by fewer."""


@dataclass(eq=False)
class Merge:
    asked: Sequence[Asked]
    stored: Stored | None = None
    kept: dict[Asked, list[Kept]] = field(default_factory=dict)
    """The stored cells that stay. Without its data, `drug: all` matches several of them."""

    @property
    def kept_cells(self) -> list[Kept]:
        return [each for group in self.kept.values() for each in group]


def merge(study: Study, asked: Sequence[Asked], consent: Consent) -> Merge:
    """Keep each stored cell that fits the config and holds more than its task files do."""
    stored = _read(study.results, asked, consent)
    if stored is None:
        return Merge(asked)
    labels = {cell.method for cell in stored.cells.values()} | {m.label for m in study.methods}
    for label in set(consent.forget) - labels:
        raise InputError(f"--forget: no method is labelled '{label}'; {suggest(label, labels)}")
    merged = Merge(asked, stored)
    same: dict[Cell, Asked] = {}
    heirs: defaultdict[Cell, list[Asked]] = defaultdict(list)
    for each, cells in same_problem(asked, stored):
        seen = set()
        for cell in sorted(cells, key=lambda cell: cell.method != each.method.label):
            if cell.method == each.method.label:
                heirs[cell].append(each)
            if cell.problem in seen or cell.method in consent.forget:
                continue
            if kept := each.as_stored(cell):
                seen.add(cell.problem)
                same[cell] = each
                fewer = each.runs < cell.runs or each.done < (cell.about.get("done") or cell.runs)
                # This release may select differently from an earlier revision's task files.
                as_it_was = each.method.earlier_revision and each.runs == cell.runs
                as_it_was = as_it_was and len(kept.rules) >= len(each.method.rules)
                if (fewer or as_it_was) and cell.runs <= len(each.standings):
                    merged.kept.setdefault(each, []).append(kept)
    if not consent.replace:
        _refuse_losses(study, merged, same, heirs, consent)
    for each, group in merged.kept.items():
        for standing in each.standings[: max(kept.cell.runs for kept in group)]:
            standing.kept = True
    return merged


def _read(folder: Path, asked: Sequence[Asked], consent: Consent) -> Stored | None:
    try:
        return Stored(folder)
    except FileNotFoundError:
        made = [*folder.glob("figures/*"), *folder.glob("tables/*"), *folder.glob("metrics.*")]
        fault = f"{folder} has results, but no summary.parquet and no task files"
        at_risk = bool(made) and not any(each.runs for each in asked)
    except DamagedFileError as error:
        fault = f"{error}, and task files are missing"
        at_risk = any(each.runs < len(each.standings) for each in asked)
    if at_risk and not consent.replace:
        raise WouldLoseError(f"{fault}. Nothing was changed. {_ADVICE}")
    return None


_ADVICE = "`abcbf run` computes what is missing; --replace goes on without it."


def _refuse_losses(
    study: Study,
    merged: Merge,
    same: dict[Cell, Asked],
    heirs: dict[Cell, list[Asked]],
    consent: Consent,
) -> None:
    """Raise unless each stored score is kept, replaced, or can be had again from task files."""
    assert merged.stored is not None
    staying, matched = {each.cell for each in merged.kept_cells}, set(same.values())
    unfinished = [
        each for each in merged.asked if each not in matched and each.runs < len(each.standings)
    ]
    folders = _task_folders(merged.stored)
    lost: Counter[tuple[str, str]] = Counter()
    for cell in merged.stored.cells.values():
        if cell in staying or cell.method in consent.forget:
            continue
        successors = [same[cell]] if cell in same else heirs.get(cell, [])
        if any(each.runs >= cell.runs for each in successors):
            continue
        waiting = (
            each
            for each in (() if cell in same else unfinished)
            if each.runs < cell.runs
            and (each.method.label == cell.method or each.method.kind == cell.kind)
        )
        own = cell.about.get("folders") or folders[cell.method]
        if heir := next(waiting, None):
            lost[cell.method, _why_unfinished(heir)] += cell.runs
        elif not own or not all((study.results / "tasks" / name).is_dir() for name in own):
            cause = "the config no longer asks for all of them, and their task files are not here"
            lost[cell.method, cause] += cell.runs
    if lost:
        lines = [
            f"  {method}, {runs:,} run{'s' * (runs > 1)}: {cause}"
            for (method, cause), runs in lost.items()
        ]
        more = [f"  and {len(lines) - MOST_SHOWN} more"] * (len(lines) > MOST_SHOWN)
        head = f"this would replace results in {study.results} by fewer, so nothing was changed:"
        raise WouldLoseError("\n".join([head, *lines[:MOST_SHOWN], *more, _ADVICE]))


def _task_folders(stored: Stored) -> defaultdict[str, list[str]]:
    """Return each method's folders, for tables that were stored without the table `cells`."""
    folders = defaultdict(list)
    for row in stored.rows("runs") if stored.table("cells") is None else ():
        if row["status"] == "done":
            folders[row["method"]].append(Path(row["folder"]).name)
    return folders


def _why_unfinished(asked: Asked) -> str:
    setback = next((each.setback for each in asked.standings if each.setback), None)
    now = f"{setback.status}: {setback.message}" if setback else "missing"
    return f"the settings, data or code have changed, and the new runs are {now}"
