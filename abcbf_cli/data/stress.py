"""Setups that try a selector where the paper's do not."""

from typing import ClassVar, Literal

import numpy as np

from abcbf_cli.arrays import Floats
from abcbf_cli.data.dataset import CutPoints
from abcbf_cli.data.paper import friedman
from abcbf_cli.data.simulated import Simulated, to_uniform


def _standardised(uniform: Floats) -> Floats:
    return np.asarray((uniform - 0.5) * np.sqrt(12))


class Noise(Simulated):
    """No variable matters."""

    setup: str = "noise"
    signals: ClassVar[int] = 0

    def mean(self, x: Floats) -> Floats:
        return np.zeros(len(x))


class Many(Simulated):
    """25 additive effects of variance 1: five each of line, parabola, wave, step and vee."""

    setup: str = "many"
    signals: ClassVar[int] = 25

    def mean(self, x: Floats) -> Floats:
        line, parabola, wave, step, vee = np.split(x[:, : self.signals], 5, axis=1)
        effects = (
            _standardised(line)
            + (_standardised(parabola) ** 2 - 1) / np.sqrt(0.8)
            + np.sqrt(2) * np.sin(2 * np.pi * wave)
            + np.sign(step - 0.5)
            + _standardised(np.abs(2 * vee - 1))
        )
        return np.asarray(effects.sum(axis=1))


class Interactions(Simulated):
    """Two products of centred columns: with independent columns, none has a main effect."""

    setup: str = "interactions"
    signals: ClassVar[int] = 4

    def mean(self, x: Floats) -> Floats:
        z1, z2, z3, z4 = _standardised(x[:, :4]).T
        return np.asarray(2 * (z1 * z2 + z3 * z4))


class HeavyTails(Simulated):
    """The Friedman function, with Student's t noise on 3 degrees of freedom."""

    setup: str = "heavy-tails"

    def mean(self, x: Floats) -> Floats:
        return friedman(x)

    def noise(self, random: np.random.Generator, rows: int) -> Floats:
        return random.standard_t(3, rows)


class Binary(Simulated):
    """0/1 columns, whose shares of ones go 0.5, 0.3, 0.1 in turn."""

    setup: str = "binary"

    def columns(self, normal: Floats) -> Floats:
        return (to_uniform(normal) < np.resize([0.5, 0.3, 0.1], self.p)).astype(float)

    def mean(self, x: Floats) -> Floats:
        x1, x2, x3, x4, x5 = x[:, :5].T
        return np.asarray(x1 - x2 + 2 * x3 + 2 * x4 * x5)


class Skewed(Simulated):
    """Log-normal columns; the response is the Friedman function of their quantiles."""

    setup: str = "skewed"
    cut_points: ClassVar[CutPoints] = "quantile"

    def columns(self, normal: Floats) -> Floats:
        return np.exp(2 * normal)

    def mean(self, x: Floats) -> Floats:
        return friedman(to_uniform(np.log(x[:, :5]) / 2))


class Correlated(Simulated):
    """The Friedman function; each signal has a fifth of the columns at correlation 0.9 with it."""

    setup: str = "correlated"
    correlation: Literal["none"] = "none"

    def normal(self, random: np.random.Generator, rows: int) -> Floats:
        shared = random.standard_normal((rows, self.signals))[:, np.arange(self.p) % self.signals]
        return np.asarray(np.sqrt(0.9) * shared + np.sqrt(0.1) * super().normal(random, rows))

    def mean(self, x: Floats) -> Floats:
        return friedman(x)
