"""A table is binned once, however many steps of a run ask for its bins."""

import threading
import weakref
import zlib
from collections.abc import Hashable

import numpy as np

from abcbf_cli.data.dataset import CutPoints, Dataset
from abcbf_cli.forest.bins import Binning, Bins, apply_binnings, learn_binnings

Binned = tuple[list[Binning], Bins]

_by_table: dict[int, tuple[int, dict[Hashable, Binned]]] = {}
"""For each matrix that is alive, its checksum and its bins."""
_lock = threading.Lock()


def binned(data: Dataset, spacing: CutPoints | None = None) -> Binned:
    """Return the rules that bin the data, and the training rows' bins. Do not write to them.

    They are kept while `data.x` lives, and made again if it has been changed in place.
    """
    x, spacing = data.x, spacing or data.cut_points
    checksum = 0
    for line in x.T if x.flags.f_contiguous else [x] if x.flags.c_contiguous else x:
        checksum = zlib.crc32(np.ascontiguousarray(line).data, checksum)
    with _lock:
        if id(x) not in _by_table:
            weakref.finalize(x, _by_table.pop, id(x), None)
        if id(x) not in _by_table or _by_table[id(x)][0] != checksum:
            _by_table[id(x)] = checksum, {}
        made = _by_table[id(x)][1]
        if (key := (tuple(data.categorical), spacing)) not in made:
            binnings = learn_binnings(x, data.categorical, spacing)
            made[key] = binnings, apply_binnings(binnings, x)
        return made[key]
