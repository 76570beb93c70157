"""Published numbers, to be shown beside computed ones.

In each CSV file here, a column is a number, or else a setting that a result must have for the
row to apply. An empty setting fits any result, and `a|b` stands for both a and b.
"""

import csv
import functools
from collections.abc import Mapping, Sequence
from importlib import resources

from abcbf_cli.evaluation.names import METRICS
from abcbf_cli.evaluation.tables import COLUMNS
from abcbf_cli.report.results import Entry
from abcbf_cli.report.spec import Exhibit

_PAPER = "Liu, Ročková and Wang, Variable Selection with ABC Bayesian Forests"
CREDITS = {
    "prediction": f"Table 1 of {_PAPER}",
    "prediction-swapped": f"Table 1 of {_PAPER}, with its labels ABC1 and ABC2 exchanged",
    "timing": f"Table S1 of {_PAPER}",
    "hiv-data": f"Table S2 of {_PAPER}",
    "hiv": f"Tables S3 to S5 of {_PAPER}",
    "feynman": "the best of eight methods in Ye and Li (2025, arXiv 2509.07121), all equations",
}
_NUMBERS = {*METRICS, *COLUMNS["problems"]}


def lookup(source: str | None, settings: Mapping[str, str], name: str) -> float | None:
    """Return the number called `name` that was published for these settings."""
    for conditions, value in _numbers(source, name) if source else ():
        if all(settings.get(key) in allowed for key, allowed in conditions.items()):
            return value
    return None


def published(spec: Exhibit, entries: Sequence[Entry], metric: str) -> float | None:
    """Combine the published numbers as the exhibit combines the entries, if each has one."""
    values = [lookup(spec.published, entry.settings, metric) for entry in entries]
    known = [value for value in values if value is not None]
    if not known or len(known) < len(values):
        return None
    return sum(known) / (1 if spec.combine == "sum" else len(known))


def decimals(source: str | None, name: str) -> int | None:
    """Return the decimals to which such numbers were published; None for counts."""
    numbers = _numbers(source, name) if source else ()
    return max((len(f"{value:g}".partition(".")[2]) for _, value in numbers), default=0) or None


@functools.cache
def _numbers(source: str, name: str) -> list[tuple[dict[str, list[str]], float]]:
    text = resources.files(__name__).joinpath(f"{source}.csv").read_text(encoding="utf-8")
    numbers = []
    for row in csv.DictReader(text.splitlines()):
        cells = {key: cell for keys, cell in row.items() if cell for key in keys.split("|")}
        if name in cells:
            conditions = {key: cells[key].split("|") for key in cells.keys() - _NUMBERS}
            numbers.append((conditions, float(cells[name])))
    return numbers
