"""A user's own metrics, which are computed from stored results."""

import math
from dataclasses import replace
from pathlib import Path
from typing import Any, Literal, TypeVar

import numpy as np
from pydantic import Field, PrivateAttr, field_validator

from abcbf_cli import rbridge, user_files
from abcbf_cli.baselines.custom import _for_r
from abcbf_cli.data.dataset import Dataset
from abcbf_cli.errors import WorkError
from abcbf_cli.evaluation.outcome import Verdict
from abcbf_cli.settings import Settings, check_call, failure_of, load_object

Record = TypeVar("Record", Verdict, Dataset)


class OwnMetric(Settings):
    """Calls `function(result, data)` with a `Verdict` and its `Dataset`, for a number or None.

    An R function names `result`, and `data` or the parts of it that it wants. They are lists.
    """

    function: str
    name: str = Field(min_length=1, max_length=80)
    better: Literal["higher", "lower"] | None = None
    """Without it, no table marks a best."""

    _r_file: Path | None = PrivateAttr(None)

    @field_validator("function")
    @classmethod
    def _callable(cls, function: str) -> str:
        if user_files.is_r(function):
            user_files.r_file(function)
        else:
            check_call(function, "function(result, data)", None, None)
        return function

    def model_post_init(self, _context: Any, /) -> None:
        if user_files.is_r(self.function):
            self._r_file = user_files.r_file(self.function)

    def unavailable(self) -> str | None:
        """Say why it cannot be computed here, for want of R or of an R package."""
        if self._r_file is None:
            return None
        return rbridge.unavailable(*user_files.r_libraries(self._r_file))

    def score(self, verdict: Verdict, data: Dataset) -> float | None:
        """Return None where it does not apply, and NaN where it is undefined."""
        if self._r_file:
            value = _in_r(self._r_file, self.function.rpartition(":")[2], verdict, data)
        else:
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


def _in_r(path: Path, name: str, verdict: Verdict, data: Dataset) -> Any:
    from abcbf_cli.rbridge.functions import call_function

    result = {
        "importance": verdict.importance,
        "selected": verdict.selected,
        "groups": [np.add(members, 1) for members in verdict.groups] or None,
        "prediction": verdict.forecast and verdict.forecast.mean,
        "estimates": {key: vars(each) for key, each in verdict.estimates.items()},
    }
    answers = {key: getattr(data, key) for key in ("names", "truth", "y_test", "true_values")}
    offered = _for_r(data) | answers | {"result": result}
    value = call_function(path, name, 0, {}, offered, needed=["result"])
    return np.asarray(value).item() if getattr(value, "size", None) == 1 else value


def _read_only(record: Record) -> Record:
    """A metric that sorts in place must not change what the other metrics see."""
    views: dict[str, Any] = {
        name: each.view() for name, each in vars(record).items() if isinstance(each, np.ndarray)
    }
    for view in views.values():
        view.flags.writeable = False
    return replace(record, **views)
