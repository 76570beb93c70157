"""The folder that `select --out` writes and `predict` reads."""

import contextlib
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pyarrow as pa

from abcbf_cli.analysis.model import Model
from abcbf_cli.errors import InputError
from abcbf_cli.files import check_writable, replace, staging_folder
from abcbf_cli.storage import DamagedFileError, read_table, write_table

if TYPE_CHECKING:
    from abcbf_cli.analysis.selection import Selection

INCLUSION, DRAWS, MODEL = "inclusion.parquet", "draws.parquet", "model.parquet"
FINDINGS, EFFECTS, REPORT = "findings.parquet", "effects.parquet", "report.html"

_KINDS = {
    INCLUSION: "selection",
    DRAWS: "selection draws",
    MODEL: "selection model",
    FINDINGS: "selection findings",
    EFFECTS: "selection effects",
}


def check_replaceable(folder: Path) -> None:
    """Refuse a folder that cannot be written, or in which that would replace another's file."""
    nearest = next(path for path in (folder, *folder.absolute().parents) if path.exists())
    if not nearest.is_dir():
        raise InputError(f"--out: {nearest} is a file, not a folder")
    try:
        check_writable(nearest)
    except OSError as error:
        raise InputError(f"--out: cannot write in {nearest}: {error.strerror}") from None
    for name in (*_KINDS, REPORT):
        if (folder / name).exists() and not _is_ours(folder / name):
            raise InputError(
                f"{folder / name} is not a result of `abcbf select`, or is damaged; "
                "move it away, or choose another folder with --out"
            )


def save(selection: "Selection", folder: Path) -> None:
    """Write a result. Earlier files go once all new ones are ready, and never mix with them."""
    from abcbf_cli.analysis._sizes import sizes_table
    from abcbf_cli.analysis.findings import findings_table
    from abcbf_cli.analysis.page import selection_page

    table, plan = selection.table, selection.plan
    model = Model.fit(table, selection.selected, plan.seed, selection.evidence)
    settings = {
        "table": table.source,
        "target": table.encoding.target,
        "sampler": plan.sampler().model_dump(mode="json"),
        **plan.model_dump(include={"keep", "seed"}),
        "fdr": plan.cut.fdr,
        "cutoff": plan.threshold,
    }
    contents: dict[str, tuple[pa.Table, dict[str, Any]]] = {
        INCLUSION: (pa.Table.from_pylist(selection.records()), {"set_aside": table.set_aside}),
        DRAWS: (selection.draws.to_arrow(table.data.names), {}),
        MODEL: model.stored(),
        FINDINGS: (findings_table(selection), {}),
        EFFECTS: (sizes_table(selection), {}),
    }
    page = selection_page(selection, model)
    folder.mkdir(parents=True, exist_ok=True)
    with staging_folder(folder) as staging:
        for name, (content, more) in contents.items():
            write_table(staging / name, content, _KINDS[name], settings | more)
        (staging / REPORT).write_text(page, encoding="utf-8")
        check_replaceable(folder)
        _swap(staging, folder)


def _swap(staging: Path, folder: Path) -> None:
    """Move earlier files out and new ones in, or, if one cannot be moved, put all back."""
    names = (*_KINDS, REPORT)
    moves = [(folder / name, staging / f"earlier-{name}") for name in reversed(names)]
    moves = [move for move in moves if move[0].exists()]
    moves += [(staging / name, folder / name) for name in names]
    with contextlib.ExitStack() as undo:
        for source, target in moves:
            replace(source, target)
            undo.callback(replace, target, source)
        undo.pop_all()


def load_model(folder: Path) -> Model:
    if not (folder / MODEL).is_file():
        raise InputError(
            f"{folder} holds no saved selection ({MODEL}); "
            "make one with `abcbf select TABLE --target COLUMN --out FOLDER`"
        )
    return Model.restore(*read_table(folder / MODEL, _KINDS[MODEL]))


def _is_ours(path: Path) -> bool:
    if not path.is_file():
        return False
    if path.name == REPORT:  # a study's report has the same name and footer, but not this sibling
        return _is_ours(path.with_name(INCLUSION)) and b"Made with abcbf" in path.read_bytes()
    try:
        read_table(path, _KINDS[path.name], columns=[])
    except DamagedFileError:
        return False
    return True
