"""Read the column that tells an event from a censored time and from competing events."""

import shlex
from collections.abc import Sequence

import numpy as np

from abcbf_cli.arrays import Bools, Floats
from abcbf_cli.data.tables.cells import Interpreter
from abcbf_cli.data.tables.columns import CodedText
from abcbf_cli.data.tables.frame import listing, tidy, warn
from abcbf_cli.data.tables.numbers import label
from abcbf_cli.errors import InputError
from abcbf_cli.settings import suggest

_YES, _NO = {"1", "true", "t", "yes", "y"}, {"0", "false", "f", "no", "n"}
_EVENT = {"event", "dead", "death", "died", "deceased", "failed", "failure", "relapse", "relapsed"}
_CENSORED = {"censored", "censor", "alive", "living", "survived", "no event"}


def read_events(interpreter: Interpreter, name: str, value: str | None) -> Floats:
    """Return 1 for an event, 0 for a censored time and NaN for a gap."""
    return _read_causes(interpreter, name, value, ())[0]


def _read_causes(
    interpreter: Interpreter, name: str, value: str | None, censored: Sequence[str]
) -> tuple[Floats, Bools, tuple[str, ...]]:
    """Also return which rows end in a competing event, and the values that mark one."""
    labels = interpreter.labels(name)
    cells = interpreter.frame.columns[name]
    if isinstance(cells, CodedText) and cells.numbers is not None:
        numbers = interpreter.numbers(name).values
        coded = ["" if np.isnan(each) else label(each) for each in numbers.tolist()]
        words = {level.casefold() for level in labels}
        if value in coded or (value is None and words.isdisjoint(_EVENT | _CENSORED | _YES)):
            labels = coded  # the value labels tell less than their numbers
    levels = {level: level.casefold() for level in sorted(set(labels) - {""})}
    place = f"{interpreter.frame.source}, column '{name}'"
    ends = {each for word in censored for each in _named(word, levels, place)}
    if value is None and ends:
        events = set(levels.values()) - ends
    elif value is None:
        events = _usual_events(set(levels.values()), name, place)
    else:
        events = _named(value, levels, place)
    if both := events & ends:
        raise InputError(f"{listing(sorted(both))} is given to both --event and --censored")
    others = {folded: level for level, folded in levels.items() if folded not in events}
    ends = ends or others.keys() & (_NO | _CENSORED)
    if len(others) > 1 and not ends:
        warn(
            f"{place}: {listing(others.values())} are all read as censored; if some are competing "
            "events, name the others with --censored, and predict will give the chance of the event"
        )
    rivals = others.keys() - ends if ends else set()
    codes = {level: float(folded in events) for level, folded in levels.items()}
    competing = np.array([levels.get(level) in rivals for level in labels])
    names = tuple(level for folded, level in others.items() if folded in rivals)
    return np.array([codes.get(level, np.nan) for level in labels]), competing, names


def _named(word: str, levels: dict[str, str], place: str) -> set[str]:
    """Return the folded levels that a word names; it may list several, with commas."""
    named = [word] if tidy(word).casefold() in levels.values() else word.split(",")
    for each in named:
        if tidy(each).casefold() not in levels.values():
            raise InputError(f"{place} never has the value '{each}'; {suggest(each, levels)}")
    return {tidy(each).casefold() for each in named}


def _usual_events(levels: set[str], name: str, place: str) -> set[str]:
    def flag(value: str) -> str:
        return f"--event {shlex.quote(f'{name}={value}')}"

    if levels <= _YES | _NO:
        if any(word in name.casefold() for word in ("cens", "cnsr", "alive")) and levels - _YES:
            warn(
                f"{place}: {listing(sorted(levels & _YES))} is read as the event; "
                f"if it marks a censored time, give {flag(min(levels & _NO))}"
            )
        return _YES
    if levels == {"1", "2"}:
        warn(f"{place}: 2 is read as the event and 1 as censored, as in R; or give {flag('1')}")
        return {"2"}
    if levels <= _EVENT | _CENSORED or (len(levels) == 2 and len(levels & _EVENT) == 1):
        return _EVENT
    if len(levels) == 2 and len(levels & _CENSORED) == 1:
        return levels - _CENSORED
    raise InputError(
        f"{place} holds {listing(sorted(levels))}, where an event is 1 and a censored time 0; "
        f"name the value that marks an event, as in {flag(max(levels))}"
    )
