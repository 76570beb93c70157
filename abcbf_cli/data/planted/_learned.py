"""Rough truths on the columns of a real table, which no small model of terms can follow exactly."""

from pathlib import Path
from typing import ClassVar, Literal

import numpy as np

from abcbf_cli.arrays import Floats
from abcbf_cli.data.planted.real import Planted, _numeric_columns
from abcbf_cli.data.planted.shapes import standardised, tamed

NETWORK_LAYERS = (20, 10)
KERNEL_LENGTH = 2
KERNEL_COSINES = 200


class Learned(Planted):
    """Six random columns make the signal. The tables are by default those in LEARNED_DATA."""

    setup: str = "learned"
    shape: Literal["boosted", "network", "kernel", "formula"] = "boosted"  # type: ignore[assignment]

    _signals: ClassVar[int] = 6
    _variable: ClassVar[str] = "LEARNED_DATA"

    def _terms(self, columns: Floats, names: list[str], random: np.random.Generator) -> Floats:
        z = tamed(columns)
        if self.shape == "boosted":
            return standardised(_boosted(self.files()[0], names, z)[np.newaxis])
        return standardised(_FUNCTIONS[self.shape](z, random))


def _boosted(path: Path, names: list[str], z: Floats) -> Floats:
    """Predict from gradient boosting of the table's own response, fitted to all of its rows."""
    import pandas as pd
    from sklearn.ensemble import HistGradientBoostingRegressor

    x, every = _numeric_columns(path, path.stat().st_mtime_ns, True)
    response = pd.read_csv(path, low_memory=False).iloc[:, -1]
    if not pd.api.types.is_numeric_dtype(response):
        response = response.astype("category").cat.codes % 2  # classes are parted in two
    model = HistGradientBoostingRegressor(max_depth=5, early_stopping=False, random_state=0)
    columns = tamed(x.T[[every.index(name) for name in names]])
    return np.asarray(model.fit(columns.T, response.fillna(response.median())).predict(z.T))


def _network(z: Floats, random: np.random.Generator) -> Floats:
    """A network of rectified linear units with random weights."""
    for units in NETWORK_LAYERS:
        weights = random.normal(scale=np.sqrt(2 / len(z)), size=(units, len(z)))
        z = np.maximum(weights @ z + random.normal(scale=0.5, size=(units, 1)), 0)
    return random.normal(size=(1, len(z))) @ z


def _kernel(z: Floats, random: np.random.Generator) -> Floats:
    """A draw of a Gaussian process, from random Fourier features."""
    frequencies = random.normal(size=(KERNEL_COSINES, len(z))) / KERNEL_LENGTH
    phases = random.uniform(0, 2 * np.pi, (KERNEL_COSINES, 1))
    return np.asarray(random.normal(size=(1, KERNEL_COSINES)) @ np.cos(frequencies @ z + phases))


def _formula(z: Floats, random: np.random.Generator) -> Floats:
    # A second standardising can put a clipped value below -3, where the ratio has its pole.
    ratio = (z[0] + 3) / (np.maximum(z[1], -2.5) + 3)
    return np.array([ratio, np.maximum(z[2], z[3]), np.tanh(2 * (z[4] - z[5]))])


_FUNCTIONS = {"network": _network, "kernel": _kernel, "formula": _formula}
