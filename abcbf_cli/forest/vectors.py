"""The functions of `lanes` and `shuffles` for kernels to import: those modules import Numba."""

import importlib
from typing import Any

from abcbf_cli.forest.compiler import Deferred


def _from(module: str, name: str) -> Any:
    return Deferred(lambda: getattr(importlib.import_module(f"abcbf_cli.forest.{module}"), name))


broadcast = _from("lanes", "broadcast")
count = _from("lanes", "count")
load = _from("lanes", "load")
store = _from("lanes", "store")
total = _from("lanes", "total")
where = _from("lanes", "where")

add_where = _from("shuffles", "add_where")
empty_table = _from("shuffles", "empty_table")
look_up = _from("shuffles", "look_up")
put = _from("shuffles", "put")
table_size = _from("shuffles", "table_size")
