"""Turn a frame into a data set, and account for every row and column that is left out."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from abcbf_cli.arrays import Floats, Ints
from abcbf_cli.data.dataset import Dataset
from abcbf_cli.data.tables._design import pieces_of
from abcbf_cli.data.tables._follow_up import check_censored_times
from abcbf_cli.data.tables._group_values import with_group_values
from abcbf_cli.data.tables._imputations import unstacked
from abcbf_cli.data.tables._level_hints import all_hints
from abcbf_cli.data.tables._value_labels import warn_of_labels
from abcbf_cli.data.tables.cells import Interpreter
from abcbf_cli.data.tables.encoding import Encoding
from abcbf_cli.data.tables.frame import Frame, listing, noting, warn
from abcbf_cli.data.tables.gaps import suspected_codes, warn_of_codes
from abcbf_cli.data.tables.options import TableOptions
from abcbf_cli.data.tables.predictors import Predictors
from abcbf_cli.data.tables.read import read_frame
from abcbf_cli.data.tables.response import NothingToLearnError, read_response
from abcbf_cli.data.tables.roles import Roles
from abcbf_cli.errors import InputError

__all__ = ["NothingToLearnError", "PreparedTable", "load_table", "prepare"]

_CELLS_AT_ONCE = 1_000_000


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
    """Identifiers, excluded columns and pooled categories, as a code per row; -1 is a gap."""
    lines: Ints | None = None
    """Where each row of the data set stands in the table."""
    excluded_values: dict[str, Floats] = field(default_factory=dict)
    """For each excluded column of numbers, the values that its codes stand for."""

    @property
    def origins(self) -> Ints:
        """Each variable's position among `columns`. The options of one list share theirs."""
        places = {name: place for place, name in enumerate(self.columns)}
        return np.array([places[each.column] for each in self.encoding.variables], np.intp)

    @property
    def gaps(self) -> int:
        """The number of missing values among the predictors."""
        x, step = self.data.x, max(1, _CELLS_AT_ONCE // self.data.n)
        starts = range(0, self.data.p, step)
        return sum(int(np.count_nonzero(np.isnan(x[:, at : at + step]))) for at in starts)


def load_table(path: Path, options: TableOptions) -> PreparedTable:
    return prepare(read_frame(path, options, [options.target]), options, overwrite=True)


def prepare(frame: Frame, options: TableOptions, *, overwrite: bool = False) -> PreparedTable:
    """With `overwrite`, the data set takes the frame's memory, and the frame is of no more use."""
    with noting() as notes:
        cases = unstacked(frame, options)
        table = _prepare(cases, options, cases.block if overwrite else None)
    return replace(table, notes=(*frame.notes, *notes))


def _prepare(frame: Frame, options: TableOptions, space: Floats | None) -> PreparedTable:
    roles = Roles.of(frame, options)
    response = read_response(Interpreter(frame, options), roles, options.outcome)
    kept, without_response = response.usable.copy(), frame.count_filled(response.unanswered)
    check_censored_times(Interpreter(frame, options), roles, response)
    response.check(kept, frame.source)
    labelled = warn_of_labels(Interpreter(frame, options), roles.target, not response.classes)
    frame, per_group = with_group_values(frame, options, roles, response.unanswered)
    predictors = Predictors(Interpreter(frame.take(kept), options), roles, per_group)
    if options.drop_missing:
        kept[response.usable] = predictors.drop_incomplete()
        response.check(kept, f"{frame.source}, with --drop-missing,")
    response = response.take(kept)
    x = predictors.matrix(space, response.strata)
    variables, set_aside = predictors.variables, predictors.set_aside
    names = tuple(variable.name for variable in variables)
    _check_candidates([each.column for each in variables], roles, set_aside, frame.source)
    for code in sorted(set(suspected_codes(response.y)).difference(labelled)):
        predictors.columns_by_code.setdefault(code, []).insert(0, roles.target)
    warn_of_codes(frame.source, predictors.columns_by_code)
    adjust = tuple(place for place, each in enumerate(variables) if each.column in roles.adjust)
    data = Dataset(
        x=x,
        y=response.y,
        names=names,
        categorical=tuple(place for place, each in enumerate(variables) if each.unordered),
        binary=len(response.classes) == 2,
        cut_points="quantile",
        kind=response.kind,
        adjust=adjust,
        **response.by_row,
    )
    encoding = Encoding(
        target=roles.target,
        classes=response.classes,
        variables=tuple(variables),
        missing=options.missing,
        kind=response.kind,
        event=roles.event or (roles.follow_up and roles.target),
        exposure=roles.exposure,
        group=next(iter(response.group_names), None),
        group_levels=response.group_levels,
        adjust=tuple(names[place] for place in adjust),
        weights=roles.weights,
        survey_weights=roles.survey_weights,
        strata=response.strata_name,
        strata_levels=response.strata_levels,
        entry=roles.entry,
        trials=roles.trials,
        other_groups=response.group_names[1:],
        other_group_levels=response.other_group_levels,
        competing=response.competing_values,
    )
    _check_order(roles, encoding)
    table = PreparedTable(
        source=frame.source,
        data=data,
        encoding=encoding,
        columns=tuple(name for name in frame.columns if name != roles.target),
        set_aside=set_aside,
        row_names=frame.row_names,
        without_response=without_response,
        incomplete=response.offered - len(response.y),
        hints=all_hints(data, encoding, list(frame.columns), options.outcome, roles.numeric),
        identifiers=predictors.identifiers,
        lines=frame.lines[kept],
        excluded_values=predictors.excluded_values,
    )
    if data.weights is None:
        return table
    rows, weights = pieces_of(data.weights)
    return replace(
        table,
        data=replace(data.take(rows), weights=weights),
        identifiers={name: codes[rows] for name, codes in table.identifiers.items()},
        lines=frame.lines[kept][rows],
    )


def _check_order(roles: Roles, encoding: Encoding) -> None:
    orders, scales = roles.orders, [each.levels for each in encoding.variables if each.ordered]
    if orders.common and not any(map(orders.touches, [encoding.classes, *scales])):
        raise InputError(
            f"--order lists {listing(orders.common)}, but neither the target nor any column of "
            "text has all its values among these; name a column, as in --order COLUMN=A,B,C"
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
