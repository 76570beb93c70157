"""Notice a numeric target that looks like codes of classes, counts or survival times."""

import shlex

import numpy as np

from abcbf_cli.data.dataset import Dataset
from abcbf_cli.data.tables.encoding import Encoding
from abcbf_cli.data.tables.screening import name_words

_MOST_CODES = 10
_TIME_WORDS = {"time", "futime", "survtime", "rfstime", "survival", "surv", "duration", "tenure"}
_TIME_WORDS |= {"followup", "fu", "os", "pfs", "dfs", "rfs", "tte", "lifetime", "aval"}
_TIME_WORDS |= {"day", "days", "week", "weeks", "month", "months", "years"}
_EVENT_WORDS = {"event", "status", "fustat", "died", "dead", "death", "deceased", "alive", "delta"}
_EVENT_WORDS |= {"cens", "censor", "censored", "cnsr", "failed", "failure", "relapse", "observed"}
_EVENT_WORDS |= {"recurrence", "progression", "churn", "churned", "arrest"}


def outcome_hints(data: Dataset, encoding: Encoding) -> tuple[str, ...]:
    """Return a line for a target that was read as an amount, and may be something else."""
    if data.outcome != "numeric" or data.y.min() < 0:
        return ()
    taken = f"The target '{encoding.target}' is read as an amount"
    if event := _event_column(data, encoding.target):
        return (
            f"{taken}. If it is a survival time, and '{event}' tells events from censored times, "
            f"give --event {shlex.quote(event)}.",
        )
    if (data.y % 1).any():
        return ()
    values = np.unique(data.y)
    remedies = []
    if len(values) <= _MOST_CODES and values[0] <= 1 and values[-1] - values[0] < len(values):
        remedies.append("if they are codes with no order, give --outcome classes")
    if values[0] == 0 or (values[0] == 1 and not remedies and data.y.mean() > np.median(data.y)):
        remedies.insert(0, "if they are counts, give --outcome count")
    if not remedies:
        return ()
    span = f"whole numbers from {values[0]:.0f} to {values[-1]:.0f}"
    return (f"{taken}. Its values are {span}: {'; '.join(remedies)}.",)


def _event_column(data: Dataset, target: str) -> str | None:
    """Return a column of two or three values that is named like the event of a time."""
    if _TIME_WORDS.isdisjoint(name_words(target)) and "time" not in target.casefold():
        return None
    for place, name in enumerate(data.names):
        if not _EVENT_WORDS.isdisjoint(name_words(name)):
            values = data.x[:, [place]]
            if len(np.unique(values[~np.isnan(values)])) <= 3:
                return name
    return None
