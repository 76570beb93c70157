"""The engine `cart`: ABC Forest Fit with one greedily grown tree."""

from dataclasses import dataclass

import numpy as np

from abcbf_cli import rbridge
from abcbf_cli.arrays import Floats, Ints
from abcbf_cli.selection.engines.flat import flat_proposal, nothing_to_learn
from abcbf_cli.selection.learner import Proposal

# The defaults of rpart.
MIN_SPLIT = 20
MIN_LEAF = 7
COMPLEXITY = 0.01
"""The share of the root's squared error that a split must remove to be kept."""


@dataclass(frozen=True)
class Cart:
    """A regression tree by rpart if `use_r`, else by scikit-learn under the same rules.

    A variable is used if the tree splits on it. Sigma is the root of the residual sum of squares
    over the training rows less the leaves. For a 0/1 response, a leaf's mean is a probability.
    """

    use_r: bool
    binary: bool = False

    def __call__(self, x: Floats, y: Floats, x_new: Floats, seed: int) -> Proposal:
        if self.use_r:
            rbridge.require("rpart")
        if nothing_to_learn(x, y):
            return flat_proposal(x, y, x_new, self.binary)
        values, splits = (_by_rpart if self.use_r else _by_sklearn)(x, y, x_new, seed)
        fitted, prediction = np.split(values, [len(y)])
        leaves = splits.sum() + 1
        sigma = 1.0 if self.binary else np.sqrt(np.sum((y - fitted) ** 2) / (len(y) - leaves))
        return Proposal(prediction, float(sigma), splits)


def _by_rpart(x: Floats, y: Floats, x_new: Floats, seed: int) -> tuple[Floats, Ints]:
    rules = {"min_split": MIN_SPLIT, "min_leaf": MIN_LEAF, "complexity": COMPLEXITY}
    result = rbridge.call("cart", seed, x=x, y=y, x_new=x_new, **rules)
    return result["values"], result["splits"].astype(int)


def _by_sklearn(x: Floats, y: Floats, x_new: Floats, seed: int) -> tuple[Floats, Ints]:
    from sklearn.tree import DecisionTreeRegressor

    # Its trees work in single precision and with absolute tolerances, so units are taken out.
    low = np.fmin.reduce(x)
    width = np.fmax.reduce(x) - low
    rows = (np.vstack([x, x_new]) - low) / np.where(width > 0, width, 1)
    tree = DecisionTreeRegressor(
        min_samples_split=MIN_SPLIT,
        min_samples_leaf=MIN_LEAF,
        ccp_alpha=COMPLEXITY,
        random_state=seed % 2**32,
    ).fit(rows[: len(y)], (y - y.mean()) / y.std())
    columns = tree.tree_.feature
    splits = np.bincount(columns[columns >= 0], minlength=x.shape[1])
    values = y.mean() + y.std() * tree.predict(rows)
    return values.clip(y.min(), y.max()), splits  # rounding must not take a probability past 0 or 1
