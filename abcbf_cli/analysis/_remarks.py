"""What a reader should know beside the findings: near misses, and how well the terms fit."""

from abcbf_cli.analysis.findings import chance, label, percent
from abcbf_cli.analysis.selection import Selection
from abcbf_cli.analysis.words import sentence_list

_MOST_NAMED = 5
_NOTABLE_SHARE = 0.01


def near_misses(selection: Selection) -> list[str]:
    """Name the likeliest columns that fall short of a finding."""
    misses = selection.answer.near_misses if selection.answer else ()
    return [
        f"{label(selection, each, 3)}: chance {chance(each.chance)}, short of a finding"
        for each in misses[:_MOST_NAMED]
    ]


def misfit(selection: Selection) -> list[str]:
    """Say how much a forest explains beyond the terms, and which findings that puts in doubt."""
    answer = selection.answer
    if not answer or (share := answer.diagnostics.get("forest_share", 0)) < _NOTABLE_SHARE:
        return []
    said = (
        f"The model's curves, steps and products do not fit fully: a forest and a smoother predict "
        f"{percent(share)} of the variance that they leave. The chances allow for that."
    )
    if doubtful := [label(selection, each, 3) for each in answer.doubtful]:
        said += (
            f" Even so, treat {sentence_list(doubtful, _MOST_NAMED)} with care. A finding that is "
            "this small, and this well predicted by the others, may only stand in for them."
        )
    return [said]
