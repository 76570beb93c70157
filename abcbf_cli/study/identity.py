"""Derives seeds, and the keys under which results are stored.

A seed depends on the settings that differ from their defaults, so a release that adds a setting
keeps every seed. A key depends on all the settings, so a changed default is computed again.
Neither depends on a path, a label or a place in a list.
"""

import hashlib
import importlib.util
import re
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from abcbf_cli.data import registry
from abcbf_cli.data.source import Source
from abcbf_cli.seeds import derive_seed, digest
from abcbf_cli.settings import Settings
from abcbf_cli.user_files import is_r

REVISION = 1
"""Raising this makes all stored data and results stale. Each method has a `revision` of its own."""

_REFERENCE = re.compile(r"[\w.]+:\w+")


def key(*parts: object) -> str:
    """Return a fingerprint that is short enough for a file's name."""
    return digest(REVISION, *parts)[:20]


def file_digest(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def portable(source: Source) -> dict[str, Any]:
    """Return a source's settings with each path reduced to a file's name, and no folders."""
    settings = source.model_dump(mode="json")
    paths = {name: value.name for name, value in source if isinstance(value, Path)}
    return {
        name: paths.get(name, value)
        for name, value in settings.items()
        if name != "folder" or source.model_extra
    }


def data_seed(seed: int, source: Source, replicate: int) -> int:
    relevant = registry.identity(source).keys() - {n for n, v in source if isinstance(v, Path)}
    chosen = source.model_dump(mode="json", include=relevant, exclude_defaults=True)
    return derive_seed(seed, chosen | {"setup": source.setup}, replicate)


def chosen_settings(method: str, settings: Settings) -> dict[str, Any]:
    """Return what a method's seed depends on. `draws` is left out, so more can be added later."""
    chosen = settings.model_dump(mode="json", exclude={"draws"}, exclude_defaults=True)
    return chosen | {"method": method}


def references(values: Iterable[object]) -> list[str]:
    """Return the values that name a user's code, as `package.module:name`."""
    texts = (value for value in values if isinstance(value, str))
    return [text for text in texts if _REFERENCE.fullmatch(text) and not is_r(text)]


def module_file(reference: str) -> Path | None:
    """Return the file of the module that `package.module:name` refers to."""
    try:
        spec = importlib.util.find_spec(reference.partition(":")[0])
    except (ImportError, ValueError):
        return None
    return Path(spec.origin) if spec and spec.origin and spec.has_location else None
