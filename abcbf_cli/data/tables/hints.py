"""Notice a numeric target that looks like codes of classes, counts or survival times."""

import re
import shlex

import numpy as np

from abcbf_cli.data.dataset import Dataset
from abcbf_cli.data.tables.encoding import Encoding
from abcbf_cli.data.tables.screening import name_words

_MOST_CODES, _SMALL_COUNT, _LARGE_COUNT = 10, 30, 200
_TIME_WORDS = {"time", "futime", "survtime", "rfstime", "survival", "surv", "duration", "tenure"}
_TIME_WORDS |= {"followup", "fu", "os", "pfs", "dfs", "rfs", "tte", "lifetime", "aval"}
_TIME_WORDS |= {"day", "days", "week", "weeks", "month", "months", "years"}
_TIME_WORDS |= {"stop", "tstop", "exit", "follow"}
_CENSORING_WORDS = {"event", "cens", "censor", "censored", "cnsr"}
_EVENT_WORDS = _CENSORING_WORDS | {"status", "fustat", "died", "dead", "death", "deceased", "alive"}
_EVENT_WORDS |= {"delta", "failed", "failure", "relapse", "observed", "recurrence", "progression"}
_EVENT_WORDS |= {"churn", "churned", "arrest"}


def outcome_hints(data: Dataset, encoding: Encoding, columns: list[str]) -> tuple[str, ...]:
    """Return a line for a target that was read as an amount, and may be something else."""
    if data.outcome != "numeric" or data.y.min() < 0:
        return ()
    taken = f"The target '{encoding.target}' is read as an amount"
    if event := _event_column(data, encoding.target, columns):
        return (
            f"{taken}. If it is a survival time, and '{event}' tells events from censored times, "
            f"give --event {shlex.quote(event)}.",
        )
    if (data.y % 1).any():
        return ()
    values = np.unique(data.y)
    remedies = []
    if len(values) <= _MOST_CODES and values[0] <= 1 and values[-1] - values[0] < len(values):
        remedies.append("if they are ordered answers, give --outcome ordinal")
        remedies.append("if they are codes with no order, give --outcome classes")
    skewed = data.y.mean() - np.median(data.y) > 0.1 * data.y.std()
    from_zero = values[0] == 0 and (skewed or values[-1] < _SMALL_COUNT)
    may_count = from_zero or (values[0] == 1 and skewed and not remedies)
    if may_count and np.median(values) <= _LARGE_COUNT:  # costs are whole numbers too
        remedies.insert(0, "if they are counts, give --outcome count")
    if not remedies:
        return ()
    span = f"whole numbers from {values[0]:.0f} to {values[-1]:.0f}"
    return (f"{taken}. Its values are {span}: {'; '.join(remedies)}.",)


def _event_column(data: Dataset, target: str, columns: list[str]) -> str | None:
    """Return a column of few values that is named like an event, or stands right after a time."""
    is_time = _names_a_time(target)
    words = _EVENT_WORDS if is_time else _CENSORING_WORDS
    pattern = re.compile("|".join(words), re.IGNORECASE)
    for place, name in enumerate(data.names):
        named = pattern.search(name) and not words.isdisjoint(name_words(name))
        if named and len(_values(data, place)) <= 3:
            return name
    after = columns[columns.index(target) + 1 :][:1]
    if is_time and after and after[0] in data.names and data.y.mean() > np.median(data.y):
        return after[0] if _values(data, data.names.index(after[0])) == {0, 1} else None
    return None


def _names_a_time(name: str) -> bool:
    return "time" in name.casefold() or not _TIME_WORDS.isdisjoint(name_words(name))


def _values(data: Dataset, place: int) -> set[float]:
    """Return a column's distinct values, or the first hundred."""
    values = data.x[:, [place]]
    return set(np.unique(values[~np.isnan(values)])[:100].tolist())
