"""Pictures and a table by which a reader can check the fit."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from abcbf_cli.analysis import _sizes
from abcbf_cli.analysis.curves import MOST_CLASSES, MOST_DOTS
from abcbf_cli.analysis.model import Model
from abcbf_cli.analysis.selection import Selection
from abcbf_cli.arrays import Bools, Floats, Ints
from abcbf_cli.data.dataset import Dataset
from abcbf_cli.report.svg import Line, Plot
from abcbf_cli.report.ticks import Axis, number
from abcbf_cli.selection.forecast._averaged import Averaged
from abcbf_cli.selection.forecast.forecaster import Rows
from abcbf_cli.selection.outcomes.contract import Question
from abcbf_cli.selection.outcomes.registry import OUTCOMES

_MOST_ROWS = 3000
_BANDS, _ROWS_PER_BAND = 10, 25
_HAZARD_ROWS, _HAZARD_COLUMNS, _FEWEST_EVENTS = 20_000, 12, 30

Check = tuple[str, Plot, str]
"""A title, a plot and what to look for."""


def fit_checks(selection: Selection, model: Model) -> Iterator[Check]:
    data, fitted = selection.table.data, model.predictor.posterior
    outcome = OUTCOMES[data.outcome]
    if outcome.takes_times:
        yield _events(selection)
    if (observed := outcome.observed(data)) is None or not isinstance(fitted, Averaged):
        return
    rows = np.random.default_rng(0).choice(data.n, min(data.n, _MOST_ROWS), replace=False)
    x = np.array([data.x[:, each : each + 1][rows, 0] for each in model.selected], float)
    groups = [None if each is None else each[rows] for each in (data.clusters, data.other_clusters)]
    new = Rows(x.reshape(-1, len(rows)).T, None, groups[0], None, groups[1])
    values, weights = observed[0][rows], observed[1][rows]
    if fitted.noise is None:
        yield _calibration(model, fitted.point(new), values, weights)
    else:
        yield from _scatter(model, fitted.columns(new, Question()), values)


def _bands(predicted: Floats) -> list[Ints]:
    """Part the rows by their prediction into about equal bands. Equal predictions stay together."""
    count = int(np.clip(len(predicted) // _ROWS_PER_BAND, 2, _BANDS))
    band = np.searchsorted(np.quantile(predicted, np.arange(1, count) / count), predicted)
    return [np.flatnonzero(band == each) for each in np.unique(band)]


def _diagonal(dots: Floats, along: str, upright: str, large: bool) -> Plot:
    axis = Axis.around(dots)
    ends = np.array([dots.min(), dots.max()])
    return Plot(axis, ends, [Line(ends)], axis, along, upright, dots, large)


def _calibration(model: Model, predicted: Floats, observed: Floats, weights: Floats) -> Check:
    predicted, observed = (each.reshape(len(weights), -1).T for each in (predicted, observed))
    common = np.argsort(-observed.sum(axis=1), kind="stable")[:MOST_CLASSES]
    dots = [
        np.average([predicted[each, band], observed[each, band]], axis=1, weights=weights[band])
        for each in common
        for band in _bands(predicted[each])
    ]
    plot = _diagonal(np.transpose(dots), f"predicted {model.scale}", "observed", True)
    about = "Each dot is a band of rows with similar predictions"
    about += " for one class" * (len(predicted) > 1)
    return "Calibration", plot, f"{about}. The dots should lie near the line."


def _scatter(model: Model, found: dict[str, Floats], observed: Floats) -> Iterator[Check]:
    predicted, target = found["prediction"], model.encoding.target
    dots = np.array([predicted, observed])[:, :MOST_DOTS]
    plot = _diagonal(dots, f"predicted {target}", f"observed {target}", False)
    yield "Observed against predicted", plot, "The rows should scatter evenly around the line."
    ends = np.array([predicted, found["lower"] - predicted, found["upper"] - predicted])
    at, lower, upper = np.transpose([ends[:, band].mean(axis=1) for band in _bands(predicted)])
    at = np.r_[dots[0].min(), at, dots[0].max()]
    lower, upper = (np.pad(each, 1, "edge") for each in (lower, upper))
    dots = np.array([dots[0], dots[1] - dots[0]])
    scale, line = Axis.around(np.r_[dots[1], lower, upper]), Line(0 * at, (lower, upper))
    plot = Plot(Axis.around(at), at, [line], scale, f"predicted {target}", "residual", dots)
    inside = np.mean((found["lower"] <= observed) & (observed <= found["upper"]))
    about = "The band is the average 95% interval for a new row, which follows the spread and the "
    yield (
        "Residuals",
        plot,
        f"{about}skew of the noise. The intervals hold {inside:.0%} of these rows.",
    )


def _events(selection: Selection) -> Check:
    assert selection.posterior is not None
    laplace = selection.posterior.laplace
    data = laplace.sample.data
    seen = data.row_weights * _ended(data)
    both = np.array([seen - laplace.gradients[0], seen])
    dots = np.transpose([both[:, band].sum(axis=1) for band in _bands(laplace.scores[0])])
    about = "Each dot is a band of rows with similar hazards. The dots should lie near the line."
    return "Calibration", _diagonal(dots, "expected events", "observed events", True), about


def proportional_hazards(selection: Selection) -> tuple[list[str], list[list[str]]] | None:
    """Return a table of each finding's hazard ratio in three periods with equally many events.

    Each is one Newton step from the common ratio, and their equality has a score test, as in
    Grambsch and Therneau (1994).
    """
    posterior, outcome = selection.posterior, OUTCOMES[selection.table.data.outcome]
    if posterior is None or not outcome.takes_times:
        return None
    rows = posterior.laplace.sample.some_rows(_HAZARD_ROWS)
    data, scores = posterior.laplace.sample.data.take(rows), posterior.laplace.scores[:, rows]
    times = data.y[_ended(data)]
    if len(times) < _FEWEST_EVENTS:
        return None
    cuts = np.quantile(times, [1 / 3, 2 / 3, 1], method="inverted_cdf")
    if len(np.unique(cuts)) < len(cuts):
        return None
    # Events after a time are censored where they stand, which leaves the earlier risk sets whole.
    until = [
        outcome.likelihood(replace(data, event=_ended(data) & (data.y <= cut)), 1) for cut in cuts
    ]

    def by_period(at: Floats) -> Floats:
        return np.diff([each.slopes(at, 0)[0] for each in until], axis=0, prepend=0)

    gradients, table, step = by_period(scores), [], 1e-4
    leaders = [each.members[0] for each in selection.findings or ()]
    for variable in [*leaders, *selection.table.data.adjust][:_HAZARD_COLUMNS]:
        if not (sizes := selection.sizes(variable)):
            continue
        size = max(sizes, key=lambda each: each.magnitude)
        column = posterior.column(posterior.candidate[variable])
        knots = (
            column.knots
            if column.categorical
            else np.unique(np.r_[column.knots[::8], column.knots[-1]])
        )
        curve = posterior.profile([selection.team(variable)], knots[:, np.newaxis]).means[0]
        effect = np.nan_to_num(np.interp(column.values[rows], knots, curve))
        effect /= (unit := effect.std() + 1e-300)
        pulls = gradients @ effect
        informations = ((gradients - by_period(scores + step * effect)) @ effect / step).clip(1e-9)
        changes = pulls / informations - pulls.sum() / informations.sum()
        logs = np.log(size.estimate) * (1 + changes / unit)
        ratios = [_sizes.ratio(each) for each in np.exp(logs.clip(-300, 300))]
        chance = np.exp(-(informations @ changes**2) / 2)
        label = f"{selection.table.data.names[variable]}, {_sizes.comparison(selection, size)}"
        table.append([label, *ratios, f"{chance:.3f}" if chance >= 0.001 else "under 0.001"])
    early, late = (number(each, (cuts[1] - cuts[0]) / 10) for each in cuts[:2])
    header = ["column", f"up to {early}", f"{early} to {late}", f"after {late}", "p-value"]
    return (header, table) if table else None


def _ended(data: Dataset) -> Bools:
    return np.ones(data.n, bool) if data.event is None else data.event
