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
    """Say how much a forest explains beyond the terms, and which columns that puts in doubt."""
    if not (answer := selection.answer):
        return []
    said = []
    if (share := answer.diagnostics.get("forest_share", 0)) >= _NOTABLE_SHARE:
        said.append(
            "The model's curves, steps and products do not fit fully: a forest and a smoother "
            f"predict {percent(share)} of the variance that they leave. The chances allow for that."
        )
        if doubtful := [label(selection, each, 3) for each in answer.doubtful]:
            said[0] += (
                f" Even so, treat {sentence_list(doubtful, _MOST_NAMED)} with care. A finding that "
                "is this small, and this well predicted by the others, may only stand in for them."
            )
    if names := [selection.table.data.names[each] for each in answer.held_back]:
        said.append(
            f"Held back: {sentence_list(names, _MOST_NAMED)}. Each improves the fit, but is "
            "correlated with the findings, and may only stand in for what the model misses of "
            "their effects. Its low inclusion does not show that it has no effect."
        )
    return said
