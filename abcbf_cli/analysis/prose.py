"""The paragraphs of the report, for a reader who knows neither the method nor the command."""

from collections.abc import Sequence

from abcbf_cli import __version__
from abcbf_cli.analysis import findings
from abcbf_cli.analysis._design_words import design_methods, observations
from abcbf_cli.analysis.model import HeldOut
from abcbf_cli.analysis.selection import Selection
from abcbf_cli.analysis.words import count, sentence_list

_MOST_NAMED = 8


def answer(selection: Selection, labels: Sequence[str]) -> str:
    """Give the answer, from the labels of what was found."""
    data = selection.table.data
    subject, judged = _subject(selection), count(data.p - len(data.adjust), "column")
    beyond = f", beyond {_adjusted(selection)}" if data.adjust else ""
    if not labels:
        return (
            f"In {count(data.n, 'row')} and {judged}, there is no clear evidence that {subject} "
            f"depends on any column{beyond}. Effects too small for this many rows may still exist."
        )
    shares = [effect.share for effect in selection.effects or ()] or [0.0] * len(labels)
    places = sorted(range(len(labels)), key=lambda place: -shares[place])
    said = f"In {count(data.n, 'row')} and {judged}, {subject} depends on "
    said += f"{sentence_list([labels[place] for place in places], _MOST_NAMED)}{beyond}."
    if not selection.effects:
        return said
    way = findings.direction(selection, places[0])
    if len(labels) == 1:
        return f"{said} In short, {way}."
    share = findings.percent(shares[places[0]])
    return f"{said} Above all, {way}, which accounts for {share} of what the model explains."


def trust(selection: Selection, warned: bool) -> str:
    """Say what a finding claims, and how often such claims are wrong."""
    rate = selection.plan.cut.fdr
    said = "Each was judged given all the other columns."
    if selection.findings is None:
        said = "A column can be selected because it resembles one that matters."
    elif rate is not None:
        said += f" On average, at most {100 * rate:g}% of findings made this way are false"
        said += ", unless a warning below says otherwise." if warned else "."
    return said + " They are associations: changing a column need not change the outcome."


def prediction(selection: Selection, score: HeldOut | None) -> str:
    """Say how well the findings predict rows that the model has not seen."""
    if score is None:
        return "There are too few rows to test how well these columns predict new ones."
    data, group = selection.table.data, selection.table.encoding.group
    who = "the selected columns" if selection.findings is None else "the findings"
    who += f", with {_adjusted(selection)}," if data.adjust else ""
    whole = f", in whole groups of {group}" if group else ""
    return (
        f"On {count(score.rows, 'row')} held out from fitting{whole}, {who} {score.plain}. The "
        "columns were chosen on all rows, so on new data expect somewhat less."
    )


def about_curves(selection: Selection) -> str:
    data = selection.table.data
    average = "averaged over" if data.event is None else "for the middle one of"
    said = (
        f"Each picture shows the prediction as one column changes, {average} the table's rows, "
        "with a band that holds the true value with a chance of 95%. The grey histogram along an "
        "axis shows where the rows lie."
    )
    if data.outcome != "classes" and data.event is None:
        said += " Grey dots are the data, less the effects of the other columns."
    if data.event is not None:
        said += " A higher risk means a shorter time."
        said += f" Times past the longest that was observed, {data.y.max():,g}, are extrapolated."
    return said + " Each picture has a scale of its own."


def methods(selection: Selection, score: HeldOut | None) -> str:
    """Describe the analysis as a paper would."""
    table, plan, selector = selection.table, selection.plan, selection.plan.sampler()
    data, encoding, cut = table.data, table.encoding, plan.cut
    outcome = f"{encoding.target} (outcome type: {data.outcome}"
    if data.event is not None:
        outcome += f", right-censored, with {count(observations(table, data.event), 'event')}"
    outcome += f", per unit of {encoding.exposure})" if encoding.exposure else ")"
    rows = count(observations(table), "observation")
    parts = [
        f"We selected among {count(data.p - len(data.adjust), 'candidate variable')} for "
        f"{outcome} in {rows}, with the method '{plan.method}' of abcbf "
        f"{__version__} ({count(selector.draws, 'draw')}, seed {plan.seed}), which builds on ABC "
        "Bayesian Forests (Liu, Ročková and Wang, 2021).",
        selector.description or selector.meaning,
    ]
    parts += design_methods(table)
    if data.adjust:
        parts.append(f"Every model was adjusted for {_adjusted(selection, len(data.adjust))}.")
    if cut.fdr is None:
        parts.append(f"We selected the variables with an inclusion of at least {cut.cutoff:g}.")
    elif selection.findings is None:
        parts.append(f"We selected the variables with a q-value of at most {cut.fdr:g}.")
    else:
        parts.append(
            f"We report the findings about {findings.subject(selection)}, given all other "
            f"variables, at an expected share of false findings of at most {cut.fdr:g}."
        )
    if selection.selected.any():
        parts.append(
            "Curves show the partial dependence of a Bayesian model with additive regression "
            "trees, refitted to the selected variables, with pointwise 95% credible bands that "
            "take the selection as given."
        )
    if score is not None:
        parts.append(
            f"In {count(score.rows, 'held-out observation')}, that model's {score.measure} was "
            f"{score.value:.3g}, against {round(score.baseline, 3) + 0.0:.3g} without any "
            "variable; the selection was not repeated without them, so this is optimistic."
        )
    return " ".join(parts)


def _subject(selection: Selection) -> str:
    encoding = selection.table.encoding
    return encoding.target if encoding.outcome_name == "numeric" else findings.subject(selection)


def _adjusted(selection: Selection, most: int = _MOST_NAMED) -> str:
    data = selection.table.data
    return sentence_list([data.names[each] for each in data.adjust], most)
