"""A user's own comparison method, named as `package.module:function`."""

import copy
import dataclasses
import inspect
from collections.abc import Mapping
from pathlib import Path
from typing import Any, Self

import numpy as np
from pydantic import Field, JsonValue, model_validator

from abcbf_cli.arrays import Bools, Floats
from abcbf_cli.baselines.contract import Baseline, Fit
from abcbf_cli.data.dataset import Dataset
from abcbf_cli.errors import AbcbfError, InputError, WorkError
from abcbf_cli.settings import defining_files, load_object, suggest

KEYS = [field.name for field in dataclasses.fields(Fit) if field.name != "sets"]


class Custom(Baseline):
    """Calls `function(data, seed, **options)`, which returns a `Fit` or a dict of its fields.

    `data` is a copy of the data set without the answers. `seed` is below 2**31, so that every
    library takes it. `selected` may be left out, or be one mask instead of a mask per rule.
    """

    options: dict[str, JsonValue] = Field(default_factory=dict)

    @model_validator(mode="after")
    def _takes_these_options(self) -> Self:
        try:
            inspect.signature(load_object(self.method)).bind(None, 0, **self.options)
        except TypeError as error:
            raise ValueError(
                f"'{self.method}' cannot be called as function(data, seed, **options): {error}"
            ) from None
        return self

    def files(self) -> list[Path]:
        """Return the function's source file: a change in it makes results stale."""
        return defining_files(self.method)

    def fit(self, data: Dataset, seed: int) -> Fit:
        function = load_object(self.method)
        blind = dataclasses.replace(data, truth=None, exact_truth=None, y_test=None)
        blind, options = copy.deepcopy((blind, self.options))
        try:
            result = function(blind, seed % 2**31, **options)
        except AbcbfError:
            raise
        except (Exception, SystemExit) as error:
            raise WorkError(f"'{self.method}' raised {type(error).__name__}: {error}") from error
        try:
            return _checked(result, data)
        except InputError as error:
            raise InputError(f"the result of '{self.method}' is wrong: {error}") from None


def _checked(result: Any, data: Dataset) -> Fit:
    if isinstance(result, Fit):
        result = {key: getattr(result, key) for key in KEYS}
    if not isinstance(result, Mapping):
        raise InputError(f"it must be a dict or a Fit, not {type(result).__name__}")
    for key in result:
        if key not in KEYS:
            raise InputError(f"unknown key '{key}'; {suggest(key, KEYS)}")
    given = {key: value for key, value in result.items() if value is not None}
    if "importance" not in given:
        raise InputError("'importance' is missing")
    rules = given.get("selected", {})
    if not isinstance(rules, Mapping):
        rules = {"default": rules}
    diagnostics = given.get("diagnostics", {})
    if not isinstance(diagnostics, Mapping):
        raise InputError("'diagnostics' must be a dict of numbers")
    return Fit(
        _numbers(given["importance"], "importance", (data.p,), "one number per variable"),
        {str(rule): _mask(mask, data.p) for rule, mask in rules.items()},
        *_forecast(given, data),
        {
            str(name): _numbers(value, f"diagnostics.{name}", (), "one number").item()
            for name, value in diagnostics.items()
        },
    )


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
    lower, upper = _numbers(given["interval"], "interval", (2, rows), "(lower, upper) by test row")
    if (lower > upper).any():
        raise InputError("'interval' has a lower end above its upper end")
    return prediction, (lower, upper)


def _mask(value: Any, variables: int) -> Bools:
    meaning = "True or False for each variable"
    numbers = _numbers(value, "selected", (variables,), meaning)
    if np.asarray(value).dtype != bool:  # positions must never pass for a mask
        raise InputError(f"'selected' must be {meaning}, not {np.asarray(value).dtype} values")
    return numbers > 0


def _numbers(value: Any, key: str, shape: tuple[int, ...], meaning: str) -> Floats:
    try:
        numbers = np.array(value, dtype=float)
    except (TypeError, ValueError):
        raise InputError(f"'{key}' must be {meaning}") from None
    if numbers.shape != shape:
        raise InputError(f"'{key}' must be {meaning}: shape {shape}, not {numbers.shape}")
    if not np.isfinite(numbers).all():
        raise InputError(f"'{key}' holds a missing or infinite value")
    return numbers
