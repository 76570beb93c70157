"""The example studies that come with the package."""

import json
import re
from pathlib import Path

import yaml

from abcbf_cli.errors import InputError
from abcbf_cli.settings import suggest
from abcbf_cli.storage import atomic

SCHEMA = "abcbf.schema.json"
OWN = "own-method"

_FOLDER = Path(__file__).parents[2] / "examples"


def examples() -> dict[str, Path]:
    """Return each one's config. A wheel holds a copy of the repository's folder `configs`."""
    configs = (
        _FOLDER / "configs" if (_FOLDER / "configs").is_dir() else _FOLDER.parents[1] / "configs"
    )
    paths = sorted(configs.rglob("*.yaml"), key=lambda path: (len(path.parts), path))
    named = {path.relative_to(configs).with_suffix("").as_posix(): path for path in paths}
    own = {OWN: _FOLDER / OWN / "study.yaml", "estimates": _FOLDER / "estimates" / "effects.yaml"}
    return own | named


def summary(config: Path) -> str:
    """Return the first sentence of its opening comment, or else its title."""
    text = config.read_text(encoding="utf-8")
    if text.startswith("#"):
        lines = text.splitlines()
        comment = lines[: next(i for i, line in enumerate(lines) if not line.startswith("#"))]
        text = " ".join(line.lstrip("# ") for line in comment)
        return re.split(r"(?<=\?) |\.(?: |$)", text)[0]
    return str(yaml.safe_load(text).get("report", {}).get("title", ""))


def schema_text() -> str:
    from abcbf_cli.study.interface.schema import config_schema

    return json.dumps(config_schema(), separators=(",", ":")) + "\n"


def write(name: str, folder: Path) -> list[Path]:
    """Write an example and the schema that it points editors to, config first. Nothing is lost."""
    known = examples()
    if name not in known:
        raise InputError(f"there is no example '{name}'; {suggest(name, known)}")
    config = known[name]
    pointer = f"# yaml-language-server: $schema={SCHEMA}\n".encode()
    files = {folder / config.name: pointer + config.read_bytes()}
    if config.parent == _FOLDER / name:
        code = (each for each in sorted(config.parent.iterdir()) if each.suffix in (".py", ".R"))
        files |= {folder / each.name: each.read_bytes() for each in code}
    for path, content in files.items():
        if path.is_symlink() or (path.exists() and path.read_bytes() != content):
            raise InputError(f"{path} exists; name another folder, as in: abcbf init {name} FOLDER")
    files[folder / SCHEMA] = schema_text().encode()
    for path, content in files.items():
        with atomic(path) as temporary:
            temporary.write_bytes(content)
    return list(files)
