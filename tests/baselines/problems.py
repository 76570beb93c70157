"""A small problem in which variables 1 and 3 matter, and nothing else does."""

import numpy as np

from abcbf_cli.data.dataset import Dataset

SIGNALS = [1, 3]


def problem(n=120, p=8, binary=False, categorical=False):
    """With `categorical`, variable 3 has five levels, whose effects are not in their order."""
    generator = np.random.default_rng(0)
    x = generator.random((n + 60, p))
    effect = 6 * (x[:, 3] > 0.5)
    if categorical:
        x[:, 3] = generator.integers(5, size=len(x))
        effect = 6 * (x[:, 3] % 2)
    y = 8 * x[:, 1] + effect + generator.normal(size=len(x))
    if binary:
        y = (y > np.median(y)).astype(float)
    return Dataset(
        x[:n],
        y[:n],
        tuple(f"x{j}" for j in range(p)),
        categorical=(3,) if categorical else (),
        binary=binary,
        truth=np.isin(range(p), SIGNALS),
        x_test=x[n:],
        y_test=y[n:],
    )
