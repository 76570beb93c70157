"""The HTML report of a selection."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import jinja2
import numpy as np

from abcbf_cli import __version__
from abcbf_cli.analysis import findings, prose, text
from abcbf_cli.analysis.curves import Curves
from abcbf_cli.analysis.model import Model, held_out
from abcbf_cli.analysis.selection import Selection
from abcbf_cli.analysis.words import name_list
from abcbf_cli.report.svg import Line, Plot
from abcbf_cli.report.ticks import Axis
from abcbf_cli.selection.findings import Effect, Finding
from abcbf_cli.selection.rules import frequent_sets, inclusion_path

_MOST_PANELS = 60
_MOST_PAIRS = 12
_MOST_MEMBERS = 10
_MOST_ROWS = 500
_MOST_SETS = 10
_MOST_PATHS = 100
_COLOURED_PATHS = 7


@dataclass(frozen=True, eq=False)
class _Card:
    """A finding or, from a method that gives none, a selected variable."""

    variable: int
    title: str
    chance: float
    sureness: str
    effect: Effect | None = None
    share: str = ""
    sentences: Sequence[str] = ()
    members: Sequence[tuple[str, float]] = ()
    plot: Plot | None = None
    caption: str = ""


def selection_page(selection: Selection, model: Model) -> str:
    """Return the page. All text is escaped, and nothing is loaded from elsewhere."""
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("abcbf_cli.report", "."),
        autoescape=True,
        trim_blocks=True,
        keep_trailing_newline=True,
    )
    return environment.get_template("selection.html").render(_content(selection, model))


def _content(selection: Selection, model: Model) -> dict[str, Any]:
    table, has_findings = selection.table, selection.findings is not None
    curves, cards = Curves(model, table.data), list(_cards(selection))
    for place, card in enumerate(cards[:_MOST_PANELS]):
        plot, caption = curves.single(card.variable)
        cards[place] = replace(card, plot=plot, caption=caption)
    score = held_out(table, selection.selected, selection.plan.seed) if cards else None
    warnings = text.all_warnings(selection)
    header, rows = text.ranked_table(selection, _MOST_ROWS)
    opening = [prose.trust(selection, bool(warnings)), prose.prediction(selection, score)]
    return {
        "title": f"What {table.encoding.target} depends on",
        "answer": prose.answer(selection, [_brief(selection, card) for card in cards])
        + " Read the warnings below before you rely on this." * bool(selection.warnings),
        "opening": opening if cards else [],
        "warnings": [warning.removesuffix(".") + "." for warning in warnings],
        "cards": cards,
        "cards_title": "The findings" if has_findings else "The selected columns",
        "key": _key(selection),
        "about_curves": prose.about_curves(selection) + _cut_short(_MOST_PANELS, len(cards)),
        "pairs": list(_pairs(selection, curves)),
        "about_pairs": "Here the effect of one column depends on the value of another. Each "
        "colour holds the second column at one value.",
        "data": " ".join([text.reading(table), *text.omissions(table), text.verdict(selection)]),
        "about_ranking": f"{selection.plan.sampler().meaning} Its Monte Carlo error is se."
        + _cut_short(len(rows), table.data.p),
        "ranking": (header, rows),
        "dynamic": None if has_findings else _dynamic_plot(selection),
        "sets": () if has_findings else _frequent_sets(selection),
        "methods": prose.methods(selection, score),
        "version": __version__,
    }


def _cards(selection: Selection) -> Iterator[_Card]:
    names, inclusion = selection.table.data.names, selection.inclusion
    if selection.findings is None:
        for each in selection.ranking[: selection.selected.sum()].tolist():
            yield _Card(each, names[each], inclusion[each], f"inclusion {inclusion[each]:.2f}")
    for place, finding in enumerate(selection.findings or ()):
        members = finding.members if len(finding.members) > 1 else ()
        card = _Card(
            int(finding.members[0]),
            findings.label(selection, finding, 5),
            finding.chance,
            f"chance {findings.chance(finding.chance)}",
            members=[(names[each], inclusion[each]) for each in members[:_MOST_MEMBERS]],
        )
        if selection.effects:
            effect, target = selection.effects[place], selection.table.encoding.target
            sentences = [_sentence(each, target) for each in findings.action(selection, place)]
            share = findings.share(effect).replace(" of the explained variance", "")
            card = replace(card, effect=effect, share=f"share {share}", sentences=sentences)
        yield card


def _brief(selection: Selection, card: _Card) -> str:
    name = selection.table.data.names[card.variable]
    return f"{name} (or a column much like it)" if card.members else name


def _key(selection: Selection) -> str:
    if selection.findings is None:
        return selection.plan.sampler().meaning
    key = "The chance is the probability that a finding is real."
    if any(len(each.members) > 1 for each in selection.findings):
        key += " Where columns are too alike to be told apart, it is that at least one matters."
    if selection.effects:
        key += (
            " The share is its part of the variance that the model explains, with a 95% interval."
        )
    return key


def _pairs(selection: Selection, curves: Curves) -> Iterator[tuple[str, str, Plot]]:
    found: Sequence[Finding] = selection.findings or ()
    chances = {
        (min(place, other), max(place, other)): chance
        for place, effect in enumerate(selection.effects or ())
        for other, chance in effect.interactions
    }
    for pair in sorted(chances, key=lambda pair: -chances[pair])[:_MOST_PAIRS]:
        one, other = (int(found[place].members[0]) for place in pair)
        title = " and ".join(selection.table.data.names[each] for each in (one, other))
        sentence = f"The chance that they interact is {findings.chance(chances[pair])}."
        yield title, sentence, curves.pair(one, other)


def _dynamic_plot(selection: Selection) -> Plot:
    tolerances, path = inclusion_path(selection.candidates, 40)
    names, coloured = selection.table.data.names, min(selection.selected.sum(), _COLOURED_PATHS)
    lines = [
        Line(path[:, each], name=names[each], faint=place >= coloured)
        for place, each in enumerate(selection.ranking[:_MOST_PATHS])
    ]
    rising = Axis.around(tolerances, margin=0)
    falling = Axis(rising.high, rising.low)
    return Plot(falling, tolerances, lines, Axis(-0.03, 1.03), "tolerance", "inclusion")


def _frequent_sets(selection: Selection) -> list[tuple[str, str]]:
    names = np.array(selection.table.data.names, object)
    return [
        (name_list(names[list(members)], 30) or "none", f"{share:.3f}")
        for members, share in frequent_sets(selection.accepted, _MOST_SETS)
    ]


def _cut_short(shown: int, total: int) -> str:
    return f" The first {shown:,} of {total:,} are shown." if shown < total else ""


def _sentence(words: str, name: str) -> str:
    """Make a sentence of some words. A `name` that begins them keeps its letter case."""
    start = words[:1] if words.startswith(name) else words[:1].upper()
    return f"{start}{words[1:]}."
