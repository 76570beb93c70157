"""A regression tree by the default rules of R's rpart, so that `cart` data need no R."""

from dataclasses import dataclass

import numpy as np

from abcbf_cli.arrays import Floats

MIN_SPLIT = 20
MIN_LEAF = 7
COMPLEXITY = 0.01
MAX_DEPTH = 30


@dataclass(frozen=True)
class Leaf:
    value: float

    def predict(self, x: Floats) -> Floats:
        return np.full(len(x), self.value)

    def variables(self) -> set[int]:
        return set()


@dataclass(frozen=True)
class Branch:
    variable: int
    cut: float
    below: "Leaf | Branch"
    above: "Leaf | Branch"

    def predict(self, x: Floats) -> Floats:
        is_below = x[:, self.variable] < self.cut
        return np.where(is_below, self.below.predict(x), self.above.predict(x))

    def variables(self) -> set[int]:
        return {self.variable} | self.below.variables() | self.above.variables()


def grow(x: Floats, y: Floats) -> Leaf | Branch:
    """Split greedily; keep the subtree of least squared error plus a price for each split."""
    return _subtree(x, y, price=COMPLEXITY * _squared_error(y), depth=0)[0]


def _subtree(x: Floats, y: Floats, price: float, depth: int) -> tuple[Leaf | Branch, float]:
    """Return the best subtree for these rows, and its cost."""
    leaf, error = Leaf(float(y.mean())), _squared_error(y)
    if len(y) < MIN_SPLIT or depth == MAX_DEPTH or error <= price:
        return leaf, error
    split = _best_split(x, y)
    if split is None:
        return leaf, error
    variable, cut = split
    is_below = x[:, variable] < cut
    below, cost_below = _subtree(x[is_below], y[is_below], price, depth + 1)
    above, cost_above = _subtree(x[~is_below], y[~is_below], price, depth + 1)
    cost = price + cost_below + cost_above
    return (Branch(variable, cut, below, above), cost) if cost < error else (leaf, error)


def _best_split(x: Floats, y: Floats) -> tuple[int, float] | None:
    """Return the variable and the midpoint that most reduce the squared error."""
    order = np.argsort(x.T, axis=1)
    values = np.take_along_axis(x.T, order, axis=1)
    sums = np.cumsum((y - y.mean())[order], axis=1)[:, :-1]
    below = np.arange(1, len(y))
    above = len(y) - below
    allowed = (np.minimum(below, above) >= MIN_LEAF) & (values[:, :-1] < values[:, 1:])
    gain = np.where(allowed, sums**2 / (below * above), 0)
    variable, row = map(int, np.unravel_index(gain.argmax(), gain.shape))
    if gain[variable, row] == 0:
        return None
    return variable, float(values[variable, row : row + 2].mean())


def _squared_error(y: Floats) -> float:
    return float(len(y) * y.var())
