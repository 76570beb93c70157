"""The order of a column's levels: as `--order` gives it, or as the file declares it."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import Self

from abcbf_cli.data.tables.frame import Frame, listing, tidy
from abcbf_cli.errors import InputError


@dataclass(frozen=True)
class Orders:
    common: tuple[str, ...] = ()
    """A scale, for every column whose levels are all on it."""
    by_column: dict[str, tuple[str, ...]] = field(default_factory=dict)

    @classmethod
    def of(cls, frame: Frame, words: Sequence[str]) -> Self:
        """A word is COLUMN=A,B,C or A,B,C. Several of the second kind are one level each."""
        common, by_column = [], {}
        for word in words:
            name, equals, levels = word.partition("=")
            if equals and frame.matches(name):
                by_column[frame.find(name)] = _scale(levels.split(","))
            else:
                common.append(word)
        return cls(_scale(common[0].split(",") if len(common) == 1 else common), by_column)

    def given(self, name: str, levels: Iterable[str], insist: bool = False) -> tuple[str, ...]:
        """Return a column's levels from lowest to highest, or none if the flag does not say.

        A column that the flag names must have all its levels listed, as must any with `insist`.
        """
        scale, present = self.by_column.get(name, self.common), sorted(set(levels) - {""})
        places = {level.casefold(): place for place, level in enumerate(scale)}
        if unlisted := [level for level in present if level.casefold() not in places]:
            if scale and (insist or name in self.by_column):
                raise InputError(
                    f"--order does not list {listing(unlisted)}, which '{name}' holds; "
                    "add each in its place, or mark it as missing with --missing"
                )
            return ()
        return tuple(sorted(present, key=lambda level: places[level.casefold()]))

    def touches(self, levels: Iterable[str]) -> bool:
        """Return whether the common scale has several of these levels."""
        return len({*map(str.casefold, self.common)} & {*map(str.casefold, levels)}) > 1


def _scale(levels: Sequence[str]) -> tuple[str, ...]:
    scale = tuple(map(tidy, levels))
    folded = [level.casefold() for level in scale]
    if repeated := sorted({level for level in scale if folded.count(level.casefold()) > 1}):
        raise InputError(f"--order lists {listing(repeated)} more than once")
    return scale
