"""Values that are given once for a group of rows, such as a patient's baseline row."""

import shlex
from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from abcbf_cli.arrays import Bools, Ints
from abcbf_cli.data.tables.cells import Interpreter
from abcbf_cli.data.tables.columns import Cells, CodedText, OnDemand, Text
from abcbf_cli.data.tables.frame import Frame, listing, warn
from abcbf_cli.data.tables.options import ReadOptions
from abcbf_cli.data.tables.roles import Roles

_MOST_TRIED = 20


def rows_to_copy(groups: Ints, given: Bools) -> Ints:
    """Return for each row the one whose value it takes: itself, or its group's if it has none."""
    rows, donors = np.arange(len(groups)), np.full(groups.max() + 2, -1)
    donors[groups[given]] = rows[given]
    return np.where(given | (groups < 0) | (donors[groups] < 0), rows, donors[groups])


def group_codes(interpreter: Interpreter, name: str) -> Ints:
    """Return a code for each row's value of a column, and -1 for a gap."""
    labels = interpreter.one_spelling(name, interpreter.labels(name), quietly=True)
    codes = {level: code for code, level in enumerate(dict.fromkeys(["", *labels]), -1)}
    return np.fromiter(map(codes.__getitem__, labels), np.intp, len(labels))


def with_group_values(
    frame: Frame, options: ReadOptions, roles: Roles, unanswered: Bools
) -> tuple[Frame, dict[str, str]]:
    """Copy values that are given once for a group to its other rows.

    Also return, for each column that this was done to, the column of its groups.
    """
    copied: dict[str, str] = {}
    if options.as_is or (not roles.groups and unanswered.sum() < 2):
        return frame, copied
    names = [name for name in frame.columns if name != roles.target]
    names = [name for name in names if not roles.reason_against(name)]
    if not roles.groups:
        _suggest_group(Interpreter(frame, options), names, unanswered)
    for group in roles.groups:
        frame, filled = _copied_within(Interpreter(frame, options), group, names, unanswered)
        copied |= dict.fromkeys(filled, group)
    return frame, copied


def _copied_within(
    interpreter: Interpreter, group: str, names: Iterable[str], unanswered: Bools
) -> tuple[Frame, list[str]]:
    """The values must stand in the groups' first rows, or in rows without a target.

    One elsewhere, such as a side effect at one visit, belongs to its own row.
    """
    frame, groups = interpreter.frame, group_codes(interpreter, group)
    heads = unanswered.copy()
    heads[np.unique(groups, return_index=True)[1]] = True
    sources: dict[str, Ints] = {}
    for name in names:
        given = given_in(interpreter, name) & (groups >= 0)
        if not given.any() or (given & ~heads).any() or np.bincount(groups[given]).max() > 1:
            continue
        if (given & ~unanswered).any() and 2 * given.sum() <= groups.max():
            continue  # a rare value, which happens to stand in first rows
        rows = rows_to_copy(groups, given)
        if (given[rows] & ~unanswered).sum() >= 1.5 * max((given & ~unanswered).sum(), 1):
            sources[name] = rows
    if not sources:
        return frame, []
    warn(
        f"{frame.source}: {listing(sources)} {'are' if len(sources) > 1 else 'is'} given once for "
        f"each '{group}', and that value is used for all its rows; --as-is leaves the others empty"
    )
    own, spelling = frame.columns, frame.spelling
    copied = {name: _at(own[name], rows) for name, rows in sources.items()}
    return replace(
        frame,
        columns=OnDemand(own, lambda name: copied[name] if name in copied else own[name]),
        spelling=spelling and (lambda name: _at(spelling(name), sources.get(name))),
    ), list(sources)


def _suggest_group(interpreter: Interpreter, names: Iterable[str], unanswered: Bools) -> None:
    """Name the column that would join baseline rows, which have no target, to the others."""
    frame = interpreter.frame
    givens = ((name, given_in(interpreter, name)) for name in names)
    lost = [name for name, given in givens if given.any() and not given[~unanswered].any()]
    for name in list(frame.columns)[:_MOST_TRIED] if lost else ():
        groups = group_codes(interpreter, name)
        heads = groups[given_in(interpreter, lost[0])]
        distinct = groups.min() >= 0 and len(np.unique(heads)) == len(heads) > 1
        if distinct and np.isin(groups[~unanswered], heads).mean() > 0.5:
            warn(
                f"{frame.source}: {listing(lost)} only ha{'ve' if lost[1:] else 's'} values in "
                f"rows without a target, which are dropped; if such a row describes all rows with "
                f"the same '{name}', give --group {shlex.quote(name)}"
            )
            return


def given_in(interpreter: Interpreter, name: str) -> Bools:
    """Return the rows in which a column has a value."""
    cells = interpreter.frame.columns[name]
    if not isinstance(cells, Text):
        return np.asarray(~np.isnan(cells))
    gaps = interpreter.gaps(name).words
    words = (cell for cell in cells.distinct() if cell.strip().casefold() not in gaps)
    return np.isfinite(cells.spread(dict.fromkeys(words, 1)))


def _at(cells: Cells, rows: Ints | None) -> Cells:
    if rows is None:
        return cells
    if isinstance(cells, CodedText):
        numbers = None if cells.numbers is None else cells.numbers[rows]
        codes = cells.codes[rows]
        return cells.from_codes(cells.distinct(), codes, cells.categorical, numbers, cells.order)
    if isinstance(cells, Text):
        return Text.of(np.array(cells.cells(), object)[rows], cells.categorical)
    return cells[rows]
