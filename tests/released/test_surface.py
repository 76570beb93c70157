"""Programs written against a released commit find every name, argument and flag that it had."""

import json
from pathlib import Path

import pytest

from tests.released import surface

RELEASES = {
    commit: json.loads((Path(__file__).parent / folder / "surface.json").read_text())
    for commit, folder in {"dbfe204": "files", "ac956a5": "ac956a5"}.items()
}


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


@pytest.mark.parametrize(
    ("commit", "module"),
    [(commit, module) for commit, released in RELEASES.items() for module in released["names"]],
)
def test_names_and_arguments_are_still_there(commit, module):
    if module == "abcbf_cli.study.cluster":
        pytest.importorskip("distributed")
    broken = []
    for name, old in RELEASES[commit]["names"][module].items():
        try:
            found = surface.look_up(module, name)
        except AttributeError:
            broken.append(f"{name} is gone")
            continue
        if old is not None and not takes_the_same_calls(old, new := surface.arguments(found) or ""):
            broken.append(f"{name} took ({old}), and takes ({new})")
    assert not broken, "\n".join(broken)


@pytest.mark.parametrize("commit", RELEASES)
def test_flags_and_their_choices_are_still_there(commit):
    now = surface.flags()
    for command, flags in RELEASES[commit]["flags"].items():
        for flag, choices in flags.items():
            assert set(choices) <= set(now[command][flag]), (command, flag)
