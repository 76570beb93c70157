"""The draws of an `Averaged` as one row of a table, whose cells are lists."""

from dataclasses import fields
from typing import TYPE_CHECKING, Any

import numpy as np

from abcbf_cli.selection.forecast._averaged import Averaged
from abcbf_cli.selection.forecast._factors import ABSENT, Factors
from abcbf_cli.selection.forecast._noise import Noise, Spread
from abcbf_cli.selection.forecast.forecaster import Rows
from abcbf_cli.selection.outcomes.contract import Question
from abcbf_cli.selection.outcomes.registry import OUTCOMES
from abcbf_cli.selection.posterior import Posterior, reading_forests

if TYPE_CHECKING:
    import pyarrow as pa

_SHAPE = "_shape"
_OWN = ("features", "coefficients", "reach", "forest_columns", "lost", "guide", "bounds")


def holds_averaged(table: "pa.Table") -> bool:
    return "factor_tables" in table.column_names


def to_arrow(model: Averaged) -> "pa.Table":
    import pyarrow as pa

    arrays = {name: getattr(model, name) for name in _OWN} | _arrays("factor_", model.factors)
    arrays |= {f"parameter_{name}": each for name, each in model.parameters.items()}
    arrays |= {f"levels_{number}": each for number, each in enumerate(model.levels)}
    if model.noise is not None:
        arrays |= _arrays("noise_", model.noise) | _arrays("spread_", model.noise.spread)
    table = Posterior(list(model.binnings), model.forests, binary=False).to_arrow()
    table = table.append_column("outcome", pa.array([model.outcome]))
    for name, each in arrays.items():
        table = table.append_column(name, pa.ListArray.from_arrays([0, each.size], each.ravel()))
        table = table.append_column(name + _SHAPE, pa.array([each.shape]))
    return table


def from_arrow(table: "pa.Table") -> Averaged:
    def array(name: str) -> Any:
        return np.array(table[name][0].values).reshape(table[name + _SHAPE][0].as_py())

    def arrays(prefix: str) -> dict[str, Any]:
        names = (name for name in table.column_names if name + _SHAPE in table.column_names)
        return {name.removeprefix(prefix): array(name) for name in names if name.startswith(prefix)}

    trees = Posterior.from_arrow(table)
    with reading_forests():
        if (outcome := table["outcome"][0].as_py()) not in OUTCOMES:
            raise ValueError(f"the outcome '{outcome}' is unknown")
        noise = arrays("noise_")
        model = Averaged(
            outcome=outcome,
            variables=np.array(table["variables"][0].as_py(), int),
            factors=Factors(**arrays("factor_")),
            binnings=trees.binnings,
            forests=trees.forests,
            levels=list(arrays("levels_").values()),
            parameters=arrays("parameter_"),
            noise=Noise(Spread(**arrays("spread_")), **noise) if noise else None,
            **{name: array(name) for name in _OWN},
        )
        # Parts that do not fit together fail here, and not in the middle of a user's rows.
        x = np.outer([0, np.nan, ABSENT], np.ones(len(model.variables)))
        model.columns(Rows(x, clusters=np.full(len(x), -1)), Question())
        return model


def _arrays(prefix: str, holder: Any) -> dict[str, Any]:
    found = {prefix + each.name: getattr(holder, each.name) for each in fields(holder)}
    return {name: each for name, each in found.items() if isinstance(each, np.ndarray)}
