"""The columns that could tie rows together: those whose values repeat."""

import re
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from abcbf_cli.analysis.checks.view import View
from abcbf_cli.arrays import Ints
from abcbf_cli.data.tables.screening import name_words

FEWEST_GROUPS = 8
MOST_CANDIDATES = 100

_EDGE = 50
"""In a wide table, other numbers are tried only this near its first or last column."""
_UNITS = (
    "id|subject|subj|patient|participant|person|individual|donor|user|customer|student|pupil|"
    "animal|mouse|rat|litter|family|household|school|classroom|teacher|clinic|hospital|centre|"
    "center|site|firm|village|farm|herd|plot|block|batch|plate|cluster|"
    "set|pair|stratum|ward"
)


@dataclass(frozen=True, eq=False)
class Grouping:
    """A column whose values repeat."""

    name: str
    codes: Ints
    """For each row of the view; -1 is a gap. They keep the order of numbers."""
    position: int | None
    """Among the variables, unless it is set aside."""
    labels: bool
    """Whether its values are known to be mere labels, and not amounts."""


def candidate_groupings(view: View) -> list[Grouping]:
    return [each for each in _candidates(view) if repeats(each.codes)][:MOST_CANDIDATES]


def _candidates(view: View) -> Iterator[Grouping]:
    table = view.table
    names, variables = table.data.names, table.encoding.variables
    for name, codes in table.identifiers.items():
        position = None if name in table.set_aside else names.index(name)
        if table.set_aside.get(name) != "excluded" or names_units(name):
            yield Grouping(name, codes[view.rows], position, labels=True)
    rough_match = re.compile(_UNITS, re.IGNORECASE).search
    named = [each for each, name in enumerate(names) if rough_match(name) and names_units(name)]
    likely = (named, view.found, table.data.categorical)
    tried = [each for kind in likely for each in kind[:MOST_CANDIDATES]] + edges(view)
    for position in dict.fromkeys(tried):
        if names[position] in table.identifiers:
            continue
        values = view.column(position)
        whole = not (values % 1 > 0).any()
        if whole or position in view.found:
            codes = np.where(np.isnan(values), -1, np.unique_inverse(values).inverse_indices)
            named_so = whole and names_units(names[position])
            labels = named_so or variables[position].kind == "category"
            yield Grouping(names[position], codes, position, labels)


def edges(view: View) -> list[int]:
    """Return the positions of all variables or, in a wide table, of the first and the last."""
    positions = range(view.table.data.p)
    return sorted({*positions[:_EDGE], *positions[-_EDGE:]})


def names_units(name: str) -> bool:
    """Whether a name is like `patient`, `school_no` or `PlantID`, and not `school_size`."""
    words = [word for word in name_words(name) if word not in ("no", "nr", "number", "code")]
    return bool(words and re.fullmatch(f"({_UNITS})(id)?", words[-1]))


def repeats(codes: Ints) -> bool:
    return bool(np.count_nonzero(np.bincount(codes[codes >= 0]) > 1) >= FEWEST_GROUPS)
