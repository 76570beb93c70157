"""A YAML file as plain values that remember where they were written, and overrides of them."""

import copy
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import yaml

from abcbf_cli.errors import InputError

MAX_BYTES = 200_000
MAX_VALUES = 100_000
MAX_DEPTH = 20

Key = tuple[str | int, ...]
"""The way to a value: mapping keys and list positions."""

SELECTORS = {"data": "setup", "abc": "method", "baselines": "method"}
"""The sections that hold entries, and the key in an entry that says what it is."""

_TAG = "tag:yaml.org,2002:"


class _Loader(yaml.SafeLoader):
    """Reads `1e-3` as a number, as YAML 1.2 does."""


_Loader.add_implicit_resolver(
    _TAG + "float", re.compile(r"[-+]?(\d+\.?\d*|\.\d+)[eE][-+]?\d+$"), list("-+.0123456789")
)


@dataclass
class Document:
    source: str
    values: Any = None
    places: dict[Key, str] = field(default_factory=dict)
    _texts: dict[tuple[Key, str], str] = field(default_factory=dict)
    """What was typed for each number or truth value, under its key and its `repr`."""

    def _as_typed(self, key: Key, value: Any) -> Any:
        """Return 010 for what YAML reads as a number, and `no` for what it reads as false."""
        return self._texts.get((key, repr(value)), value)

    def error(self, key: Key, message: str) -> InputError:
        """Return an error that names the file, the line and the key."""
        known = (key[:length] for length in range(len(key), 0, -1))
        place = next((self.places[each] for each in known if each in self.places), self.source)
        name = ".".join(map(str, key))
        return InputError(f"{place}: {name}: {message}" if name else f"{place}: {message}")

    def override(
        self,
        dotted: str,
        value: Any,
        place: str,
        inner: dict[Key, str],
        texts: dict[tuple[Key, str], str] | None = None,
    ) -> None:
        """Set `a.b.c`. A name goes to every entry of a list on the way, and a number to one.

        `inner` has the places of the keys within `value`, and `texts` what was typed there.
        """
        if not all(parts := dotted.split(".")):
            raise InputError(f"{place}: '{dotted}' is not a key such as abc.draws")
        texts = dict(texts or {})
        for holder, key in list(_targets(self.values, (), parts, place)):
            self._texts |= {(key + rest, read): text for (rest, read), text in texts.items()}
            holder[key[-1]] = copy.deepcopy(value)
            self.places = {k: old for k, old in self.places.items() if k[: len(key)] != key}
            self.places |= {key: place} | {key + rest: new for rest, new in inner.items()}

    def assign(self, assignment: str) -> None:
        """Apply a `key=value` from the command line; the value is YAML."""
        dotted, equals, text = assignment.partition("=")
        place = f"--set {assignment}"
        if not equals:
            raise InputError(f"{place}: expected KEY=VALUE, such as abc.draws=200")
        given = parse(text, place)
        self.override(dotted.strip(), given.values, place, {}, given._texts)

    def apply(self, section: str) -> None:
        """Apply the overrides that a top-level section holds."""
        for dotted, value in list(self.values[section].items()):
            key = (section, dotted)
            inner = {k[2:]: place for k, place in self.places.items() if k[:2] == key}
            texts = {(k[2:], read): text for (k, read), text in self._texts.items() if k[:2] == key}
            self.override(dotted, value, inner.get((), self.source), inner, texts)


def _targets(holder: Any, key: Key, parts: list[str], place: str) -> Iterator[tuple[Any, Key]]:
    head, *rest = parts
    name: Any = head
    if isinstance(holder, list):
        if not head.isdecimal():
            for position in range(len(holder)):
                yield from _targets(holder, key, [str(position), *parts], place)
            return
        if (name := int(head)) >= len(holder):
            raise InputError(f"{place}: there is no entry {head}; they are counted from 0")
    elif head == "0" and rest:  # a section with one entry may leave out the list
        yield from _targets(holder, key, rest, place)
        return
    if not rest:
        yield holder, (*key, name)
        return
    inner = holder[name] if isinstance(holder, list) else holder.get(name)
    if inner is None:
        inner = holder[name] = [] if (*key, name) == ("baselines",) else {}
    elif isinstance(inner, str) and (selector := _selector((*key, name))):
        inner = holder[name] = {selector: inner}
    if not isinstance(inner, dict | list):
        raise InputError(f"{place}: '{head}' is a single value, so it has no '{rest[0]}'")
    yield from _targets(inner, (*key, name), rest, place)


