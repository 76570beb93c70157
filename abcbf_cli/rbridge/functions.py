"""A user's own R function, named as `file.R:name`."""

import functools
import warnings
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from abcbf_cli.errors import AbcbfWarning, WorkError
from abcbf_cli.rbridge import foreground, session, values
from abcbf_cli.rbridge.availability import require
from abcbf_cli.rbridge.calls import LARGEST_SEED

MOST_WARNINGS = 3


def call_function(
    path: Path,
    name: str,
    seed: int,
    given: Mapping[str, Any],
    offered: Mapping[str, Any] | None = None,
    needed: Sequence[str] = (),
) -> Any:
    """Call a function after `set.seed`, and return its result as `values.from_r` makes it.

    It gets the `given` arguments, and those of `offered`, `data` (a list of them all) and `seed`
    that it names. It must name one of `needed`.
    """
    arguments = [int(seed) % LARGEST_SEED, dict(offered or {}), dict(given), list(needed)]
    return _perform("call_function", path, name, arguments)


def arguments_of(path: Path, name: str) -> dict[str, Any]:
    """Return a function's arguments, each with its default if that is a plain value."""
    return dict(_arguments_of(path, name, path.read_bytes()))


@functools.lru_cache(maxsize=16)
def _arguments_of(path: Path, name: str, _content: bytes) -> dict[str, Any]:
    return _perform("arguments_of", path, name, []) or {}


def _perform(task: str, path: Path, name: str, arguments: list[Any]) -> Any:
    require()
    answer = foreground.call(_in_r, task, [str(path), name, *arguments])
    if "error" not in answer:
        for message in _listed(answer["warnings"])[:MOST_WARNINGS]:
            warnings.warn(f"{path.name}:{name}: {message.strip()}", AbcbfWarning, stacklevel=3)
        return answer["value"]
    if answer["package"]:
        require(answer["package"])
    error = WorkError(f"R failed in {path.name}:{name}: {' '.join(answer['error'].split())}")
    calls = [f"  {line}" for line in _listed(answer["calls"])]
    error.add_note("\n".join(["R traceback (most recent call last):", *calls, answer["error"]]))
    raise error


def _listed(texts: Any) -> list[str]:
    return [texts] if isinstance(texts, str) else list(texts)


def _in_r(task: str, arguments: list[Any], aloud: bool) -> dict[str, Any]:
    r, helpers = _helpers()
    converted = r.baseenv["list"](*(values.to_r(r, helpers, each) for each in arguments))
    answer: dict[str, Any] = values.from_r(r, helpers["guarded"](task, converted, aloud))
    return answer


@functools.cache
def _helpers() -> tuple[Any, Any]:
    r, _ = session._start()
    helpers = r.evalr("new.env(parent = parent.env(globalenv()))")
    r.baseenv["sys.source"](str(session.SCRIPTS / "functions.R"), helpers)
    return r, helpers
