"""The contract of a comparison method."""

from abc import abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import ClassVar

from abcbf_cli.arrays import Bools, Floats
from abcbf_cli.baselines._estimates import Estimate
from abcbf_cli.data.dataset import Dataset
from abcbf_cli.selection.findings import Finding
from abcbf_cli.settings import Settings


@dataclass(frozen=True, eq=False)
class Fit:
    """What one fit of a method says about one data set."""

    importance: Floats
    """One finite number per variable; larger means more important."""
    selected: Mapping[str, Bools]
    """A mask over the variables for each selection rule, by the rule's name; the default first.

    Empty for a method that only predicts.
    """
    prediction: Floats | None = None
    """One value per test row (a probability for a binary response); None without test rows."""
    interval: tuple[Floats, Floats] | None = None
    """The ends of a 95% prediction interval per test row, for methods that give one."""
    diagnostics: Mapping[str, float] = field(default_factory=dict)
    findings: Mapping[str, Sequence[Finding]] = field(default_factory=dict)
    """For the rules whose answer is groups of variables; a chance that is not known is NaN.

    Such a rule's mask in `selected` marks the likeliest member of each group.
    """
    sets: Sequence[tuple[tuple[int, ...], float]] = ()
    """Every subset of the variables that its draws visited, with its share, commonest first."""
    estimates: Mapping[str, Estimate] = field(default_factory=dict)
    """By the estimand's name. A method that gives nothing else has an importance of NaN."""


class Baseline(Settings):
    """The settings of a comparison method. `method` is the name by which a config asks for it."""

    method: str

    revision: ClassVar[int] = 1
    """Raise this when the same settings and seed start to give other results."""
    honours: ClassVar[frozenset[str]] = frozenset()
    """Which of a data set's `demands` it meets. A study does not run it on data with others."""

    @abstractmethod
    def fit(self, data: Dataset, seed: int) -> Fit:
        """Fit once, on one core. The same data, settings and seed give the same result."""

    def honoured(self) -> frozenset[str]:
        """Return `honours`, unless that depends on the settings."""
        return self.honours

    def r_packages(self) -> tuple[str, ...]:
        """Return the R packages that `fit` needs; a study skips the method without them."""
        return ()
