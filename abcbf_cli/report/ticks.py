"""Axes with round ticks, for plots that are drawn without a plotting library."""

import itertools
import math
from dataclasses import dataclass
from typing import Literal, NamedTuple, Self

import numpy as np

from abcbf_cli.arrays import Floats

Spacing = Literal["linear", "log", "date"]

_CHARACTER = 3.4
"""A character's width in percent of an axis, on a narrow phone."""
_DATE_UNITS = (
    ("Y", 365.25, (1, 2, 5, 10, 20, 50, 100, 1000)),
    ("M", 30.44, (1, 2, 3, 6, 12)),
    ("D", 1.0, (1, 2, 4, 7, 14, 28)),
    ("m", 1 / 1440, (1, 5, 15, 30, 60, 180, 360, 720, 1440)),
)
"""NumPy's unit, its length in days, and its round steps."""


class Tick(NamedTuple):
    place: float
    label: str

    @property
    def anchor(self) -> Literal["start", "middle", "end"]:
        """Which part of the label stands at the place, so that it stays under its axis."""
        overhang = _CHARACTER * (len(self.label) / 2 - 1)
        return (
            "start" if self.place < overhang else "end" if self.place > 100 - overhang else "middle"
        )

    @property
    def span(self) -> tuple[float, float]:
        width = _CHARACTER * (len(self.label) + 0.5)
        start = self.place - width * {"start": 0, "middle": 0.5, "end": 1}[self.anchor]
        return start, start + width


@dataclass(frozen=True)
class Axis:
    """A range of values, which may run backwards if it is linear. Dates are days since 1970."""

    low: float
    high: float
    spacing: Spacing = "linear"

    @classmethod
    def around(cls, values: Floats, spacing: Spacing = "linear", margin: float = 0.04) -> Self:
        """Return an axis that holds the values, with some room on either side."""
        low, high = float(values.min()), float(values.max())
        if spacing == "log":
            factor = math.exp(margin * (math.log(high) - math.log(low))) if high > low else 2
            return cls(low / factor, high * factor, spacing)
        room = margin * (high - low) if high > low else abs(low) / 10 or 1
        return cls(low - room, high + room, spacing)

    def place(self, values: Floats | float) -> Floats:
        """Return positions, in percent of the axis."""
        low, high, values = np.float64(self.low), np.float64(self.high), np.asarray(values, float)
        if self.spacing == "log":
            low, high, values = np.log(low), np.log(high), np.log(values.clip(1e-300))
        return np.asarray(100 * ((values - low) / (high - low)))

    def steps(self, count: int) -> Floats:
        """Return values that lie evenly from end to end."""
        return (np.geomspace if self.spacing == "log" else np.linspace)(self.low, self.high, count)

    def ticks(self, upright: bool = False) -> list[Tick]:
        """Return as many ticks as fit."""
        kind = {"linear": self._round, "log": self._powers, "date": self._dates}[self.spacing]
        for most in (7, 5, 4, 3, 2):
            ticks = sorted(Tick(round(float(self.place(at)), 2), label) for at, label in kind(most))
            if upright or all(a.span[1] <= b.span[0] for a, b in itertools.pairwise(ticks)):
                return ticks
        return ticks[:1]

    def _round(self, most: int) -> list[tuple[float, str]]:
        low, high = sorted((self.low, self.high))
        step = _round_up((high - low) / most)
        values = step * np.arange(math.ceil(low / step), math.floor(high / step) + 1.0)
        return [(value, number(value, step)) for value in values.tolist()]

    def _powers(self, most: int) -> list[tuple[float, str]]:
        if self.high < 4 * self.low:
            return self._round(most)
        if self.high < 1000 * self.low:
            decades = 10.0 ** np.arange(math.floor(math.log10(self.low)), math.log10(self.high))
            for steps in ((1, 2, 5), (1, 3)):
                values = np.outer(decades, steps).ravel()
                values = values[(self.low <= values) & (values <= self.high)].tolist()
                if len(values) <= most:
                    return [(value, number(value, value)) for value in values]
        first, last = math.ceil(math.log10(self.low)), math.floor(math.log10(self.high))
        powers = range(first, last + 1, max(1, math.ceil((last - first + 1) / most)))
        return [(10.0**power, number(10.0**power, 10.0**power)) for power in powers]

    def _dates(self, most: int) -> list[tuple[float, str]]:
        span = self.high - self.low
        unit, days, steps = next(
            (each for each in _DATE_UNITS if span > 2 * each[1]), _DATE_UNITS[-1]
        )
        step = next((each for each in steps if each * most * days >= span), steps[-1])
        ends = np.array([self.low * 86400, self.high * 86400]).astype("M8[s]")
        first, last = ends.astype(f"M8[{unit}]").astype(int).tolist()
        dates = np.arange(first // step * step + step, last + 1, step).astype(f"M8[{unit}]")
        values = dates.astype("M8[s]").astype(float) / 86400
        labels = (str(date).removesuffix("T00:00").rpartition("T")[2] for date in dates)
        return list(zip(values.tolist(), labels, strict=True))


def number(value: float, step: float) -> str:
    """Write a value with the digits that tell it from one a `step` away."""
    last = math.floor(math.log10(step) + 1e-9) if step > 0 else 0
    first = math.floor(math.log10(abs(value))) if value else 0
    if value and (last < -5 or last > 5):
        mantissa, _, exponent = f"{value:.{max(first - last, 0)}e}".partition("e")
        return f"{mantissa}e{int(exponent)}".replace("-", "\N{MINUS SIGN}")
    digits = max(-last, 0) if value else 0
    comma = "," if abs(value) >= 10_000 else ""  # which a year must not have
    return f"{value + 0.0:{comma}.{digits}f}".replace("-", "\N{MINUS SIGN}")


def _round_up(step: float) -> float:
    power = 10.0 ** math.floor(math.log10(step))
    return next(each * power for each in (1, 2, 5, 10) if each * power >= step * (1 - 1e-9))
