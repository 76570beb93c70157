"""The files behind a user's functions: where they lie, and which other files they name."""

import ast
import contextlib
import contextvars
import functools
import re
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path

from abcbf_cli.errors import InputError

CODE = frozenset([".py", ".r", ".c", ".cpp", ".h", ".f90", ".stan", ".jl", ".m", ".sh"])
DATA = frozenset(
    [
        ".csv",
        ".tsv",
        ".json",
        ".toml",
        ".yaml",
        ".yml",
        ".parquet",
        ".feather",
        ".xlsx",
        ".npy",
        ".npz",
        ".pkl",
        ".rds",
        ".rda",
        ".rdata",
        ".gz",
    ]
)
"""Text inside code is taken for a file's name only with one of these endings."""

_PACKAGE = Path(__file__).parent.resolve()
_QUOTED = re.compile(r"""#[^\n]*|"((?:[^"\\]|\\.)*)"|'((?:[^'\\]|\\.)*)'""")
_config_folder = contextvars.ContextVar[Path | None]("config_folder", default=None)


@contextlib.contextmanager
def looking_in(folder: Path) -> Iterator[None]:
    """Look for files in a config's folder, before the current one."""
    token = _config_folder.set(folder)
    try:
        yield
    finally:
        _config_folder.reset(token)


def is_r(reference: str) -> bool:
    """Say whether a function is named as `file.R:name`."""
    return reference.rpartition(":")[0].lower().endswith(".r")


def r_file(reference: str) -> Path:
    name = reference.rpartition(":")[0]
    if found := next(_existing(name, _folders()), None):
        return found
    places = " or ".join(map(str, _folders()))
    raise InputError(f"there is no file '{name}' in {places}")


def r_libraries(path: Path) -> list[str]:
    """Return the packages that an R file attaches whatever happens."""
    found = re.findall(r"""^library\(["']?([\w.]+)["']?\)""", _text(path), re.MULTILINE)
    return list(dict.fromkeys(found))


def followed(code: Iterable[Path], settings: object) -> list[Path]:
    """Return the other files that a function's results depend on, as far as can be read.

    They are those that its `settings` name, but for logs; and those that its `code` imports from
    the user's folders or names in quotes, and so on from each of them. Libraries are left out.
    """
    start = [path.resolve() for path in code]
    folders = [*_folders(), *(path.parent for path in start if _is_users(path))]
    named = (text for text in _texts(settings) if not text.lower().endswith(".log"))
    found = list(dict.fromkeys([*start, *(p for text in named for p in _existing(text, folders))]))
    for path in found:  # which grows on the way
        if _is_users(path) and path.suffix.lower() in (".py", ".r"):
            for each in _named_in(path, folders):
                if each not in found and _is_users(each):
                    found.append(each)
    return [path for path in found if path not in start]


def _folders() -> list[Path]:
    return list(dict.fromkeys(filter(None, (_config_folder.get(), Path.cwd()))))


def _is_users(path: Path) -> bool:
    return not {"site-packages", "dist-packages"} & {*path.parts} and _PACKAGE not in path.parents


def _texts(value: object) -> Iterator[str]:
    if isinstance(value, str):
        yield value
    elif isinstance(value, Mapping | list | tuple):
        for each in value.values() if isinstance(value, Mapping) else value:
            yield from _texts(each)


def _existing(name: str, folders: Iterable[Path], folder: bool = False) -> Iterator[Path]:
    for each in folders:
        with contextlib.suppress(OSError, ValueError, RuntimeError):  # any text may be tried
            path = each / Path(name).expanduser()
            if path.is_dir() if folder else path.is_file():
                yield path.resolve()


def _named_in(path: Path, folders: list[Path]) -> Iterator[Path]:
    quoted, modules = _scan(_text(path), path.suffix.lower() == ".py")
    folders = [path.parent, *folders]
    for level, module in modules:
        parts = module.split(".") if module else []
        bases = list(path.parents)[level - 1 : level] if level else folders
        for length in range(0 if level else 1, len(parts) + 1):
            stem = "/".join([".", *parts[:length]])
            for name in (f"{stem}.py", f"{stem}/__init__.py"):
                yield from _existing(name, bases)
    # A path may be put together from parts, as in "scripts" / "fit.R" or f"{name}.R".
    inner = [each for text in quoted if text for each in _existing(text, folders, folder=True)]
    for text in quoted:
        if text.lower() in CODE:
            yield from sorted(path.parent.glob(f"*{text}"))
        elif Path(text).suffix.lower() in CODE | DATA:
            names = dict.fromkeys((text, text.lstrip("/")))
            yield from (each for name in names for each in _existing(name, [*folders, *inner]))


def _text(path: Path) -> str:
    return path.read_text(encoding="utf-8-sig", errors="replace")


@functools.lru_cache(maxsize=64)
def _scan(text: str, python: bool) -> tuple[list[str], list[tuple[int, str]]]:
    """Return the texts that code has in quotes, and the modules that it imports, with levels."""
    if not python:
        return [double or single for double, single in _QUOTED.findall(text)], []
    quoted, modules = [], []
    with contextlib.suppress(SyntaxError, ValueError):
        for node in ast.walk(ast.parse(text)):
            if isinstance(node, ast.Constant) and isinstance(node.value, str):
                quoted.append(node.value)
            elif isinstance(node, ast.Import):
                modules += [(0, each.name) for each in node.names]
            elif isinstance(node, ast.ImportFrom):
                prefix = f"{node.module}." if node.module else ""
                modules += [(node.level, prefix + each.name) for each in node.names]
    return quoted, modules