def _selector(key: Key) -> str | None:
    """Return the key that a bare word stands for at this place, if it stands for one."""
    is_entry = all(isinstance(part, int) for part in key[1:])
    return SELECTORS.get(str(key[0])) if is_entry else None


def read(path: Path) -> Document:
    with path.open("rb") as file:
        content = file.read(MAX_BYTES + 1)
    if len(content) > MAX_BYTES:
        raise InputError(f"{path} is larger than the limit of {MAX_BYTES:,} bytes for a config")
    return parse(content, str(path))


def parse(text: str | bytes, source: str) -> Document:
    """Read one YAML document, refusing repeated keys, custom tags and runaway aliases."""
    try:
        loader = _Loader(text)
        root = loader.get_single_node()
        reader = _Reader(Document(source), loader)
        reader.document.values = None if root is None else reader.value(root, (), 0)
    except yaml.MarkedYAMLError as error:
        mark = error.problem_mark or error.context_mark
        line = f", line {mark.line + 1}" if mark else ""
        cause = ", ".join(filter(None, (error.context, error.problem)))
        raise InputError(f"{source}{line}: this is not valid YAML: {cause}") from None
    except yaml.YAMLError as error:
        raise InputError(f"{source} is not YAML text: {str(error).splitlines()[0]}") from None
    except RecursionError:
        raise InputError(f"{source}: values nest beyond the limit of {MAX_DEPTH} levels") from None
    return reader.document


@dataclass
class _Reader:
    document: Document
    loader: yaml.SafeLoader
    count: int = 0

    def value(self, node: yaml.Node, key: Key, depth: int) -> Any:
        self.count += 1
        if self.count > MAX_VALUES:
            limit = f"the limit of {MAX_VALUES:,} values"
            raise self.document.error((), f"with its aliases written out, it passes {limit}")
        if depth > MAX_DEPTH:
            raise self.refuse(node, f"values nest beyond the limit of {MAX_DEPTH} levels")
        kind = node.tag.removeprefix(_TAG)
        if isinstance(node, yaml.MappingNode) and kind == "map":
            return self.mapping(node, key, depth + 1)
        if isinstance(node, yaml.SequenceNode) and kind == "seq":
            for position, item in enumerate(node.value):
                self.document.places[*key, position] = self.place(item)
            return [self.value(item, (*key, at), depth + 1) for at, item in enumerate(node.value)]
        if isinstance(node, yaml.ScalarNode) and kind in ("str", "timestamp", "value"):
            return node.value
        if isinstance(node, yaml.ScalarNode) and kind in ("null", "bool", "int", "float"):
            try:
                is_decimal = kind == "int" and re.fullmatch(r"[-+]?\d+", node.value)  # not octal
                value = int(node.value) if is_decimal else self.loader.construct_object(node)
            except (ValueError, LookupError):
                raise self.refuse(node, f"cannot read this value as {kind}") from None
            if value is not None or (node.value and key and isinstance(key[-1], int)):
                self.document._texts[key, repr(value)] = node.value
            return value
        raise self.refuse(node, f"the tag '{node.tag}' is not allowed")

    def mapping(self, node: yaml.MappingNode, key: Key, depth: int) -> dict[str, Any]:
        merged: dict[str, Any] = {}
        own: dict[str, Any] = {}
        for name, value in sorted(node.value, key=lambda pair: pair[0].tag != _TAG + "merge"):
            if not isinstance(name, yaml.ScalarNode):
                raise self.refuse(name, "a key must be a word; put quotes around text with { or [")
            if name.tag == _TAG + "merge":
                for base in value.value if isinstance(value, yaml.SequenceNode) else [value]:
                    if not isinstance(base, yaml.MappingNode):
                        raise self.refuse(name, "<< takes mappings only")
                    merged = self.value(base, key, depth) | merged
            elif name.value in own:
                raise self.refuse(name, f"the key '{name.value}' is given twice")
            else:
                self.document.places[*key, name.value] = self.place(name)
                own[name.value] = self.value(value, (*key, name.value), depth)
        return merged | own

    def place(self, node: yaml.Node) -> str:
        return f"{self.document.source}, line {node.start_mark.line + 1}"

    def refuse(self, node: yaml.Node, message: str) -> InputError:
        return InputError(f"{self.place(node)}: {message}")
