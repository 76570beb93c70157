"""The paper's two ways to predict after selecting."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Self

import numpy as np

from abcbf_cli.arrays import Bools, Floats, Ints
from abcbf_cli.data.dataset import Dataset
from abcbf_cli.forest.prior import ForestPrior
from abcbf_cli.selection.abc import Abc
from abcbf_cli.selection.forecast import _averaged_file, stored
from abcbf_cli.selection.forecast._averaged import Averaged
from abcbf_cli.selection.forecast.forecaster import Forecaster
from abcbf_cli.selection.intervals import Prediction, summarise
from abcbf_cli.selection.posterior import Posterior, reading_forests, stored_numbers
from abcbf_cli.selection.reference import ReferenceTable

if TYPE_CHECKING:
    import pyarrow as pa

__all__ = ["Prediction", "Predictor", "abc1", "narrowed"]

TREES, BURN_IN, SAMPLES, FORESTS = 200, 1000, 2000, 200


def abc1(
    method: Abc, data: Dataset, seed: int, accepted: ReferenceTable, selected: Bools
) -> Prediction:
    """Predict the test rows by the mean of the accepted draws, on the selected variables only.

    Each draw is run again from its own seed, rows and pool, less the variables that are not
    selected. With everything selected, these are exactly the accepted forests.
    """
    draws = method.sequence(data, seed, data.x_test)
    proposals = []
    for number in accepted.draw.tolist():
        batch, _ = draws.batch(range(number, number + 1))
        proposals.append(draws.engine.propose(replace(batch, tickets=batch.tickets * selected)))
    sigmas = None if data.binary else np.concatenate([each.sigmas for each in proposals])
    return summarise(np.vstack([each.predictions for each in proposals]).T, sigmas)


def narrowed(data: Dataset, variables: Sequence[int]) -> Dataset:
    """Return the training rows of some variables, with nothing said of their truth or role."""
    positions = np.array(variables, int)
    return replace(
        data,
        x=np.asarray(data.x[:, positions]),
        names=tuple(data.names[each] for each in variables),
        categorical=tuple(np.flatnonzero(np.isin(positions, data.categorical)).tolist()),
        adjust=(),
        truth=None,
        groups=None,
        exact_truth=None,
        x_test=None,
        y_test=None,
    )


@dataclass(frozen=True, eq=False)
class Predictor:
    """ABC2: BART with 200 trees on the selected variables. With none, it predicts the mean."""

    variables: Ints
    """The selected variables' positions among all."""
    posterior: Posterior | Forecaster | Averaged
    """`fit` gives the paper's forests; `select --out` stores the calibrated method's own draws,
    or for another method a `Forecaster`."""

    @classmethod
    def fit(cls, data: Dataset, selected: Bools, seed: int) -> Self:
        variables = np.flatnonzero(selected)
        trees = TREES if len(variables) else 1
        data = narrowed(data, variables.tolist())
        posterior = Posterior.sample(data, ForestPrior(trees), BURN_IN, SAMPLES, FORESTS, seed)
        return cls(variables, posterior)

    def values(self, x: Floats) -> Floats:
        """Return each forest's value at each row of a table of all variables: rows by forests."""
        return self.posterior.values(x[:, self.variables])

    def predict(self, x: Floats, level: float = 0.95) -> Prediction:
        return self.posterior.predict(x[:, self.variables], level)

    def to_arrow(self) -> "pa.Table":
        import pyarrow as pa

        variables = pa.array([self.variables], pa.list_(pa.int64()))
        fitted = self.posterior
        if isinstance(fitted, Averaged):
            table = _averaged_file.to_arrow(fitted)
        else:
            table = stored.to_arrow(fitted) if isinstance(fitted, Forecaster) else fitted.to_arrow()
        return table.append_column("variables", variables)

    @classmethod
    def from_arrow(cls, table: "pa.Table") -> Self:
        if _averaged_file.holds_averaged(table):
            averaged = _averaged_file.from_arrow(table)
            return cls(averaged.variables, averaged)
        read = stored.from_arrow if stored.holds_forecaster(table) else Posterior.from_arrow
        posterior = read(table)
        with reading_forests():
            variables = stored_numbers(table, "variables").astype(np.int64)
            if len(variables) != len(posterior.binnings) or (variables < 0).any():
                raise ValueError("their variables do not match their cut points")
        return cls(variables, posterior)
