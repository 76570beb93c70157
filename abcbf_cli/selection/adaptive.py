"""The method `adaptive`: rounds of ABC draws, each with pools learned from the round before."""

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
from pydantic import Field

from abcbf_cli.arrays import Floats
from abcbf_cli.data.dataset import Dataset
from abcbf_cli.selection.draws import Draws, Progress
from abcbf_cli.selection.engines.registry import EngineSettings
from abcbf_cli.selection.reference import ReferenceTable
from abcbf_cli.selection.rules import Acceptance, estimate


@dataclass(frozen=True, eq=False)
class AdaptiveResult:
    table: ReferenceTable
    """The draws of the rounds that score."""
    accepted: ReferenceTable
    """Those of them that the score counts."""
    inclusion: Floats
    se: Floats
    q_value: Floats


class Adaptive(EngineSettings):
    method: Literal["adaptive"] = "adaptive"
    draws: int = Field(720, ge=1)
    """Over all rounds."""
    rounds: int = Field(6, ge=1)
    trees: int = Field(10, ge=1)
    train_share: float = Field(0.8, gt=0, lt=1)
    keep: float = Field(0.5, gt=0, le=1)

    @property
    def total_draws(self) -> int:
        return max(1, self.draws // self.rounds) * self.rounds

    def run(
        self, data: Dataset, seed: int, jobs: int = 1, progress: Progress | None = None
    ) -> AdaptiveResult:
        rng = np.random.default_rng(seed)
        extra = max(150 - data.p, 0)
        shadows = rng.permuted(data.x[:, np.arange(extra) % data.p], axis=0)
        wide = replace(data, x=np.hstack([data.x, shadows]), names=data.names + ("",) * extra)
        engine, size = self.make_engine(wide, wide.x), self.total_draws // self.rounds
        offered = np.full(wide.p, 0.5)
        for index in range(self.rounds):
            draws = Draws(
                wide, seed, engine, lambda s: s.uniforms("pool", wide.p) < offered, self.train_share
            )
            table = draws.table(range(index * size, (index + 1) * size), jobs, progress)
            score = estimate(table, Acceptance(keep=self.keep))
            offered = 40 / wide.p + np.minimum(1, 1.5 * score.inclusion)
        table = table.first_variables(data.p)
        shadow = score.inclusion[data.p :]
        real = score.inclusion[: data.p]
        q = np.minimum(1, (shadow >= real[:, None]).sum(1) / (real >= real[:, None]).sum(1))
        accepted = Acceptance(keep=self.keep).accept(table)
        return AdaptiveResult(table, accepted, real, score.se[: data.p], q)
