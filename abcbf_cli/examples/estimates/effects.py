"""A generator with true values, and two methods that estimate them.

Each estimand is the change in the mean response as one variable goes from its lower to its upper
quartile in the sample, which is what `abcbf select --effects` reports.
"""

import numpy as np
import pandas as pd

from abcbf_cli import ABCForestSelector

EFFECTS = {
    "strong": lambda x: 0.8 * x,
    "weak": lambda x: 0.15 * x,
    "curved": lambda x: 0.8 * np.tanh(2 * x),
    "none": lambda x: 0 * x,
}


def quartiles(x):
    return np.quantile(x, [0.25, 0.75], axis=0, method="inverted_cdf")


def generate(seed, n=200, p=10, correlation=0.3):
    """The first four of p equally correlated variables have the effects above."""
    random = np.random.default_rng(seed)
    shared, own = random.standard_normal((n, 1)), random.standard_normal((n, p))
    names = [*EFFECTS, *(f"x{j + 1}" for j in range(len(EFFECTS), p))]
    x = pd.DataFrame(correlation**0.5 * shared + (1 - correlation) ** 0.5 * own, columns=names)
    lower, upper = (pd.Series(each, names) for each in quartiles(x))
    return {
        "x": x,
        "y": sum(f(x[name]) for name, f in EFFECTS.items()) + random.standard_normal(n),
        "true_values": {name: f(upper[name]) - f(lower[name]) for name, f in EFFECTS.items()},
    }


def abcbf(data, seed):
    """The effect sizes of abcbf's default method."""
    x = pd.DataFrame(data.x, columns=data.names)
    sizes = ABCForestSelector(random_state=seed).fit(x, data.y).effects_
    return {"estimates": sizes.set_index("variable")[["estimate", "lower", "upper"]]}


def least_squares(data, seed):
    """The linear model of all the variables, each scaled by its interquartile range."""
    lower, upper = quartiles(data.x)
    x = np.column_stack([data.x / (upper - lower), np.ones(data.n)])
    slopes, squares, *_ = np.linalg.lstsq(x, data.y)
    df = data.n - x.shape[1]
    errors = np.sqrt(np.diag(np.linalg.inv(x.T @ x)) * squares / df)
    table = pd.DataFrame({"estimate": slopes, "se": errors, "df": df}, [*data.names, "intercept"])
    return {"estimates": table}
