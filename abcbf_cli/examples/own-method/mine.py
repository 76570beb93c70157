"""A generator, a method and a metric. study.yaml names each as mine:function."""

import numpy as np
from scipy import stats


def generate(seed, n=200, p=30, sigma=1.0):
    """The first three of p variables matter, and only one of them along a straight line."""
    random = np.random.default_rng(seed)
    x = random.uniform(-1, 1, (n, p))
    mean = 2 * x[:, 0] + 3 * x[:, 1] ** 2 + np.sin(3 * x[:, 2])
    return {"x": x, "y": mean + sigma * random.standard_normal(n), "truth": [0, 1, 2]}


def screen(data, seed, level=0.05):
    """Select the variables whose quarters differ in their mean response, after Bonferroni."""
    quarters = [np.array_split(data.y[np.argsort(column)], 4) for column in data.x.T]
    tests = [stats.f_oneway(*groups) for groups in quarters]
    return {
        "importance": [test.statistic for test in tests],
        "selected": [test.pvalue < level / data.p for test in tests],
    }


def exact(result, data):
    """1 if the selection is the truth, else 0."""
    return np.array_equal(result.selected, data.truth)
