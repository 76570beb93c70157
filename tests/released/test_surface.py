"""Programs written against commit dbfe204 find every name, argument and flag that it had."""

import json
from pathlib import Path

import pytest

from tests.released import surface

RELEASED = json.loads((Path(__file__).parent / "files" / "surface.json").read_text())


def takes_the_same_calls(old, new):
    """Whether arguments, as `surface.arguments` gives them, only gained optional last ones."""
    old, new = old.split(), new.split()

    def by_position(words):
        return [word.rstrip("=") for word in words if not word.startswith("*")]

    def optional(words):
        return {word.strip("*="): word.endswith("=") or word[:2] in ("**", "..") for word in words}

    was, now = optional(old), optional(new)
    return (
        by_position(new)[: len(by_position(old))] == by_position(old)
        and all(name in now and now[name] >= was[name] for name in was)
        and all(now[name] for name in now.keys() - was)
    )


@pytest.mark.parametrize(
    ("new", "same"),
    [
        ("a b= c= *k=", True),
        ("a= b= k=", True),
        ("a c= b= *k=", False),
        ("a b *k=", False),
        ("a *b= *k=", False),
        ("a b=", False),
        ("a b= *k= *m", False),
    ],
)
def test_the_comparison_tells_additions_from_breaks(new, same):
    assert takes_the_same_calls("a b= *k=", new) == same


@pytest.mark.parametrize("module", RELEASED["names"])
def test_names_and_arguments_are_still_there(module):
    if module == "abcbf_cli.study.cluster":
        pytest.importorskip("distributed")
    broken = []
    for name, old in RELEASED["names"][module].items():
        try:
            found = surface.look_up(module, name)
        except AttributeError:
            broken.append(f"{name} is gone")
            continue
        if old is not None and not takes_the_same_calls(old, new := surface.arguments(found) or ""):
            broken.append(f"{name} took ({old}), and takes ({new})")
    assert not broken, "\n".join(broken)


def test_flags_and_their_choices_are_still_there():
    now = surface.flags()
    for command, flags in RELEASED["flags"].items():
        for flag, choices in flags.items():
            assert set(choices) <= set(now[command][flag]), (command, flag)
