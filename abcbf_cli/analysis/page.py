"""The HTML report of a selection."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import jinja2
import numpy as np

from abcbf_cli import __version__
from abcbf_cli.analysis import _sizes, findings, prose, text
from abcbf_cli.analysis._effect_plots import EffectPlots, forest_plot
from abcbf_cli.analysis._fit_checks import fit_checks, proportional_hazards
from abcbf_cli.analysis._remarks import misfit, near_misses
from abcbf_cli.analysis.curves import Curves
from abcbf_cli.analysis.model import Model, held_out
from abcbf_cli.analysis.selection import Selection
from abcbf_cli.analysis.words import name_list
from abcbf_cli.report.svg import Line, Plot
from abcbf_cli.report.ticks import Axis
from abcbf_cli.selection.calibrated._fitted.held_out import cross_validate
from abcbf_cli.selection.findings import Effect, Finding
from abcbf_cli.selection.forecast._averaged import Averaged
from abcbf_cli.selection.rules import frequent_sets, inclusion_path

_MOST_PANELS = 60
_MOST_PAIRS = 12
_MOST_MEMBERS = 10
_MOST_ROWS = 500
_MOST_SETS = 10
_MOST_OTHERS = 10
_MOST_SAID = 2
_MOST_DRAWN = 30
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
    plots: Sequence[tuple[Plot, str]] = ()
    """Each with its caption."""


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
    cards, posterior, score = list(_cards(selection)), selection.posterior, None
    curves = Curves(model, table.data)
    if posterior is not None and isinstance(model.predictor.posterior, Averaged):
        curves = EffectPlots(model, table.data, selection)
    for place, card in enumerate(cards[:_MOST_PANELS]):
        if posterior is None or card.variable in posterior.candidate:
            cards[place] = replace(card, plots=curves.plots(card.variable))
    if cards and posterior is not None:
        score = cross_validate(posterior)
    elif cards:
        score = held_out(table, selection.selected, selection.plan.seed)
    has_fit = posterior is not None and bool(cards or table.data.adjust)
    warnings = text.all_warnings(selection)
    header, rows = text.ranked_table(selection, _MOST_ROWS)
    opening = [prose.trust(selection, bool(warnings)), prose.prediction(selection, score)]
    return {
        "title": f"What {table.encoding.target} depends on",
        "answer": prose.answer(selection, [_brief(selection, card) for card in cards])
        + " Read the warnings below before you rely on this." * bool(selection.warnings),
        "opening": [
            *(opening if cards else []),
            *(f"{each}." for each in near_misses(selection)),
            *misfit(selection),
        ],
        "warnings": [warning.removesuffix(".") + "." for warning in warnings],
        "cards": cards,
        "cards_title": "The findings" if has_findings else "The selected columns",
        "key": _key(selection),
        **_size_parts(selection),
        "checks": list(fit_checks(selection, model)) if has_fit else [],
        "hazards": proportional_hazards(selection),
        "about_curves": prose.about_curves(selection) + _cut_short(_MOST_PANELS, len(cards)),
        "pairs": list(_pairs(selection, curves)),
        "about_pairs": "Here the effect of one column depends on the value of another. Each "
        "colour holds the second column at one value, and is drawn only where the table has such "
        "rows."
        + _cut_short(_MOST_PAIRS, len(findings.interactions(selection))).replace(
            "first", "largest"
        ),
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
            few = len(selection.sizes(card.variable)) <= _MOST_SAID  # the table has them all
            said = findings.action(selection, place, _MOST_SAID * few)
            sentences = [_sentence(each, target) for each in said]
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
    for *pair, chance, share in findings.interactions(selection)[:_MOST_PAIRS]:
        one, other = (int(found[int(place)].members[0]) for place in pair)
        if selection.posterior and not {one, other} <= selection.posterior.candidate.keys():
            continue
        title = " and ".join(selection.table.data.names[each] for each in (one, other))
        sentence = f"The chance that they interact is {findings.chance(chance)}."
        if share:
            sentence += f" That makes {findings.percent(share)} of the explained variance."
        yield title, sentence, curves.pair(one, other)


def _size_parts(selection: Selection) -> dict[str, Any]:
    """Return the table of sizes and their forest plot."""
    data = selection.table.data
    chances = {int(each.members[0]): each.chance for each in selection.findings or ()}
    kinds = {
        "finding": list(chances),
        "adjusted for": data.adjust,
        "not a finding": _sizes.others(selection, _MOST_OTHERS),
    }
    rows = [
        (kind, size)
        for kind, own in kinds.items()
        for each in own
        for size in selection.sizes(each)
    ][:_MOST_ROWS]
    if not rows:
        return {}
    measure = rows[0][1].measure
    measure += f" in {selection.table.encoding.target}" if measure == "difference" else ""
    table, drawn = [], []
    for kind, size in rows:
        name, compared = data.names[size.variable], _sizes.comparison(selection, size)
        sure = f", chance {findings.chance(chances[size.variable])}" if kind == "finding" else ""
        table.append([name, compared, "{} ({} to {})".format(*_sizes.figures(size)), kind + sure])
        drawn.append((f"{name}: {compared}", kind, size))
    return {
        "sizes": (["column", "comparison", f"{measure} (95% interval)", "status"], table),
        "about_sizes": prose.about_sizes(selection),
        "forest_plot": forest_plot(drawn[:_MOST_DRAWN], measure),
        "forest_caption": "The upright line marks no effect." + _cut_short(_MOST_DRAWN, len(drawn)),
    }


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
