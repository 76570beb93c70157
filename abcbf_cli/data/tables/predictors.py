"""Turn a frame's columns into one matrix, a column at a time and with no second copy."""

import contextlib
import shlex
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import compress, count
from typing import cast

import numpy as np

from abcbf_cli.arrays import Bools, Floats, Ints
from abcbf_cli.data.tables._ticked import options_in, ticked
from abcbf_cli.data.tables._value_labels import warn_of_labels
from abcbf_cli.data.tables.cells import Interpreter, Labels, Quantities
from abcbf_cli.data.tables.encoding import Variable
from abcbf_cli.data.tables.frame import Text, listing, warn
from abcbf_cli.data.tables.gaps import is_gap, may_end_in_code, suspected_codes
from abcbf_cli.data.tables.numbers import is_number
from abcbf_cli.data.tables.roles import Roles
from abcbf_cli.data.tables.screening import fault, is_identifier, is_tick
from abcbf_cli.errors import InputError

Column = Quantities | Labels | Floats
"""A bare array is known to be an ordinary measurement, which goes into the matrix as it is."""

_CELLS_AT_ONCE = 200_000
_MOST_EXCLUDED = 20


class Predictors:
    """Reads the predictors of a frame, and keeps account of what it finds."""

    def __init__(
        self, interpreter: Interpreter, roles: Roles, per_group: Mapping[str, str] | None = None
    ) -> None:
        """`per_group` has the columns whose values were copied within groups, and those groups."""
        self._per_group = per_group or {}
        self._listed: dict[str, tuple[str, str, str]] = {}
        self._interpreter, self._roles = interpreter, roles
        self._frame = interpreter.frame
        self.variables: list[Variable] = []
        self.set_aside: dict[str, str] = {}
        self.identifiers: dict[str, Ints] = {}
        self.excluded_values: dict[str, Floats] = {}
        self.columns_by_code: dict[float, list[str]] = {}
        """The columns in which a number such as -999 may mark a missing value."""
        self._excluded = 0
        self._columns = self._read()

    def drop_incomplete(self) -> Bools:
        """Keep and return the rows with a value in every column that has any."""
        complete = np.ones(len(self._frame.lines), bool)
        read: dict[str, Quantities | Labels | None] = {}
        for name, column in self._columns:
            read[name] = None if isinstance(column, np.ndarray) else column
            if (present := _present(column)).any():
                complete &= present
        self._columns = (
            (name, _take(column or self._interpreter.numbers(name), complete))
            for name, column in read.items()
        )
        self._frame = self._frame.take(complete)
        self.identifiers = {name: codes[complete] for name, codes in self.identifiers.items()}
        return complete

    def matrix(self, space: Floats | None, strata: Ints | None = None) -> Floats:
        """Encode the columns that vary, within some of the `strata` if there are any.

        `space` may be the very block that holds the frame's numbers. No column moves right or
        grows, so each is read before it is overwritten; ticked options come last.
        """
        rows, encoded = len(self._frame.lines), self._encoded()
        if strata is not None:
            encoded = self._varying(encoded, strata)
        if self._frame.sparse:
            return _sparse(rows, encoded)
        flat = np.empty(rows * len(self._frame.columns)) if space is None else space.ravel("F")
        end = 0
        for values in encoded:
            if end == len(flat):
                flat = np.concatenate([flat, np.empty(rows * len(self._listed))])
            flat[end : end + rows] = values
            end += rows
        used = flat[:end] if 2 * end > len(flat) else flat[:end].copy()
        return used.reshape((rows, -1), order="F")

    def _read(self) -> Iterator[tuple[str, Column]]:
        roles, frame = self._roles, self._interpreter.frame
        names = [name for name in frame.columns if name != roles.target]
        step = max(1, _CELLS_AT_ONCE // len(frame.lines))
        options: list[tuple[str, Column]] = []
        for start in range(0, len(names), step):
            reasons = {name: roles.reason_against(name) for name in names[start : start + step]}
            ordinary = self._ordinary([name for name, reason in reasons.items() if not reason])
            for name, reason in reasons.items():
                if reason:
                    self.set_aside[name] = reason
                    self._remember_excluded(name)
                elif name in ordinary:
                    yield name, ordinary[name]
                elif listed := self._options(name):
                    options += listed
                elif (column := self._interpret(name)) is not None:
                    yield name, column
        yield from options

    def _options(self, name: str) -> list[tuple[str, Column]]:
        """Return a column of 0 and 1 for each option, if the cells list those that were ticked."""
        interpreter, roles = self._interpreter, self._roles
        declared = name in roles.numeric or name in roles.categorical
        if declared or not (separator := interpreter.list_separator(name)):
            return []
        labels, columns = interpreter.labels(name), list[tuple[str, Column]]()
        options = {option for cell in set(labels) for option in options_in(cell, separator)}
        for option in sorted(options, key=lambda each: each.zfill(2)):
            own_name = f"{name} [{option}]"
            while own_name in interpreter.frame.columns:
                own_name += "'"
            self._listed[own_name] = name, separator, option
            columns.append((own_name, Quantities(ticked(labels, separator, option))))
        example = next(cell for cell in labels if len(options_in(cell, separator)) > 1)
        warn(
            f"{self._frame.source}, column '{name}': {listing([example])} is read as a list of "
            f"ticked options, and each of the {len(options)} options as a predictor; "
            f"--categorical {shlex.quote(name)} reads whole cells as categories"
            + (", and --numeric as decimals" if is_number(example) else "")
        )
        return columns

    def _remember_excluded(self, name: str) -> None:
        """Keep the values of a column such as `subject`, which may still group the rows."""
        if name in self._roles.exclude and self._excluded < _MOST_EXCLUDED:
            self._excluded += 1
            cells = self._interpreter.frame.columns[name]
            first = (
                (cell.strip() for cell in cells.distinct()[:5]) if isinstance(cells, Text) else ()
            )
            column: Quantities | Labels | None = None
            if all(is_number(cell) or is_gap(cell) for cell in first):
                with contextlib.suppress(InputError):
                    column = self._interpreter.numbers(name)
                    self.excluded_values[name] = np.unique(column.values)
            self.identifiers[name] = _codes(column or self._interpreter.labels(name))

    def _ordinary(self, names: Sequence[str]) -> dict[str, Floats]:
        """Return the numeric columns whose extremes show that they need no closer look."""
        interpreter, numeric = self._interpreter, {}
        for name in names:
            cells = interpreter.frame.columns[name]
            is_numeric = not isinstance(cells, Text) and cells.dtype.kind != "M"
            is_special = name in interpreter.frame.value_labels or name in self._per_group
            is_special |= name in self._roles.orders.by_column
            if is_numeric and not is_special and name not in self._roles.categorical:
                numeric[name] = interpreter.gaps(name).blanked(np.asarray(cells, np.float64))
        if not numeric:
            return {}
        columns = list(numeric.values())
        values = np.array(columns) if len(columns) > 1 else np.ascontiguousarray(columns[0])[None]
        low, high = np.fmin.reduce(values, axis=1), np.fmax.reduce(values, axis=1)
        with np.errstate(invalid="ignore", over="ignore"):
            may_count_rows = (high - low >= values.shape[1] - 1) & (low % 1 == 0) & (high % 1 == 0)
            plain = np.isfinite(high - low) & (low < high) & ~may_end_in_code(low, high)
        return dict(compress(zip(numeric, values, strict=True), plain & ~may_count_rows))

    def _interpret(self, name: str) -> Quantities | Labels | None:
        interpreter, roles = self._interpreter, self._roles
        column: Quantities | Labels
        if name in roles.numeric:
            column = interpreter.measurements(name)
        elif name in roles.categorical or name in roles.orders.by_column:
            column = interpreter.labels(name)
        else:
            column, frame = interpreter.infer(name), interpreter.frame
            asked_for = name in roles.include or name in roles.adjust or len(frame.columns) == 2
            if not asked_for and is_identifier(name, column, frame.lines):
                self.set_aside[name], self.identifiers[name] = "identifier", _codes(column)
                return None
        is_amount = isinstance(column, Quantities) and column.kind == "number"
        labelled = warn_of_labels(interpreter, name, is_amount)
        if not isinstance(column, Quantities):
            return interpreter.one_spelling(name, column)
        for code in suspected_codes(column.values) if is_amount else ():
            if code not in labelled:
                self.columns_by_code.setdefault(code, []).append(name)
        return column

    def _varying(self, encoded: Iterable[Floats], strata: Ints) -> Iterator[Floats]:
        """Rows are compared within their strata alone, so nothing can be said of the others."""
        firsts = np.unique(strata, return_index=True)[1][strata]
        for values in encoded:
            if np.array_equal(values, values[firsts], equal_nan=True):
                self.set_aside[self.variables.pop().name] = "constant within strata"
            else:
                yield values

    def _ordered(self, name: str, column: Quantities | Labels) -> Variable | None:
        """Return a category whose levels have an order, unless --categorical takes it away."""
        if isinstance(column, Quantities) or name in self._roles.categorical:
            return None
        order = self._roles.orders.given(name, column) or self._interpreter.declared_order(name)
        present = set(column) - {""}
        levels = tuple(level for level in order if level in present)
        if not levels or len(levels) < len(present):
            return None
        return Variable(name=name, kind="category", levels=levels, ordered=True)

    def _encoded(self) -> Iterator[Floats]:
        for name, column in self._columns:
            if isinstance(column, np.ndarray):
                self.variables.append(Variable(name=name))
                yield column
                continue
            variable = self._ordered(name, column) or Variable.describing(name, column)
            listed = self._listed.get(name)
            per_group = self._per_group.get(listed[0] if listed else name)
            variable = variable.model_copy(update={"listed": listed, "per_group": per_group})
            values = variable.encode(column, self._frame)
            if variable.pooled:
                self.identifiers[name] = _codes(column)
            if is_tick(values):
                variable = variable.model_copy(update={"tick": True})
                values = np.isfinite(values).astype(np.float64)
            if reason := fault(values):
                self.set_aside[name] = "identifier" if variable.pooled else reason
            else:
                self.variables.append(variable)
                yield values


def _sparse(rows: int, encoded: Iterable[Floats]) -> Floats:
    from abcbf_cli.data.tables.sparse import SparseColumns

    columns = [(places := np.flatnonzero(values != 0), values[places]) for values in encoded]
    return cast(Floats, SparseColumns.of(rows, columns)) if columns else np.empty((rows, 0))


def _present(column: Column) -> Bools:
    if isinstance(column, list):
        return np.fromiter(map(bool, column), bool, len(column))
    return np.isfinite(column.values if isinstance(column, Quantities) else column)


def _take(column: Quantities | Labels, rows: Bools) -> Quantities | Labels:
    if isinstance(column, Quantities):
        return replace(column, values=column.values[rows])
    return list(compress(column, rows.tolist()))


def _codes(column: Quantities | Labels) -> Ints:
    if isinstance(column, Quantities):
        codes = np.unique(column.values, return_inverse=True)[1]
        return np.where(np.isnan(column.values), -1, codes)
    levels = dict.fromkeys(["", *column])
    places = dict(zip(levels, count(-1)))
    return np.fromiter(map(places.__getitem__, column), np.intp, len(column))
