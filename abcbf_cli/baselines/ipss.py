"""Integrated path stability selection (Melikechi, Dunson and Miller, 2025) by the package ipss."""

import contextlib
import importlib
import warnings
from collections.abc import Iterator
from typing import Any, Literal

import numpy as np
from pydantic import Field

from abcbf_cli.baselines.contract import Baseline, Fit
from abcbf_cli.baselines.r_method import Design
from abcbf_cli.data.dataset import Dataset
from abcbf_cli.errors import UnavailableError
from abcbf_cli.rbridge.availability import pip_command


class Ipss(Baseline):
    """Importance is 1 / (1 + the expected number of false positives at which it is selected)."""

    method: Literal["ipss"] = "ipss"
    fdr: float = Field(0.1, gt=0, lt=1)
    selector: Literal["gb", "rf", "l1"] = "gb"
    """What ranks the variables in each half: boosting, a random forest or the LASSO."""
    subsamples: int | None = Field(None, ge=2)
    """How often the rows are halved; by default the package's choice."""

    def fit(self, data: Dataset, seed: int) -> Fit:
        package = _package()
        design = Design.checked(self.method, data, factors=False)
        if design.x.shape[1] < 2:
            raise UnavailableError("ipss cannot be fitted: it needs two columns that vary")
        with _repeatable(seed):
            result = package.ipss(design.x, data.y, selector=self.selector, B=self.subsamples)
        columns = range(design.x.shape[1])
        expected = np.array([result["efp_scores"][column] for column in columns], float)
        q_values = np.array([result["q_values"][column] for column in columns], float)
        importance = np.zeros(data.p)
        np.maximum.at(importance, design.variables, 1 / (1 + expected))
        selected = np.isin(range(data.p), design.variables[q_values <= self.fdr])
        return Fit(importance, {"q-value": selected})


def _package() -> Any:
    try:
        return importlib.import_module("ipss")
    except Exception as error:  # XGBoost raises an error of its own without its OpenMP library
        absent = isinstance(error, ModuleNotFoundError) and error.name == "ipss"
        fault = "is not installed" if absent else f"does not load ({error})"
        raise UnavailableError(
            f"the Python package ipss {fault}; run: {pip_command('ipss')}"
        ) from error


@contextlib.contextmanager
def _repeatable(seed: int) -> Iterator[None]:
    """Seed NumPy's global generator, which the package draws from, and keep to one thread."""
    from threadpoolctl import threadpool_limits

    before = np.random.get_state()  # noqa: NPY002
    np.random.seed(np.random.SeedSequence(seed).generate_state(1)[0])  # noqa: NPY002
    try:
        with threadpool_limits(1), warnings.catch_warnings(action="ignore"):
            yield
    finally:
        np.random.set_state(before)  # noqa: NPY002
