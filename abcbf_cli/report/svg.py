"""Plots as the coordinates that `svg.html` draws.

Positions are percentages, and text has the page's own size, so a plot fits any width and stays
legible. Nothing here imports a plotting library, which would take longer than a small selection.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from abcbf_cli.arrays import Floats
from abcbf_cli.report.ticks import Axis

_BARS = 40
_BAR_HEIGHT = 9
"""That of the tallest bar of the histogram, in percent of the plot."""
_CAPTION = 0.42
"""The share of a level's row that its name takes."""


@dataclass(frozen=True, eq=False)
class Line:
    """A value at each of a plot's positions, and perhaps the ends of its band. NaN is not drawn."""

    values: Floats
    band: tuple[Floats, Floats] | None = None
    name: str = ""
    faint: bool = False


@dataclass(frozen=True, eq=False)
class Plot:
    """Lines along an axis or, for named levels, a row of marks for each."""

    along: Axis | Sequence[str]
    positions: Floats
    """On that axis; for levels 0, 1, ..."""
    lines: Sequence[Line]
    scale: Axis
    along_title: str
    scale_title: str
    dots: Floats = field(default_factory=lambda: np.empty((2, 0)))
    """The positions and the values of the data."""
    large_dots: bool = False
    rows: Floats = field(default_factory=lambda: np.empty(0))
    """The positions of the table's rows, for a histogram."""
    legend_title: str = ""
    reference: float | None = None
    """A value of the scale at which a line is drawn, such as that of no effect."""

    def drawing(self) -> dict[str, Any]:
        """Return what the template needs."""
        shown = [line for line in self.lines if not line.faint]
        common = {
            "plot": self,
            "ticks": self.scale.ticks(upright=isinstance(self.along, Axis)),
            "reference": None
            if self.reference is None
            else round(float(self.scale.place(self.reference)), 2),
            "legend": [line.name for line in shown if line.name],
        }
        if isinstance(self.along, Axis):
            return common | self._curves(self.along)
        return common | self._levels(self.along)

    def _curves(self, axis: Axis) -> dict[str, Any]:
        x = axis.place(self.positions)

        def height(values: Floats) -> Floats:
            return 100 - self.scale.place(values)

        def outline(band: tuple[Floats, Floats]) -> str:
            return _path(np.r_[x, x[::-1]], height(np.r_[band[0], band[1][::-1]])) + "Z"

        sizes, edges = np.histogram(axis.place(self.rows), _BARS, (0, 100))
        tops = 100 - _BAR_HEIGHT * np.where(sizes, 0.08 + 0.92 * sizes / sizes.max(initial=1), 0)
        steps = np.repeat(edges, 2), np.r_[100, np.repeat(tops, 2), 100]
        return {
            "levels": (),
            "along_ticks": axis.ticks(),
            "lines": [
                (_path(x, height(line.values)), line.band and outline(line.band), line.faint)
                for line in self.lines
            ],
            "dots": _dots(axis.place(self.dots[0]), height(self.dots[1])),
            "bars": _path(*steps) + "Z" if sizes.any() else "",
        }

    def _levels(self, levels: Sequence[str]) -> dict[str, Any]:
        def depth(level: Floats, within: Floats | float) -> Floats:
            return np.asarray(100 * (level + _CAPTION + (1 - _CAPTION) * within) / len(levels))

        lines, crowded = [], np.isfinite([line.values for line in self.lines]).sum(axis=0).max() > 1
        for place, line in enumerate(self.lines):
            y = depth(self.positions, (place + 0.5) / len(self.lines) if crowded else 0.5)
            ends = map(self.scale.place, line.band or (line.values, line.values))
            spans = np.column_stack([*ends, y]).clip(-100, 200)[~np.isnan(line.values)]
            bars = "".join(f"M{low:.1f} {at:.1f}H{high:.1f}" for low, high, at in spans)
            lines.append((_dots(self.scale.place(line.values), y), bars))
        jitter = np.random.default_rng(0).uniform(0.1, 0.9, self.dots.shape[1])
        within = 0.5 if self.large_dots else jitter
        return {
            "levels": levels,
            "crowded": crowded,
            "lines": lines,
            "dots": _dots(self.scale.place(self.dots[1]), depth(self.dots[0], within)),
        }


def _path(x: Floats, y: Floats) -> str:
    points = zip(x[~np.isnan(y)].tolist(), y[~np.isnan(y)].clip(-1000, 1000).tolist(), strict=True)
    return "M" + (" ".join(f"{a:.1f},{b:.1f}" for a, b in points) or "0,0")


def _dots(x: Floats, y: Floats) -> str:
    """Return lines of no length, which round caps make into dots at any aspect ratio."""
    inside = (np.abs(x - 50) <= 50) & (np.abs(y - 50) <= 50)
    points = zip(x[inside].tolist(), y[inside].tolist(), strict=True)
    return "".join(f"M{a:.1f} {b:.1f}h0" for a, b in points)
