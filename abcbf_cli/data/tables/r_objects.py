"""Read a data frame or a matrix from R's `.rds` and `.RData` files. Nothing in them is run."""

import warnings
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from abcbf_cli.data.tables.columns import Cells, CodedText, Text
from abcbf_cli.data.tables.dates import moments
from abcbf_cli.data.tables.frame import Frame, check_size, choose_part, fold
from abcbf_cli.data.tables.labelled import with_labels
from abcbf_cli.data.tables.options import ReadOptions
from abcbf_cli.data.tables.typed import frame_of
from abcbf_cli.errors import InputError

_LATIN1, _UTF8 = 4, 8
_BYTES_PER_NUMBER = 16
"""Half of what a number takes while it is converted."""
_SECONDS = {"secs": 1, "mins": 60, "hours": 3600, "days": 86_400, "weeks": 604_800}


def read_r(data: bytes, source: str, options: ReadOptions, wanted: Sequence[str]) -> Frame:
    from rdata.parser import parse_data

    try:
        with warnings.catch_warnings(
            action="ignore"
        ):  # about the file's name, which it is not told
            parsed = parse_data(data, altrep_constructor_dict=_expanders(source))
    except InputError:
        raise
    except (ValueError, IndexError, NotImplementedError, RecursionError) as error:
        raise InputError(
            f"{source} is damaged, or holds an R object that cannot be read outside R; "
            "save the table alone, with saveRDS(data.frame(table), file)"
        ) from error
    top = _Object(parsed.object, options.encoding or parsed.extra.encoding or "utf-8")
    tables = {name: each for name, each in top.tables() if each.column_names()}
    if not tables:
        raise InputError(f"{source} holds no data frame or matrix")
    names = set(map(fold, wanted))
    fitting = [at for at, each in tables.items() if names & set(map(fold, each.column_names()))]
    asked = options.sheet if len(tables) > 1 else None
    name = choose_part(list(tables), fitting, asked, source, "table") or next(iter(tables))
    table, source = tables[name], f"{source}, table '{name}'" if len(tables) > 1 else source
    columns = list(table.columns(""))
    lengths = {len(each.cells() if isinstance(each, Text) else each): at for at, each in columns}
    if len(lengths) > 1:
        examples = " and ".join(f"{rows:,} in '{at}'" for rows, at in list(lengths.items())[:2])
        raise InputError(f"{source} has columns of different lengths: {examples}")
    rows, labels = max(lengths, default=0), table.row_names()
    check_size(source, rows, len(columns))
    row_labels = Text.of(labels) if labels else None
    more = {"row_labels": row_labels, "value_labels": table.labels_by_column()}
    return frame_of(columns, rows, source, wanted, row_names=bool(labels), **more)


def _expanders(source: str) -> dict[bytes, Any]:
    """R stores a sequence such as 1:1e9 in a few bytes. Check the memory before writing it out."""
    from rdata.parser import DEFAULT_ALTREP_MAP

    lengths: list[int] = []

    def expand(usual: Any, state: Any) -> Any:
        length, start, step = state.value
        lengths.append(int(length))
        check_size(source, size=_BYTES_PER_NUMBER * sum(lengths))
        info, first = usual(replace(state, value=np.array([1, start, 1])))
        return info, first + np.arange(int(length), dtype=first.dtype) * first.dtype.type(step)

    sequences = (b"compact_intseq", b"compact_realseq")
    checked = {name: partial(expand, DEFAULT_ALTREP_MAP[name]) for name in sequences}
    return {**DEFAULT_ALTREP_MAP, **checked}


