"""Values on their way to and from a user's R function. `r` is rpy2's low-level interface."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

LARGEST_INTEGER = 2**31 - 1


@dataclass(frozen=True, eq=False)
class Columns:
    """Becomes a matrix with column names, or a data frame if any column is a factor."""

    x: np.ndarray
    names: tuple[str, ...]
    levels: Mapping[int, int]
    """The number of categories, by the position of each column that holds codes."""


@dataclass(frozen=True, eq=False)
class Factor:
    codes: np.ndarray


def to_r(r: Any, helpers: Any, value: Any) -> Any:
    """A mapping becomes a named list, and a list a vector if its items are of one plain kind."""
    if value is None:
        return r.NULL
    if isinstance(value, Factor):
        return r.baseenv["factor"](to_r(r, helpers, value.codes))
    if isinstance(value, Columns):
        parts = value.x, value.names, [each + 1 for each in value.levels], [*value.levels.values()]
        return helpers["as_columns"](*(to_r(r, helpers, part) for part in parts))
    if isinstance(value, Mapping):
        return r.baseenv["list"](**{key: to_r(r, helpers, each) for key, each in value.items()})
    if isinstance(value, list | tuple):
        kinds = set(map(type, value))
        if not (kinds <= {int, float} or kinds in ({bool}, {str})):
            return r.baseenv["list"](*(to_r(r, helpers, each) for each in value))
    return vector_of(r, np.asarray(value), integers=True)


def vector_of(r: Any, array: np.ndarray, integers: bool) -> Any:
    """Without `integers`, whole numbers become R's numeric, in which products do not overflow."""
    flat = array.ravel(order="F")
    if array.dtype.kind == "U":
        vector = r.StrSexpVector(flat.tolist())
    elif array.dtype.kind == "b":
        vector = r.BoolSexpVector(flat.tolist())
    elif integers and array.dtype.kind in "iu" and (np.abs(flat) <= LARGEST_INTEGER).all():
        vector = r.IntSexpVector(flat.tolist())
    elif flat.size:
        vector = r.FloatSexpVector.from_memoryview(flat.astype(np.float64).data)
    else:
        vector = r.FloatSexpVector([])
    if array.ndim > 1:
        vector.do_slot_assign("dim", r.IntSexpVector(array.shape))
    return vector


def from_r(r: Any, value: Any) -> Any:
    """Convert what `simplified` in functions.R has made.

    | R | Python |
    |---|---|
    | list | dict if it has names, else list |
    | logical, integer, numeric, character | array of that type; one alone, a scalar; NA, NaN |
    | the same with names | `pandas.Series` |
    | factor | `pandas.Categorical` |
    | data frame; matrix with row or column names | `pandas.DataFrame` |
    """
    import pandas as pd

    if value.typeof == r.RTYPES.NILSXP:
        return None
    attributes = {name: value.do_slot(name) for name in value.list_attrs()}
    names = list(attributes["names"]) if "names" in attributes else None
    if value.typeof == r.RTYPES.VECSXP:
        items = [from_r(r, each) for each in value]
        if names is None:
            return items
        if "frame" in attributes:
            columns = (each if np.ndim(each) else [each] for each in items)
            frame = pd.DataFrame(dict(enumerate(columns))).set_axis(names, axis=1)
            frame.attrs |= {"rows": list(attributes["rows"])} if "rows" in attributes else {}
            return frame
        if "" in names or len(set(names)) < len(names):
            return items
        return dict(zip(names, items, strict=True))
    array = array_of(r, value)
    if "levels" in attributes:
        codes = np.nan_to_num(array).astype(int) - 1
        return pd.Categorical.from_codes(codes, list(attributes["levels"]))
    if "dim" in attributes:
        array = array.reshape(tuple(attributes["dim"]), order="F")
        labels = [
            list(attributes[key]) if key in attributes else None for key in ("rows", "columns")
        ]
        return pd.DataFrame(array, *labels) if any(labels) else array
    if names is not None:
        return pd.Series(array, names)
    return array.item() if len(array) == 1 else array


def array_of(r: Any, vector: Any) -> np.ndarray:
    """Return a vector's values, flat. Logical and integer ones become floats only to hold NA."""
    if vector.typeof == r.RTYPES.STRSXP:
        return np.array([each if isinstance(each, str) else "NA" for each in vector], dtype=str)
    if vector.typeof == r.RTYPES.REALSXP:
        return np.array(vector.memoryview() if len(vector) else []).ravel(order="F")
    whole = np.array(vector.memoryview() if len(vector) else [], np.int64).ravel(order="F")
    if (missing := whole < -LARGEST_INTEGER).any():
        return np.where(missing, np.nan, whole)
    return whole != 0 if vector.typeof == r.RTYPES.LGLSXP else whole
