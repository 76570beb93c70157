"""A forest on the selected variables, together with the encoding that its input needs."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from abcbf_cli.arrays import Bools, Floats
from abcbf_cli.data.tables.encoding import Encoding
from abcbf_cli.data.tables.frame import Frame
from abcbf_cli.data.tables.options import ReadOptions
from abcbf_cli.data.tables.prepare import PreparedTable
from abcbf_cli.selection.prediction import Prediction, Predictor

if TYPE_CHECKING:
    import pyarrow as pa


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

    @property
    def scale(self) -> str:
        """What `values` are, for an axis."""
        return self.encoding.outcome

    def values(self, x: Floats, most: int | None = None) -> Floats:
        """Return rows by posterior draws, given the selected columns alone."""
        values = self.predictor.posterior.values(x)
        return values[:, :: -(-values.shape[1] // most) if most else 1]

    def stored(self) -> tuple["pa.Table", dict[str, Any]]:
        settings = {"encoding": self.encoding.model_dump(mode="json"), "selected": self.selected}
        return self.predictor.to_arrow(), settings

    @classmethod
    def restore(cls, table: "pa.Table", settings: Mapping[str, Any]) -> "Model":
        encoding = Encoding.model_validate(settings["encoding"])
        return cls(encoding, tuple(settings["selected"]), Predictor.from_arrow(table))
