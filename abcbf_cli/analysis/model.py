"""A forest on the selected variables, together with the encoding that its input needs."""

from dataclasses import dataclass

import numpy as np

from abcbf_cli.arrays import Bools
from abcbf_cli.data.tables.encoding import Encoding
from abcbf_cli.data.tables.frame import Frame
from abcbf_cli.data.tables.options import ReadOptions
from abcbf_cli.data.tables.prepare import PreparedTable
from abcbf_cli.selection.prediction import Prediction, Predictor


@dataclass(frozen=True, eq=False)
class Model:
    """Predicts the rows of a table that is written like the one it was fitted to."""

    encoding: Encoding
    selected: tuple[int, ...]
    """Positions among the encoding's variables."""
    predictor: Predictor

    @classmethod
    def fit(cls, table: PreparedTable, selected: Bools, seed: int) -> "Model":
        positions = tuple(np.flatnonzero(selected).tolist())
        return cls(table.encoding, positions, Predictor.fit(table.data, selected, seed))

    @property
    def column_names(self) -> list[str]:
        """The names by which to know the header of a new table."""
        return [variable.name for variable in self.encoding.variables]

    def predict(self, frame: Frame, options: ReadOptions, level: float) -> Prediction:
        return self.predictor.predict(self.encoding.encode(frame, options, self.selected), level)
