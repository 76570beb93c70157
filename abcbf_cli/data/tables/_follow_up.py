"""Survival times in two columns: one for the events, and one for the censored."""

import shlex

import numpy as np

from abcbf_cli.arrays import Bools
from abcbf_cli.data.tables._group_values import given_in
from abcbf_cli.data.tables.cells import Interpreter
from abcbf_cli.data.tables.frame import warn
from abcbf_cli.data.tables.hints import _names_a_time
from abcbf_cli.data.tables.response import Response
from abcbf_cli.data.tables.roles import Roles
from abcbf_cli.errors import InputError

_FEWEST_ROWS = 5
_MOSTLY = 0.9


def check_censored_times(interpreter: Interpreter, roles: Roles, response: Response) -> None:
    """Stop if the censored would be dropped for lack of a time that another column holds."""
    empty, event, source = response.unanswered, response.event, interpreter.frame.source
    if roles.follow_up is not None or empty.sum() < _FEWEST_ROWS or empty.all():
        return
    target = shlex.quote(roles.target)
    if event is None or roles.event is None:
        may_be_time = _names_a_time(roles.target) and not response.classes
        if may_be_time and (other := _other_time(interpreter, roles, empty, event_known=False)):
            warn(
                f"{source}: '{roles.target}' is empty where '{other}' is filled, and those rows "
                f"are dropped; if they are censored at '{other}', give "
                f"--follow-up {shlex.quote(other)}"
            )
        return
    censored = ~event & given_in(interpreter, roles.event)
    if min(censored.sum(), event.sum()) < _FEWEST_ROWS:
        return
    if empty[censored].mean() >= _MOSTLY > 1 - _MOSTLY >= empty[event].mean():
        problem = (
            f"{source}: '{roles.target}' is empty for {(empty & censored).sum():,} of the "
            f"{censored.sum():,} censored rows, and leaving them out biases every effect"
        )
        if other := _other_time(interpreter, roles, empty & censored, event_known=True):
            raise InputError(
                f"{problem}; '{other}' seems to hold their times, so give "
                f"--follow-up {shlex.quote(other)}"
            )
        warn(f"{problem}; name the column that holds their times with --follow-up")
    elif empty[event].mean() >= _MOSTLY and (
        other := _other_time(interpreter, roles, empty & event, event_known=True)
    ):
        raise InputError(
            f"{source}: '{roles.target}' is empty for the events, whose times '{other}' seems to "
            f"hold; give --target {shlex.quote(other)} --follow-up {target}"
        )


def _other_time(
    interpreter: Interpreter, roles: Roles, rows: Bools, event_known: bool
) -> str | None:
    """Return the column of times that is filled in these rows.

    It is named like a time, and empty in the other rows. Beside an event, either will do.
    """
    merits = {}
    for name in interpreter.frame.columns:
        if name in (roles.target, roles.event) or not (event_known or _names_a_time(name)):
            continue
        given = given_in(interpreter, name)
        merit = 2 * int(given[~rows].mean() < 1 / 2) + _names_a_time(name)
        if given[rows].mean() < _MOSTLY or merit < (1 if event_known else 3):
            continue
        try:
            if not np.any(interpreter.numbers(name).values < 0):
                merits[name] = merit, "follow" in name.casefold() or "last" in name.casefold()
        except InputError:
            continue
    return max(merits, key=merits.__getitem__, default=None)
