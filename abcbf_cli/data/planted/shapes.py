"""The shapes of a planted signal: each turns five standardised columns into a list of terms."""

from collections.abc import Callable
from typing import Literal

import numpy as np

from abcbf_cli.arrays import Floats

SIGNALS = 5
CLIP = 2.5

Shape = Literal[
    "linear", "smooth", "steps", "pairs", "bumps", "kinks", "triples", "ratios", "mixed", "null"
]
Step = Callable[[Floats], Floats]

_TERMS: dict[Shape, Callable[[Floats, Step], list[Floats]]] = {
    "linear": lambda z, step: list(z),
    "smooth": lambda z, step: [
        z[0],
        z[1] ** 2,
        np.sin(2 * z[2]),
        np.tanh(2 * z[3]),
        np.exp(z[4] / 2),
    ],
    "steps": lambda z, step: [step(each) for each in z],
    "pairs": lambda z, step: [z[0] * z[1], z[2], z[2] * step(z[3]), z[4]],
    "bumps": lambda z, step: list(np.exp(-2 * (z - np.linspace(-0.8, 0.8, SIGNALS)[:, None]) ** 2)),
    "kinks": lambda z, step: [
        np.abs(z[0] - 0.3),
        np.maximum(z[1], 0),
        np.minimum(z[2], 0.5),
        np.maximum(z[3], z[4]),
    ],
    "triples": lambda z, step: [z[0] * z[1] * z[2], z[0], z[3] * step(z[4])],
    "ratios": lambda z, step: [z[0] / (1 + z[1] ** 2), np.exp(z[2] / 2) / (1 + np.exp(z[3])), z[4]],
    "mixed": lambda z, step: [z[0], np.tanh(2 * z[1]), step(z[2]), np.abs(z[3] - 0.3), z[4]],
}
_SIZES: dict[Shape, tuple[float, ...]] = {"mixed": (4, 2, 1, 0.7, 0.5)}


def standardised(values: Floats) -> Floats:
    """Give the last axis mean 0 and variance 1; what is constant becomes 0."""
    centred = values - values.mean(axis=-1, keepdims=True)
    spread = centred.std(axis=-1, keepdims=True)
    varies = spread > 1e-12 * np.abs(values).max(axis=-1, keepdims=True)
    return np.asarray(centred / np.where(varies, spread, np.inf))


def tamed(columns: Floats) -> Floats:
    """Standardise, clip and standardise again, so that no few rows carry an effect."""
    return standardised(np.clip(standardised(columns), -CLIP, CLIP))


def terms(shape: Shape, columns: Floats, random: np.random.Generator) -> Floats:
    """Return terms by rows, each with a random sign, from the true columns by rows."""
    if shape == "null":
        return np.zeros((1, columns.shape[1]))

    def step(z: Floats) -> Floats:
        cut = np.quantile(z, random.uniform(0.25, 0.75))
        # Where the largest value is common, nothing lies above the quantile.
        return np.asarray(z > cut if cut < z.max() else z == cut, dtype=float)

    made = standardised(np.array(_TERMS[shape](tamed(columns), step)))
    sizes = np.multiply(_SIZES.get(shape, 1), random.choice([-1, 1], len(made)))
    return np.asarray(made * sizes[:, None])
