"""Read a table from a file or standard input. Its first bytes tell its format, not its name."""

import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from abcbf_cli.data.tables.capacity import too_large
from abcbf_cli.data.tables.charset import to_utf8
from abcbf_cli.data.tables.content import Content, decompressed, from_tar, from_zip, is_workbook
from abcbf_cli.data.tables.delimited import read_delimited
from abcbf_cli.data.tables.frame import Frame, noting
from abcbf_cli.data.tables.options import ReadOptions
from abcbf_cli.data.tables.summaries import without_summaries
from abcbf_cli.data.tables.transposed import refuse_if_transposed, turned
from abcbf_cli.errors import AbcbfError, InputError

_SIGNATURES = {
    "gzip": rb"\x1f\x8b",
    "bzip2": rb"BZh[1-9](?:1AY&SY|\x17rE8P\x90)",
    "xz": rb"\xfd7zXZ\0",
    "zstd": rb"\x28\xb5\x2f\xfd|[\x50-\x5f]\x2a\x4d\x18",
    "Excel or zip": rb"PK(?:\x03\x04|\x05\x06)",
    "tar": rb".{257}ustar(?:\0|  \0)",
    "Excel": rb"\xd0\xcf\x11\xe0",
    "Parquet": rb"PAR1\x15",
    "Feather": rb"ARROW1\0|FEA1\0|\xff\xff\xff\xff",
    "Stata": rb"<stata_dta>|[\x68-\x73][\x01\x02]\x01\0",
    "SPSS": rb"\$FL[23]@",
    "SPSS portable": rb".{0,80}ASCII SPSS PORT FILE",
    "SAS": rb"\0{12}\xc2\xea\x81\x60",
    "SAS transport": rb"HEADER RECORD\*{7}LIB",
    "R": rb"RD[XAB][23]\r?\n|X\n\0\0\0[\x02\x03]|B\n[\x02\x03]\0\0\0|A\r?\n[23]\r?\n\d{6}\r?\n",
}
_JSON = rb'(?:\s*(?://|```).*\n)*\s*(?:\{\s*["}]|\[\s*[\[{\]])'
_COMPRESSIONS = ("gzip", "bzip2", "xz", "zstd")
_MOST_WRAPPINGS = 4
_WORTH_ARROW = 1_500_000
"""Bytes of text, below which importing Arrow takes longer than reading without it."""


def read_frame(path: Path, options: ReadOptions, wanted: Sequence[str]) -> Frame:
    """Read `path`, or standard input for `-`. The `wanted` names help to find the header."""
    if options.header and options.no_header:
        raise InputError("--header and --no-header contradict each other")
    with noting() as notes:
        try:
            frame = _read(Content.at(path), options, wanted)
        except OSError as error:
            raise InputError(f"cannot read {path}: {error.strerror}") from None
        except MemoryError:
            raise too_large(str(path)) from None
        refuse_if_transposed(frame, options, wanted)
        frame = frame if options.as_is else without_summaries(frame)
    return replace(frame, notes=tuple(notes))


def _read(content: Content, options: ReadOptions, wanted: Sequence[str]) -> Frame:
    for _ in range(_MOST_WRAPPINGS):
        kinds = (
            kind for kind, start in _SIGNATURES.items() if re.match(start, content.start, re.S)
        )
        kind = next(kinds, None)
        if kind is None:
            return _read_text(content, options, wanted)
        try:
            opened = _open(kind, content, options, wanted)
        except (AbcbfError, Warning, MemoryError):
            raise
        except Exception as error:  # each library has its own many errors for a damaged file
            cause = str(error).strip().partition("\n")[0] or "it is damaged"
            raise InputError(f"{content.source} cannot be read as {kind}: {cause}") from error
        if isinstance(opened, Frame):
            return opened
        content = opened
    raise InputError(f"{content.source} is packed several times over; unpack it first")


def _open(
    kind: str, content: Content, options: ReadOptions, wanted: Sequence[str]
) -> Frame | Content:
    """Return the table in a binary file, or what the file wraps."""
    if kind in _COMPRESSIONS:
        return decompressed(content, kind)
    if kind == "tar":
        return from_tar(content, options.sheet)
    if kind == "Excel or zip" and not is_workbook(content):
        return from_zip(content, options.sheet)
    if kind.startswith("Excel"):
        from abcbf_cli.data.tables.workbook import read_workbook

        return read_workbook(content.read(), content.source, options, wanted)
    if kind == "R":
        from abcbf_cli.data.tables.r_objects import read_r

        frame = read_r(content.read(), content.source, options, wanted)
    elif kind in ("Parquet", "Feather"):
        from abcbf_cli.data.tables.typed import read_feather, read_parquet

        with content.open() as file:
            read = read_parquet if kind == "Parquet" else read_feather
            frame = read(file, content.source, wanted)
    else:
        from abcbf_cli.data.tables.labelled import read_labelled

        frame = read_labelled(kind, content, options, wanted)
    return turned(frame, options, wanted) if options.transpose else frame


def _read_text(content: Content, options: ReadOptions, wanted: Sequence[str]) -> Frame:
    source = content.source
    if not options.encoding and (frame := _in_bulk(content, options, wanted)):
        return frame
    data = to_utf8(content.read(), source, options.encoding, wanted)
    if re.match(_JSON, data):
        from abcbf_cli.data.tables.json_records import read_json

        return read_json(data, source, options, wanted)
    recoded = options.encoding or abs(len(data) - content.size) not in (0, len("\ufeff".encode()))
    if recoded and (frame := _in_bulk(Content(source, data), options, wanted)):
        return frame
    return read_delimited(data, source, options.model_copy(update={"encoding": None}), wanted)


def _in_bulk(content: Content, options: ReadOptions, wanted: Sequence[str]) -> Frame | None:
    is_json = re.match(rb"(?:\xef\xbb\xbf)?" + _JSON, content.start)
    if content.size < _WORTH_ARROW or options.transpose or is_json:
        return None
    from abcbf_cli.data.tables.bulk import read_bulk

    return read_bulk(content, options, wanted)
