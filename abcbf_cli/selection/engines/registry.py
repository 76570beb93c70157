"""The engines, by the name that a config gives them, and the settings that they share."""

import warnings
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, Self

from pydantic import Field, JsonValue, PositiveFloat, PositiveInt, field_validator, model_validator

from abcbf_cli import rbridge
from abcbf_cli.arrays import Floats
from abcbf_cli.data.dataset import CutPoints, Dataset
from abcbf_cli.errors import AbcbfWarning
from abcbf_cli.forest.prior import ForestPrior
from abcbf_cli.selection.engines.cart import Cart
from abcbf_cli.selection.engines.contract import Engine
from abcbf_cli.selection.engines.one_by_one import OneByOne
from abcbf_cli.selection.engines.r_bart import RBart
from abcbf_cli.selection.engines.sklearn import Sklearn
from abcbf_cli.selection.learner import Learner
from abcbf_cli.selection.tree_priors import AnyTreePrior, Branching
from abcbf_cli.settings import Settings, suggest

MAX_TREES = 10_000
MAX_SWEEPS = 10_000_000
NATIVE_ONLY = frozenset({"tree_prior", "shrinkage", "min_leaf"})


class EngineSettings(Settings):
    """How a draw's regression function is made."""

    engine: str = "native"
    trees: int = Field(20, ge=1, le=MAX_TREES)
    burn_in: int = Field(200, ge=0, le=MAX_SWEEPS)
    tree_prior: AnyTreePrior = Branching()
    shrinkage: PositiveFloat = 2.0
    min_leaf: PositiveInt = 5
    cut_points: CutPoints | None = None
    """By default, as the data ask: quantiles for users' tables, else even."""
    samples: int = Field(100, ge=1, le=10_000)
    """For `bart-mean`, the forests that are averaged."""
    learner: str | None = None
    """For `sklearn`, the regressor as `package.module:Class`."""
    learner_options: dict[str, JsonValue] = Field(default_factory=dict)

    @field_validator("engine")
    @classmethod
    def _known_engine(cls, name: str) -> str:
        if name == "cart":  # settled here, so that results record which tree they came from
            if not rbridge.unavailable("rpart"):
                return "rpart"
            message = "rpart is not to be had, so the engine 'cart' uses scikit-learn's tree"
            warnings.warn(message, AbcbfWarning, stacklevel=1)
            return "sklearn-tree"
        if name not in ENGINES:
            raise ValueError(f"unknown engine '{name}'; {suggest(name, [*ENGINES, 'cart'])}")
        return name

    @model_validator(mode="after")
    def _engine_takes_its_settings(self) -> Self:
        for key in sorted(OPTIONAL - ENGINES[self.engine].takes):
            default = type(self).model_fields[key].get_default(call_default_factory=True)
            if getattr(self, key) != default:
                raise ValueError(f"the engine '{self.engine}' does not take '{key}'")
        if self.engine == "sklearn":
            if self.learner is None:
                raise ValueError("the engine 'sklearn' needs a learner: package.module:Class")
            Sklearn(self.learner, self.learner_options)
        return self

    @property
    def is_native(self) -> bool:
        return ENGINES[self.engine].takes >= NATIVE_ONLY

    def r_packages(self) -> tuple[str, ...]:
        return ENGINES[self.engine].r_packages

    def forest_prior(self, data: Dataset) -> ForestPrior:
        tree = self.tree_prior.tables()
        return ForestPrior(self.trees, tree, self.shrinkage, self.min_leaf, probit=data.binary)

    def make_engine(self, data: Dataset, x_new: Floats) -> Engine:
        if self.r_packages():
            rbridge.require(*self.r_packages())
        data = replace(data, cut_points=self.cut_points or data.cut_points)
        return ENGINES[self.engine].make(self, data, x_new)


@dataclass(frozen=True)
class EngineKind:
    make: Callable[[EngineSettings, Dataset, Floats], Engine]
    takes: frozenset[str] = frozenset()
    """Which of the optional settings it obeys; it refuses the others."""
    r_packages: tuple[str, ...] = ()


def _native(settings: EngineSettings, data: Dataset, x_new: Floats) -> Engine:
    from abcbf_cli.selection.engines.native import Native

    samples = settings.samples if settings.engine == "bart-mean" else 1
    return Native(data, x_new, settings.forest_prior(data), settings.burn_in, samples)


def _of(learner: Callable[[Any, Dataset], Learner]) -> Callable[..., Engine]:
    return lambda settings, data, x_new: OneByOne(data, x_new, learner(settings, data))


def _r_bart(settings: EngineSettings, data: Dataset) -> Learner:
    return RBart(settings.trees, settings.burn_in, data.binary, data.cut_points == "quantile")


ENGINES = {
    "native": EngineKind(_native, NATIVE_ONLY),
    "bart-mean": EngineKind(_native, NATIVE_ONLY | {"samples"}),
    "r-bart": EngineKind(_of(_r_bart), r_packages=("BART",)),
    "rpart": EngineKind(_of(lambda _, data: Cart(True, data.binary)), r_packages=("rpart",)),
    "sklearn-tree": EngineKind(_of(lambda _, data: Cart(False, data.binary))),
    "sklearn": EngineKind(
        _of(lambda given, data: Sklearn(given.learner, given.learner_options, data.binary)),
        frozenset({"learner", "learner_options"}),
    ),
}

OPTIONAL = frozenset().union(*(kind.takes for kind in ENGINES.values()))
