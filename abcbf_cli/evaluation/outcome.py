"""What evaluation is told about one method on one replicate of one problem."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal

from abcbf_cli.arrays import Bools, Floats
from abcbf_cli.baselines._estimates import Estimate
from abcbf_cli.data.dataset import Dataset
from abcbf_cli.selection.findings import Finding
from abcbf_cli.selection.reference import ReferenceTable


@dataclass(frozen=True)
class Case:
    """One method on one replicate of one problem."""

    problem: Mapping[str, Any]
    """All the settings of the data source, `setup` among them, as JSON values."""
    replicate: int
    method: str
    """The method's label, which no other method of the study has."""
    kind: str
    """The name by which a config asks for the method: abc, adaptive, dart, ..."""
    settings: Mapping[str, Any] = field(default_factory=dict)
    """All the settings of the method, as JSON values."""
    problem_label: str | None = None
    """What the config calls the problem, if it says."""


@dataclass(frozen=True, eq=False)
class Forecast:
    """A prediction per test row, and the ends of its 95% interval where there is one."""

    mean: Floats
    lower: Floats | None = None
    upper: Floats | None = None


@dataclass(frozen=True, eq=False)
class Verdict:
    """A method's answer under one selection rule."""

    rule: str
    """The rule's label, which no other rule of the method has."""
    importance: Floats
    selected: Bools | None
    """None for a method that only predicts."""
    se: Floats | None = None
    settings: Mapping[str, Any] = field(default_factory=dict)
    """What defines the rule: keep, count or tolerance; cutoff or fdr."""
    forecast: Forecast | None = None
    """The method's own prediction; for ABC, that of the accepted forests (ABC1)."""
    refit: Forecast | None = None
    """The prediction of BART on the selected variables (ABC2)."""
    sets: Sequence[tuple[tuple[int, ...], float]] = ()
    """The most frequent accepted sets of variables, by position, with their shares."""
    diagnostics: Mapping[str, float] = field(default_factory=dict)
    """Numbers that depend on the rule, such as the tolerance and the draws accepted."""
    findings: Sequence[Finding] | None = None
    """None for a plain selection."""
    is_inclusion: bool = False
    """Whether `importance` is an inclusion probability, whose calibration can be checked."""
    all_sets: bool = False
    """Whether `sets` holds every set that was visited."""
    estimates: Mapping[str, Estimate] = field(default_factory=dict)
    """By the estimand's name. They are the same for all rules of a method."""

    @property
    def groups(self) -> list[tuple[int, ...]]:
        """The members of each finding; a plain selection counts as findings of one."""
        if self.findings is not None:
            return [finding.members for finding in self.findings]
        return [] if self.selected is None else [(j,) for j in self.selected.nonzero()[0].tolist()]


@dataclass(frozen=True, eq=False)
class Outcome:
    """A case that finished."""

    case: Case
    data: Dataset
    """Evaluation reads everything but `x` and `x_test`, which may be left empty."""
    verdicts: Sequence[Verdict]
    seconds: float
    diagnostics: Mapping[str, float] = field(default_factory=dict)
    reference: ReferenceTable | None = None
    """All the draws of an ABC run, for the dynamic plot. Read for the first replicate only."""


@dataclass(frozen=True)
class Note:
    """A case without a result, or a warning about one that has a result."""

    case: Case
    status: Literal["skipped", "failed", "missing", "warning"]
    message: str = ""
    seed: int | None = None
