"""How a table's columns became numbers, kept so that new rows become numbers in the same way."""

from collections import Counter
from collections.abc import Sequence
from itertools import repeat

import numpy as np

from abcbf_cli.arrays import Bools, Floats, Ints
from abcbf_cli.data.dataset import OutcomeKind, OutcomeName
from abcbf_cli.data.tables._group_values import group_codes, rows_to_copy
from abcbf_cli.data.tables._ticked import ticked
from abcbf_cli.data.tables.cells import Interpreter, Kind, Labels, Quantities
from abcbf_cli.data.tables.frame import Frame, listing, warn
from abcbf_cli.data.tables.levels import same_levels
from abcbf_cli.data.tables.notation import Clock
from abcbf_cli.data.tables.numbers import label
from abcbf_cli.data.tables.options import DateOrder, ReadOptions
from abcbf_cli.errors import InputError
from abcbf_cli.settings import Settings

MAX_LEVELS = 250


class Variable(Settings):
    """One column of the user's table, as one variable."""

    name: str
    kind: Kind = "number"
    unit: str = ""
    order: DateOrder | None = None
    levels: tuple[str, ...] = ()
    """The levels, sorted unless they are `ordered`; a level's code is its position."""
    pooled: tuple[str, ...] = ()
    """Rare levels, which share the next code."""
    tick: bool = False
    """Whether the column has one value and gaps, so that all it tells is which: 1 or 0."""
    clock: Clock | None = None
    substitutes: tuple[tuple[str, float], ...] = ()
    """The number that stands for each cell such as <0.5."""
    listed: tuple[str, str, str] | None = None
    """For one option of a column that lists several: that column, its separator and the option."""
    per_group: str | None = None
    """The column of the groups for which a value is given once, and holds for all their rows."""
    ordered: bool = False
    """Whether the levels run from lowest to highest."""

    @property
    def column(self) -> str:
        """The name of the column that it is read from."""
        return self.listed[0] if self.listed else self.name

    @classmethod
    def describing(cls, name: str, column: Quantities | Labels) -> "Variable":
        if isinstance(column, Quantities):
            return cls(
                name=name,
                kind=column.kind,
                unit=column.unit,
                order=column.order,
                clock=column.clock,
                substitutes=column.substitutes,
            )
        counts = Counter(filter(None, column))
        ranked = sorted(counts, key=lambda level: (-counts[level], level))
        # A level of one row cannot be both learned and tested, so it loses nothing by pooling.
        common = min(sum(count > 1 for count in counts.values()), MAX_LEVELS - 1)
        common += len(ranked) == common + 1
        levels, pooled = sorted(ranked[:common]), sorted(ranked[common:])
        return cls(name=name, kind="category", levels=tuple(levels), pooled=tuple(pooled))

    @property
    def unordered(self) -> bool:
        """Two levels need no special splits."""
        return not self.ordered and len(self.levels) + bool(self.pooled) > 2

    def read(self, interpreter: Interpreter) -> Quantities | Labels:
        name = interpreter.frame.find(self.column)
        if self.listed:
            return Quantities(ticked(interpreter.labels(name), *self.listed[1:]))
        if self.kind == "category":
            return interpreter.labels(name)
        if self.kind == "date":
            return interpreter.dates(name, self.order)
        return interpreter.numbers(name, self.unit, self.clock, self.substitutes)

    def encode(self, column: Quantities | Labels, frame: Frame) -> Floats:
        if isinstance(column, Quantities):
            values = finite(column.values, self.name, frame)
        else:
            codes = dict.fromkeys(self.pooled, len(self.levels))
            codes.update((level, code) for code, level in enumerate(self.levels))
            present = set(column) - {""}
            _add_spellings(codes, present)
            if unseen := sorted(present - set(codes)):
                warn(
                    f"{frame.source}, column '{self.name}': {listing(unseen)} did not occur in "
                    "the training data; an unseen level is treated as missing"
                )
            values = np.fromiter(map(codes.get, column, repeat(np.nan)), np.float64, len(column))
        return np.isfinite(values).astype(np.float64) if self.tick else values


