"""Read the target as the outcome that it is, with the columns of the study's design."""

import shlex
from collections.abc import Callable
from dataclasses import dataclass, replace
from itertools import compress
from typing import Any, Self

import numpy as np

from abcbf_cli.arrays import Bools, Floats, Ints
from abcbf_cli.data.dataset import BY_ROW, MIN_ROWS, OutcomeKind, OutcomeName
from abcbf_cli.data.tables._design import Design, are_matched
from abcbf_cli.data.tables._orders import Orders
from abcbf_cli.data.tables.cells import MISSING_AMONG_NUMBERS, Interpreter, Labels, Quantities
from abcbf_cli.data.tables.columns import CodedText
from abcbf_cli.data.tables.encoding import amounts, finite, refuse_any
from abcbf_cli.data.tables.events import _read_causes
from abcbf_cli.data.tables.frame import listing, warn
from abcbf_cli.data.tables.numbers import label
from abcbf_cli.data.tables.roles import Roles
from abcbf_cli.errors import InputError

MAX_CLASSES = 50
_FEW_ROWS = 5
_IMPLIED: dict[str, OutcomeName] = {
    **dict.fromkeys(("event", "follow-up", "entry", "censored"), "survival"),
    "exposure": "count",
    "trials": "binomial",
}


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
    """The rows of the table that have one, and of each column of the design too."""
    kind: OutcomeKind | None = None
    classes: tuple[str, ...] = ()
    event: Bools | None = None
    exposure: Floats | None = None
    clusters: Ints | None = None
    group_levels: tuple[str, ...] = ()
    weights: Floats | None = None
    survey_weights: Floats | None = None
    strata: Ints | None = None
    entry: Floats | None = None
    trials: Floats | None = None
    other_clusters: Ints | None = None
    competing: Bools | None = None
    competing_values: tuple[str, ...] = ()
    group_names: tuple[str, ...] = ()
    other_group_levels: tuple[tuple[str, ...], ...] = ()
    strata_name: str | None = None
    strata_levels: tuple[str, ...] = ()

    @property
    def by_row(self) -> dict[str, Any]:
        """The fields that a data set takes over as they are."""
        return {name: each for name in BY_ROW if (each := getattr(self, name)) is not None}

    @property
    def offered(self) -> int:
        return int(self.usable.sum())

    def check(self, rows: Bools, source: str) -> None:
        """Refuse rows from which nothing could be learned."""
        y = self.y[rows] if self.trials is None else self.y[rows] / self.trials[rows]
        if (count := len(y) if self.weights is None else int(self.weights[rows].sum())) < MIN_ROWS:
            raise NothingToLearnError(
                f"{source} has too few rows with a value of '{self.target}': {count}, "
                f"and the minimum is {MIN_ROWS}"
                + "; if a column counts the cases in each row, give it to --weights"
                * (self.weights is None and count > 0)
            )
        if y.min() == y.max():
            raise NothingToLearnError(f"{source}: the target '{self.target}' is constant")
        if self.event is not None and not self.event[rows].any():
            raise NothingToLearnError(f"{source}: every time is censored, so --event has no event")
        if self.clusters is not None and not np.ptp(self.clusters[rows]):
            raise InputError(f"{source}: --group puts all rows in one group")
        if self.other_clusters is not None and not np.ptp(self.other_clusters[rows], axis=0).all():
            raise InputError(f"{source}: a column of --group puts all rows in one group")

    def take(self, rows: Bools) -> Self:
        """Return some rows, with the classes and groups that are left numbered from 0 again."""
        taken = {name: each[rows] for name, each in self.by_row.items()}
        y, classes, kind = self.y[rows], self.classes, self.kind
        if classes:
            codes, classes = _renumbered(y.astype(int), classes)
            y = codes.astype(np.float64)
            if kind != "matched":
                kind = (kind or "classes") if len(classes) > 2 else None
        for name, levels in (("clusters", "group_levels"), ("strata", "strata_levels")):
            if name in taken:
                taken[name], taken[levels] = _renumbered(taken[name], getattr(self, levels))
        if self.other_clusters is not None:
            pairs = map(_renumbered, taken["other_clusters"].T, self.other_group_levels)
            others, taken["other_group_levels"] = zip(*pairs, strict=True)
            taken["other_clusters"] = np.column_stack(others)
        if "competing" in taken and not taken["competing"].any():
            taken |= {"competing": None, "competing_values": ()}
        return replace(self, y=y, kind=kind, classes=classes, **taken)


