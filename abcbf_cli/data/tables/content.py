"""The bytes of a table: in a file, from standard input, or unpacked from either."""

import io
import sys
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property, partial
from pathlib import Path, PurePosixPath
from typing import IO, BinaryIO, Self

from abcbf_cli.data.tables.frame import check_size, choose_part, listing
from abcbf_cli.errors import InputError

_PIECE = 1 << 24
_NO_TABLES = {".md", ".pdf", ".doc", ".docx", ".html", ".png", ".jpg", ".r", ".py", ".do", ".names"}


@dataclass(frozen=True, eq=False)
class Content:
    """A file on disk stays there, so that a reader can take it piece by piece."""

    source: str
    held: bytes | Path

    @classmethod
    def at(cls, path: Path) -> Self:
        if str(path) == "-":
            return cls("standard input", _drain(sys.stdin.buffer, "standard input"))
        if path.is_file():
            return cls(str(path), path)
        with path.open("rb") as pipe:
            return cls(str(path), _drain(pipe, str(path)))

    @property
    def size(self) -> int:
        return len(self.held) if isinstance(self.held, bytes) else self.held.stat().st_size

    @cached_property
    def start(self) -> bytes:
        with self.open() as file:
            return file.read(1024)

    def open(self) -> BinaryIO:
        return io.BytesIO(self.held) if isinstance(self.held, bytes) else self.held.open("rb")

    def read(self) -> bytes:
        check_size(self.source, size=self.size)
        return self.held if isinstance(self.held, bytes) else self.held.read_bytes()


def decompressed(content: Content, kind: str) -> Content:
    with content.open() as file:
        size = content.size
        with _decompressor(kind)(file) as stream:
            data = _drain(stream, content.source, lambda: size / max(file.tell(), 1))
    return Content(content.source, data)


def is_workbook(content: Content) -> bool:
    """Whether a zip file is a spreadsheet, and not an archive of files."""
    import zipfile

    with content.open() as file, zipfile.ZipFile(file) as archive:
        names = set(archive.namelist())
    if "xl/workbook.bin" in names or {"mimetype", "content.xml"} <= names:
        raise InputError(f"{content.source} is an .xlsb or .ods workbook; save it as .xlsx or CSV")
    return "[Content_Types].xml" in names


def from_zip(content: Content, asked: str | None) -> Content:
    import zipfile

    with content.open() as file, zipfile.ZipFile(file) as archive:
        sizes = {each.filename: each.file_size for each in archive.infolist() if not each.is_dir()}
        name = _only_table(sizes, asked, content.source)
        if archive.getinfo(name).flag_bits & 1:
            raise InputError(f"{content.source} has a password; unpack it first")
        return Content(f"{content.source}, file '{name}'", archive.read(name))


def from_tar(content: Content, asked: str | None) -> Content:
    import tarfile

    with content.open() as file, tarfile.open(fileobj=file) as archive:
        sizes = {each.name: each.size for each in archive if each.isfile()}
        name = _only_table(sizes, asked, content.source)
        member = archive.extractfile(name)
        assert member is not None
        return Content(f"{content.source}, file '{name}'", member.read())


def _only_table(sizes: Mapping[str, int], asked: str | None, source: str) -> str:
    """Return the file of an archive to read. Where there is only one, `asked` is for its sheet."""
    tables = [name for name in sizes if _may_be_table(PurePosixPath(name))]
    if not tables:
        raise InputError(f"{source} holds no table")
    name = tables[0] if len(tables) == 1 else choose_part(tables, (), asked, source, "file")
    if name is None:
        raise InputError(f"{source} holds the files {listing(tables)}; name one with --sheet")
    check_size(source, size=sizes[name])
    return name


def _may_be_table(path: PurePosixPath) -> bool:
    aside = path.name.lower().startswith((".", "readme", "licen", "thumbs.db"))
    return not aside and "__MACOSX" not in path.parts and path.suffix.lower() not in _NO_TABLES


def _decompressor(kind: str) -> Callable[[BinaryIO], IO[bytes]]:
    import importlib

    if kind == "zstd":
        import pyarrow as pa

        return partial(pa.CompressedInputStream, compression="zstd")
    module = importlib.import_module({"bzip2": "bz2", "xz": "lzma"}.get(kind, kind))
    return partial(module.open, mode="rb")


def _drain(stream: IO[bytes], source: str, whole: Callable[[], float] = lambda: 1) -> bytes:
    """Read to the end, or refuse early. `whole` estimates the full size over that read so far."""
    data = io.BytesIO()
    while piece := stream.read(_PIECE):
        data.write(piece)
        check_size(source, size=int(data.tell() * (whole() if len(piece) == _PIECE else 1)))
    return data.getvalue()
