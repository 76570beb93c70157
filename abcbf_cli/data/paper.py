"""The simulated setups of Liu, Ročková and Wang."""

from typing import Any, Literal

import numpy as np
from pydantic import SerializerFunctionWrapHandler, model_serializer

from abcbf_cli.arrays import Floats, Ints
from abcbf_cli.data import cart
from abcbf_cli.data.simulated import Mean, Simulated, to_uniform


def friedman(x: Floats) -> Floats:
    x1, x2, x3, x4, x5 = x[:, :5].T
    return np.asarray(10 * np.sin(np.pi * x1 * x2) + 20 * (x3 - 0.5) ** 2 + 10 * x4 + 5 * x5)


class PaperSetup(Simulated):
    scale: Literal["uniform", "raw"] = "uniform"
    """The paper describes raw normal columns, but its test errors are those of uniform ones."""
    test_order: Literal["same", "redrawn"] = "same"
    """`redrawn` permutes the test rows' autocorrelated columns anew. They then have other
    correlations than the training rows, which is wrong, but is a reading of the paper's Table 1."""

    @model_serializer(mode="wrap")
    def _without_usual_order(self, dump: SerializerFunctionWrapHandler) -> Any:
        """Stored data are named after their settings, and format 1 has no `test_order`."""
        return {k: v for k, v in dump(self).items() if (k, v) != ("test_order", "same")}

    def test_permutation(self, training: Ints, random: np.random.Generator) -> Ints:
        return random.permutation(self.p) if self.test_order == "redrawn" else training

    def columns(self, normal: Floats) -> Floats:
        return to_uniform(normal) if self.scale == "uniform" else normal


class Friedman(PaperSetup):
    setup: str = "friedman"

    def mean(self, x: Floats) -> Floats:
        return friedman(x)


class Linear(PaperSetup):
    setup: str = "linear"

    def mean(self, x: Floats) -> Floats:
        x1, x2, x3, x4, x5 = x[:, :5].T
        return np.asarray(x1 + 2 * x2 + 3 * x3 - 2 * x4 - x5)


class Plane(PaperSetup):
    """The example in section 4.1: two signals, the fewest that its theorems allow."""

    setup: str = "plane"
    signals = 2

    def mean(self, x: Floats) -> Floats:
        return np.asarray(4 * x[:, 0] + 2 * x[:, 1])


class Lls(PaperSetup):
    """The example of Liang, Li and Zhou (2018)."""

    setup: str = "lls"

    def mean(self, x: Floats) -> Floats:
        x1, x2, x3, x4, x5 = x[:, :5].T
        return np.asarray(10 * x2 / (1 + x1**2) + 5 * np.sin(x3 * x4 + 2 * x5))


class Cart(Friedman):
    """A regression tree, fitted to the Friedman function without noise at the training rows."""

    setup: str = "cart"

    def model(self, x: Floats) -> tuple[Mean, list[int]]:
        tree = cart.grow(x[:, : self.signals], self.mean(x))
        return tree.predict, sorted(tree.variables())