class _Object:
    """An R object as it was stored."""

    def __init__(self, stored: Any, encoding: str) -> None:
        self._stored = stored = stored.referenced_object or stored
        self._encoding, self._type = encoding, stored.info.type.name
        self._attributes = dict(self._pairs(stored.attributes))

    def tables(self, name: str = "") -> Iterator[tuple[str, "_Object"]]:
        """Yield the tables in it: itself, or those of a workspace or a list."""
        if self._is("data.frame") or self._shape():
            yield name, self
        elif self._type in ("LIST", "VEC"):
            for key, each in self._pairs(self._stored) if self._type == "LIST" else self._items():
                yield from each.tables(f"{name}${key}" if name else key)

    def column_names(self) -> list[str]:
        if shape := self._shape():
            return self._dimension_names(1) or [f"V{place + 1}" for place in range(shape[1])]
        return self._words("names")

    def row_names(self) -> list[str]:
        return self._dimension_names(0) if self._shape() else self._words("row.names")

    def labels_by_column(self) -> dict[str, dict[Any, str]]:
        """Return the value labels that the package haven keeps with a data frame's columns."""
        columns = self._items() if self._is("data.frame") else ()
        return {name: each._value_labels() for name, each in columns}

    def columns(self, name: str) -> Iterator[tuple[str, Cells]]:
        """Yield it as columns; a matrix or a frame within a frame gives several."""
        prefix = f"{name}." if name else ""
        if self._is("data.frame"):
            for key, each in self._items():
                yield from each.columns(prefix + key)
        elif shape := self._shape():
            cells = self._cells()
            values = np.array(cells.cells(), object) if isinstance(cells, Text) else cells
            for key, part in zip(self.column_names(), values.reshape(shape[::-1]), strict=True):
                column = Text.of(part) if isinstance(cells, Text) else part
                yield (name if name and shape[1] == 1 else prefix + key), column
        else:
            yield name, self._cells()

    def _cells(self) -> Cells:
        if self._type == "STR":
            return self._labelled(Text.of(self._declared(self._strings())))
        if self._is("POSIXlt"):
            return self._broken_down_times()
        if self._type not in ("REAL", "INT", "LGL"):
            return Text.of([""] * len(self._stored.value))  # a list has no one value for a row
        values = self._numbers()
        if self._is("factor") or self._type == "LGL":
            levels = self._words("levels") if self._is("factor") else ["false", "true"]
            codes = np.nan_to_num(values + (self._type == "LGL")).astype(np.intp)
            order = levels if self._is("ordered") else ()
            return CodedText.from_codes(["", *levels], codes, categorical=True, order=order)
        if self._is("Date") or self._is("POSIXct"):
            return moments(values * (_SECONDS["days"] if self._is("Date") else 1))
        if self._is("difftime"):
            return np.asarray(values * _SECONDS[self._words("units")[0]] / _SECONDS["days"])
        if "na_values" in self._attributes:  # haven keeps what SPSS declares missing
            values[np.isin(values, self._attributes["na_values"]._numbers())] = np.nan
        if "na_range" in self._attributes:
            low, high = self._attributes["na_range"]._numbers()
            values[(low <= values) & (values <= high)] = np.nan
        return self._labelled(values)

    def _broken_down_times(self) -> Cells:
        """Read what `strptime` returns: a list of the seconds, the minutes and so on."""
        fields = {key: each._numbers() for key, each in self._items() if each._type != "STR"}
        rows = max(map(len, fields.values()))
        part = {key: np.resize(values, rows) for key, values in fields.items()}
        months = (part["year"] - 70) * 12 + part["mon"]
        first = np.nan_to_num(months).astype("datetime64[M]").astype("datetime64[D]").astype(float)
        days = np.where(np.isnan(months), np.nan, first) + part["mday"] - 1
        seconds = ((days * 24 + part["hour"]) * 60 + part["min"]) * 60 + part["sec"]
        return moments(seconds - np.nan_to_num(part.get("gmtoff", 0)))

    def _labelled(self, cells: Cells) -> Cells:
        return with_labels(cells, self._value_labels())

    def _value_labels(self) -> dict[Any, str]:
        if (labels := self._attributes.get("labels")) is None or not labels._words("names"):
            return {}
        keys = labels._strings() if labels._type == "STR" else labels._numbers().tolist()
        return dict(zip(keys, labels._words("names"), strict=True))

    def _declared(self, words: list[str]) -> list[str]:
        missing = set(self._words("na_values"))
        return ["" if word in missing else word for word in words]

    def _numbers(self) -> Any:
        values = self._stored.value
        if self._is("integer64"):
            values = np.ma.masked_equal(np.asarray(values).view(np.int64), np.iinfo(np.int64).min)
        with np.errstate(invalid="ignore"):  # R's NA is a signalling NaN
            numbers = np.ma.filled(np.ma.asarray(values).astype(np.float64), np.nan)
        return np.where(np.isnan(numbers), np.nan, numbers)

    def _strings(self) -> list[str]:
        return list(map(self._decoded, self._stored.value)) if self._type == "STR" else []

    def _decoded(self, word: Any) -> str:
        flags, data = word.info.gp, word.value or b""
        encoding = "cp1252" if flags & _LATIN1 else "utf-8" if flags & _UTF8 else self._encoding
        try:
            return str(data, encoding)
        except (UnicodeError, LookupError):
            return str(
                data, "utf-8" if data.decode(errors="ignore").encode() == data else "latin-1"
            )

    def _words(self, attribute: str) -> list[str]:
        return self._attributes[attribute]._strings() if attribute in self._attributes else []

    def _is(self, kind: str) -> bool:
        return kind in self._words("class")

    def _shape(self) -> tuple[int, ...]:
        """Return the rows and columns of a matrix, and nothing for anything else."""
        shape = self._attributes["dim"]._stored.value if "dim" in self._attributes else ()
        return tuple(map(int, shape)) if len(shape) == 2 and self._type != "VEC" else ()

    def _dimension_names(self, axis: int) -> list[str]:
        names = self._attributes.get("dimnames")
        return [] if names is None else names._items()[axis][1]._strings()

    def _items(self) -> list[tuple[str, "_Object"]]:
        values = [_Object(each, self._encoding) for each in self._stored.value]
        names = self._words("names") or [str(place + 1) for place in range(len(values))]
        return list(zip(names, values, strict=True))

    def _pairs(self, link: Any) -> Iterator[tuple[str, "_Object"]]:
        while link is not None and link.info.type.name == "LIST":
            tag = link.tag and (link.tag.referenced_object or link.tag)
            yield self._decoded(tag.value) if tag else "", _Object(link.value[0], self._encoding)
            link = link.value[1]