def read_response(interpreter: Interpreter, roles: Roles, asked: OutcomeName | None) -> Response:
    outcome = _implied(roles, asked)
    if outcome is None and roles.target in roles.numeric:
        outcome = "numeric" if isinstance(interpreter.infer(roles.target), list) else None
    y, classes, kind = _ordered_target(interpreter, roles, outcome)
    read: dict[str, Any] = {}
    if roles.follow_up is not None:
        read["event"] = ~np.isnan(y)
        y = np.where(read["event"], y, amounts(interpreter, roles.follow_up, "a survival time"))
    design = Design(interpreter, y)
    if roles.event is not None:
        event, read["competing"], read["competing_values"] = _read_causes(
            interpreter, roles.event, roles.event_value, roles.censored
        )
        design.drop(np.isnan(event), f"no value of '{roles.event}'")
        read["event"] = event == 1
    if roles.exposure is not None:
        read["exposure"] = design.exposure(roles.exposure)
    if roles.trials is not None:
        read["trials"] = design.trials(roles.trials, roles.target)
    if roles.entry is not None:
        read["entry"] = design.entry(roles.entry, roles.target)
    for flag in ("weights", "survey_weights"):
        if (name := getattr(roles, flag)) is not None:
            read[flag] = design.weights(name, whole=flag == "weights")
    response = Response(roles.target, y, np.isnan(y), design.usable, kind, classes, **read)
    return _with_factors(response, design, roles)


def _with_factors(response: Response, design: Design, roles: Roles) -> Response:
    """Add the strata, and the groupings with the finest first."""
    interpreter, factors = design.interpreter, {}
    for name in filter(None, (*roles.groups, roles.strata)):
        factors[name] = coded(interpreter.one_spelling(name, interpreter.labels(name)))
        design.drop(factors[name][0] < 0, f"no value of '{name}'")
    groups, strata = sorted(roles.groups, key=lambda name: -len(factors[name][1])), roles.strata
    is_binary, rows = len(response.classes) == 2, design.usable
    weighted = roles.weights is not None or roles.survey_weights is not None
    may_be_sets = is_binary and groups and strata is None and not weighted
    if may_be_sets and are_matched(response.y[rows], factors[groups[0]][0][rows]):
        strata = groups.pop(0)
        warn(
            f"{interpreter.frame.source}: the number of cases in each group of '{strata}' looks "
            "fixed by design, so the groups are taken as matched sets, as with "
            f"--strata {shlex.quote(strata)}"
        )
    if strata is not None:
        codes, levels = factors[strata]
        response = replace(response, strata=codes, strata_levels=levels, strata_name=strata)
    if strata is not None and response.kind != "survival":
        if not is_binary:
            raise InputError(
                f"--strata is for a target of two values or for survival times, and "
                f"'{roles.target}' is neither; give '{strata}' to --group or --adjust"
            )
        if weighted:
            raise InputError("matched sets (--strata) cannot have --weights or --survey-weights")
        design.drop_one_sided(codes, strata)
        response = replace(response, kind="matched")
    if not groups:
        return response
    (clusters, *others), (levels, *other_levels) = zip(
        *map(factors.__getitem__, groups), strict=True
    )
    return replace(
        response,
        clusters=clusters,
        group_levels=levels,
        other_clusters=np.column_stack(others) if others else None,
        other_group_levels=tuple(other_levels),
        group_names=tuple(groups),
    )


def coded(labels: Labels, key: Callable[[str], str] = str) -> tuple[Ints, tuple[str, ...]]:
    """Return each label's place among the sorted levels, or -1 for a gap, and those levels."""
    levels = tuple(sorted(sorted(set(labels) - {""}), key=key))
    codes = {level: code for code, level in enumerate(levels)} | {"": -1}
    return np.fromiter(map(codes.__getitem__, labels), np.intp, len(labels)), levels


