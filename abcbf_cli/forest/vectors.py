"""The functions of `lanes` for kernels to import, since that module imports Numba."""

import importlib
from typing import Any

from abcbf_cli.forest.compiler import Deferred


def _from_lanes(name: str) -> Any:
    return Deferred(lambda: getattr(importlib.import_module("abcbf_cli.forest.lanes"), name))


broadcast = _from_lanes("broadcast")
count = _from_lanes("count")
load = _from_lanes("load")
store = _from_lanes("store")
total = _from_lanes("total")
where = _from_lanes("where")
