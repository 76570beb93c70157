"""The JSON Schema of a config, made from the classes that validate one."""

from collections.abc import Mapping
from typing import Any

from pydantic import BaseModel

from abcbf_cli.baselines.custom import Custom
from abcbf_cli.baselines.registry import BASELINES
from abcbf_cli.data.registry import SOURCES
from abcbf_cli.evaluation.names import _OF_ESTIMATES, METRICS
from abcbf_cli.evaluation.own import OwnMetric
from abcbf_cli.selection.pools.registry import SPIKE_PRIORS
from abcbf_cli.selection.registry import SELECTORS
from abcbf_cli.selection.rules import Acceptance
from abcbf_cli.selection.tree_priors import TREE_PRIORS
from abcbf_cli.study import config, methods, problems

Schema = dict[str, Any]

OWN_CODE: Schema = {"type": "string", "pattern": ":", "description": "module:name or file.R:name"}
_PLUG_INS: dict[str, Mapping[str, type[BaseModel]]] = {
    "pool": SPIKE_PRIORS,
    "tree_prior": TREE_PRIORS,
}


def config_schema() -> Schema:
    """It knows keys, types and ranges. abcbf itself also checks how settings go together."""
    top = _properties(config._File)
    report = top["report"]["properties"]
    for section in ("figures", "tables"):
        exhibit = report[section]["items"]
        keys = exhibit["properties"]
        keys["metrics"] = _or_list({"type": "string", "examples": [*METRICS | _OF_ESTIMATES]})
        keys |= {
            key: _or_list({"type": "string"}) for key in keys.keys() & {"rows", "columns", "series"}
        }
        keys["where"] = {"type": "object"}
        report[section]["items"] = {"anyOf": [keys["kind"], exhibit]}
    entry = _properties(methods._Entry) | {"only": {"type": "object"}}
    entry["files"] = _or_list({"type": "string"})
    selecting = {"predict": _or_list({"enum": ["abc1", "abc2"]})} | _grid(methods.Threshold)
    selectors = {
        name: entry
        | selecting
        | (_grid(Acceptance) if each.independent_draws else {})
        | _grid(each)
        for name, each in SELECTORS.items()
    }
    baselines = {name: entry | _grid(each) for name, each in BASELINES.items()}
    sources = {name: _properties(problems._Entry) | _grid(each) for name, each in SOURCES.items()}
    metric = _object(_properties(OwnMetric)) | {"required": ["function"]}
    top |= {
        "data": _section("setup", sources, own={}),
        "abc": _section("method", selectors, default="abc"),
        "baselines": _section("method", baselines, own=_object(entry | _grid(Custom))),
        "metrics": _or_list({"anyOf": [OWN_CODE, metric]}),
    }
    head = {"$schema": "http://json-schema.org/draft-07/schema#", "title": "A study of abcbf"}
    return head | _object(top) | {"required": ["data"]}


def _section(
    key: str, kinds: Mapping[str, Schema], default: str | None = None, own: Schema | None = None
) -> Schema:
    """Entries whose `key` says which other keys they take. `own` is for a user's function."""
    name: Schema = {"anyOf": [{"enum": list(kinds)}, *([] if own is None else [OWN_CODE])]}
    cases = [
        {
            "if": {"properties": {key: {"const": kind}}, "required": [key] * (kind != default)},
            "then": _object(keys | {key: {}}),
        }
        for kind, keys in kinds.items()
    ]
    if own:
        cases.append({"if": {"properties": {key: OWN_CODE}, "required": [key]}, "then": own})
    entry = {"type": "object", "properties": {key: _or_list(name)}, "allOf": cases}
    return _or_list({"anyOf": [name, entry | {"required": [key] * (default is None)}]})


def _object(properties: Schema) -> Schema:
    return {"type": "object", "properties": properties, "additionalProperties": False}


def _or_list(schema: Schema) -> Schema:
    about = {key: schema[key] for key in ("default", "description") if key in schema}
    return about | {"anyOf": [schema, {"type": "array", "items": schema}]}


def _grid(model: type[BaseModel]) -> Schema:
    """Any of these settings may be a list of values, and a list may be given as its one item."""
    found = {}
    for name, schema in _properties(model).items():
        if kinds := _PLUG_INS.get(name):
            first = next(iter(kinds))
            found[name] = _section("prior", {k: _grid(each) for k, each in kinds.items()}, first)
        elif schema.get("type") == "array" and schema.get("items"):
            found[name] = {"anyOf": [schema["items"], *_or_list(schema)["anyOf"]]}
        else:
            found[name] = _or_list(schema)
    return found


def _properties(model: type[BaseModel]) -> Schema:
    schema = model.model_json_schema()
    definitions = schema.get("$defs", {})

    def inlined(value: Any, seen: tuple[str, ...] = ()) -> Any:
        if isinstance(value, list):
            return [inlined(each, seen) for each in value]
        if not isinstance(value, dict):
            return value
        if name := value.get("$ref", "").rpartition("/")[2]:
            return {} if name in seen else inlined(definitions[name], (*seen, name))
        return {
            k: inlined(each, seen)
            for k, each in value.items()
            if not (k == "title" and isinstance(each, str))
        }

    properties: Schema = inlined(schema["properties"])
    return properties
