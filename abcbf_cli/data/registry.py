"""The families of data sets, by the name that a config gives as `setup`."""

from collections.abc import Sequence
from typing import Any

from abcbf_cli.data import paper, stress
from abcbf_cli.data.custom import Custom
from abcbf_cli.data.feynman import Feynman
from abcbf_cli.data.hiv import Hiv
from abcbf_cli.data.ipss import Ipss
from abcbf_cli.data.planted import synthetic
from abcbf_cli.data.planted._learned import Learned
from abcbf_cli.data.planted._modest import Modest
from abcbf_cli.data.planted.real import Planted
from abcbf_cli.data.source import Source
from abcbf_cli.data.table import Table
from abcbf_cli.errors import InputError
from abcbf_cli.settings import suggest

SOURCES: dict[str, type[Source]] = {
    "friedman": paper.Friedman,
    "linear": paper.Linear,
    "lls": paper.Lls,
    "cart": paper.Cart,
    "plane": paper.Plane,
    "noise": stress.Noise,
    "many": stress.Many,
    "interactions": stress.Interactions,
    "heavy-tails": stress.HeavyTails,
    "binary": stress.Binary,
    "skewed": stress.Skewed,
    "correlated": stress.Correlated,
    "planted": Planted,
    "learned": Learned,
    "modest": Modest,
    "synthetic": synthetic.Synthetic,
    "two-classes": synthetic.TwoClasses,
    "classes": synthetic.Classes,
    "counts": synthetic.Counts,
    "survival": synthetic.Survival,
    "grouped": synthetic.Grouped,
    "ipss": Ipss,
    "feynman": Feynman,
    "hiv": Hiv,
    "table": Table,
}


def source_type(setup: str) -> type[Source]:
    """Return the family with this name; a name with a colon is a user's function."""
    if ":" in setup:
        return Custom
    if setup not in SOURCES:
        raise InputError(f"there is no setup '{setup}'; {suggest(setup, SOURCES)}")
    return SOURCES[setup]


def expand(source: Source) -> Sequence[Source]:
    """Return the single data sets that a source such as `drug: all` stands for."""
    return source.expand() if isinstance(source, Feynman | Hiv | Planted | Modest) else [source]


def identity(source: Source) -> dict[str, Any]:
    """Return the settings that a seed may depend on: not where files lie, nor the test size."""
    ignored = set() if isinstance(source, Custom) else {"file", "folder", "n_test", "test_order"}
    return source.model_dump(mode="json", exclude=ignored)
