"""Parquet files that appear whole or not at all, say what made them, and show when damaged.

Each file's metadata holds, under the key `abcbf`, a JSON object with its kind, format version,
settings and package versions. Pages carry checksums, and so does that object.
"""

import contextlib
import functools
import importlib.metadata
import json
import platform
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

import pyarrow as pa
import pyarrow.parquet as pq

from abcbf_cli import __version__, files
from abcbf_cli.errors import InputError
from abcbf_cli.seeds import digest

FORMAT_VERSION = 1
TEMPORARY_SUFFIX = files.TEMPORARY_SUFFIX

_KEY = b"abcbf"
_PACKAGES = ("numba", "numpy", "pyarrow", "scikit-learn", "scipy")


class DamagedFileError(InputError):
    """A stored file cannot be read back as it was written."""


@dataclass(frozen=True)
class Header:
    """What a stored file says about itself."""

    kind: str
    format: int
    settings: dict[str, Any]
    versions: dict[str, str]


@functools.cache
def package_versions() -> Mapping[str, str]:
    """Return the versions of abcbf, Python and the packages that results depend on."""
    own = {"abcbf": __version__, "python": platform.python_version()}
    return own | {name: importlib.metadata.version(name) for name in _PACKAGES}


@contextlib.contextmanager
def atomic(path: Path) -> Iterator[Path]:
    """Yield a temporary path to write to, which becomes `path` if the block ends well."""
    path.parent.mkdir(parents=True, exist_ok=True)
    temporary = files.temporary_name(path.parent)
    try:
        yield temporary
        files.replace(temporary, path)
    except OSError as error:
        if error.errno is None or error.filename not in (None, str(temporary), temporary):
            raise
        raise OSError(error.errno, error.strerror, str(path)) from error
    finally:
        with contextlib.suppress(OSError):
            temporary.unlink()


@contextlib.contextmanager
def table_writer(
    path: Path,
    schema: pa.Schema,
    kind: str,
    settings: Mapping[str, Any],
    versions: Mapping[str, str] | None = None,
    *,
    compress: bool = True,
) -> Iterator[Callable[[pa.Table], None]]:
    """Yield a function that appends rows to a file, so that they need not all be in memory.

    `versions` adds to this process's own. `compress=False` is much faster on random numbers.
    """
    header = Header(
        kind, FORMAT_VERSION, dict(settings), {**package_versions(), **(versions or {})}
    )
    content = json.loads(json.dumps(asdict(header)))
    stamp = json.dumps(content | {"checksum": digest(content, schema.names)})
    with (
        atomic(path) as temporary,
        temporary.open("wb") as file,
        pq.ParquetWriter(
            file,
            schema.with_metadata({**(schema.metadata or {}), _KEY: stamp}),
            compression="zstd" if compress else "none",
            use_dictionary=compress,
            write_statistics=False,
            write_page_checksum=True,
        ) as writer,
    ):
        yield writer.write_table


def write_table(
    path: Path,
    table: pa.Table,
    kind: str,
    settings: Mapping[str, Any],
    versions: Mapping[str, str] | None = None,
    *,
    compress: bool = True,
) -> None:
    """Write a table with the JSON-like `settings` that made it."""
    with table_writer(path, table.schema, kind, settings, versions, compress=compress) as append:
        append(table)


def read_table(
    path: Path, kind: str, columns: Sequence[str] | None = None
) -> tuple[pa.Table, dict[str, Any]]:
    """Return a file's table and its settings."""
    table, header = read_stored(path, kind, columns)
    return table, header.settings


def read_stored(
    path: Path, kind: str, columns: Sequence[str] | None = None
) -> tuple[pa.Table, Header]:
    """Return a file's table, or some of its columns, and its whole header."""
    with path.open("rb") as file:
        try:
            parquet = pq.ParquetFile(file, pre_buffer=False, page_checksum_verification=True)
            header = _header(path, parquet.schema_arrow, kind)
            table = parquet.read(columns, use_threads=False)
            if table.num_columns and table.num_rows != parquet.metadata.num_rows:
                raise ValueError("rows are missing")
        except (InputError, MemoryError):
            raise
        except (pa.ArrowException, OSError, ValueError) as error:
            cause = str(error).strip().partition("\n")[0]
            raise DamagedFileError(f"{path} is damaged, or is not Parquet: {cause}") from error
    return table, header


def _header(path: Path, schema: pa.Schema, kind: str) -> Header:
    stamp = (schema.metadata or {}).get(_KEY)
    if stamp is None:
        raise DamagedFileError(f"{path} was not written by abcbf")
    content = json.loads(stamp)
    if isinstance(version := content.get("format"), int) and version > FORMAT_VERSION:
        raise InputError(
            f"{path} has format {version}, and abcbf {__version__} reads up to {FORMAT_VERSION}; "
            "upgrade abcbf"
        )
    if content.pop("checksum", None) != digest(content, schema.names):
        raise ValueError("its metadata do not match their checksum")
    if content["kind"] != kind:
        raise DamagedFileError(f"{path} holds '{content['kind']}', where '{kind}' is expected")
    return Header(kind, content["format"], content["settings"], content["versions"])
