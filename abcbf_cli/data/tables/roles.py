"""Which column is what: the options, with every name found in the table and no two at odds."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import combinations, product
from typing import Any, Self

from abcbf_cli.data.tables._orders import Orders
from abcbf_cli.data.tables.frame import Frame, listing
from abcbf_cli.data.tables.options import TableOptions
from abcbf_cli.errors import InputError

_ONE_COLUMN = ("exposure", "strata", "entry", "follow_up", "trials", "weights", "survey_weights")
_PARTS = ("target", "event", "group", *_ONE_COLUMN, "adjust")
_AT_ODDS = (
    *combinations(_PARTS, 2),
    *product(("target", "adjust"), ("exclude",)),
    *product(("target", "exposure"), ("categorical",)),
    ("include", "exclude"),
    ("numeric", "categorical"),
)


@dataclass(frozen=True)
class Roles:
    """Each field holds the columns that the flag of its name was given."""

    target: str
    event: str | None
    event_value: str | None
    """The value that marks an event, where the user named it."""
    exposure: str | None
    group: str | None
    adjust: frozenset[str]
    include: frozenset[str]
    exclude: frozenset[str]
    numeric: frozenset[str]
    categorical: frozenset[str]
    other_groups: tuple[str, ...] = ()
    """The columns of --group after the first."""
    strata: str | None = None
    entry: str | None = None
    follow_up: str | None = None
    trials: str | None = None
    weights: str | None = None
    survey_weights: str | None = None
    censored: tuple[str, ...] = ()
    orders: Orders = field(default_factory=Orders)

    @classmethod
    def of(cls, frame: Frame, options: TableOptions) -> Self:
        event, value = options.event, None
        if event is not None and "=" in event and not frame.matches(event):
            event, _, value = event.rpartition("=")
        given = [options.group] if isinstance(options.group, str) else options.group or ()
        groups = tuple(dict.fromkeys(_listed(frame, given)))
        singles: dict[str, Any] = {flag: getattr(options, flag) for flag in _ONE_COLUMN}
        roles = cls(
            target=frame.find(options.target),
            event=None if event is None else frame.find(event),
            event_value=value,
            group=groups[0] if groups else None,
            other_groups=groups[1:],
            censored=options.censored,
            orders=Orders.of(frame, options.order),
            **singles
            | {flag: frame.find(name) for flag, name in singles.items() if name is not None},
            adjust=_named(frame, options.adjust),
            include=_named(frame, options.include),
            exclude=_named(frame, options.exclude),
            numeric=_named(frame, options.numeric),
            categorical=_named(frame, options.categorical),
        )
        for one, other in _AT_ODDS:
            if both := roles._given_to(one) & roles._given_to(other):
                classes = (one, other) == ("target", "categorical")
                raise InputError(
                    f"{listing(sorted(both))} is given to both "
                    + f"--{one} and --{other}".replace("_", "-")
                    + ("; --outcome classes reads a target as categories" if classes else "")
                )
        return roles

    def reason_against(self, name: str) -> str | None:
        """Return why the options keep a column from being a predictor, if they do."""
        if name in self._parts:
            return self._parts[name]
        left_out = bool(self.include) and name not in self.include and name not in self.adjust
        return "excluded" if left_out or name in self.exclude else None

    @property
    def groups(self) -> tuple[str, ...]:
        return () if self.group is None else (self.group, *self.other_groups)

    @cached_property
    def _parts(self) -> dict[str, str]:
        flags = ("event", "group", *_ONE_COLUMN)
        return {name: flag.replace("_", " ") for flag in flags for name in self._given_to(flag)}

    def _given_to(self, flag: str) -> frozenset[str]:
        given = self.groups if flag == "group" else getattr(self, flag) or ()
        return frozenset([given] if isinstance(given, str) else given)


def _named(frame: Frame, words: Sequence[str]) -> frozenset[str]:
    return frozenset(_listed(frame, words))


def _listed(frame: Frame, words: Sequence[str]) -> list[str]:
    """Return the columns that the words name; one word may list several, with commas."""
    lists = ([word] if frame.matches(word) else word.split(",") for word in words)
    return [frame.find(name) for names in lists for name in names]
