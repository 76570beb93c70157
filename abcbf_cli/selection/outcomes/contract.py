"""The contract of an outcome: how a response follows scores, and what is predicted from them.

A score is a row's value on the scale where effects add up, such as log odds. A row has one score,
or one for each class.
"""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from abcbf_cli.arrays import Floats, Ints
from abcbf_cli.data.dataset import Dataset

Parameters = Mapping[str, Floats | float]


class Likelihood(ABC):
    """The likelihood of one data set. Its methods take scores by rows.

    Gradients and information already hold the rows' weights, trials, strata and times of entry.
    """

    start: Floats
    """The scores of a model that knows no column."""
    usual_information: ClassVar[float] = np.inf
    """A bound on the mean information in a few rows, if that is far below the largest."""
    known_variance: ClassVar[bool] = True
    """Whether the information of `working` is the gradient's variance, or proportional to it."""
    additive_noise: ClassVar[bool] = False
    """Whether the response is its score plus noise, whose tails and spread can then be learned."""

    @abstractmethod
    def slopes(self, scores: Floats, which: int) -> tuple[Floats, Floats]:
        """Return each row's gradient and Fisher information in one of its scores."""

    def is_additive(self, which: int) -> bool:
        """Return whether one of the scores of `working` is a mean, to which noise is added."""
        return self.additive_noise

    def working_start(self) -> Floats:
        """Return the scores that `working` takes, for a model that knows no column."""
        return self.start

    @abstractmethod
    def working(self, scores: Floats) -> tuple[Floats, Floats, Floats]:
        """Return gradients, information and deviances, each as uncorrelated scores by rows.

        A selector makes weighted regressions of these. No random number is used.
        """

    def redraw(self, scores: Floats, random: np.random.Generator) -> Parameters:
        """Draw its other parameters given the scores, and return all that predictions need."""
        return {}

    def resume(self, parameters: Parameters) -> None:  # noqa: B027 - few have anything to do
        """Go on from what `redraw` returned for other rows, where a draw depends on the last."""


@dataclass(frozen=True, eq=False)
class Draws:
    """Posterior draws for some rows."""

    scores: Floats
    """Scores by rows by draws."""
    parameters: Mapping[str, Floats]
    """What `redraw` returned, with the draws along the first axis."""
    exposure: Floats | float = 1.0
    strata: Ints | None = None
    """Each row's stratum among those of the training rows, or -1 for any other."""
    competing: "Draws | None" = None
    """The same rows' draws from a model of the competing events."""


@dataclass(frozen=True)
class Question:
    """What a user asks about new rows."""

    level: float = 0.95
    times: tuple[float, ...] = ()
    classes: tuple[str, ...] = ()
    """The names to give the classes."""


class Outcome(ABC):
    measure: ClassVar[str]
    """The name of what `score` returns."""
    higher_is_better: ClassVar[bool] = False
    scale: ClassVar[str] = "{target}"
    """What `values` are, with the response's name as {target} and its last class as {last}."""
    takes_times: ClassVar[bool] = False
    ratio: ClassVar[str] = ""
    """The name of exp(a difference of scores). Without one, sizes are differences of `values`."""

    @abstractmethod
    def likelihood(self, data: Dataset, width: int) -> Likelihood: ...

    def working_likelihood(self, data: Dataset) -> Likelihood:
        """Return the likelihood by which a selector weighs columns."""
        return self.likelihood(data, self.width(data))

    def remark(self, data: Dataset) -> str | None:
        """Return what a user should know about how the columns are judged, if it is unusual."""
        return None

    def width(self, data: Dataset) -> int:
        """Return how many scores a row has."""
        return 1

    @abstractmethod
    def values(self, draws: Draws) -> Floats:
        """Return rows by draws (by classes) of a summary that a reader knows."""

    @abstractmethod
    def columns(self, draws: Draws, question: Question) -> dict[str, Floats]:
        """Return what `predict` prints, `prediction` first. No row depends on the others."""

    def observed(self, data: Dataset) -> tuple[Floats, Floats] | None:
        """Return each row's response on the scale of `values`, and its weight in a mean of them.

        There is none where a row's response has a meaning only beside those of other rows.
        """
        sizes = next((each for each in (data.exposure, data.trials) if each is not None), 1.0)
        return data.y / sizes, data.row_weights * sizes

    def point(self, draws: Draws) -> Floats:
        """Return the prediction for each row that `score` judges."""
        return np.asarray(self.values(draws).mean(axis=1))

    @abstractmethod
    def score(self, points: Floats, data: Dataset) -> float:
        """Measure predictions of some rows; NaN if these rows cannot tell."""

    @abstractmethod
    def describe(self, points: Floats, blind: Floats, data: Dataset) -> str:
        """End the sentence "The findings ...", given also the predictions without any column."""

    def caveat(
        self, predictions: Floats, question: Question, parameters: Mapping[str, Floats]
    ) -> str | None:
        """Return what a user should know about these values of `prediction`."""
        return None
