"""A forecaster as one row of a table, whose cells are lists."""

from typing import TYPE_CHECKING

import numpy as np

from abcbf_cli.arrays import Floats
from abcbf_cli.selection.forecast.basis import Basis, Scale, Term
from abcbf_cli.selection.forecast.forecaster import Forecaster, Rows
from abcbf_cli.selection.outcomes.registry import OUTCOMES
from abcbf_cli.selection.posterior import Posterior, reading_forests, stored_numbers

if TYPE_CHECKING:
    import pyarrow as pa

_PARAMETER, _SHAPE = "parameter_", "_shape"


def holds_forecaster(table: "pa.Table") -> bool:
    """Tell it from the forests alone, which is what a `Posterior` stores."""
    return "outcome" in table.column_names


def to_arrow(model: Forecaster) -> "pa.Table":
    import pyarrow as pa

    arrays = {
        "terms": np.array(model.basis.terms),
        "coefficients": model.coefficients,
        "levels": model.levels,
        **{_PARAMETER + name: each for name, each in model.parameters.items()},
    }
    cells = {"outcome": pa.array([model.outcome])}
    for name, each in arrays.items():
        cells[name] = pa.ListArray.from_arrays([0, each.size], each.ravel())
        cells[name + _SHAPE] = pa.array([each.shape])
    for name in ("knots", "ranks"):
        lists = [getattr(scale, name).tolist() for scale in model.basis.scales]
        cells[name] = pa.array([lists], pa.list_(pa.list_(pa.float64())))
    table = Posterior(list(model.binnings), model.forests, binary=False).to_arrow()
    for name, cell in cells.items():
        table = table.append_column(name, cell)
    return table


def from_arrow(table: "pa.Table") -> Forecaster:
    def array(name: str) -> Floats:
        return stored_numbers(table, name).reshape(table[name + _SHAPE][0].as_py())

    trees = Posterior.from_arrow(table)
    with reading_forests():
        pairs = zip(table["knots"][0].as_py(), table["ranks"][0].as_py(), strict=True)
        scales = [Scale(np.array(knots, float), np.array(ranks, float)) for knots, ranks in pairs]
        basis = Basis(scales, [Term(*each) for each in array("terms").astype(int).tolist()])
        parameters = {
            name.removeprefix(_PARAMETER): array(name)
            for name in table.column_names
            if name.startswith(_PARAMETER) and not name.endswith(_SHAPE)
        }
        if (outcome := table["outcome"][0].as_py()) not in OUTCOMES:
            raise ValueError(f"the outcome '{outcome}' is unknown")
        parts = array("coefficients"), trees.forests, array("levels"), parameters
        model = Forecaster(outcome, basis, trees.binnings, *parts)
        # Parts that do not fit together fail here, and not in the middle of a user's rows.
        model.point(Rows(np.zeros((1, len(scales))), clusters=np.array([-1])))
        return model
