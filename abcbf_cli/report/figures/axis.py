"""Where the values of a setting stand along an axis."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Self

import numpy as np
from matplotlib.axes import Axes

from abcbf_cli.arrays import Floats
from abcbf_cli.report.canvas import short
from abcbf_cli.report.words import Labels, axis_title, spoken, value_text

LOG_FROM = 20
"""Positive values that span this factor get a log scale."""
BREAK = 0.2
"""The gap before infinity, as a share of the span of the other values."""
CHARACTER = 0.065
"""Inches."""


@dataclass(frozen=True, eq=False)
class Axis:
    key: str
    values: list[str]
    places: Floats
    scale: str
    finite: int
    """How many of the values stand on the scale; infinity follows them, after a break."""

    @classmethod
    def of(cls, key: str, given: Iterable[str], scale: str | None) -> Self:
        """Words are spaced evenly, and values of 0 or less linearly, whatever `scale` says."""
        values = list(dict.fromkeys(given))
        try:
            values = sorted(values, key=float)
            numbers = np.array([float(each) for each in values if float(each) != math.inf])
        except ValueError:
            numbers = np.empty(0)
        if scale == "even" or not len(numbers) or not np.isfinite(numbers).all():
            return cls(key, values, np.arange(len(values), dtype=float), "even", len(values))
        wide = numbers[-1] >= LOG_FROM * numbers[0]
        is_log = numbers[0] > 0 and (scale == "log" or (scale is None and wide))
        spaced = np.log(numbers) if is_log else numbers
        beyond = [spaced[-1] + (BREAK * np.ptp(spaced) or 1)] * (len(values) - len(numbers))
        places = np.r_[numbers, np.exp(beyond) if is_log else beyond]
        return cls(key, values, places, "log" if is_log else "linear", len(numbers))

    def mark(self, axes: Axes, inches: float, labels: Labels) -> None:
        """Put a tick at each value, and its text where there is room."""
        texts = [short(spoken(value_text(self.key, each), labels), 16) for each in self.values]
        spaced = np.log(self.places) if self.scale == "log" else self.places
        at = inches * (spaced - spaced[0]) / (np.ptp(spaced) or 1)
        if self.scale == "log":
            axes.set_xscale("log")
        if self.scale == "even":
            crowded = len(texts) * (1 + max(map(len, texts))) * CHARACTER > inches
            axes.tick_params(axis="x", labelrotation=90 if crowded else 0)
        else:
            edge = math.inf
            for tick in reversed(range(len(texts))):
                half = CHARACTER * (len(texts[tick]) + 0.5) / 2
                if at[tick] + half > edge:
                    texts[tick] = ""
                else:
                    edge = at[tick] - half
        axes.set_xticks(self.places, texts)
        axes.minorticks_off()
        axes.set_xlabel(axis_title(self.key, labels) + " (log scale)" * (self.scale == "log"))
