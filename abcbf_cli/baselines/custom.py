"""A user's own comparison method, named as `package.module:function` or `file.R:function`."""

import copy
import dataclasses
import math
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, Literal, Self

import numpy as np
from pydantic import Field, JsonValue, PrivateAttr, model_validator

from abcbf_cli import user_files
from abcbf_cli.arrays import Bools, Floats
from abcbf_cli.baselines._estimates import read_estimates
from abcbf_cli.baselines.contract import Baseline, Fit
from abcbf_cli.data.dataset import BY_ROW, Dataset
from abcbf_cli.data.variables import in_order, positions
from abcbf_cli.errors import AbcbfError, InputError
from abcbf_cli.selection.findings import Finding
from abcbf_cli.settings import check_call, defining_files, failure_of, load_object, suggest

KEYS = [field.name for field in dataclasses.fields(Fit) if field.name != "sets"]

_Demand = Literal[
    "outcome",
    "group",
    "adjust",
    "ordinal",
    "trials",
    "strata",
    "entry",
    "weights",
    "survey_weights",
    "groupings",
]


class Custom(Baseline):
    """Calls `function(data, seed, **options)`, which returns a `Fit` or a dict of its fields.

    `data` is a copy of the data set without the answers. `seed` is below 2**31, so that every
    library takes it. `selected` and `findings` may be left out, or be given for one rule instead
    of by rule. An R function names the parts of the data that it wants, and returns a list.
    """

    options: dict[str, JsonValue] = Field(default_factory=dict)
    takes: tuple[_Demand, ...] = ()
    """Which of a data set's `demands` the function meets."""

    _r_file: Path | None = PrivateAttr(None)

    @model_validator(mode="after")
    def _takes_these_options(self) -> Self:
        if user_files.is_r(self.method):
            self._r_file = user_files.r_file(self.method)
        else:
            check_call(self.method, "function(data, seed, **options)", None, 0, **self.options)
        return self

    def files(self) -> list[Path]:
        """Return the function's source file: a change in it makes results stale."""
        return [self._r_file] if self._r_file else defining_files(self.method)

    def honoured(self) -> frozenset[str]:
        return frozenset(self.takes)

    def r_packages(self) -> tuple[str, ...]:
        return (*user_files.r_libraries(self._r_file),) or ("base",) if self._r_file else ()

    def fit(self, data: Dataset, seed: int) -> Fit:
        result = self._in_r(self._r_file, data, seed) if self._r_file else self._call(data, seed)
        try:
            return _checked(result, data, from_r=bool(self._r_file))
        except InputError as error:
            raise InputError(f"the result of '{self.method}' is wrong: {error}") from None

    def _call(self, data: Dataset, seed: int) -> Any:
        function = load_object(self.method)
        blind = dataclasses.replace(
            data, truth=None, exact_truth=None, y_test=None, true_values=None
        )
        blind, options = copy.deepcopy((blind, self.options))
        try:
            return function(blind, seed % 2**31, **options)
        except AbcbfError:
            raise
        except (Exception, SystemExit) as error:
            raise failure_of(f"'{self.method}'", error) from error

    def _in_r(self, path: Path, data: Dataset, seed: int) -> Any:
        from abcbf_cli.rbridge.functions import call_function

        name = self.method.rpartition(":")[2]
        return call_function(path, name, seed, self.options, _for_r(data), needed=("x", "data"))


def _for_r(data: Dataset) -> dict[str, Any]:
    """Return the parts of a data set that a method may see, as an R function takes them."""
    from abcbf_cli.rbridge.values import Columns, Factor

    rows = [each for each in (data.x, data.x_test) if each is not None]
    levels = {
        int(j): int(max(np.nanmax(each[:, j], initial=0) for each in rows)) + 1
        for j in data.categorical
    }
    by_row = {name: getattr(data, name) for name in BY_ROW}
    factors = {n: Factor(by_row[n]) for n in ("clusters", "strata") if by_row[n] is not None}
    return {
        "x": Columns(data.x, data.names, levels),
        "y": Factor(data.y) if data.kind in ("classes", "ordinal") else data.y,
        "x_test": None if data.x_test is None else Columns(data.x_test, data.names, levels),
        "outcome": data.outcome,
        **by_row | factors,
        "adjust": [data.names[each] for each in data.adjust] or None,
    }


