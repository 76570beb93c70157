"""Turn a frame into a data set, and account for every row and column that is left out."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import compress
from pathlib import Path

import numpy as np

from abcbf_cli.arrays import Bools, Floats
from abcbf_cli.data.dataset import MIN_ROWS, Dataset
from abcbf_cli.data.tables.cells import Interpreter, Labels, Quantities
from abcbf_cli.data.tables.encoding import Encoding, Variable, finite
from abcbf_cli.data.tables.frame import Frame, listing
from abcbf_cli.data.tables.numbers import label
from abcbf_cli.data.tables.options import TableOptions
from abcbf_cli.data.tables.read import read_frame
from abcbf_cli.data.tables.screening import fault, is_identifier, is_tick
from abcbf_cli.errors import InputError


class NothingToLearnError(InputError):
    """The table is well formed, but has too few rows, no usable predictor or one response."""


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


def load_table(path: Path, options: TableOptions) -> PreparedTable:
    return prepare(read_frame(path, options, [options.target]), options)


def prepare(frame: Frame, options: TableOptions) -> PreparedTable:
    target = frame.find(options.target)
    y, classes = _response(Interpreter(frame, options), target)
    answered = ~np.isnan(y)
    _check_response(y[answered], frame.source, target)
    columns, set_aside = _predictors(Interpreter(frame.take(answered), options), target, options)
    kept = answered.copy()
    if options.drop_missing:
        complete = _complete_rows(columns, int(answered.sum()))
        columns = {name: _take(column, complete) for name, column in columns.items()}
        kept[answered] = complete
        _check_response(y[kept], f"{frame.source}, with --drop-missing,", target)
    variables, x = _encode(columns, frame.take(kept), set_aside)
    if not variables:
        reasons = listing(f"{name}: {reason}" for name, reason in set_aside.items())
        raise NothingToLearnError(
            f"{frame.source} has no usable column besides '{target}'"
            + (f" (set aside: {reasons})" if reasons else "")
        )
    data = Dataset(
        x=x,
        y=y[kept],
        names=tuple(variable.name for variable in variables),
        categorical=tuple(place for place, each in enumerate(variables) if each.unordered),
        binary=bool(classes),
        cut_points="quantile",
    )
    return PreparedTable(
        source=frame.source,
        data=data,
        encoding=Encoding(
            target=target, classes=classes, variables=tuple(variables), missing=options.missing
        ),
        columns=tuple(name for name in frame.columns if name != target),
        set_aside=set_aside,
        row_names=frame.row_names,
        without_response=frame.count_filled(~answered),
        incomplete=int(answered.sum() - kept.sum()),
    )


def _response(interpreter: Interpreter, target: str) -> tuple[Floats, tuple[str, ...]]:
    """Return the response and, if it has two values, those that became 0 and 1."""
    frame, column = interpreter.frame, interpreter.infer(target)
    if isinstance(column, Quantities):
        y = finite(column.values, target, frame)
        values = np.unique(y[~np.isnan(y)])
        if len(values) != 2:
            return y, ()
        return np.where(np.isnan(y), np.nan, y == values[1]), tuple(map(label, values))
    spellings = {level.casefold(): level for level in sorted(set(column) - {""})}
    classes = sorted(spellings)
    if len(classes) > 2:
        raise InputError(
            f"{frame.source}: the target '{target}' has {len(classes)} classes "
            f"({listing(map(spellings.__getitem__, classes))}); it must be numeric or have two "
            "values. Compare two classes at a time, or mark a value as missing with --missing"
        )
    y = np.array([classes.index(level.casefold()) if level else np.nan for level in column], float)
    return y, tuple(spellings[each] for each in classes)


def _check_response(y: Floats, source: str, target: str) -> None:
    if len(y) < MIN_ROWS:
        raise NothingToLearnError(
            f"{source} has too few rows with a value of '{target}': {len(y)}, "
            f"and the minimum is {MIN_ROWS}"
        )
    if y.min() == y.max():
        raise NothingToLearnError(f"{source}: the target '{target}' is constant")


def _named(frame: Frame, words: Sequence[str]) -> set[str]:
    """Return the columns that the words name; one word may list several, with commas."""
    lists = ([word] if frame.matches(word) else word.split(",") for word in words)
    return {frame.find(name) for names in lists for name in names}


def _predictors(
    interpreter: Interpreter, target: str, options: TableOptions
) -> tuple[dict[str, Quantities | Labels], dict[str, str]]:
    frame = interpreter.frame
    include, exclude = _named(frame, options.include), _named(frame, options.exclude)
    numeric, categorical = _named(frame, options.numeric), _named(frame, options.categorical)
    for both, flags in (
        (include & exclude, "--include and --exclude"),
        (numeric & categorical, "--numeric and --categorical"),
        ({target} & exclude, "--target and --exclude"),
        ({target} & categorical, "--target and --categorical"),
    ):
        if both:
            raise InputError(f"{listing(sorted(both))} is given to both {flags}")
    columns: dict[str, Quantities | Labels] = {}
    set_aside = {}
    for name in frame.columns:
        if name == target:
            continue
        if name in exclude or (include and name not in include):
            set_aside[name] = "excluded"
        elif name in numeric:
            columns[name] = interpreter.numbers(name)
        elif name in categorical:
            columns[name] = interpreter.labels(name)
        else:
            column = interpreter.infer(name)
            if name in include or len(frame.columns) == 2 or not is_identifier(name, column):
                columns[name] = column
            else:
                set_aside[name] = "identifier"
    return columns, set_aside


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
