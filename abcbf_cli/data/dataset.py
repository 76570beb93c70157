"""The one form in which every method receives its data."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Literal, Self

import numpy as np

from abcbf_cli.arrays import Bools, Floats, Ints

CutPoints = Literal["even", "quantile"]
OutcomeKind = Literal["classes", "count", "survival", "ordinal", "binomial", "matched"]
OutcomeName = Literal[
    "numeric", "binary", "classes", "count", "survival", "ordinal", "binomial", "matched"
]

MIN_ROWS = 20
"""Half of these rows are the fewest that a tree with five rows per leaf can split."""

BY_ROW = (
    *("event", "exposure", "clusters", "weights", "survey_weights"),
    *("strata", "entry", "trials", "other_clusters", "competing"),
)
"""The fields of a data set, beside `x` and `y`, that have an entry for each training row."""


@dataclass(frozen=True, eq=False)
class Dataset:
    """A response and its candidate variables, as numbers."""

    x: Floats
    """Rows by variables. NaN is a missing value; a categorical variable holds codes 0, 1, ..."""
    y: Floats
    names: tuple[str, ...]
    categorical: tuple[int, ...] = ()
    """The positions of the variables whose values have no order."""
    binary: bool = False
    """Whether `y` is a 0/1 outcome, to be modelled through a probit link."""
    cut_points: CutPoints = "even"
    """The spacing of cut points for methods that do not set their own."""
    truth: Bools | None = None
    """Which variables really matter, where that is known."""
    groups: tuple[str, ...] | None = None
    """Each variable's group, where discoveries are counted by group (HIV positions)."""
    exact_truth: Bools | None = None
    """With groups, `truth` marks every member of a true group; this marks true members only."""
    x_test: Floats | None = None
    y_test: Floats | None = None
    kind: OutcomeKind | None = None
    """For a `y` that is neither numeric nor plainly binary. It holds codes 0, 1, ... (classes,
    ordinal), counts, times, successes (binomial), or 1 for a case and 0 for a control (matched)."""
    event: Bools | None = None
    """For survival, whether each time ended in the event; the others are right-censored."""
    exposure: Floats | None = None
    """For counts, the positive amount that each was counted over."""
    clusters: Ints | None = None
    """Each row's group (patient, school), as codes 0, 1, ..."""
    adjust: tuple[int, ...] = ()
    """The positions of the variables that are always in the model, and never judged."""
    weights: Floats | None = None
    """Frequency weights: how many identical rows each row stands for. All are positive."""
    survey_weights: Floats | None = None
    """Sampling weights, positive and on any scale."""
    strata: Ints | None = None
    """Each row's matched set, or its stratum with a baseline hazard of its own, as codes."""
    entry: Floats | None = None
    """For survival, the time after which each row was at risk."""
    trials: Floats | None = None
    """For a binomial outcome, the number of trials of which `y` succeeded."""
    other_clusters: Ints | None = None
    """Rows by further groupings, as codes. They may hold the groups of `clusters` or cross them."""
    competing: Bools | None = None
    """For survival, whether each time ended in a competing event; `event` is false there."""
    true_values: Mapping[str, float] | None = None
    """The true value of each estimand, by its name, where estimates are to be scored."""

    @property
    def outcome(self) -> OutcomeName:
        return self.kind or ("binary" if self.binary else "numeric")

    @property
    def demands(self) -> dict[str, str]:
        """What it asks of a method beyond independent rows with a numeric or binary response.

        The keys are what a method lists in `honours`; the values say it in a user's words.
        """
        asked = {
            "outcome": self.kind and f"the outcome '{self.kind}'",
            "ordinal": self.kind == "ordinal" and "ordered classes (--order)",
            "trials": self.trials is not None and "successes out of trials (--trials)",
            "strata": self.strata is not None and "strata (--strata)",
            "entry": self.entry is not None and "late entry (--entry)",
            "weights": self.weights is not None and "frequency weights (--weights)",
            "survey_weights": self.survey_weights is not None
            and "sampling weights (--survey-weights)",
            "groupings": self.other_clusters is not None and "several groupings (--group)",
            "group": self.clusters is not None and "grouped rows (--group)",
            "adjust": self.adjust and "columns to adjust for (--adjust)",
        }
        return {name: words for name, words in asked.items() if isinstance(words, str)}

    def take(self, rows: Ints | Bools) -> Self:
        """Return the data set with only some of its training rows."""
        by_row = {name: getattr(self, name) for name in ("x", "y", *BY_ROW)}
        taken = {name: each[rows] for name, each in by_row.items() if each is not None}
        for name in taken.keys() & {"clusters", "strata"}:
            taken[name] = _renumbered(taken[name])
        if (others := taken.get("other_clusters")) is not None:
            taken["other_clusters"] = np.column_stack([_renumbered(each) for each in others.T])
        return replace(self, **taken)

    @property
    def groupings(self) -> list[Ints]:
        """The codes of each grouping, with `clusters` first."""
        others = [] if self.other_clusters is None else list(self.other_clusters.T)
        return [] if self.clusters is None else [self.clusters, *others]

    @property
    def row_weights(self) -> Floats:
        """What each row's log likelihood is multiplied by.

        Sampling weights are scaled to add up to the effective sample size (Kish, 1965).
        """
        repeats = np.ones(self.n) if self.weights is None else self.weights
        if self.survey_weights is None:
            return repeats
        shares = self.survey_weights / self.survey_weights.max()
        return np.asarray(repeats * shares * (repeats @ shares) / (repeats @ shares**2))

    @property
    def n(self) -> int:
        return len(self.y)

    @property
    def p(self) -> int:
        return len(self.names)


def _renumbered(codes: Ints) -> Ints:
    return np.unique(codes, return_inverse=True)[1]
