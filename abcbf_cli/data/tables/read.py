"""Read a table from a file or standard input. Its first bytes tell its format, not its name."""

import gzip
import io
import sys
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from abcbf_cli.data.tables.delimited import read_delimited
from abcbf_cli.data.tables.frame import Frame, check_size, noting
from abcbf_cli.data.tables.options import ReadOptions
from abcbf_cli.errors import InputError

_FORMATS = {
    b"\x1f\x8b": "gzip",
    b"PAR1\x15": "Parquet",
    b"ARROW1\0": "Feather",
    b"PK\x03\x04": "Excel",
    b"\xd0\xcf\x11\xe0": "Excel",
}


def read_frame(path: Path, options: ReadOptions, wanted: Sequence[str]) -> Frame:
    """Read `path`, or standard input for `-`. The `wanted` names help to find the header."""
    with noting() as notes:
        return replace(_read(path, options, wanted), notes=tuple(notes))


def _read(path: Path, options: ReadOptions, wanted: Sequence[str]) -> Frame:
    source = "standard input" if str(path) == "-" else str(path)
    data = _read_bytes(path, source)
    kind = _format(data)
    try:
        if kind == "gzip":
            data = gzip.GzipFile(fileobj=io.BytesIO(data)).read()
            check_size(source, size=len(data))
            kind = _format(data)
        if kind is not None:
            return _read_binary(kind, data, source, options, wanted)
    except (InputError, Warning):
        raise
    except Exception as error:  # each library has its own many errors for a damaged file
        raise InputError(f"{source} cannot be read as {kind}: {error}") from error
    return read_delimited(data, source, options, wanted)


def _read_bytes(path: Path, source: str) -> bytes:
    try:
        if str(path) == "-":
            data = sys.stdin.buffer.read()
        else:
            check_size(source, size=path.stat().st_size)
            with path.open("rb") as file:
                data = file.read()
    except OSError as error:
        raise InputError(f"cannot read {source}: {error.strerror}") from None
    check_size(source, size=len(data))
    return data


def _format(data: bytes) -> str | None:
    return next((kind for start, kind in _FORMATS.items() if data.startswith(start)), None)


def _read_binary(
    kind: str, data: bytes, source: str, options: ReadOptions, wanted: Sequence[str]
) -> Frame:
    if kind == "Excel":
        from abcbf_cli.data.tables.workbook import read_workbook

        return read_workbook(data, source, options, wanted)
    if kind == "gzip":
        raise InputError(f"{source} is compressed twice; unpack it first")
    from abcbf_cli.data.tables.typed import read_feather, read_parquet

    return (read_parquet if kind == "Parquet" else read_feather)(data, source, wanted)
