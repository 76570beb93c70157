"""Named estimates with their standard errors or limits, as a user's method returns them."""

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from abcbf_cli.errors import InputError
from abcbf_cli.settings import suggest

LEVEL = 0.95

_FIELDS = ("estimate", "se", "lower", "upper", "df")
_SPELLINGS = {name: name for name in _FIELDS} | {
    **dict.fromkeys(("coef", "value"), "estimate"),
    **dict.fromkeys(("stderror", "stderr", "secoef"), "se"),
    **dict.fromkeys(("conflow", "25", "0025"), "lower"),
    **dict.fromkeys(("confhigh", "975", "0975"), "upper"),
}
"""Column names, without case or punctuation, as R's `summary`, broom and statsmodels have them."""


@dataclass(frozen=True)
class Estimate:
    """What is not known is NaN. The limits are those of a 95% interval."""

    estimate: float
    se: float = math.nan
    lower: float = math.nan
    upper: float = math.nan


def read_estimates(value: Any) -> dict[str, Estimate]:
    """Read a mapping from names to numbers or to fields, or a table with a row for each name."""
    if hasattr(value, "columns"):
        pairs = _rows(value)
    elif hasattr(value, "items"):
        pairs = list(value.items())
    elif isinstance(value, list) and not value:  # R's empty list has no names
        pairs = []
    else:
        raise InputError(
            "'estimates' must give each estimate a name, as in {'slope': {'estimate': 2, 'se': 1}}"
        )
    estimates: dict[str, Estimate] = {}
    for name, fields in pairs:
        try:
            if str(name) in estimates:
                raise ValueError("it is there twice")
            estimates[str(name)] = _estimate(fields)
        except (TypeError, ValueError) as error:
            raise InputError(f"the estimate '{name}': {error}") from None
    return estimates


def _rows(table: Any) -> list[tuple[Any, Mapping[str, Any]]]:
    """Other columns, such as p-values, are passed over."""
    if "term" in table.columns:
        names = table["term"]
    elif (names := table.attrs.get("rows", table.index)) is table.index and names.dtype.kind == "i":
        raise InputError("the table 'estimates' needs row names, or the names in a column 'term'")
    known = [column for column in table.columns if _field(column)]
    return [(name, table[known].iloc[row].to_dict()) for row, name in enumerate(names)]


def _field(name: object) -> str | None:
    return _SPELLINGS.get(re.sub("[^a-z0-9]", "", str(name).lower()))


def _estimate(given: Any) -> Estimate:
    if isinstance(given, Estimate):
        return given
    if not (hasattr(given, "items") and (len(given) > 1 or any(map(_field, given.keys())))):
        given = {"estimate": given}
    fields: dict[str, float] = {}
    for key, each in given.items():
        if (field := _field(key)) is None:
            raise ValueError(f"unknown key '{key}'; {suggest(key, _FIELDS)}")
        if (number := np.asarray(each, dtype=float)).size != 1:
            raise ValueError(f"'{key}' must be one number")
        fields[field] = number.item()
    if "estimate" not in fields:
        raise ValueError("'estimate' is missing")
    if ("lower" in fields) != ("upper" in fields):
        raise ValueError("'lower' and 'upper' go together")
    estimate, se, lower, upper, freedom = (fields.get(name, math.nan) for name in _FIELDS)
    if se < 0 or freedom <= 0 or lower > upper:
        raise ValueError("'se' cannot be negative, nor 'df' 0 or less, nor 'lower' above 'upper'")
    if not math.isfinite(estimate):
        return Estimate(math.nan)
    if "lower" not in fields:
        from scipy.special import ndtri, stdtrit

        share = (1 + LEVEL) / 2
        half = se * float(stdtrit(freedom, share) if math.isfinite(freedom) else ndtri(share))
        lower, upper = estimate - half, estimate + half
    return Estimate(estimate, se, lower, upper)
