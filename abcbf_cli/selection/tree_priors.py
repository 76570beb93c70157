"""The priors on a tree's size and shape, as settings."""

from abc import abstractmethod
from typing import Annotated, Literal

from pydantic import Field, PositiveFloat, SerializeAsAny

from abcbf_cli.forest.prior import TreePrior, branching, poisson
from abcbf_cli.settings import Settings, chosen_by


class TreePriorSettings(Settings):
    prior: str

    @abstractmethod
    def tables(self) -> TreePrior:
        """Return the prior in the form that the sampler takes."""


class Branching(TreePriorSettings):
    """BART's own: a node at depth d splits with probability base / (1 + d) ** power."""

    prior: Literal["branching"] = "branching"
    base: float = Field(0.95, gt=0, lt=1)
    power: float = Field(2.0, ge=0)

    def tables(self) -> TreePrior:
        return branching(self.base, self.power)


class Poisson(TreePriorSettings):
    """Poisson(rate) leaves, at least one; the shapes of one size are equally likely."""

    prior: Literal["poisson"] = "poisson"
    rate: PositiveFloat = 2.0

    def tables(self) -> TreePrior:
        return poisson(self.rate)


TREE_PRIORS: dict[str, type[TreePriorSettings]] = {"branching": Branching, "poisson": Poisson}

AnyTreePrior = Annotated[SerializeAsAny[TreePriorSettings], chosen_by("prior", TREE_PRIORS)]
