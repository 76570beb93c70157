"""A user's own metrics, which are computed from stored results."""

import math
from dataclasses import replace
from typing import Any, Literal, TypeVar

import numpy as np
from pydantic import Field, field_validator

from abcbf_cli.data.dataset import Dataset
from abcbf_cli.errors import WorkError
from abcbf_cli.evaluation.outcome import Verdict
from abcbf_cli.settings import Settings, check_call, failure_of, load_object

Record = TypeVar("Record", Verdict, Dataset)


class OwnMetric(Settings):
    """Calls `function(result, data)` with a `Verdict` and its `Dataset`, for a number or None."""

    function: str
    name: str = Field(min_length=1, max_length=80)
    better: Literal["higher", "lower"] | None = None
    """Without it, no table marks a best."""

    @field_validator("function")
    @classmethod
    def _callable(cls, function: str) -> str:
        check_call(function, "function(result, data)", None, None)
        return function

    def score(self, verdict: Verdict, data: Dataset) -> float | None:
        """Return None where it does not apply, and NaN where it is undefined."""
        try:
            value = load_object(self.function)(_read_only(verdict), _read_only(data))
        except (Exception, SystemExit) as error:
            raise failure_of(f"the metric '{self.function}'", error) from error
        try:
            number = None if value is None else float(value)
        except (TypeError, ValueError):
            raise WorkError(
                f"the metric '{self.function}' must return one number or None, not {value!r:.60}"
            ) from None
        return math.nan if number is not None and math.isinf(number) else number


def _read_only(record: Record) -> Record:
    """A metric that sorts in place must not change what the other metrics see."""
    views: dict[str, Any] = {
        name: each.view() for name, each in vars(record).items() if isinstance(each, np.ndarray)
    }
    for view in views.values():
        view.flags.writeable = False
    return replace(record, **views)
