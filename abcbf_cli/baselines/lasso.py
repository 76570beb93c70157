"""The LASSO (Tibshirani, 1996) by the R package glmnet, for every outcome."""

from dataclasses import replace
from typing import Annotated, Literal

import numpy as np
from pydantic import Field

from abcbf_cli import rbridge
from abcbf_cli.arrays import Bools, Floats
from abcbf_cli.baselines.contract import Fit
from abcbf_cli.baselines.r_method import Design, RMethod
from abcbf_cli.data.dataset import Dataset


class Lasso(RMethod):
    """Importance is the size of the standardised coefficient, at the one-standard-error penalty."""

    method: Literal["lasso", "lasso-path"] = "lasso"
    folds: int = Field(10, ge=3)

    package = "glmnet"
    honours = frozenset({"outcome", "adjust"})

    def fit(self, data: Dataset, seed: int) -> Fit:
        rbridge.require(*self.r_packages())
        design = Design.checked(self.method, replace(data, kind=None, adjust=()), factors=False)
        return self.fit_design(replace(design, data=data), seed)

    def fit_design(self, design: Design, seed: int) -> Fit:
        data, free = design.data, np.isin(design.variables, design.data.adjust)
        response = {"kind": data.kind, "event": data.event, "exposure": data.exposure}
        settings = {"folds": self.folds, "free": free, **self._path_settings()}
        result = design.call("lasso", seed, **settings, **response)
        sizes = result["path"].reshape(len(free), -1).T * design.x.std(axis=0) * ~free
        path, penalty = design.by_variable(sizes), result["penalty"].item()
        multiples = result["penalties"] / penalty
        importance = path[np.abs(multiples - 1).argmin()]
        return Fit(
            importance,
            {"one-se": importance > 0, **self._cuts(path, multiples)},
            result.get("prediction"),
            diagnostics={"penalty": penalty},
        )

    def _path_settings(self) -> dict[str, float]:
        return {}

    def _cuts(self, path: Floats, multiples: Floats) -> dict[str, Bools]:
        """Return further rules, given penalties by variables, and each over the one-se penalty."""
        return {}


class LassoPath(Lasso):
    """A shorter path, cut at more places, so that it can be compared at a given false share."""

    method: Literal["lasso-path"] = "lasso-path"
    first: tuple[Annotated[int, Field(ge=1)], ...] = (1, 2, 3, 4, 5)
    """Select so many variables, in the order in which they enter the path."""
    penalties: tuple[Annotated[float, Field(gt=0)], ...] = (1.5, 2, 3)
    """Select at these multiples of the one-standard-error penalty."""
    shares: tuple[Annotated[float, Field(gt=0, le=1)], ...] = (0.25, 0.5)
    """At that penalty, select the coefficients that are at least this share of the largest."""
    smallest: float = Field(0.03, gt=0, lt=1)
    """The path ends at this share of its first penalty. Nearly all the time is spent below it."""

    def _path_settings(self) -> dict[str, float]:
        return {"lambda.min.ratio": self.smallest, "nlambda": 50}

    def _cuts(self, path: Floats, multiples: Floats) -> dict[str, Bools]:
        entered = (path > 0).any(axis=0)
        entry = np.where(entered, (path > 0).argmax(axis=0), len(path) - 1)
        place = np.lexsort((-path[entry, np.arange(len(entry))], entry)).argsort()

        def at(multiple: float) -> Floats:
            return np.asarray(path[np.abs(np.log(multiples / multiple)).argmin()])

        cuts = {f"first-{count}": entered & (place < count) for count in self.first}
        cuts |= {f"penalty-{each:g}": at(each) > 0 for each in self.penalties}
        cuts |= {
            f"share-{each:g}": (at(1) > 0) & (at(1) >= each * at(1).max()) for each in self.shares
        }
        return cuts