class Encoding(Settings):
    """The variables of a data set in order, and what its response means."""

    target: str
    classes: tuple[str, ...] = ()
    """The values of a binary response, or the classes, that became 0, 1, ..."""
    variables: tuple[Variable, ...]
    missing: tuple[str, ...] = ()
    kind: OutcomeKind | None = None
    event: str | None = None
    exposure: str | None = None
    group: str | None = None
    group_levels: tuple[str, ...] = ()
    """The groups that became 0, 1, ..."""
    adjust: tuple[str, ...] = ()
    weights: str | None = None
    survey_weights: str | None = None
    strata: str | None = None
    strata_levels: tuple[str, ...] = ()
    entry: str | None = None
    trials: str | None = None
    other_groups: tuple[str, ...] = ()
    """The columns of the groupings after `group`."""
    other_group_levels: tuple[tuple[str, ...], ...] = ()
    competing: tuple[str, ...] = ()
    """The values of `event` that mark a competing event."""

    @property
    def outcome_name(self) -> OutcomeName:
        return self.kind or ("binary" if self.classes else "numeric")

    @property
    def outcome(self) -> str:
        """What a prediction is."""
        if self.outcome_name == "binary":
            return f"probability that {self.target} is {self.classes[1]}"
        if self.outcome_name == "matched":
            return f"odds that {self.target} is {self.classes[1]}, relative to the average row"
        if self.outcome_name == "binomial":
            return f"expected {self.target} as a share of {self.trials}"
        return self.target

    def encode(self, frame: Frame, options: ReadOptions, needed: Sequence[int]) -> Floats:
        """Return new rows as numbers, with NaN for all but the variables at `needed` positions."""
        variables = [self.variables[position] for position in needed]
        if absent := {each.column: 0 for each in variables if not frame.matches(each.column)}:
            raise InputError(f"{frame.source} has no column {listing(absent)}; the model needs it")
        interpreter = self._interpreter(frame, options)
        x = np.full((len(frame.lines), len(self.variables)), np.nan)
        for position, variable in zip(needed, variables, strict=True):
            x[:, position] = variable.encode(variable.read(interpreter), frame)
            if variable.per_group and frame.matches(variable.per_group):
                groups = group_codes(interpreter, frame.find(variable.per_group))
                x[:, position] = x[rows_to_copy(groups, ~np.isnan(x[:, position])), position]
        return x

    def exposures(self, frame: Frame, options: ReadOptions) -> Floats | None:
        """Return the exposure of new rows (NaN for a gap), or None without such a column."""
        if self.exposure is None or not frame.matches(self.exposure):
            return None
        return amounts(self._interpreter(frame, options), frame.find(self.exposure), "an exposure")

    def clusters(self, frame: Frame, options: ReadOptions) -> Ints | None:
        """Return the group of new rows (-1 for an unseen one), or None without such a column."""
        return self.coded(frame, options, self.group, self.group_levels)

    def coded(
        self, frame: Frame, options: ReadOptions, name: str | None, levels: Sequence[str]
    ) -> Ints | None:
        """Do the same for any column of groups or strata."""
        if name is None or not frame.matches(name):
            return None
        codes = {level: code for code, level in enumerate(levels)}
        labels = self._interpreter(frame, options).labels(frame.find(name))
        _add_spellings(codes, set(labels))
        return np.array([codes.get(level, -1) for level in labels])

    def _interpreter(self, frame: Frame, options: ReadOptions) -> Interpreter:
        missing = self.missing + options.missing
        return Interpreter(frame, options.model_copy(update={"missing": missing}))


def _add_spellings(codes: dict[str, int], levels: set[str]) -> None:
    """Give a new spelling of a known level that level's code."""
    for spellings in () if levels.issubset(codes) else same_levels(levels.union(codes)):
        if len(known := [each for each in spellings if each in codes]) == 1:
            codes.update(dict.fromkeys(spellings, codes[known[0]]))


def amounts(interpreter: Interpreter, name: str, what: str) -> Floats:
    """Read a column of numbers that cannot be negative."""
    values = finite(interpreter.numbers(name).values, name, interpreter.frame)
    refuse_any(values < 0, values, interpreter.frame, name, f"{what} cannot be negative")
    return values


def refuse_any(wrong: Bools, values: Floats, frame: Frame, name: str, rule: str) -> None:
    """Stop at the first value that breaks a rule."""
    if wrong.any():
        row = int(wrong.argmax())
        value = label(values[row])
        raise InputError(
            f"{frame.place(name, row)} is {value}, but {rule}; correct it, "
            f"or give --missing {value} if it stands for a missing value"
        )


def finite(values: Floats, name: str, frame: Frame) -> Floats:
    """Return the values with the infinite ones missing, and say where they were."""
    infinite = np.isinf(values)
    if not infinite.any():
        return values
    more = f" (and {infinite.sum() - 1} more)" if infinite.sum() > 1 else ""
    warn(f"{frame.place(name, int(infinite.argmax()))}: an infinite value{more} is read as missing")
    return np.where(infinite, np.nan, values)
