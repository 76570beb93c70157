"""Partial dependence: how the mean prediction moves with one variable."""

import numpy as np

from abcbf_cli.analysis.model import Model
from abcbf_cli.arrays import Floats
from abcbf_cli.data.tables.encoding import Variable
from abcbf_cli.report.dependence import Dependence

_ROWS = 100
_POINTS = 20
MOST_LEVELS = 12


def dependence(model: Model, x: Floats, position: int) -> Dependence:
    """Average the prediction over a sample of rows, at each of the variable's usual values."""
    variable = model.encoding.variables[position]
    values, levels = _grid(variable, x[:, position])
    sample = x[np.random.default_rng(0).permutation(len(x))[:_ROWS]]
    means = np.empty(len(values))
    for place, value in enumerate(values):
        sample[:, position] = value
        means[place] = model.values(sample[:, list(model.selected)]).mean()
    return Dependence(variable.name, values, means, levels, variable.kind == "date")


def _grid(variable: Variable, column: Floats) -> tuple[Floats, list[str]]:
    """Return quantiles of numbers, or the commonest levels with their names."""
    present = column[~np.isnan(column)]
    values, counts = np.unique(present, return_counts=True)
    if variable.tick:
        return values, ["missing", "present"]
    if variable.kind == "category":
        codes = np.sort(values[np.argsort(-counts, kind="stable")[:MOST_LEVELS]])
        names = (*variable.levels, "(rare levels)")
        return codes, [names[int(code)] for code in codes]
    if len(values) <= _POINTS:
        return values, []
    shares = (np.arange(_POINTS) + 0.5) / _POINTS
    usual = np.unique(np.quantile(present, shares, method="nearest"))
    # Where one value fills most rows, the others would not show.
    return (usual if len(usual) > 3 else np.quantile(values, [0, *shares], method="nearest")), []
