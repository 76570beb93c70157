"""How a model's predictions move with one variable or two, as plots with bands and the data."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from abcbf_cli.analysis.model import Model
from abcbf_cli.arrays import Bools, Floats, Ints
from abcbf_cli.data.dataset import Dataset
from abcbf_cli.data.tables.encoding import Variable
from abcbf_cli.report.svg import Line, Plot
from abcbf_cli.report.ticks import Axis, Spacing, number
from abcbf_cli.selection.outcomes.registry import OUTCOMES

MOST_LEVELS = 12
MOST_CLASSES = 6
MOST_DOTS = 400
FEW_CODES = 5
"""So few whole numbers may be codes, with nothing between them."""

_MOST_ROWS = 4000
_OCCURRING_ROWS = 100_000
_AVERAGED_ROWS = 40
_DRAWS = 100
_POINTS = 13
_SLICES = 4
_BINS = 10
_FEWEST_GAPS = 5
_NEAR = 0.1
"""In ranks."""
_WEAK = 0.5
"""A curve whose range is less than this many residual deviations would be lost among the rows."""


@dataclass(frozen=True, eq=False)
class Grid:
    """The values at which a variable is shown."""

    values: Floats
    along: Axis | list[str]
    """Their axis, or their names."""

    @classmethod
    def of(cls, variable: Variable, column: Floats, most_levels: int = MOST_LEVELS) -> "Grid":
        present = column[~np.isnan(column)]
        values, sizes = np.unique_counts(present)
        if variable.tick or variable.kind == "category":
            names = ("missing", "present") if variable.tick else (*variable.levels, "(rare levels)")
            codes = np.sort(values[np.argsort(-sizes, kind="stable")[:most_levels]])
            return cls(codes, [names[int(code)] for code in codes])
        if len(values) <= 2 or (len(values) <= FEW_CODES and not (values % 1).any()):
            return cls(values, [_written(variable, each, values) for each in values])
        usual = np.unique(np.quantile(present, np.linspace(0.01, 0.99, _POINTS), method="nearest"))
        if len(usual) < 3:  # one value fills most rows, and the others would not show
            usual = np.unique(np.quantile(values, np.linspace(0, 0.99, _POINTS), method="nearest"))
        skewed = usual[0] > 0 and usual[-1] / 100 > usual[0] and usual[-1] / 10 > np.median(usual)
        spacing: Spacing = "date" if variable.kind == "date" else "log" if skewed else "linear"
        if len(values) <= 2 * _POINTS:
            return cls(values, Axis.around(values, spacing))
        even = Axis(usual[0], usual[-1], spacing).steps(_POINTS)
        return cls(np.union1d(usual, even), Axis.around(usual, spacing))

    @property
    def positions(self) -> Floats:
        return self.values if isinstance(self.along, Axis) else np.arange(float(len(self.values)))

    def locate(self, column: Floats) -> Floats:
        """Return where on the plot each value lies; NaN for one that is not shown."""
        if isinstance(self.along, Axis):
            shown = (column >= self.values[0]) & (column <= self.values[-1])
            return np.where(shown, column, np.nan)
        return np.where(np.isin(column, self.values), np.searchsorted(self.values, column), np.nan)


@dataclass(frozen=True, eq=False)
class Curves:
    """Partial dependence: predictions with a variable set to each value, averaged over rows."""

    model: Model
    data: Dataset

    def plots(self, position: int) -> list[tuple[Plot, str]]:
        """Return a variable's plots, each with its caption."""
        return [self.single(position)]

    def single(self, position: int) -> tuple[Plot, str]:
        """Return the plot of one variable, and what a caption must add."""
        column, grid = self._column(position), self._grid(position)
        settings = np.append(grid.values, np.nan)[:, np.newaxis]
        *shown, missing = self._averages([position], settings)
        draws, classes = np.array(shown), self.model.encoding.classes
        dots: Floats = np.empty((2, 0))
        large, notes = False, self._notes(position, grid)
        if draws.ndim == 3:
            moving = np.argsort(-np.ptp(draws.mean(axis=1), axis=0), kind="stable")[:MOST_CLASSES]
            lines = [_line(draws[..., each], classes[each]) for each in np.sort(moving)]
            if len(classes) > len(lines):
                notes.append(f"The {MOST_CLASSES} classes that move most.")
        else:
            lines = [_line(draws)]
            if self._observed is not None:
                dots, large = self._dots(grid, grid.locate(self._x(position)), lines[0].values)
            if (gaps := int(np.isnan(column).sum())) >= _FEWEST_GAPS:
                value = number(missing.mean(), _deviation(missing) / 2)
                notes.append(f"Where it is missing ({gaps:,} rows), the average is {value}.")
        if dots.size:
            notes.append("Grey dots are averages of rows." if large else "Grey dots are rows.")
        scale = self._scale(lines, dots[1], large)
        plot = self._plot(position, grid, lines, scale, self.model.scale)
        return replace(plot, dots=dots, large_dots=large), " ".join(notes)

    def pair(self, one: int, other: int) -> Plot:
        """Return the curves of the finer variable, at a few values of the coarser."""
        grids = {each: self._grid(each) for each in (one, other)}
        few, many = sorted(
            (other, one),
            key=lambda each: (
                isinstance(grids[each].along, Axis),
                len(grids[each].values) > _SLICES,
            ),
        )
        grid, (values, names) = grids[many], self._slices(few)
        settings = np.stack(np.meshgrid(grid.values, values), axis=-1).reshape(-1, 2)
        draws, title = self._averages([many, few], settings), self.model.scale
        draws = draws.reshape(len(values), len(grid.values), *draws.shape[1:])
        if draws.ndim == 4:
            means = draws.mean(axis=2)
            joint = (means - means.mean(axis=0) - means.mean(axis=1, keepdims=True)).var(
                axis=(0, 1)
            )
            draws, encoding = draws[..., joint.argmax()], self.model.encoding
            title = f"probability that {encoding.target} is {encoding.classes[joint.argmax()]}"
        lines = [
            _line(np.where(self._occurs(many, grid, few, value)[:, np.newaxis], each, np.nan), name)
            for each, value, name in zip(draws, values, names, strict=True)
        ]
        return Plot(
            grid.along,
            grid.positions,
            lines,
            self._scale(lines, np.empty(0), False),
            self._title(many, grid),
            title,
            legend_title=self.data.names[few],
        )

    def _plot(self, position: int, grid: Grid, lines: list[Line], scale: Axis, title: str) -> Plot:
        column, along = self._column(position), self._title(position, grid)
        rows = column[~np.isnan(column)]
        return Plot(grid.along, grid.positions, lines, scale, along, title, rows=rows)

    def _notes(self, position: int, grid: Grid) -> list[str]:
        variable = self.model.encoding.variables[position]
        if len(variable.levels) > MOST_LEVELS:
            return [f"The {MOST_LEVELS} commonest levels."]
        if variable.kind == "number" and not isinstance(grid.along, Axis) and len(grid.values) > 2:
            return [
                f"If these numbers are codes without an order, give --categorical {variable.name}."
            ]
        return []

    def _occurs(self, position: int, grid: Grid, other: int, value: float) -> Bools:
        """Return at which values of a grid there are rows with the other variable near `value`."""
        some = slice(None, None, -(-self.data.n // _OCCURRING_ROWS))
        column, others = self._column(position)[some], self._column(other)[some]
        near = others == value
        if near.mean() < _NEAR and isinstance(self._grid(other).along, Axis):
            rank = np.mean(others[~np.isnan(others)] < value)
            low, high = np.nanquantile(others, np.clip([rank - _NEAR, rank + _NEAR], 0, 1))
            near |= (low <= others) & (others <= high)
        seen = column[near & ~np.isnan(column)]
        if isinstance(grid.along, Axis) and len(seen):
            low, high = np.quantile(seen, [0.002, 0.998], method="nearest")
            return np.asarray((low <= grid.values) & (grid.values <= high))
        return np.isin(grid.values, seen)

    def _slices(self, position: int) -> tuple[Floats, list[str]]:
        """Return a variable's commonest levels, or a low, a middling and a high value."""
        variable, column = self.model.encoding.variables[position], self._column(position)
        grid = Grid.of(variable, column, _SLICES)
        if not isinstance(grid.along, Axis):
            return grid.values, grid.along
        values = np.unique(np.nanquantile(column, [0.1, 0.5, 0.9], method="nearest"))
        values = values if len(values) > 1 else grid.values[[0, -1]]
        return values, [_written(variable, each, values) for each in values]

    def _averages(self, positions: list[int], settings: Floats) -> Floats:
        """Return settings by draws (by classes) of the prediction, averaged over rows."""
        rows = np.tile(self._sample[self._averaged], (len(settings), 1, 1))
        rows[..., list(map(self.model.selected.index, positions))] = settings[:, np.newaxis]
        values = self.model.values(rows.reshape(-1, rows.shape[2]), _DRAWS)
        values = values.reshape(*rows.shape[:2], *values.shape[1:])
        # A few rows' median survival lies far past the study's end, and would sway a mean.
        return np.asarray((np.mean if self.data.event is None else np.median)(values, axis=1))

    def _dots(self, grid: Grid, where: Floats, curve: Floats) -> tuple[Floats, bool]:
        """Return partial residuals, and whether they are averages of like rows."""
        assert self._observed is not None
        shown, (observed, weights) = ~np.isnan(where), (each[self._rows] for each in self._observed)
        residuals = observed - self._fitted
        residuals -= np.average(residuals, weights=weights)
        where, weights = where[shown], weights[shown]
        dots = np.array([where, np.interp(where, grid.positions, curve) + residuals[shown]])
        if self.data.outcome == "numeric" and np.ptp(curve) > _WEAK * _deviation(residuals):
            return dots[:, :MOST_DOTS], False
        values, bins, sizes = np.unique(where, return_inverse=True, return_counts=True)
        if len(values) > max(_BINS, MOST_LEVELS):
            shares = (sizes.cumsum() - sizes / 2) / len(where)
            bins = np.unique_inverse((_BINS * shares).astype(int)).inverse_indices[bins]
        means = np.array([np.bincount(bins, weights * each) for each in dots], np.float64)
        means /= np.bincount(bins, weights)
        means[1] = means[1].clip(*self._bounds)
        return means, True

    def _scale(self, lines: list[Line], dots: Floats, all_dots: bool) -> Axis:
        if len(dots) and not all_dots:
            dots = np.quantile(dots, [0.01, 0.99])
        values = np.concatenate([dots, *(end for line in lines for end in line.band or ())])
        values = values[~np.isnan(values)] if not np.isnan(values).all() else np.zeros(1)
        longest = np.inf if self.data.event is None else 2 * self.data.y.max()
        return Axis.around(values.clip(max=max(longest, 2 * values.min())), margin=0.08)

    @property
    def _bounds(self) -> tuple[float, float]:
        is_share = self.data.binary or self.data.trials is not None
        return -np.inf if self.data.outcome == "numeric" else 0, 1 if is_share else np.inf

    @cached_property
    def _observed(self) -> tuple[Floats, Floats] | None:
        return OUTCOMES[self.data.outcome].observed(self.data)

    def _title(self, position: int, grid: Grid) -> str:
        variable = self.model.encoding.variables[position]
        logged = isinstance(grid.along, Axis) and grid.along.spacing == "log"
        remarks = ", ".join(filter(None, [variable.unit, "log scale" * logged]))
        return f"{variable.name} ({remarks})" if remarks else variable.name

    def _grid(self, position: int) -> Grid:
        if position not in self._grids:
            variable = self.model.encoding.variables[position]
            self._grids[position] = Grid.of(variable, self._column(position))
        return self._grids[position]

    @cached_property
    def _grids(self) -> dict[int, Grid]:
        return {}

    def _column(self, position: int) -> Floats:
        return np.asarray(self.data.x[:, position : position + 1][:, 0], np.float64)

    def _x(self, position: int) -> Floats:
        return self._sample[:, self.model.selected.index(position)]

    @cached_property
    def _rows(self) -> Ints:
        return np.random.default_rng(0).choice(self.data.n, min(self.data.n, _MOST_ROWS), False)

    @cached_property
    def _sample(self) -> Floats:
        return np.column_stack([self._column(each)[self._rows] for each in self.model.selected])

    @cached_property
    def _fitted(self) -> Floats:
        return np.asarray(self.model.values(self._sample, _DRAWS // 4).mean(axis=1))

    @cached_property
    def _averaged(self) -> Ints:
        """Rows of the sample that span the predictions evenly, so that few stand for all."""
        order = np.argsort(self._fitted.reshape(len(self._rows), -1)[:, 0], kind="stable")
        count = min(_AVERAGED_ROWS, len(order))
        return np.asarray(order[((np.arange(count) + 0.5) * len(order) / count).astype(int)])


def _deviation(values: Floats) -> float:
    """Return the standard deviation of values whose squares may overflow."""
    unit = float(np.abs(values).max()) or 1.0
    return unit * float(np.std(values / unit))


def _line(draws: Floats, name: str = "") -> Line:
    lower, middle, upper = np.quantile(draws, [0.025, 0.5, 0.975], axis=1)
    return Line(middle, (lower, upper), name)


def _written(variable: Variable, value: float, among: Floats) -> str:
    if variable.kind == "date":
        return str(np.datetime64(round(value * 86400), "s").astype("M8[m]")).removesuffix("T00:00")
    return number(value, float(np.diff(among).min()) / 3 if (among % 1).any() else 1)
