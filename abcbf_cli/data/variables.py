"""Some of a data set's variables, in any of the ways that a user's function may give them."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from abcbf_cli.settings import suggest


def in_order(value: Any, names: Sequence[str]) -> Any:
    """Put values that are labelled with the variables' names in the variables' order."""
    if getattr(value, "ndim", None) == 2 and value.shape[1] == 1:
        value = value.iloc[:, 0] if hasattr(value, "iloc") else value[:, 0]
    if not hasattr(value, "keys") or getattr(value, "ndim", 1) != 1:
        return value
    labels = list(value.keys())
    if not set(labels) & set(names):  # other labels say nothing of the order
        return value
    for label in labels:
        if label not in names:
            raise ValueError(f"there is no variable '{label}'; {suggest(label, names)}")
    if len(set(labels)) < len(labels):
        raise ValueError("a variable is named twice")
    if absent := [name for name in names if name not in set(labels)]:
        raise ValueError(f"the variable '{absent[0]}' has no value")
    return [value[name] for name in names]


def positions(value: Any, names: Sequence[str], first: int) -> list[int]:
    """Read names, a mask, or positions that are counted from `first`; return positions from 0."""
    array = np.atleast_1d(np.asarray(list(value) if isinstance(value, set) else value))
    if array.dtype == bool:
        array = np.asarray(in_order(value, names)).reshape(-1)
        if len(array) != len(names):
            raise ValueError(f"a mask needs {len(names)} values, not {len(array)}")
        return np.flatnonzero(array).tolist()
    if array.ndim == 1 and all(isinstance(each, str) for each in array.tolist()):
        places = {name: place for place, name in enumerate(names)}
        for name in array.tolist():
            if name not in places:
                raise ValueError(f"there is no variable '{name}'; {suggest(name, names)}")
        return [places[name] for name in array.tolist()]
    if first and array.shape == (len(names),) and np.isin(array, (0, 1)).all():
        return positions(np.asarray(in_order(value, names)) == 1, names, first)
    if array.ndim != 1 or not np.isin(array, np.arange(len(names)) + first).all():
        last = len(names) - 1 + first
        raise ValueError(f"expected names, a mask, or positions from {first} to {last}")
    return [int(each) - first for each in array]
