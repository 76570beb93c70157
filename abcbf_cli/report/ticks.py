"""Axes with round ticks, for plots that are drawn without a plotting library."""

import math
from dataclasses import dataclass
from typing import Literal, Self

import numpy as np

from abcbf_cli.arrays import Floats

Spacing = Literal["linear", "log", "date"]

_CHARACTERS = 36
"""About what fits along an axis on a phone."""
_DATE_UNITS = (("Y", 365.25), ("M", 30.44), ("D", 1.0), ("m", 1 / 1440))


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

    def ticks(self, upright: bool = False) -> list[tuple[float, str]]:
        """Return the positions and labels of as many ticks as fit."""
        kind = {"linear": self._round, "log": self._powers, "date": self._dates}[self.spacing]
        for most in (7, 5, 4, 3, 2):
            ticks = kind(most)
            if upright or sum(len(label) + 2 for _, label in ticks) <= _CHARACTERS:
                break
        return [(round(float(self.place(value)), 2), label) for value, label in ticks]

    def _round(self, most: int) -> list[tuple[float, str]]:
        low, high = sorted((self.low, self.high))
        step = _round_up((high - low) / most)
        values = step * np.arange(math.ceil(low / step), math.floor(high / step) + 1.0)
        return [(value, number(value, step)) for value in values.tolist()]

    def _powers(self, most: int) -> list[tuple[float, str]]:
        first, last = math.ceil(math.log10(self.low)), math.floor(math.log10(self.high))
        powers = range(first, last + 1, max(1, math.ceil((last - first + 1) / most)))
        return [(10.0**power, number(10.0**power, 10.0**power)) for power in powers]

    def _dates(self, most: int) -> list[tuple[float, str]]:
        span = self.high - self.low
        unit, days = next((each for each in _DATE_UNITS if span > 2 * each[1]), _DATE_UNITS[-1])
        ends = np.array([self.low * 86400, self.high * 86400]).astype("M8[s]")
        first, last = ends.astype(f"M8[{unit}]")
        dates = np.arange(first + 1, last + 1, math.ceil(span / days / most))
        values = dates.astype("M8[s]").astype(float) / 86400
        labels = (str(date).replace("T", " ") for date in dates)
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