def _implied(roles: Roles, asked: OutcomeName | None) -> OutcomeName | None:
    if roles.event is not None and roles.exposure is not None:
        raise InputError("--event is for survival and --exposure for counts; give one of the two")
    implied: OutcomeName | None = asked
    for flag, outcome in _IMPLIED.items():
        if getattr(roles, flag.replace("-", "_")):
            if implied not in (None, outcome):
                raise InputError(f"--{flag} is for --outcome {outcome}, not {implied}")
            implied = outcome
    if implied == "survival" and roles.event is None and (roles.censored or not roles.follow_up):
        needy = (
            "--censored" if roles.censored else "--entry" if roles.entry else "--outcome survival"
        )
        raise InputError(
            f"{needy} needs --event COLUMN, which is 1 for an event and 0 for a censored time"
        )
    for outcome, flag in (("binomial", "trials"), ("matched", "strata")):
        if implied == outcome and getattr(roles, flag) is None:
            raise InputError(f"--outcome {outcome} needs --{flag} COLUMN")
    return "binary" if implied == "matched" else implied


def _ordered_target(
    interpreter: Interpreter, roles: Roles, outcome: OutcomeName | None
) -> tuple[Floats, tuple[str, ...], OutcomeKind | None]:
    """Return what `_target` does, with classes in their order if they have one, and the kind."""
    name, orders = roles.target, roles.orders
    if outcome == "count" or outcome == "survival" or outcome == "binomial":
        return *_target(interpreter, name, outcome), outcome
    is_listed = name in orders.by_column or bool(
        orders.common and outcome is None and _is_on_scale(interpreter, name, orders)
    )
    if name in orders.by_column and outcome not in (None, "ordinal", "binary"):
        raise InputError(f"--order on the target is for --outcome ordinal, not {outcome}")
    if outcome is None and (is_listed or 2 < len(interpreter.declared_order(name)) <= MAX_CLASSES):
        outcome = "ordinal"
    y, classes = _target(interpreter, name, outcome)
    if outcome != "ordinal" and not (
        outcome == "binary" and (is_listed or orders.touches(classes))
    ):
        return y, classes, None
    order = orders.given(name, classes, insist=orders.touches(classes))
    order = order or interpreter.coded_order(name)
    if set(order) >= set(classes):
        places = np.array([order.index(level) for level in classes])
        y[~np.isnan(y)] = places.argsort().argsort()[y[~np.isnan(y)].astype(int)]
        classes = tuple(sorted(classes, key=order.index))
    elif len(classes) > 2 and not isinstance(_categories(interpreter, name), Quantities):
        raise InputError(
            f"{interpreter.frame.source} does not say in which order the values of '{name}' stand; "
            f"list them from lowest to highest, as in --order {shlex.quote(','.join(classes))}"
        )
    return y, classes, "ordinal"


def _is_on_scale(interpreter: Interpreter, name: str, orders: Orders) -> bool:
    """An amount may well share values with a scale of numbers that is meant for predictors."""
    levels = set(interpreter.labels(name))
    is_text = not isinstance(interpreter.infer(name), Quantities)
    return bool(orders.given(name, levels)) or (is_text and orders.touches(levels))


def _target(
    interpreter: Interpreter, name: str, outcome: OutcomeName | None
) -> tuple[Floats, tuple[str, ...]]:
    """Return the response and, if it has classes, the values that became 0, 1, ..."""
    frame = interpreter.frame
    if outcome == "numeric":
        return finite(interpreter.measurements(name).values, name, frame), ()
    if outcome == "survival":
        return amounts(interpreter, name, "a survival time"), ()
    if outcome in ("count", "binomial"):
        what = "a count" if outcome == "count" else "a number of successes"
        y = amounts(interpreter, name, what)
        refuse_any(y % 1 > 0, y, frame, name, f"{what} is a whole number")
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


def _renumbered(codes: Ints, levels: tuple[str, ...]) -> tuple[Ints, tuple[str, ...]]:
    present, codes = np.unique(codes, return_inverse=True)
    return codes, tuple(levels[code] for code in present)
