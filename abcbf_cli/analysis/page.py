"""The HTML report of a selection."""

from collections.abc import Iterator

from abcbf_cli.analysis import text
from abcbf_cli.analysis.dependence import MOST_LEVELS, dependence
from abcbf_cli.analysis.model import Model
from abcbf_cli.analysis.selection import Selection
from abcbf_cli.report.canvas import png
from abcbf_cli.report.charts import dynamic_plot, inclusion_chart
from abcbf_cli.report.dependence import dependence_plot
from abcbf_cli.report.page import Section, render_page
from abcbf_cli.selection.rules import frequent_sets, inclusion_path

_MOST_PANELS = 60
_MOST_ROWS = 500
_MOST_SETS = 10


def selection_page(selection: Selection, model: Model) -> str:
    title = f"What {selection.table.encoding.target} depends on"
    sections = list(_sections(selection, model))
    return render_page(title, sections, text.verdict(selection), text.all_warnings(selection))


def _sections(selection: Selection, model: Model) -> Iterator[Section]:
    table, plan, selected = selection.table, selection.plan, selection.selected
    names = table.data.names
    cutoff = plan.cutoff if plan.fdr is None else selection.inclusion[selected].min(initial=1)
    yield Section(
        "Data", " ".join([text.reading(table), *text.omissions(table), text.effort(selection)])
    )
    chart = inclusion_chart(names, selection.inclusion, selection.se, selected, cutoff)
    yield Section("Inclusion", plan.sampler().meaning, png(chart))
    if selected.any():
        yield _dependence_section(selection, model)
    yield Section(
        "Dynamic ABC plot",
        "Inclusion among the draws within a tolerance, which tightens from left to right. "
        "A variable that matters stays high or rises.",
        png(dynamic_plot(*inclusion_path(selection.candidates), names, selected, cutoff)),
    )
    yield Section(
        "Frequent sets",
        "The sets of variables that accepted forests use most often.",
        header=("variables", "share"),
        rows=[
            (text.name_list((names[each] for each in members), 30) or "none", f"{share:.3f}")
            for members, share in frequent_sets(selection.accepted, _MOST_SETS)
        ],
    )
    header, rows = text.ranked_table(selection, _MOST_ROWS)
    rest = f"The first {len(rows)}; inclusion.parquet has all." if len(rows) < len(names) else ""
    yield Section("Ranking", rest, header=header, rows=rows)


def _dependence_section(selection: Selection, model: Model) -> Section:
    chosen = [int(each) for each in selection.ranking if selection.selected[each]]
    curves = [dependence(model, selection.table.data.x, each) for each in chosen[:_MOST_PANELS]]
    return Section(
        "Dependence",
        "The mean prediction over the table's rows when one variable is set to each value in turn. "
        "It describes the fitted forest, and need not be a causal effect. "
        f"Of a category's levels, at most the {MOST_LEVELS} commonest are shown."
        + (f" The first {_MOST_PANELS} variables are shown." if len(chosen) > len(curves) else ""),
        png(dependence_plot(curves, model.encoding.outcome)),
    )
