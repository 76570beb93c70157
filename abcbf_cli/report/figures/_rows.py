"""The layout of figures with methods or problems down the axis, and a panel for each metric."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import product

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from abcbf_cli.report.canvas import short
from abcbf_cli.report.figure_spec import FigureSpec
from abcbf_cli.report.figures.layout import facets, first, offset
from abcbf_cli.report.results import Entry, _by_problem, group
from abcbf_cli.report.words import spoken

PAGE_HEIGHT = 9.0
"""Inches."""
MOST_ROWS, MOST_PLACES, MOST_SERIES = 8, 40, 7


@dataclass(frozen=True, eq=False)
class Spot:
    """One place on the axis, for one series, in one row of panels."""

    panels: Sequence[Axes]
    members: Sequence[Entry]
    y: float
    series: int
    label: str
    thickness: float


def arranged(entries: Sequence[Entry], spec: FigureSpec) -> FigureSpec:
    """Fill in the layout: problems go down the axis if a panel for each would be too many."""
    problem = _by_problem(entries)
    layout = {"rows": problem, "columns": ("label",), "series": ()}
    problems, methods = len(group(entries, problem)), len(group(entries, ["label"]))
    given = {key: getattr(spec, key) for key in layout if getattr(spec, key) is not None}
    too_many = methods == 1 or (problems > _most_rows(methods, 1) and methods <= MOST_SERIES)
    if problems > 1 and too_many and not given:
        layout = {"rows": (), "columns": problem, "series": ("label",)}
    return spec.model_copy(update=layout | given)


def fits(entries: Sequence[Entry], spec: FigureSpec) -> bool:
    """Say whether one page can show all the entries."""
    spec = arranged(entries, spec)
    rows, places, series = (len(group(entries, k)) for k in (spec.rows, spec.columns, spec.series))
    return (
        places <= MOST_PLACES
        and rows <= _most_rows(places, series)
        and height(places, series) <= PAGE_HEIGHT
    )


def height(places: int, series: int) -> float:
    return max(0.9, 0.2 + places * max(0.125, 0.065 * series))


def _most_rows(places: int, series: int) -> int:
    return max(1, min(MOST_ROWS, int(PAGE_HEIGHT / height(places, series))))


def lay_out(
    entries: Sequence[Entry], spec: FigureSpec, titles: Sequence[str], notes: list[str]
) -> tuple[Figure, list[list[Axes]], list[Spot]]:
    """Return a figure, its rows of panels, and the places at which there are entries."""
    chose_rows, spec = spec.rows is not None, arranged(entries, spec)
    what = "methods" if spec.columns == ("label",) else "lines"
    places = [*first(group(entries, spec.columns), MOST_PLACES, what, notes)]
    series = [*first(group(entries, spec.series), MOST_SERIES, "series", notes)]
    most = MOST_ROWS if chose_rows else _most_rows(len(places), len(series))
    rows = first(group(entries, spec.rows), most, "rows of panels", notes)
    inches = height(len(places), len(series))
    by_scale = "none" if len({each.estimand for each in entries}) > 1 and len(rows) > 1 else "col"
    figure, grid = facets(
        [*rows], titles, inches, spec.width, spec.labels, sharex=by_scale, sharey=True
    )
    spots: list[Spot] = []
    for panels, row in zip(grid, rows.values(), strict=True):
        spots += spots_of(panels, group(row, spec.columns), places, series, spec)
    return figure, grid, spots


def spots_of(
    panels: Sequence[Axes],
    by_place: dict[str, list[Entry]],
    places: Sequence[str],
    series: Sequence[str],
    spec: FigureSpec,
) -> Iterator[Spot]:
    """Mark the axis of one row of panels, and yield its spots."""
    panels[0].set_yticks(
        range(len(places)), [short(spoken(each, spec.labels), 48) for each in places]
    )
    panels[0].set_ylim(len(places) - 0.4, -0.6)
    for axes in panels:
        axes.grid()
        axes.tick_params(axis="y", length=0)
        axes.margins(x=0.08)
        axes.xaxis.set_major_locator(MaxNLocator(4 if len(panels) < 5 else 3, steps=[1, 2, 5, 10]))
    for (place, name), (index, own) in product(enumerate(places), enumerate(series)):
        if members := group(by_place.get(name, []), spec.series).get(own):
            y = place + offset(index, len(series), 0.7)
            yield Spot(panels, members, y, index, spoken(own, spec.labels), 0.6 / len(series))
