"""Value labels that cover only part of a column: forgotten categories, and codes for no answer."""

import re
import shlex
from collections.abc import Collection, Mapping

import numpy as np

from abcbf_cli.arrays import Floats
from abcbf_cli.data.tables.cells import Interpreter
from abcbf_cli.data.tables.columns import CodedText
from abcbf_cli.data.tables.frame import warn
from abcbf_cli.data.tables.numbers import label

_NO_ANSWER = re.compile(
    r"\b(?:(?:do(?:es)? ?n.?t|did ?n.?t|can ?n?.?t) (?:know|say|remember|recall|choose|apply)"
    r"|no(?:t|n)?[ -]?(?:answer(?:ed)?|response|opinion|data|applicable|asked|ascertained|stated"
    r"|available|known|reported|in universe)|prefer not|refus\w+|declined|missing|unknown|skipped"
    r"|inapplicable|dk|n/?a|iap|niu)\b",
    re.IGNORECASE,
)
_USUAL_CODE = re.compile(r"-\d+|9*[789]|7+|8+")
_STRAY_ROWS = 0.05


def means_no_answer(words: str) -> bool:
    """Whether a label is like "Don't know" or "Refused"."""
    return _NO_ANSWER.search(words) is not None


def codes_for_no_answer(present: Floats, labels: Mapping[float, str]) -> list[float]:
    """Return those of a column's distinct values whose labels say that they are no amounts.

    In a language other than English, these are the usual codes (negative, or like 8 and 99) that
    have a label and lie beyond a gap at either end of the values.
    """
    named = [value for value in present.tolist() if labels.get(value, "").strip()]
    worded = [value for value in named if means_no_answer(labels[value])]
    usual = [value for value in named if _USUAL_CODE.fullmatch(label(value))]
    rest = np.setdiff1d(present, usual + worded)
    if not len(rest):
        return worded
    beyond = rest[-1] + np.diff(rest).max(initial=1)
    apart = [
        value
        for value in usual
        if (value < 0 <= rest[0] and -value not in labels)
        or (value == -1 and rest[-1] > 1 and rest[0] >= 0)
        or (value > beyond and not any(map(str.isdigit, labels[value])))  # not "9 or more"
    ]
    return sorted({*worded, *apart})


def name_categories(numbers: Floats, labels: Mapping[float, str]) -> bool:
    """Whether labels name a column's categories, and not only the anchors of a scale.

    Values without a label must be few beside those with one, or else be in very few rows.
    """
    present, rows = np.unique_counts(numbers[~np.isnan(numbers)])
    bare = np.array([not labels.get(value, "").strip() for value in present.tolist()], bool)
    if not bare.any():
        return True
    named = np.count_nonzero(~bare) - len(codes_for_no_answer(present, labels))
    stray = rows[bare].sum() <= _STRAY_ROWS * rows.sum()
    return bool(named > (1 if stray else 2) * bare.sum())


def warn_of_labels(interpreter: Interpreter, name: str, is_number: bool) -> Collection[float]:
    """Warn of codes for no answer among numbers, or unlabelled ones among categories.

    Returns those codes.
    """
    frame = interpreter.frame
    cells, labels = frame.columns[name], frame.value_labels.get(name)
    values = cells.numbers if isinstance(cells, CodedText) else cells
    if not labels or not isinstance(values, np.ndarray) or values.dtype.kind == "M":
        return ()
    values = interpreter.numbers(name).values
    present = np.unique(values[~np.isnan(values)])
    if is_number:
        codes = codes_for_no_answer(present, labels)
        listed = ", ".join(f"{label(code)} ('{labels[code]}')" for code in codes)
        fate = "is read as a number" if len(codes) == 1 else "are read as numbers"
    elif isinstance(cells, CodedText):
        codes = [value for value in present.tolist() if not labels.get(value, "").strip()]
        listed = ", ".join(map(label, codes))
        fate = "has no label, and is" if len(codes) == 1 else "have no label, and each is"
        fate += " read as a category of its own"
    else:
        return ()
    if codes:
        flags = " ".join(f"--missing {shlex.quote(f'{name}={label(code)}')}" for code in codes)
        warn(
            f"{frame.source}, column '{name}': {listed} {fate}; if no value is meant, give {flags}"
        )
    return codes
