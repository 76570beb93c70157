"""Data and comparisons that the tests of selection share."""

import numpy as np

from abcbf_cli.data.dataset import Dataset


def dataset(x, y, **more):
    return Dataset(x, y, tuple(f"x{j + 1}" for j in range(x.shape[1])), **more)


def friedman(n=500, p=100, seed=0, binary=False):
    """Friedman's function of x1 to x5 with noise of size 1, and 1,000 test rows."""
    generator = np.random.default_rng(seed)
    x = generator.random((n + 1000, p))
    y = 10 * np.sin(np.pi * x[:, 0] * x[:, 1]) + 20 * (x[:, 2] - 0.5) ** 2
    y += 10 * x[:, 3] + 5 * x[:, 4] + generator.normal(size=len(x))
    y = 1.0 * (y > 16) if binary else y
    return dataset(x[:n], y[:n], binary=binary, x_test=x[n:], y_test=y[n:])


def assert_equal_fields(first, second):
    for name, values in vars(first).items():
        np.testing.assert_array_equal(values, getattr(second, name), err_msg=name)
