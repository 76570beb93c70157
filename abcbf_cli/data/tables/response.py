"""Read the target as the outcome that it is, with its events, exposure and groups."""

import shlex
from collections.abc import Callable
from dataclasses import dataclass, replace
from itertools import compress
from typing import Literal, Self

import numpy as np

from abcbf_cli.arrays import Bools, Floats, Ints
from abcbf_cli.data.dataset import MIN_ROWS, OutcomeName
from abcbf_cli.data.tables.cells import MISSING_AMONG_NUMBERS, Interpreter, Labels, Quantities
from abcbf_cli.data.tables.columns import CodedText
from abcbf_cli.data.tables.encoding import amounts, finite, refuse_any
from abcbf_cli.data.tables.events import read_events
from abcbf_cli.data.tables.frame import Frame, listing, warn
from abcbf_cli.data.tables.numbers import label
from abcbf_cli.data.tables.roles import Roles
from abcbf_cli.errors import InputError

MAX_CLASSES = 50
_FEW_ROWS = 5


class NothingToLearnError(InputError):
    """The table is well formed, but has too few rows, no usable predictor or one response."""


@dataclass(frozen=True, eq=False)
class Response:
    """All that a data set holds for each row, but the predictors."""

    target: str
    y: Floats
    unanswered: Bools
    """The rows of the table that have no value of the target."""
    usable: Bools
    """The rows of the table that have one, and their event, exposure and group too."""
    kind: Literal["classes", "count", "survival"] | None = None
    classes: tuple[str, ...] = ()
    event: Bools | None = None
    exposure: Floats | None = None
    clusters: Ints | None = None
    group_levels: tuple[str, ...] = ()

    @property
    def offered(self) -> int:
        return int(self.usable.sum())

    def check(self, rows: Bools, source: str) -> None:
        """Refuse rows from which nothing could be learned."""
        y = self.y[rows]
        if len(y) < MIN_ROWS:
            raise NothingToLearnError(
                f"{source} has too few rows with a value of '{self.target}': {len(y)}, "
                f"and the minimum is {MIN_ROWS}"
            )
        if y.min() == y.max():
            raise NothingToLearnError(f"{source}: the target '{self.target}' is constant")
        if self.event is not None and not self.event[rows].any():
            raise NothingToLearnError(f"{source}: every time is censored, so --event has no event")
        if self.clusters is not None and not np.ptp(self.clusters[rows]):
            raise InputError(f"{source}: --group puts all rows in one group")

    def take(self, rows: Bools) -> Self:
        """Return some rows, with the classes and groups that are left numbered from 0 again."""
        y, classes, clusters, groups = self.y[rows], self.classes, None, self.group_levels
        if classes:
            codes, classes = _renumbered(y.astype(int), classes)
            y = codes.astype(np.float64)
        if self.clusters is not None:
            clusters, groups = _renumbered(self.clusters[rows], groups)
        return replace(
            self,
            y=y,
            kind="classes" if len(classes) > 2 else self.kind,
            classes=classes,
            event=None if self.event is None else self.event[rows],
            exposure=None if self.exposure is None else self.exposure[rows],
            clusters=clusters,
            group_levels=groups,
        )


def read_response(interpreter: Interpreter, roles: Roles, asked: OutcomeName | None) -> Response:
    frame, outcome = interpreter.frame, _implied(roles, asked)
    if outcome is None and roles.target in roles.numeric:
        outcome = "numeric" if isinstance(interpreter.infer(roles.target), list) else None
    y, classes = _target(interpreter, roles.target, outcome)
    kind = outcome if outcome == "count" or outcome == "survival" else None
    response = Response(roles.target, y, np.isnan(y), ~np.isnan(y), kind, classes)
    if roles.event is not None:
        event = read_events(interpreter, roles.event, roles.event_value)
        _drop(response.usable, np.isnan(event), frame, f"no value of '{roles.event}'")
        response = replace(response, event=event == 1)
    if roles.exposure is not None:
        exposure = amounts(interpreter, roles.exposure, "an exposure")
        rule = "a count above 0 needs an exposure above 0"
        refuse_any((exposure == 0) & (y > 0), exposure, frame, roles.exposure, rule)
        _drop(response.usable, ~(exposure > 0), frame, f"no exposure in '{roles.exposure}'")
        response = replace(response, exposure=exposure)
    if roles.group is not None:
        clusters, levels = coded(
            interpreter.one_spelling(roles.group, interpreter.labels(roles.group))
        )
        _drop(response.usable, clusters < 0, frame, f"no value of '{roles.group}'")
        response = replace(response, clusters=clusters, group_levels=levels)
    return response


