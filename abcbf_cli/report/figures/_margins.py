"""Marginal means of a large grid: a metric at each value of one setting, over all the others."""

from collections.abc import Sequence

from abcbf_cli.evaluation.layout import COLUMNS
from abcbf_cli.report.figure_spec import FigureSpec
from abcbf_cli.report.figures import _rows
from abcbf_cli.report.figures.axis import Axis
from abcbf_cli.report.figures.facts import metric_title
from abcbf_cli.report.figures.layout import Drawing, facets, first
from abcbf_cli.report.figures.metrics import _draw_means, _metrics
from abcbf_cli.report.results import Entry, Results, group

MOST_VALUES = 12


def factors(results: Results, entries: Sequence[Entry]) -> dict[str, list[str]]:
    """Return the settings of the data that vary, with their values in order.

    One that divides the problems as an earlier one does is left out.
    """
    problems = {entry.settings["problem"]: entry.settings for entry in entries}
    stored = results.stored.table("problems")
    if stored is None:
        keys = [key for key in entries[0].settings if _of_the_data(key, entries)]
    else:
        keys = [key for key in stored.column_names if key not in COLUMNS["problems"]]
    found, divisions = {}, set()
    for key in keys:
        values = [settings.get(key) for settings in problems.values()]
        firsts = {value: place for place, value in enumerate(dict.fromkeys(values))}
        division = tuple(map(firsts.get, values))
        if len(firsts.keys() - {None}) > 1 and division not in divisions:
            found[key] = Axis.of(key, (each for each in firsts if each is not None), None).values
            divisions.add(division)
    return found


def _of_the_data(key: str, entries: Sequence[Entry]) -> bool:
    pairs = {(entry.settings["problem"], entry.settings.get(key)) for entry in entries}
    return key not in COLUMNS["summary"] and len(pairs) == len(dict(pairs))


def shown(results: Results, entries: Sequence[Entry], spec: FigureSpec) -> dict[str, list[str]]:
    """Return the settings that `rows` names, or else as many as fit on a page."""
    if spec.rows:
        values = {key: [e.settings[key] for e in entries if key in e.settings] for key in spec.rows}
        return {key: Axis.of(key, each, None).values for key, each in values.items() if each}
    series = min(len(group(entries, spec.series, "label", "estimand")), _rows.MOST_SERIES)
    chosen, room = {}, _rows.PAGE_HEIGHT
    for key, each in factors(results, entries).items():
        if len(each) <= MOST_VALUES and (needed := _height(len(each), series)) <= room:
            chosen[key], room = each, room - needed
    return chosen


def _height(values: int, series: int) -> float:
    return 0.15 + values * max(0.135, 0.065 * series)


def draw(results: Results, entries: Sequence[Entry], spec: FigureSpec) -> Drawing | None:
    metrics, settings = _metrics(entries, spec), shown(results, entries, spec)
    if not metrics or not settings:
        return None
    notes = ["Each point combines all the problems that have that value of the setting."]
    if not spec.rows and (
        others := [key for key in factors(results, entries) if key not in settings]
    ):
        notes.append(f"Also varied: {', '.join(others)}.")
    if spec.series is None:
        spec = spec.model_copy(update={"series": ("label", "estimand")})
    series = [*first(group(entries, spec.series), _rows.MOST_SERIES, "series", notes)]
    heights = [_height(len(values), len(series)) for values in settings.values()]
    figure, grid = facets(
        [""] * len(settings),
        [metric_title(metric, spec) for metric in metrics],
        sum(heights) / len(heights),
        spec.width,
        spec.labels,
        sharex="col",
        sharey="row",
        height_ratios=[len(values) + 0.2 for values in settings.values()],
    )
    spots: list[_rows.Spot] = []
    for panels, (key, values) in zip(grid, settings.items(), strict=True):
        places = [Entry({key: value}).name(key) for value in values]
        spots += _rows.spots_of(panels, group(entries, [key]), places, series, spec)
    return Drawing(figure, [*_draw_means(grid, spots, metrics, spec), *notes])
