"""The paragraphs of the report, for a reader who knows neither the method nor the command."""

from collections.abc import Sequence

from abcbf_cli import __version__
from abcbf_cli.analysis import findings
from abcbf_cli.analysis._design_words import design_methods, observations
from abcbf_cli.analysis.model import HeldOut
from abcbf_cli.analysis.selection import Selection
from abcbf_cli.analysis.words import count, sentence_list
from abcbf_cli.selection.outcomes.registry import OUTCOMES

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
        said += (
            f" They were chosen so that the model expects at most {100 * rate:g}% of them to be "
            "false. That is no guarantee: it holds as far as the model fits"
        )
        said += ", and a warning below may cast doubt on it." if warned else "."
    return said + " They are associations: changing a column need not change the outcome."


def prediction(selection: Selection, score: HeldOut | None) -> str:
    """Say how well the findings predict rows that the model has not seen."""
    if score is None:
        return "There are too few rows to test how well these columns predict new ones."
    data, group = selection.table.data, selection.table.encoding.group
    who = "the selected columns" if selection.findings is None else "the findings"
    who += f", with {_adjusted(selection)}," if data.adjust else ""
    who = who if selection.posterior is None else "the models behind the findings"
    whole = f", in whole groups of {group}" if group else ""
    return (
        f"On {count(score.rows, 'row')} held out from fitting{whole}, {who} {score.plain}. The "
        "columns were chosen on all rows, so on new data expect somewhat less."
    )


def about_sizes(selection: Selection) -> str:
    said = (
        "Each size holds the other columns fixed, and is averaged over the table's rows. A number "
        "goes from its lower to its upper quartile, a column of two values from one to the other, "
        "and each level of a category is set against the commonest."
    )
    if any(len(each.members) > 1 for each in selection.findings or ()):
        said += " Columns that share a finding move together."
    return (
        f"{said} A finding with a chance well below 1 tends to look larger than it is. For a "
        "column that is no finding, the interval says how large an effect the data still allow."
    )


def about_curves(selection: Selection) -> str:
    data = selection.table.data
    observed = OUTCOMES[data.outcome].observed(data)
    what = OUTCOMES[data.outcome].ratio if observed is None else "prediction"
    said = (
        f"Each picture shows the {what} as one column changes, averaged over the table's rows, "
        "with a 95% interval at each value. The grey histogram along an axis shows where the rows "
        "lie."
    )
    if observed is not None and observed[0].ndim == 1:
        said += " Grey dots are the data, less the effects of the other columns."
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
            f"variables, at a posterior expected share of false findings of at most {cut.fdr:g}."
        )
    if selection.posterior is not None:
        parts.append(
            "Effect sizes and curves are average contrasts over the sampled models, with "
            "coefficients from a Laplace approximation. For each variable, every model was given "
            "weak priors on its effect and on those of the variables that predict it. The 95% "
            "intervals include the variance between models, and are widened to a sandwich "
            "estimate where that is larger."
        )
    elif selection.selected.any():
        parts.append(
            "Curves show the partial dependence of a Bayesian model with additive regression "
            "trees, refitted to the selected variables, with pointwise 95% credible bands that "
            "take the selection as given."
        )
    if score is not None:
        parts.append(
            f"In {count(score.rows, 'held-out observation')}, the model's {score.measure} was "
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
