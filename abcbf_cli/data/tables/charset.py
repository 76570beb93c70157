"""Find the character encoding of a text file."""

import codecs
import io
import re
from collections.abc import Sequence
from itertools import islice

from abcbf_cli.data.tables.frame import fold, warn
from abcbf_cli.errors import InputError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_ZERO_BYTES: dict[tuple[bool, ...], str] = {
    (False, True, True, True): "utf-32-le",
    (True, True, True, False): "utf-32-be",
    (False, True, False, True): "utf-16-le",
    (True, False, True, False): "utf-16-be",
}
_CODE_PAGES = (
    *("cp1252", "cp1250", "cp1251", "cp1253", "cp1254", "cp1255", "cp1256"),
    *("cp932", "gb18030", "cp949", "cp950", "mac_roman", "cp850"),
)
_SAMPLE_LINES = 2000


def to_utf8(data: bytes, source: str, encoding: str | None, wanted: Sequence[str]) -> bytes:
    """Return the file in UTF-8, without a byte-order mark."""
    encoding = encoding or _marked(data)
    if encoding or not _is_utf8(data):
        encoding = encoding or _guess(data, source, wanted)
        try:
            data = data.decode(encoding).encode()
        except LookupError:
            raise InputError(f"--encoding: '{encoding}' is not a known text encoding") from None
        except UnicodeError:
            raise InputError(
                f"{source} is not valid {encoding} text; name its encoding with --encoding"
            ) from None
    if b"\0" in data and 1000 * data.count(0) < len(data):
        line = data.count(b"\n", 0, data.index(0)) + 1
        raise InputError(f"{source}, line {line} holds a zero byte; the file may be damaged")
    if b"\0" in data:
        raise _not_a_table(source)
    return data.removeprefix(codecs.BOM_UTF8)


def _marked(data: bytes) -> str | None:
    """Return the encoding that a byte-order mark or a pattern of zero bytes gives away."""
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    lanes = (data[start:4000:4] for start in range(4))
    return _ZERO_BYTES.get(tuple(2 * lane.count(0) > len(lane) for lane in lanes))


def _is_utf8(data: bytes) -> bool:
    return data.isascii() or _decoded(data, "utf-8") is not None


def _decoded(data: bytes, encoding: str) -> str | None:
    try:
        return data.decode(encoding)
    except UnicodeDecodeError:
        return None


def _guess(data: bytes, source: str, wanted: Sequence[str]) -> str:
    """Choose a code page, and say so. Only names and labels depend on the choice."""
    if b"\0" in data:
        raise _not_a_table(source)
    lines = islice((line for line in io.BytesIO(data) if not line.isascii()), _SAMPLE_LINES)
    fields = [field for field in re.split(rb"[,;\t\r\n]", b"".join(lines)) if not field.isascii()]
    sample = b" ".join(dict.fromkeys(fields))
    readings = {page: text for page in _CODE_PAGES if (text := _decoded(sample, page)) is not None}
    names = [fold(name) for name in wanted if not name.isascii()]
    fitting = [page for page in readings if any(name in fold(readings[page]) for name in names)]
    encoding = fitting[0] if fitting else _likeliest(sample, list(readings))
    example = fields[0].decode(encoding, "replace")[:40]
    warn(
        f"{source} is not UTF-8, and was read as {encoding}; "
        f"if '{example}' is misspelled, name the encoding with --encoding"
    )
    return encoding


def _likeliest(sample: bytes, pages: list[str]) -> str:
    if "cp1252" in pages and not re.search(rb"[\x80-\xff]{3}", sample):
        return "cp1252"  # a few accents among plain letters are too little for statistics
    from charset_normalizer import from_bytes

    best = from_bytes(sample, cp_isolation=pages).best()
    return best.encoding if best else pages[0]


def _not_a_table(source: str) -> InputError:
    return InputError(
        f"{source} is not a CSV, Excel, Parquet, Feather, JSON, Stata, SPSS, SAS or R table"
    )