def coded(labels: Labels, key: Callable[[str], str] = str) -> tuple[Ints, tuple[str, ...]]:
    """Return each label's place among the sorted levels, or -1 for a gap, and those levels."""
    levels = tuple(sorted(sorted(set(labels) - {""}), key=key))
    codes = {level: code for code, level in enumerate(levels)} | {"": -1}
    return np.fromiter(map(codes.__getitem__, labels), np.intp, len(labels)), levels


def _implied(roles: Roles, asked: OutcomeName | None) -> OutcomeName | None:
    if roles.event is not None and roles.exposure is not None:
        raise InputError("--event is for survival and --exposure for counts; give one of the two")
    implied: tuple[tuple[str, str | None, OutcomeName], ...] = (
        ("--event", roles.event, "survival"),
        ("--exposure", roles.exposure, "count"),
    )
    for flag, column, outcome in implied:
        if column is not None:
            if asked not in (None, outcome):
                raise InputError(f"{flag} is for --outcome {outcome}, not {asked}")
            return outcome
    if asked == "survival":
        raise InputError(
            "--outcome survival needs --event COLUMN, which is 1 for an event and 0 for a "
            "censored time"
        )
    return asked


def _target(
    interpreter: Interpreter, name: str, outcome: OutcomeName | None
) -> tuple[Floats, tuple[str, ...]]:
    """Return the response and, if it has classes, the values that became 0, 1, ..."""
    frame = interpreter.frame
    if outcome == "numeric":
        return finite(interpreter.numbers(name).values, name, frame), ()
    if outcome == "survival":
        return amounts(interpreter, name, "a survival time"), ()
    if outcome == "count":
        y = amounts(interpreter, name, "a count")
        refuse_any(y % 1 > 0, y, frame, name, "a count is a whole number")
        return y, ()
    column = interpreter.infer(name) if outcome is None else _categories(interpreter, name)
    if isinstance(column, Quantities):
        y = finite(column.values, name, frame)
        values = np.unique(y[~np.isnan(y)])
        if outcome is None and len(values) != 2:
            return y, ()
        y = np.where(np.isnan(y), np.nan, np.searchsorted(values, y))
        classes = tuple(map(label, values))
    else:
        binary = len({level.casefold() for level in set(column) - {""}}) == 2
        codes, classes = coded(interpreter.one_spelling(name, column, quietly=binary), str.casefold)
        y = np.where(codes < 0, np.nan, codes)
    _check_classes(y, classes, f"{frame.source}: the target '{name}'", outcome)
    return y, classes


def _categories(interpreter: Interpreter, name: str) -> Quantities | Labels:
    """Read a column that is known to hold classes. Codes keep their order: 2 before 10."""
    cells = interpreter.frame.columns[name]
    if isinstance(cells, CodedText) and cells.numbers is not None:
        return interpreter.labels(name)
    try:
        numbers = interpreter.numbers(name, unit="")
    except InputError:
        return interpreter.labels(name)
    labels = interpreter.labels(name)
    return numbers if np.isnan(numbers.values).sum() == labels.count("") else labels


def _check_classes(
    y: Floats, classes: tuple[str, ...], subject: str, outcome: OutcomeName | None
) -> None:
    if len(classes) <= 2:
        return
    rows = np.bincount(y[~np.isnan(y)].astype(int))
    found = f"{subject} has {len(classes):,} classes ({listing(classes)})"
    if outcome == "binary":
        raise InputError(
            f"{found}, and --outcome binary takes two; give --outcome classes, "
            "or mark a value as missing with --missing"
        )
    if len(classes) > MAX_CLASSES or 2 * len(classes) > rows.sum() >= MIN_ROWS:
        raise InputError(
            f"{found} in {rows.sum():,} rows; the limit is {MAX_CLASSES} classes, with two rows "
            "for each on average. Merge rare classes, or choose another --target"
        )
    gaps = MISSING_AMONG_NUMBERS - {"none", "nil"}
    doubts = {
        f"fewer than {_FEW_ROWS} rows of": list(compress(classes, rows < _FEW_ROWS)),
        "a class called": [level for level in classes if level.casefold() in gaps],
    }
    for doubt, levels in doubts.items():
        if levels:
            warn(
                f"{subject} has {doubt} {listing(levels)}; "
                f"--missing {shlex.quote(levels[0])} leaves the rows of a class out"
            )


def _drop(usable: Bools, lacking: Bools, frame: Frame, what: str) -> None:
    lost = np.flatnonzero(usable & lacking)
    if len(lost):
        more = f" and {len(lost) - 1:,} more" if len(lost) > 1 else ""
        first = f"{frame.line_word} {frame.lines[lost[0]]}"
        warn(f"{frame.source}: dropped {first}{more}, with {what}")
    usable &= ~lacking


def _renumbered(codes: Ints, levels: tuple[str, ...]) -> tuple[Ints, tuple[str, ...]]:
    present, codes = np.unique(codes, return_inverse=True)
    return codes, tuple(levels[code] for code in present)
