"""Read JSON and JSON lines: a list of records, or any of the layouts that pandas and R write."""

import json
import re
from collections.abc import Callable, Iterator, Sequence
from typing import Any

from abcbf_cli.data.tables.frame import Frame, Text, check_size, choose_part, fold
from abcbf_cli.data.tables.numbers import spell
from abcbf_cli.data.tables.options import ReadOptions
from abcbf_cli.data.tables.transposed import frame_either_way, turned
from abcbf_cli.data.tables.typed import frame_of, from_values
from abcbf_cli.errors import InputError

_BETWEEN = re.compile(r"(?:[\s\x1e]+|//.*|```.*)*")
_SWELLING = 4
"""Python's objects take several times the memory of their text."""
_ALWAYS_READ, _MOST_CELLS_PER_VALUE = 10_000_000, 1000
_BYTES_PER_CELL = 16
"""Half of what a cell takes on its way through a Python list, even if no record has it."""


def read_json(data: bytes, source: str, options: ReadOptions, wanted: Sequence[str]) -> Frame:
    check_size(source, size=_SWELLING * len(data))
    try:
        values = list(_values(data.decode()))
        table = values[0] if len(values) == 1 else values
        table, labels = _unwrapped(table, source, options, wanted)
        if isinstance(table, list) and _are_lists(table):
            rows = enumerate(([spell(value) for value in row] or [""] for row in table), 1)
            return frame_either_way(rows, source, options, wanted, "row")
        columns = _columns(table, source)
    except json.JSONDecodeError as error:
        raise InputError(f"{source}, line {error.lineno} is not valid JSON: {error.msg}") from None
    except (RecursionError, ValueError) as error:
        if isinstance(error, InputError):
            raise
        raise InputError(f"{source} cannot be read as JSON: {error}") from None
    frame = frame_of(
        ((name, from_values(cells)) for name, cells in columns.items()),
        max(map(len, columns.values()), default=0),
        source,
        wanted,
        line_word="record",
        row_labels=Text.of(map(spell, labels)) if labels else None,
    )
    return turned(frame, options, wanted) if options.transpose else frame


def _values(text: str) -> Iterator[Any]:
    decoder, position = json.JSONDecoder(), 0
    while (gap := _BETWEEN.match(text, position)) and gap.end() < len(text):
        value, position = decoder.raw_decode(text, gap.end())
        yield value


def _are_lists(rows: list[Any]) -> bool:
    return bool(rows) and all(isinstance(row, list) for row in rows)


def _unwrapped(
    table: Any, source: str, options: ReadOptions, wanted: Sequence[str]
) -> tuple[Any, list[Any]]:
    """Return the rows or the columns within an object, and the names of the rows."""
    if not isinstance(table, dict):
        return table, []
    names = set(map(fold, wanted))

    def fits(keys: Any) -> bool:
        return not names.isdisjoint(map(fold, keys))

    data = table.get("data")
    if isinstance(table.get("columns"), list) and isinstance(data, list) and _are_lists(data):
        return [table["columns"], *data], []
    parts = {} if fits(table) else dict(_tables_within(table, fits))
    fitting = [name for name, part in parts.items() if fits(_names_in(part))]
    if table and all(isinstance(each, dict) for each in table.values()) and not fitting:
        inner = list(dict.fromkeys(key for each in table.values() for key in each))
        check_size(source, size=_BYTES_PER_CELL * len(table) * len(inner))
        if fits(table) or (not fits(inner) and not parts and len(table) > 1):
            return {name: list(map(each.get, inner)) for name, each in table.items()}, inner
        if len(table) == 1:
            return _unwrapped(next(iter(table.values())), source, options, wanted)
        if fits(inner):
            return list(table.values()), list(table)
    if not parts:
        return table, []
    name = choose_part(list(parts), fitting, options.sheet, source, "list")
    part = parts[name or max(parts, key=lambda key: len(parts[key]))]
    return _unwrapped(part, source, options, wanted)


def _tables_within(
    holder: dict[str, Any], fits: Callable[[Any], bool], prefix: str = ""
) -> Iterator[tuple[str, Any]]:
    """Yield the lists of rows, and the objects with a wanted column, at any depth of an object."""
    for key, each in holder.items():
        if (isinstance(each, list) and each and isinstance(each[0], dict | list)) or (
            isinstance(each, dict) and fits(_names_in(each))
        ):
            yield prefix + key, each
        elif isinstance(each, dict):
            yield from _tables_within(each, fits, f"{prefix}{key}.")


def _names_in(part: Any) -> list[str]:
    """Return the names of a table's columns, as far as its first row shows them."""
    if isinstance(part, list):
        return list(dict(_flat(part[0]))) if isinstance(part[0], dict) else []
    if isinstance(part.get("columns"), list) and isinstance(part.get("data"), list):
        return list(map(spell, part["columns"]))
    return [name for name, each in part.items() if isinstance(each, list)]


def _columns(table: Any, source: str) -> dict[str, list[Any]]:
    if isinstance(table, dict):
        lists = {name: each for name, each in table.items() if isinstance(each, list)}
        if len(set(map(len, lists.values()))) > 1:
            raise InputError(f"{source} has columns of different lengths")
        if lists:
            return lists
        table = [table]
    for number, record in enumerate(table, 1):
        if not isinstance(record, dict):
            raise InputError(f"{source}, record {number} is not an object of names and values")
    records = [dict(_flat(record)) for record in table]
    names = dict.fromkeys(name for record in records for name in record)
    check_size(source, len(records), len(names), _BYTES_PER_CELL * len(records) * len(names))
    cells, given = len(records) * len(names), sum(map(len, records))
    if cells > _ALWAYS_READ and cells > _MOST_CELLS_PER_VALUE * given:
        raise InputError(
            f"{source}: its {len(records):,} records have {len(names):,} different keys, and the "
            f"limit for so large a table is {_MOST_CELLS_PER_VALUE:,} cells for each value; "
            "give the records the same keys"
        )
    return {name: [record.get(name) for record in records] for name in names}


def _flat(record: dict[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    """Yield a record's values, with names such as `address.town` for nested ones."""
    for name, value in record.items():
        if isinstance(value, dict):
            yield from _flat(value, f"{prefix}{name}.")
        else:
            yield prefix + name, value