def _checked(result: Any, data: Dataset, from_r: bool) -> Fit:
    if isinstance(result, Fit):
        result = {key: getattr(result, key) for key in KEYS}
    if not isinstance(result, Mapping):
        wanted = "a list with names" if from_r else "a dict or a Fit"
        raise InputError(f"it must be {wanted}, not {type(result).__name__}")
    for key in result:
        if key not in KEYS:
            raise InputError(f"unknown key '{key}'; {suggest(key, KEYS)}")
    given = {key: value for key, value in result.items() if value is not None}
    findings = {
        rule: _findings(each, data.names, from_r) for rule, each in _by_rule(given, "findings")
    }
    selected = {rule: _mask(each, data.names, from_r) for rule, each in _by_rule(given, "selected")}
    for rule in findings:
        leaders = [finding.members[0] for finding in findings[rule]]
        selected.setdefault(rule, np.isin(np.arange(data.p), leaders))
    if "importance" in given or selected:
        importance = _importance(given.get("importance", next(iter(selected.values()), 0)), data)
    elif "estimates" in given:
        importance = np.full(data.p, np.nan)
    else:
        raise InputError("'importance' is missing")
    diagnostics = given.get("diagnostics", {})
    if not hasattr(diagnostics, "items"):
        raise InputError("'diagnostics' must be a dict of numbers")
    return Fit(
        importance,
        selected,
        *_forecast(given, data),
        {
            str(name): _numbers(value, f"diagnostics.{name}", (), "one number").item()
            for name, value in diagnostics.items()
        },
        findings,
        estimates=read_estimates(given.get("estimates", {})),
    )


def _importance(value: Any, data: Dataset) -> Floats:
    try:
        ordered = in_order(value, data.names)
    except ValueError as error:
        raise InputError(f"'importance': {error}") from None
    return _numbers(ordered, "importance", (data.p,), "one number per variable")


def _by_rule(given: Mapping[str, Any], key: str) -> list[tuple[str, Any]]:
    value = given.get(key, {})
    rules = value if isinstance(value, Mapping) else {"default": value}
    return [(str(rule), each) for rule, each in rules.items()]


def _findings(value: Any, names: Sequence[str], from_r: bool) -> list[Finding]:
    """Each is a `Finding`, a mapping of its fields, or its members alone."""
    if not isinstance(value, list | tuple):
        raise InputError("'findings' must be a list, with the members of a finding in each item")
    findings = []
    for item in value:
        fields = vars(item) if isinstance(item, Finding) else item
        fields = fields if isinstance(fields, Mapping) else {"members": fields}
        try:
            if "members" not in fields or fields.keys() - {"members", "chance"}:
                raise ValueError("a finding has `members`, and perhaps `chance`")
            members = tuple(dict.fromkeys(positions(fields["members"], names, int(from_r))))
            chance = np.asarray(fields.get("chance", math.nan), dtype=float).item()
            if not members or chance < 0 or chance > 1:
                raise ValueError("a finding needs a member, and its chance lies from 0 to 1")
        except (TypeError, ValueError) as error:
            raise InputError(f"'findings': {error}") from None
        findings.append(Finding(members, chance))
    return findings


def _forecast(
    given: Mapping[str, Any], data: Dataset
) -> tuple[Floats | None, tuple[Floats, Floats] | None]:
    if "interval" in given and "prediction" not in given:
        raise InputError("'interval' needs a 'prediction'")
    if data.x_test is None or "prediction" not in given:
        return None, None
    rows = len(data.x_test)
    prediction = _numbers(given["prediction"], "prediction", (rows,), "one number per test row")
    if data.binary and ((prediction < 0) | (prediction > 1)).any():
        raise InputError("'prediction' must hold probabilities, since the response is binary")
    if "interval" not in given:
        return prediction, None
    ends = given["interval"]
    if isinstance(ends, Mapping):
        ends = [ends.get("lower"), ends.get("upper")]
    lower, upper = _numbers(ends, "interval", (2, rows), "(lower, upper) by test row")
    if (lower > upper).any():
        raise InputError("'interval' has a lower end above its upper end")
    return prediction, (lower, upper)


def _mask(value: Any, names: Sequence[str], from_r: bool) -> Bools:
    """Read `selected`. Python may not give positions, which could be taken for 0/1 values."""
    try:
        kind = np.asarray(list(value) if isinstance(value, set) else value)
        if not from_r and kind.size and kind.dtype.kind not in "bUO":
            raise ValueError(f"it holds {kind.dtype} values")
        return np.isin(np.arange(len(names)), positions(value, names, int(from_r)))
    except (TypeError, ValueError) as error:
        meaning = "True or False for each variable, or names"
        raise InputError(f"'selected' must be {meaning}: {error}") from None


def _numbers(value: Any, key: str, shape: tuple[int, ...], meaning: str) -> Floats:
    try:
        numbers = np.array(value, dtype=float)
    except (TypeError, ValueError):
        raise InputError(f"'{key}' must be {meaning}") from None
    if len(shape) < 2 and numbers.squeeze().ndim <= 1 and numbers.size == math.prod(shape):
        numbers = numbers.reshape(shape)  # one column, or R's vector of one
    if numbers.shape != shape:
        raise InputError(f"'{key}' must be {meaning}: shape {shape}, not {numbers.shape}")
    if not np.isfinite(numbers).all():
        raise InputError(f"'{key}' holds a missing or infinite value")
    return numbers
