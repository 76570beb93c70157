"""The base of everything that can be configured, and the lookup of plug-ins by name."""

import difflib
import importlib
import inspect
import traceback
from collections.abc import Iterable, Mapping
from pathlib import Path
from types import ModuleType
from typing import Any

from pydantic import BaseModel, BeforeValidator, ConfigDict

from abcbf_cli import user_files
from abcbf_cli.errors import InputError, WorkError


class Settings(BaseModel):
    """Immutable, validated settings. A field's name is its key in YAML."""

    model_config = ConfigDict(
        frozen=True, extra="forbid", allow_inf_nan=False, defer_build=True, validate_default=True
    )


def suggest(word: object, choices: Iterable[str]) -> str:
    """Return the end of a message about a wrong `word`: its nearest spelling, or the choices."""
    by_folded = {choice.casefold(): choice for choice in choices}
    nearest = difflib.get_close_matches(str(word).casefold(), by_folded, n=1)
    if nearest:
        return f"did you mean '{by_folded[nearest[0]]}'?"
    names = list(by_folded.values())
    return "choose from " + ", ".join(names[:20]) + (", ..." if len(names) > 20 else "")


def load_object(reference: str) -> Any:
    """Import what `package.module:name` refers to."""
    module, _, name = reference.partition(":")
    if not module or not name:
        raise InputError(f"'{reference}' is not of the form package.module:name")
    try:
        loaded = _current(module)
    except Exception as error:
        raise InputError(f"cannot import '{module}': {type(error).__name__}: {error}") from error
    if not hasattr(loaded, name):
        public = [each for each in dir(loaded) if not each.startswith("_")]
        raise InputError(f"'{module}' has no '{name}'; {suggest(name, public)}")
    return getattr(loaded, name)


_versions: dict[str, tuple[ModuleType, bytes]] = {}


def _current(name: str) -> ModuleType:
    """Import a module, and again if its file has been edited since, as it may be in a notebook."""
    module = importlib.import_module(name)
    path = Path(getattr(module, "__file__", None) or "")
    if path.suffix == ".py" and path.is_file():
        source = path.read_bytes()
        known, before = _versions.get(name, (None, b""))
        if known is module and before != source:
            module = importlib.reload(module)
        _versions[name] = module, source
    return module


def check_call(reference: str, form: str, /, *arguments: Any, **keywords: Any) -> None:
    """Raise a ValueError unless a user's function takes these arguments; `form` shows how."""
    try:
        inspect.signature(load_object(reference)).bind(*arguments, **keywords)
    except TypeError as error:
        raise ValueError(f"'{reference}' cannot be called as {form}: {error}") from None


def failure_of(name: str, error: BaseException) -> WorkError:
    """Return the error to raise when a user's function has failed. It says where."""
    frames = traceback.extract_tb(error.__traceback__)[1:]
    own = [frame for frame in frames if frame.filename == frames[0].filename]
    place = f" ({Path(own[-1].filename).name}, line {own[-1].lineno})" if own else ""
    failure = WorkError(f"{name} raised {type(error).__name__}: {error}{place}")
    failure.add_note("".join(traceback.format_exception(error)))
    return failure


def defining_files(reference: str) -> list[Path]:
    """Return the file that defines `package.module:name`, which that module may only import."""
    if user_files.is_r(reference):
        return [user_files.r_file(reference)]
    file = getattr(inspect.getmodule(load_object(reference)), "__file__", None)
    return [Path(file)] if file else []


def chosen_by(key: str, registry: Mapping[str, type[Settings]]) -> BeforeValidator:
    """Validate a nested section as the class that its `key` names; by default, the first.

    A bare name stands for that class with its defaults.
    """

    def choose(value: object) -> object:
        if isinstance(value, str):
            value = {key: value}
        if not isinstance(value, Mapping):
            return value
        name = value.get(key, next(iter(registry)))
        if not isinstance(name, str) or name not in registry:
            raise ValueError(f"unknown {key} '{name}'; {suggest(name, registry)}")
        fields = registry[name].model_fields
        for given in value:
            if given not in fields:
                raise ValueError(
                    f"the {key} '{name}' has no key '{given}'; {suggest(given, fields)}"
                )
        return registry[name].model_validate(value)

    return BeforeValidator(choose)
