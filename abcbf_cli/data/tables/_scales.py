"""The order of the answers on the usual rating scales, in English."""

import re
from collections.abc import Sequence

_LADDERS = (
    "never, almost never|very rarely|hardly ever, rarely|seldom, occasionally, sometimes, "
    "about half the time, often|frequently, usually|most of the time|very often|very frequently, "
    "almost always, always|all of the time",
    "terrible|very poor|very bad, poor|bad, below average, fair|average|ok|neutral, above average, "
    "good, very good, excellent",
    "none, very low, low, medium|moderate|middle|mid|intermediate|normal, high, very high",
    "none|absent|no, minimal|very mild, mild|slight, moderate, severe, very severe|extreme",
    "not at all, a little|a little bit|slightly, somewhat, moderately, quite a bit|quite, "
    "very|a lot|very much, extremely|a great deal",
    "much worse, worse, somewhat worse|slightly worse|a little worse, "
    "same|the same|about the same|no change|unchanged, "
    "somewhat better|slightly better|a little better, better, much better",
)
"""From lowest to highest; a bar parts answers of one rank."""
_STRENGTHS = {"slightly": 1, "a little": 1, "somewhat": 2, "tend to": 2, "moderately": 3}
_STRENGTHS |= {"fairly": 3, "mostly": 4, "quite": 4, "": 5, "very": 6, "strongly": 6}
_STRENGTHS |= {"extremely": 7, "completely": 7, "totally": 7}
_DEGREE = "|".join(filter(None, _STRENGTHS))
_ATTITUDE = re.compile(
    rf"(?:({_DEGREE}) )?(dis|un|not at all |not very |not )?"
    rf"(agree|satisfied|likely|important|happy|comfortable|confident|approve|helpful|useful)"
    rf"(?: ({_DEGREE}))?"
)
_MIDDLE = re.compile(r"neutral|undecided|neither\b.*")
_NUMBERED = re.compile(r"(\d+) ?[-=.:)] ?\D.*")


def in_scale_order(levels: Sequence[str]) -> list[str]:
    """Return the levels from lowest to highest, or none unless all are on one known scale."""
    words = [" ".join(level.casefold().replace("_", " ").split()) for level in levels]
    ladders = (
        {word: rank for rank, rung in enumerate(ladder.split(", ")) for word in rung.split("|")}
        for ladder in _LADDERS
    )
    readings = [[ladder.get(word) for word in words] for ladder in ladders]
    readings.append(list(map(_attitude, words)))
    readings.append([int(found[1]) if (found := _NUMBERED.fullmatch(w)) else None for w in words])
    for ranks in readings:
        if len(known := {rank for rank in ranks if rank is not None}) == len(levels):
            return [levels[ranks.index(rank)] for rank in sorted(known)]
    return []


def _attitude(word: str) -> int | None:
    """Return a rank that is negative for "somewhat disagree", and 0 for "neutral"."""
    if not (found := _ATTITUDE.fullmatch(word)):
        return 0 if _MIDDLE.fullmatch(word) else None
    strength = _STRENGTHS[found[1] or found[4] or ""] + 3 * (found[2] == "not at all ")
    return -strength if found[2] else strength
