"""The estimators' arguments as columns of a table, and a table's selected columns as output."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from abcbf_cli.arrays import Ints
from abcbf_cli.data.tables.frame import warn
from abcbf_cli.data.tables.memory import as_frame, is_table
from abcbf_cli.errors import InputError

ARGUMENTS = {
    "target": "y",
    "group": "groups",
    "weights": "sample_weight",
    "survey_weights": "survey_weight",
}
"""The roles whose argument has another name than their flag."""


def weight_roles(sample_weight: Any, survey_weight: Any) -> dict[str, Any]:
    """Whole numbers count rows. Other weights, such as those that balance classes, cannot."""
    roles = {"weights": sample_weight, "survey_weights": survey_weight}
    given = {role: np.asarray(each, float) for role, each in roles.items() if each is not None}
    for role, values in given.items():
        if not values.any():
            raise InputError(f"{ARGUMENTS[role]} is zero for every row: no weight is above zero")
    if "survey_weights" not in given and (given.get("weights", np.zeros(1)) % 1 > 0).any():
        warn(
            "sample_weight has fractions, so it cannot count rows, and is taken for sampling "
            "weights, whose scale does not matter; pass it as survey_weight to say so"
        )
        return {"survey_weights": given["weights"]}
    return given


def role_columns(roles: Mapping[str, Any]) -> list[tuple[str, Any]]:
    """Return each given role with its values; `groups` may have a column for each grouping."""
    found = []
    for role, values in roles.items():
        if role == "group" and len(np.shape(values)) == 2:
            table = _as_pandas(values) if is_table(values) else pd.DataFrame(values)
            found += [(role, column) for _, column in table.items()]
        elif values is not None:
            found.append((role, values))
    return found


def declared_order(y: Any) -> list[Any] | None:
    """Return the levels of an ordered categorical of pandas, or of an enum of polars."""
    kind = getattr(y, "dtype", None)
    is_ordered = getattr(kind, "ordered", False) or type(kind).__name__ == "Enum"
    return list(getattr(kind, "categories", ())) if is_ordered else None


def chosen_columns(table: Any, places: Ints, output: str) -> Any:
    """Return some columns with their types, or as an array in which times are numbers of days."""
    if isinstance(table, pd.DataFrame):
        chosen = table.iloc[:, places]
    elif hasattr(table, "to_arrow"):
        chosen = table[:, places.tolist()]
    else:
        chosen = _as_pandas(table).iloc[:, places]
    if output == "polars":
        import polars

        return polars.from_pandas(chosen) if isinstance(chosen, pd.DataFrame) else chosen
    chosen = _as_pandas(chosen)
    if output == "pandas":
        return chosen
    days = chosen.set_axis(range(len(places)), axis=1)
    for place, cells in enumerate(as_frame(chosen).columns.values()):
        if isinstance(cells, np.ndarray) and cells.dtype.kind == "M":
            days[place] = (pd.DatetimeIndex(cells) - pd.Timestamp(0)) / pd.Timedelta(days=1)
        elif days[place].dtype.kind == "m":
            days[place] = days[place] / pd.Timedelta(days=1)
    numeric = all(kind.kind in "biuf" for kind in days.dtypes)
    values = days.to_numpy()
    return days.to_numpy(float, na_value=np.nan) if numeric and values.dtype == object else values


def _as_pandas(table: Any) -> pd.DataFrame:
    if isinstance(table, pd.DataFrame):
        return table
    import pyarrow as pa

    return table.to_pandas() if hasattr(table, "to_pandas") else pa.table(table).to_pandas()
