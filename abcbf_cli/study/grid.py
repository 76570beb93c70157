"""From the values of a document to validated settings: lists make grids, errors name a line."""

import itertools
import math
import typing
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from pathlib import Path
from types import NoneType, UnionType
from typing import Annotated, Any, TypeVar, Union

from pydantic import BaseModel, ValidationError

from abcbf_cli.errors import InputError
from abcbf_cli.settings import suggest
from abcbf_cli.study.document import SELECTORS, Document, Key

MAX_POINTS = 10_000

Model = TypeVar("Model", bound=BaseModel)


def listed(value: Any) -> list[Any]:
    return list(value) if isinstance(value, list | tuple) else [value]


def flatten(values: Mapping[str, Any], prefix: str = "") -> dict[str, Any]:
    """Return nested settings under dotted names."""
    flat: dict[str, Any] = {}
    for name, value in values.items():
        if isinstance(value, Mapping):
            flat |= flatten(value, f"{prefix}{name}.")
        else:
            flat[prefix + name] = value
    return flat


def entries(
    document: Document,
    section: str,
    lookup: Callable[[str], type[Model]],
    default: str | None = None,
) -> Iterator[tuple[Key, type[Model], dict[str, Any]]]:
    """Yield the place, class and values of a section's entries, one per setup or method."""
    selector, content = SELECTORS[section], document.values[section]
    for position, entry in enumerate(listed(content)):
        key: Key = (section, position) if isinstance(content, list) else (section,)
        values = {selector: entry} if isinstance(entry, str) else entry
        if not isinstance(values, dict):
            raise document.error(key, f"expected a name, or settings such as '{selector}: NAME'")
        if selector not in values and default is None:
            raise document.error(key, f"the key '{selector}' is missing")
        for name in listed(values.get(selector, default)) or [None]:
            if not isinstance(name, str):
                raise document.error((*key, selector), f"expected a name, not {name!r}")
            try:
                model = lookup(name)
            except InputError as error:
                raise document.error((*key, selector), str(error)) from None
            yield key, model, _with_text(document, key, model, values) | {selector: name}


def _with_text(document: Document, key: Key, model: Any, values: Any) -> Any:
    """Return the values with the text that was typed wherever a setting takes only text."""
    if isinstance(values, dict):
        fields = ((name, _field(model, name), each) for name, each in values.items())
        return {at: _with_text(document, (*key, at), kind, each) for at, kind, each in fields}
    kinds = [
        item
        for each in _branches(model)
        for item in (_branches(typing.get_args(each)[0]) if _takes_list(each) else [each])
    ]
    if isinstance(values, list):
        inner = _union([kinds])
        return [_with_text(document, (*key, at), inner, each) for at, each in enumerate(values)]
    typed = document._as_typed(key, values)
    if values is None and NoneType in kinds:
        return None
    takes_text = all(kind in (str, Path, NoneType) for kind in kinds)
    is_clock = kinds == [Any] and isinstance(typed, str) and ":" in typed  # 12:30 is not 750
    return typed if takes_text or is_clock else values


def points(document: Document, key: Key, model: Any, values: Any) -> list[Any]:
    """Return every combination of the lists in `values`, but for settings that are lists."""
    if isinstance(values, dict):
        axes = [
            points(document, (*key, name), _field(model, name), value)
            for name, value in values.items()
        ]
        if (size := math.prod(map(len, axes))) > MAX_POINTS:
            raise document.error(key, f"a grid of {size:,} passes the limit of {MAX_POINTS:,}")
        return [dict(zip(values, point, strict=True)) for point in itertools.product(*axes)]
    if not isinstance(values, list):
        return [values]
    if _takes_list(model) and not (values and all(isinstance(each, list) for each in values)):
        return [values]
    if not values:
        raise document.error(key, "an empty list leaves nothing to run")
    found: list[Any] = []
    for position, each in enumerate(values):
        found += points(document, (*key, position), model, each) if type(each) is dict else [each]
        if len(found) > MAX_POINTS:
            raise document.error(key, f"this grid passes the limit of {MAX_POINTS:,}")
    return found


def validate(
    document: Document,
    key: Key,
    model: type[Model],
    values: Any,
    also: Collection[str] = (),
    context: Any = None,
) -> Model:
    """Return the settings, or raise the first fault. `also` are other keys allowed beside them."""
    values = _with_text(document, key, model, values)
    try:
        settings = model.model_validate(values, context=context)
    except ValidationError as error:
        faults = error.errors()
        fault = next((each for each in faults if each["type"] == "extra_forbidden"), faults[0])
        inner, message = _explain(fault, model, values, also)
        raise document.error(key + inner, message) from None
    made = flatten(settings.model_dump())
    for name, value in flatten(values).items():
        if isinstance(value, bool) and type(made.get(name)) in (int, float):
            raise document.error((*key, *name.split(".")), "expected a number, not yes or no")
    return settings


def _explain(
    fault: Mapping[str, Any], model: Any, values: Any, also: Collection[str]
) -> tuple[Key, str]:
    key: Key = ()
    owner = model
    for part in fault["loc"]:  # which also holds the names of the branches of unions
        if isinstance(values, dict) and part in values:
            owner, model = model, _field(model, part)
        elif isinstance(values, list) and isinstance(part, int):
            model = _union([typing.get_args(each)[:1] for each in _branches(model)])
        else:
            continue
        key, values = (*key, part), values[part]
    kind, given, context = fault["type"], fault["input"], fault.get("ctx", {})
    if kind == "extra_forbidden":
        known = [name for each in _models(owner) for name in each.model_fields]
        if key[-1] in known:
            return key, f"this key belongs to another kind of {key[-2]}"
        return key, f"unknown key; {suggest(key[-1], [*known, *(also if len(key) == 1 else ())])}"
    if kind == "missing":
        return key, f"the key '{fault['loc'][-1]}' is missing"
    if kind in ("literal_error", "union_tag_invalid"):
        choices = (context.get("expected") or context["expected_tags"]).split("'")[1::2]
        word = context.get("tag", given)
        return key, f"'{word}' is not a choice; {suggest(word, choices)}"
    if kind == "value_error":
        return key, str(context["error"])
    if kind in ("model_type", "model_attributes_type", "dict_type"):
        return key, f"expected keys with values, not {given!r:.60}"
    return key, f"{fault['msg'].replace('Input should', 'should', 1)}, not {given!r:.60}"


def _branches(annotation: Any) -> list[Any]:
    origin, arguments = typing.get_origin(annotation), typing.get_args(annotation)
    if origin is Annotated:
        return _branches(arguments[0])
    if origin in (Union, UnionType):
        return [branch for each in arguments for branch in _branches(each)]
    return [annotation]


def _union(groups: Sequence[Sequence[Any]]) -> Any:
    members = tuple(member for group in groups for member in group)
    return Union[members] if members else Any  # noqa: UP007 - built from values


def _models(annotation: Any) -> list[type[BaseModel]]:
    classes = [each for each in _branches(annotation) if typing.get_origin(each) is None]
    return [each for each in classes if isinstance(each, type) and issubclass(each, BaseModel)]


def _field(annotation: Any, name: str) -> Any:
    """Return the types that a key can have; a plug-in's contract stands for all its kinds."""
    fields = [each.model_fields.get(name) for each in _models(annotation)]
    declared = _union([[field.annotation for field in fields if field]])
    return _union([[declared], *(each.__subclasses__() for each in _models(declared))])


def _takes_list(annotation: Any) -> bool:
    origins: Iterator[Any] = map(typing.get_origin, _branches(annotation))
    return any(origin in (tuple, list, frozenset, Sequence) for origin in origins)
