"""The evaluated tables and their columns, and how values become Arrow arrays."""

import contextlib
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pyarrow as pa

from abcbf_cli.evaluation.labels import as_text
from abcbf_cli.evaluation.names import METRICS

Row = dict[str, Any]

TEXT, WHOLE, REAL, FLAG = pa.string(), pa.int64(), pa.float64(), pa.bool_()
KEY = {"problem": TEXT, "method": TEXT, "rule": TEXT}
COLUMNS: dict[str, dict[str, Any]] = {
    "problems": {"problem": TEXT}
    | {"rows": WHOLE, "variables": WHOLE, "true_variables": WHOLE, "mean_response": REAL},
    "metrics": KEY | {"replicate": WHOLE} | dict.fromkeys(METRICS, REAL),
    "selections": KEY
    | {"replicate": WHOLE, "selected": pa.list_(TEXT)}
    | {"findings": pa.list_(pa.list_(TEXT)), "chances": pa.list_(REAL)},
    "variables": KEY
    | {"variable": TEXT, "truth": FLAG, "importance": REAL, "se": REAL, "selected": FLAG}
    | {"mean": REAL, "mean_se": REAL, "share_selected": REAL},
    "paths": {"problem": TEXT, "method": TEXT, "tolerances": pa.list_(REAL)}
    | {"variables": pa.list_(TEXT), "inclusion": pa.list_(pa.list_(pa.float32()))},
    "sets": KEY | {"variables": pa.list_(TEXT), "share": REAL},
    "diagnostics": KEY | {"diagnostic": TEXT, "mean": REAL, "se": REAL, "replicates": WHOLE},
    "calibration": KEY
    | {"lower": REAL, "upper": REAL, "variables": WHOLE, "inclusion": REAL, "true_share": REAL},
    "notes": {"problem": TEXT, "method": TEXT, "replicate": WHOLE}
    | {"status": TEXT, "message": TEXT, "seed": WHOLE},
    "cells": {"problem": TEXT, "method": TEXT, "kind": TEXT, "source": TEXT, "settings": TEXT}
    | {"done": WHOLE, "versions": TEXT, "code": TEXT, "files": TEXT}
    | {"folders": pa.list_(TEXT), "lacks": pa.list_(TEXT)},
    "summary": KEY
    | {"label": TEXT, "kind": TEXT, "metric": TEXT, "mean": REAL, "se": REAL, "replicates": WHOLE},
}
"""Each table's own columns. `problems`, `metrics` and `summary` add one for each setting."""

BY_RULE = [name for name, columns in COLUMNS.items() if "rule" in columns]
RESERVED = {*COLUMNS["problems"], *COLUMNS["metrics"], *COLUMNS["summary"]}
"""A setting with one of these names gets a prefix."""


def from_rows(rows: Sequence[Mapping[str, Any]], columns: Row) -> Any:
    """Return the given columns, and one for each other key of the rows."""
    names = dict.fromkeys([*columns, *(name for row in rows for name in row)])
    return pa.table(
        {name: _array([row.get(name) for row in rows], columns.get(name)) for name in names}
    )


def stacked(entries: Sequence[Row], parts: Sequence[Mapping[str, Any]], columns: Row) -> Any:
    """Stack the columns of `parts`, and repeat each entry beside its part."""
    lengths = [len(next(iter(part.values()), ())) for part in parts]
    beside = from_rows(entries, {name: TEXT for name in columns if name in (*KEY, "label", "kind")})
    table = beside.take(np.repeat(np.arange(len(parts)), lengths))
    for name, kind in columns.items():
        if name not in beside.column_names:
            chunks = [
                pa.nulls(length, kind) if part.get(name) is None else _array(part[name], kind)
                for part, length in zip(parts, lengths, strict=True)
                if length
            ]
            table = table.append_column(name, pa.chunked_array(chunks, kind).combine_chunks())
    return table


def _array(values: Any, kind: Any) -> Any:
    """NaN becomes null; a setting whose values have no common type becomes text."""
    if isinstance(values, pa.ChunkedArray):
        return values.combine_chunks().cast(kind)
    if kind is None:
        types = set(map(type, values)) - {type(None)}
        if len(types) == 1 or types == {int, float}:
            with contextlib.suppress(pa.ArrowException, OverflowError):
                return pa.array(values)
        return pa.array([None if value is None else as_text(value) for value in values], TEXT)
    return pa.array(values, kind, from_pandas=True)
