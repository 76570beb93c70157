"""Settings as flat columns and as short labels."""

import json
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from abcbf_cli.errors import InputError

SELF_EXPLAINING = {"setup", "drug", "equation", "correlation"}
"""The settings whose value needs no key before it."""


def as_text(value: object) -> str:
    """Spell a value as a config would, and 5.0 like 5."""
    if isinstance(value, float):
        return f"{value:.12g}"
    return value if isinstance(value, str) else json.dumps(value, ensure_ascii=False)


def flatten(settings: Mapping[str, Any], prefix: str = "") -> dict[str, Any]:
    """Join nested keys with dots, turn lists into text, and leave out what is not set."""
    flat: dict[str, Any] = {}
    for key, value in settings.items():
        if isinstance(value, Mapping):
            flat |= flatten(value, f"{prefix}{key}.")
        elif value is not None:
            flat[f"{prefix}{key}"] = as_text(value) if isinstance(value, list | tuple) else value
    return flat


def describe(settings: Mapping[str, Any], keys: Iterable[str]) -> str:
    """Return, say, `friedman, p=100`."""
    values = {key: as_text(settings[key]) for key in keys if key in settings}
    return ", ".join(
        value if key in SELF_EXPLAINING and value != "none" else f"{key}={value}"
        for key, value in values.items()
    )


def problem_labels(problems: Sequence[Mapping[str, Any]]) -> list[str]:
    """Name each problem by its setup and by what tells it from others of that setup."""
    telling: dict[str, list[str]] = {}
    for setup in {problem["setup"] for problem in problems}:
        family = [problem for problem in problems if problem["setup"] == setup]
        keys = list(dict.fromkeys(key for problem in family for key in problem))
        for key in reversed(keys.copy()):
            others = [other for other in keys if other != key]
            needless = len({describe(problem, others) for problem in family}) == len(family)
            if needless and key not in ("setup", "drug", "equation"):
                keys = others
        telling[setup] = keys
    return [describe(problem, telling[problem["setup"]]) for problem in problems]


def named_problems(problems: Sequence[Mapping[str, Any]], given: Sequence[str | None]) -> list[str]:
    """Name problems by their `given` labels, and by what tells those of one label apart."""
    families: dict[str | None, list[int]] = {}
    for place, label in enumerate(given):
        families.setdefault(label, []).append(place)
    names: dict[int, str] = {}
    for label, places in families.items():
        family = [problems[place] for place in places]
        own = problem_labels(family)
        if label is not None and len({each["setup"] for each in family}) == 1:
            own = [label + each.removeprefix(family[0]["setup"]) for each in own]
        elif label is not None:
            own = [f"{label}, {each}" for each in own]
        names |= zip(places, [label] if label and len(places) == 1 else own, strict=True)
    counts = Counter(names.values())
    if (clash := next((name for name in counts if counts[name] > 1), None)) is not None:
        raise InputError(f"two data sets would both be called '{clash}'; give one another label")
    return [names[place] for place in range(len(problems))]


def rule_label(method: str, rule: str, rules: Mapping[str, Mapping[str, Any]]) -> str:
    """Name a rule by its method and by what tells it from that method's other `rules`."""
    if len(rules) == 1:
        return method
    own = rules[rule]
    varying = [key for key in own if any(other.get(key) != own[key] for other in rules.values())]
    return f"{method}, {describe(own, varying) or rule}"
