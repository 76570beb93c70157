"""Which column is what: the options, with every name found in the table and no two at odds."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations, product
from typing import Self

from abcbf_cli.data.tables.frame import Frame, listing
from abcbf_cli.data.tables.options import TableOptions
from abcbf_cli.errors import InputError

_PARTS = ("target", "event", "exposure", "group", "adjust")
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

    @classmethod
    def of(cls, frame: Frame, options: TableOptions) -> Self:
        event, value = options.event, None
        if event is not None and "=" in event and not frame.matches(event):
            event, _, value = event.rpartition("=")
        roles = cls(
            target=frame.find(options.target),
            event=None if event is None else frame.find(event),
            event_value=value,
            exposure=None if options.exposure is None else frame.find(options.exposure),
            group=None if options.group is None else frame.find(options.group),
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
                    f"{listing(sorted(both))} is given to both --{one} and --{other}"
                    + ("; --outcome classes reads a target as categories" if classes else "")
                )
        return roles

    def reason_against(self, name: str) -> str | None:
        """Return why the options keep a column from being a predictor, if they do."""
        parts = {self.event: "event", self.exposure: "exposure", self.group: "group"}
        if name in parts:
            return parts[name]
        left_out = bool(self.include) and name not in self.include and name not in self.adjust
        return "excluded" if left_out or name in self.exclude else None

    def _given_to(self, flag: str) -> frozenset[str]:
        given = getattr(self, flag) or ()
        return frozenset([given] if isinstance(given, str) else given)


def _named(frame: Frame, words: Sequence[str]) -> frozenset[str]:
    """Return the columns that the words name; one word may list several, with commas."""
    lists = ([word] if frame.matches(word) else word.split(",") for word in words)
    return frozenset(frame.find(name) for names in lists for name in names)
