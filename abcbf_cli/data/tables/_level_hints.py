"""Hints about levels: numbers that may be codes, and classes that may have an order."""

import re
import shlex
from collections.abc import Iterator, Sequence, Set

from abcbf_cli.data.dataset import Dataset
from abcbf_cli.data.tables._scales import in_scale_order
from abcbf_cli.data.tables._value_labels import means_no_answer
from abcbf_cli.data.tables.encoding import Encoding
from abcbf_cli.data.tables.frame import listing
from abcbf_cli.data.tables.hints import _values, outcome_hints
from abcbf_cli.data.tables.screening import name_words

_NOMINAL = re.compile(
    "race|ethnicity|ethnic|religion|region|district|county|state|country|nationality|language|"
    "occupation|industry|sector|marital|party|site|cent(?:re|er)|hospital|clinic|brand|colou?r|"
    "species|breed|diagnosis|type|category|arm|code",
    re.IGNORECASE,
)
_MOST_NOMINAL_CODES = 30


def all_hints(
    data: Dataset, encoding: Encoding, columns: list[str], outcome: str | None, numeric: Set[str]
) -> tuple[str, ...]:
    """Return all hints, but none about what the flags `outcome` and `numeric` have settled."""
    about_target = () if outcome else (*outcome_hints(data, encoding, columns), *_scale(encoding))
    return (*about_target, *_non_answers(encoding), *_codes(data, encoding, numeric))


def _codes(data: Dataset, encoding: Encoding, numeric: Set[str]) -> Iterator[str]:
    """Point out columns of a few whole numbers whose names are those of categories."""
    names = [
        each.name
        for place, each in enumerate(encoding.variables)
        if _NOMINAL.search(each.name)
        and _NOMINAL.fullmatch(["", *name_words(each.name)][-1])
        and each.kind == "number"
        and each.name not in numeric
        and 2 < len(values := _values(data, place)) <= min(_MOST_NOMINAL_CODES, data.n / 3)
        and all(value % 1 == 0 and value >= 0 for value in values)
    ]
    if names:
        yield codes_hint(names)


def codes_hint(names: Sequence[str]) -> str:
    flag = f"--categorical {shlex.quote(','.join(names))}"
    return (
        f"The few whole numbers in {listing(names)} are read as amounts. "
        f"If they are codes with no order, give {flag}"
    )


def _non_answers(encoding: Encoding) -> Iterator[str]:
    """Point out a level such as "Don't know" that was given a place in an order."""
    scales = {each.name: each.levels for each in encoding.variables if each.ordered}
    if encoding.kind == "ordinal":
        scales = {encoding.target: encoding.classes} | scales
    misplaced = [level for levels in scales.values() for level in levels if means_no_answer(level)]
    if levels := list(dict.fromkeys(misplaced)):
        flags = " ".join(f"--missing {shlex.quote(level)}" for level in levels)
        yield f"{listing(levels)} is ranked among ordered answers. To leave it out, give {flags}"


def _scale(encoding: Encoding) -> tuple[str, ...]:
    """Point out classes that are the answers of a rating scale."""
    answers = [level for level in encoding.classes if not means_no_answer(level)]
    if encoding.kind != "classes" or len(answers) < 3 or not (order := in_scale_order(answers)):
        return ()
    words = order if any("," in level for level in order) else [",".join(order)]
    flags = [f"--order {shlex.quote(word)}" for word in words]
    flags += [f"--missing {shlex.quote(each)}" for each in encoding.classes if each not in answers]
    return (
        f"The target '{encoding.target}' is read as classes with no order, which hides weak "
        f"effects. If its answers are ordered, give --outcome ordinal {' '.join(flags)}",
    )
