"""A selection's findings, as rows of a table and in plain words."""

from typing import TYPE_CHECKING, Any

from abcbf_cli.analysis._sizes import sentences
from abcbf_cli.analysis.selection import SURE, Selection
from abcbf_cli.analysis.words import count, name_list, sentence_list
from abcbf_cli.selection.findings import Effect, Finding

if TYPE_CHECKING:
    import pyarrow as pa

PRINTED = ("finding", "variable", "inclusion", "chance")
_OF_EFFECTS = (
    *("direction", "share", "share_lower", "share_upper"),
    *("interacts_with", "interaction_chances"),
)
COLUMNS = (*PRINTED, *_OF_EFFECTS)
MOST_INTERACTIONS = 3
MOST_SIZES = 7
"""Under one finding."""

_SUBJECTS = {
    "numeric": "the mean of {target}",
    "binary": "the probability that {target} is {last}",
    "classes": "the mix of classes in {target}",
    "count": "the mean count of {target}",
    "survival": "the risk of the event",
    "ordinal": "the chance of a higher {target}",
    "binomial": "{target} as a share of the trials",
    "matched": "the chance that {target} is {last}",
}


def finding_records(selection: Selection, effects: bool = True) -> list[dict[str, Any]]:
    """Return a row for each member of each finding, with the `COLUMNS` or only the `PRINTED`.

    From a method that gives no chances, each selected variable stands alone, and the rest is None.
    """
    names, ranking = selection.table.data.names, selection.ranking
    found: list[tuple[tuple[int, ...], float | None]]
    if selection.findings is None:
        found = [((each,), None) for each in ranking[selection.selected[ranking]].tolist()]
    else:
        found = [(each.members, float(each.chance)) for each in selection.findings]
    acting = (effects and selection.effects) or [None] * len(found)
    return [
        dict(
            zip(PRINTED, (number, names[each], float(selection.inclusion[each]), sure), strict=True)
        )
        | (_effect_record(effect) if effects else {})
        for number, ((members, sure), effect) in enumerate(zip(found, acting, strict=True), 1)
        for each in members
    ]


def _effect_record(effect: Effect | None) -> dict[str, Any]:
    if effect is None:
        return dict.fromkeys(_OF_EFFECTS)
    shares = map(float, (effect.share, effect.lower, effect.upper))
    partners = [int(place) + 1 for place, _ in effect.interactions]
    chances = [float(sure) for _, sure in effect.interactions]
    return dict(zip(_OF_EFFECTS, (effect.direction, *shares, partners, chances), strict=True))


def findings_table(selection: Selection) -> "pa.Table":
    """Return the content of `findings.parquet`, whose columns keep their types when it is empty."""
    import pyarrow as pa

    whole, real, text = pa.int64(), pa.float64(), pa.string()
    types = (whole, text, real, real, text, real, real, real, pa.list_(whole), pa.list_(real))
    schema = pa.schema(zip(COLUMNS, types, strict=True))
    return pa.Table.from_pylist(finding_records(selection), schema)


def subject(selection: Selection) -> str:
    """Name the feature of the target that findings are about."""
    encoding = selection.table.encoding
    last = encoding.classes[-1] if encoding.classes else ""
    return _SUBJECTS[encoding.outcome_name].format(target=encoding.target, last=last)


def question(selection: Selection) -> str:
    return f"Which columns matter for {subject(selection)}, given all the other columns?"


def tally(selection: Selection) -> str:
    """Say how many findings there are, and how far to trust them."""
    found, cut = selection.findings or (), selection.plan.cut
    if cut.fdr is None:
        rule = f"with an inclusion of at least {cut.cutoff:g}"
    else:
        rule = f"at a false discovery rate of {cut.fdr:g}"
    if not found:
        return f"No finding {rule}. Effects too small for this many rows may still exist."
    return f"{count(len(found), 'finding')} {rule}:"


def label(selection: Selection, finding: Finding, most: int = 10) -> str:
    names = [selection.table.data.names[each] for each in finding.members]
    return names[0] if len(names) == 1 else f"one of {name_list(names, most)}"


def chance(value: float) -> str:
    """Write a chance. No finite sample makes one certain."""
    return "0.99+" if value >= SURE else f"{value:.2f}"


def percent(value: float) -> str:
    return f"{value:.1%}" if 0.0005 <= value < 0.0095 else f"{value:.0%}"


def interactions(selection: Selection) -> list[tuple[int, int, float, float]]:
    """Return each interaction once, the largest first: its findings' places, chance and share."""
    found = [
        (other, place, sure, effect.interaction_shares[at] if effect.interaction_shares else 0.0)
        for place, effect in enumerate(selection.effects or ())
        for at, (other, sure) in enumerate(effect.interactions)
        if other < place
    ]
    return sorted(found, key=lambda each: (-each[3], -each[2]))


def action(selection: Selection, place: int, most_sizes: int = MOST_SIZES) -> list[str]:
    """Say which way a finding acts and how much; nothing if that is not known.

    Each of the largest interactions is said once, under the later of its findings.
    """
    if not selection.findings or not selection.effects:
        return []
    partners = [
        f"{label(selection, selection.findings[other], 3)} (chance {chance(sure)})"
        for other, own, sure, _ in interactions(selection)[:MOST_INTERACTIONS]
        if own == place
    ]
    return [
        f"{direction(selection, place)}; {share(selection.effects[place])}",
        *sentences(selection, int(selection.findings[place].members[0]), most_sizes),
        *([f"interacts with {sentence_list(partners, MOST_INTERACTIONS)}"] if partners else []),
    ]


def share(effect: Effect) -> str:
    interval = f"{percent(effect.lower)} to {percent(effect.upper)}"
    return f"{percent(effect.share)} of the explained variance ({interval})"


def direction(selection: Selection, place: int) -> str:
    """Say what the target does as the likeliest member of a finding changes."""
    assert selection.findings is not None
    assert selection.effects is not None
    encoding, way = selection.table.encoding, selection.effects[place].direction
    variable = encoding.variables[selection.findings[place].members[0]]
    what = encoding.target if encoding.outcome_name == "numeric" else subject(selection)
    if variable.unordered or (way == "neither" and variable.levels):
        return f"{what} differs by {variable.name}"
    if encoding.outcome_name == "classes":
        return f"{what} shifts with {variable.name}"
    if way == "neither":
        return f"{what} changes with {variable.name}, in no single direction"
    level = "higher" if way == "rises" else "lower"
    if variable.tick:
        return f"{what} is {level} where {variable.name} is present"
    if len(variable.levels) > 2:
        lowest, *_, highest = variable.levels
        return f"{what} {way} with {variable.name}, from {lowest} to {highest}"
    if 0 < len(variable.levels) <= 2:
        first, second = (*variable.levels, "(rare levels)")[:2]
        return f"{what} is {level} where {variable.name} is {second} and not {first}"
    return f"{what} {way} with {variable.name}"
