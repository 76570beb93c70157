"""Turn a frame into a data set, and account for every row and column that is left out."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from itertools import compress
from pathlib import Path

import numpy as np

from abcbf_cli.arrays import Bools, Floats, Ints
from abcbf_cli.data.dataset import Dataset
from abcbf_cli.data.tables.cells import Interpreter, Labels, Quantities
from abcbf_cli.data.tables.encoding import Encoding, Variable
from abcbf_cli.data.tables.frame import Frame, listing, noting, warn
from abcbf_cli.data.tables.hints import outcome_hints
from abcbf_cli.data.tables.options import TableOptions
from abcbf_cli.data.tables.read import read_frame
from abcbf_cli.data.tables.response import NothingToLearnError, coded, read_response
from abcbf_cli.data.tables.roles import Roles
from abcbf_cli.data.tables.screening import fault, is_identifier, is_tick

__all__ = ["NothingToLearnError", "PreparedTable", "load_table", "prepare"]

Columns = dict[str, Quantities | Labels]


@dataclass(frozen=True, eq=False)
class PreparedTable:
    """A data set, and how it relates to the table that it came from."""

    source: str
    data: Dataset
    encoding: Encoding
    columns: tuple[str, ...]
    """Every column but the target, in the table's order."""
    set_aside: dict[str, str]
    """The columns that are not in the data set, each with the reason."""
    row_names: bool
    without_response: int
    incomplete: int
    """The rows dropped, on request, for a missing predictor."""
    notes: tuple[str, ...] = ()
    """The warnings that reading gave, each of which was also issued as an `AbcbfWarning`."""
    hints: tuple[str, ...] = ()
    """Where the target looks like another outcome than it was taken for."""
    identifiers: dict[str, Ints] = field(default_factory=dict)
    """The identifiers, and the categories with pooled levels, as a code per row; -1 is a gap."""
    lines: Ints | None = None
    """Where each row of the data set stands in the table."""


def load_table(path: Path, options: TableOptions) -> PreparedTable:
    return prepare(read_frame(path, options, [options.target]), options)


def prepare(frame: Frame, options: TableOptions) -> PreparedTable:
    with noting() as notes:
        return replace(_prepare(frame, options), notes=(*frame.notes, *notes))


def _prepare(frame: Frame, options: TableOptions) -> PreparedTable:
    roles = Roles.of(frame, options)
    response = read_response(Interpreter(frame, options), roles, options.outcome)
    kept = response.usable.copy()
    response.check(kept, frame.source)
    columns, set_aside, identifiers = _predictors(Interpreter(frame.take(kept), options), roles)
    if options.drop_missing:
        complete = _complete_rows(columns, int(kept.sum()))
        columns = {name: _take(column, complete) for name, column in columns.items()}
        identifiers = {name: _take(column, complete) for name, column in identifiers.items()}
        kept[response.usable] = complete
        response.check(kept, f"{frame.source}, with --drop-missing,")
    variables, x = _encode(columns, frame.take(kept), set_aside)
    names = tuple(variable.name for variable in variables)
    _check_candidates(names, roles, set_aside, frame.source)
    identifiers |= {name: columns[name] for name in columns if set_aside.get(name) == "identifier"}
    identifiers |= {each.name: columns[each.name] for each in variables if each.pooled}
    response = response.take(kept)
    adjust = tuple(place for place, name in enumerate(names) if name in roles.adjust)
    data = Dataset(
        x=x,
        y=response.y,
        names=names,
        categorical=tuple(place for place, each in enumerate(variables) if each.unordered),
        binary=len(response.classes) == 2,
        cut_points="quantile",
        kind=response.kind,
        event=response.event,
        exposure=response.exposure,
        clusters=response.clusters,
        adjust=adjust,
    )
    encoding = Encoding(
        target=roles.target,
        classes=response.classes,
        variables=tuple(variables),
        missing=options.missing,
        kind=response.kind,
        event=roles.event,
        exposure=roles.exposure,
        group=roles.group,
        group_levels=response.group_levels,
        adjust=tuple(names[place] for place in adjust),
    )
    return PreparedTable(
        source=frame.source,
        data=data,
        encoding=encoding,
        columns=tuple(name for name in frame.columns if name != roles.target),
        set_aside=set_aside,
        row_names=frame.row_names,
        without_response=frame.count_filled(response.unanswered),
        incomplete=response.offered - len(response.y),
        hints=() if options.outcome else outcome_hints(data, encoding),
        identifiers={name: _codes(column) for name, column in identifiers.items()},
        lines=frame.lines[kept],
    )


def _check_candidates(
    names: Sequence[str], roles: Roles, set_aside: dict[str, str], source: str
) -> None:
    for name in sorted(roles.adjust.intersection(set_aside)):
        warn(f"{source}: '{name}' is set aside as {set_aside[name]}, so nothing is adjusted for it")
    if roles.adjust.issuperset(names):
        reasons = listing(f"{name}: {reason}" for name, reason in set_aside.items())
        raise NothingToLearnError(
            f"{source} has no usable column besides '{roles.target}'"
            + (" and those of --adjust" if names else "")
            + (f" (set aside: {reasons})" if reasons else "")
        )


def _predictors(interpreter: Interpreter, roles: Roles) -> tuple[Columns, dict[str, str], Columns]:
    """Return the columns to encode, why each other one is set aside, and the identifiers."""
    frame = interpreter.frame
    columns: Columns = {}
    identifiers: Columns = {}
    set_aside = {}
    for name in frame.columns:
        if name == roles.target:
            continue
        if reason := roles.reason_against(name):
            set_aside[name] = reason
        elif name in roles.numeric:
            columns[name] = interpreter.numbers(name)
        elif name in roles.categorical:
            columns[name] = interpreter.labels(name)
        else:
            column = interpreter.infer(name)
            asked_for = name in roles.include or name in roles.adjust or len(frame.columns) == 2
            if asked_for or not is_identifier(name, column):
                columns[name] = column
            else:
                set_aside[name], identifiers[name] = "identifier", column
    return columns, set_aside, identifiers


def _codes(column: Quantities | Labels) -> Ints:
    if isinstance(column, Quantities):
        codes = np.unique(column.values, return_inverse=True)[1]
        return np.where(np.isnan(column.values), -1, codes)
    return coded(column)[0]


def _complete_rows(columns: dict[str, Quantities | Labels], rows: int) -> Bools:
    """Return the rows with a value in every column that has any."""
    complete = np.ones(rows, bool)
    for column in columns.values():
        if isinstance(column, Quantities):
            present = np.isfinite(column.values)
        else:
            present = np.array(column, object) != ""
        if present.any():
            complete &= present
    return complete


def _take(column: Quantities | Labels, rows: Bools) -> Quantities | Labels:
    if isinstance(column, Quantities):
        return replace(column, values=column.values[rows])
    return list(compress(column, rows))


def _encode(
    columns: dict[str, Quantities | Labels], frame: Frame, set_aside: dict[str, str]
) -> tuple[list[Variable], Floats]:
    """Encode the columns that vary, and add the others to `set_aside`."""
    variables: list[Variable] = []
    x = np.empty((len(frame.lines), len(columns)), order="F")
    for name, column in columns.items():
        variable = Variable.describing(name, column)
        values = variable.encode(column, frame)
        if is_tick(values):
            variable = variable.model_copy(update={"tick": True})
            values = np.isfinite(values).astype(np.float64)
        if reason := fault(values):
            set_aside[name] = "identifier" if variable.pooled else reason
        else:
            x[:, len(variables)] = values
            variables.append(variable)
    return variables, x[:, : len(variables)]
