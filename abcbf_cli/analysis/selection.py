"""Run a plan on a prepared table."""

import warnings
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from abcbf_cli.analysis.checks._designs import design_doubt
from abcbf_cli.analysis.checks.after import doubts
from abcbf_cli.analysis.checks.copies import without_copies
from abcbf_cli.analysis.checks.view import View
from abcbf_cli.analysis.plan import Plan
from abcbf_cli.analysis.twins import find_twins
from abcbf_cli.arrays import Bools, Floats, Ints
from abcbf_cli.data.tables.prepare import PreparedTable
from abcbf_cli.errors import AbcbfWarning
from abcbf_cli.selection._sizes import Size
from abcbf_cli.selection.contract import Answer, Evidence
from abcbf_cli.selection.draws import Progress
from abcbf_cli.selection.findings import Effect, Finding
from abcbf_cli.selection.reference import ReferenceTable

if TYPE_CHECKING:
    from abcbf_cli.selection.calibrated._fitted.posterior import FittedPosterior

SURE = 0.995
"""From here up, a chance is written as 0.99+."""
_CLOSE_ERRORS = 2


@dataclass(frozen=True, eq=False)
class Selection:
    """The answer for one table. Its arrays have an entry for each variable of the data set."""

    table: PreparedTable
    plan: Plan
    draws: ReferenceTable
    candidates: ReferenceTable
    """The draws that could be accepted: for `adaptive`, those of the scoring rounds."""
    accepted: ReferenceTable
    inclusion: Floats
    se: Floats
    q_value: Floats | None = None
    """Given only where a false discovery rate was asked for."""
    discount: float = 1.0
    """Inclusion is this times the share of accepted forests."""
    evidence: Evidence | None = None
    answer: Answer | None = None
    warnings: tuple[str, ...] = ()
    """Those of selecting, each of which was also issued. Those of reading are the table's."""

    @cached_property
    def findings(self) -> tuple[Finding, ...] | None:
        """Surest first, and the sure ones by size; None from a method that gives no chances."""
        if self.answer is None or self.answer.findings is None:
            return None

        def size(finding: Finding) -> float:
            return max((each.magnitude for each in self.sizes(finding.members[0])), default=0)

        sure = [each for each in self.answer.findings if each.chance >= SURE]
        rest = [each for each in self.answer.findings if each.chance < SURE]
        return (*(sorted(sure, key=size, reverse=True) if len(sure) > 1 else sure), *rest)

    @property
    def posterior(self) -> "FittedPosterior | None":
        """The source of sizes, curves and predictions, from a method that has one."""
        return None if self.evidence is None else self.evidence.fitted_posterior

    def team(self, variable: int) -> tuple[int, ...]:
        """Return a variable, and then the other members of its finding."""
        found = (self.answer and self.answer.findings) or ()
        members = next((each.members for each in found if variable in each.members), ())
        return (variable, *(int(each) for each in members if each != variable))

    def sizes(self, variable: int) -> list[Size]:
        """Return the sizes of a variable's effect, where the method can say."""
        if self.posterior is None:
            return []
        return self.posterior.sizes(variable, self.team(variable)[1:])

    @cached_property
    def effects(self) -> tuple[Effect, ...] | None:
        """How each finding acts, where the method can say."""
        if self.evidence is None or self.findings is None:
            return None
        return self.evidence.effects(self.findings)

    @cached_property
    def selected(self) -> Bools:
        if self.answer is not None:
            return self.answer.selected
        if self.q_value is not None and self.plan.fdr is not None:
            return self.q_value <= self.plan.fdr
        return self.inclusion >= self.plan.cutoff

    @cached_property
    def ranking(self) -> Ints:
        """The variables' positions: the selected first, and by falling inclusion."""
        return np.lexsort((-self.inclusion, ~self.selected))

    @cached_property
    def too_close(self) -> Bools:
        """Which variables another seed could well put on the other side of the cut-off."""
        if (cutoff := self.plan.threshold) is None:
            return np.zeros_like(self.selected)
        return np.asarray(np.abs(self.inclusion - cutoff) < _CLOSE_ERRORS * self.se)

    @cached_property
    def twins(self) -> list[tuple[tuple[int, ...], float]]:
        """Groups of near-duplicates, with the inclusion that each would have as one variable."""
        groups = find_twins(self.table.data, self.inclusion)
        joint = [(group, self._joint_inclusion(group)) for group in groups]
        return sorted(joint, key=lambda pair: -pair[1])

    def records(self) -> list[dict[str, Any]]:
        """Return a row for each of the user's columns, whether it was set aside or not."""
        columns = self.table.columns
        fields = {
            "variable": list(columns),
            "inclusion": self._by_column(self.inclusion, 0.0),
            "se": self._by_column(self.se, 0.0),
            "selected": self._by_column(self.selected, False),
        }
        if self.q_value is not None:
            fields["q_value"] = self._by_column(self.q_value, 1.0)
        return [dict(zip(fields, row, strict=True)) for row in zip(*fields.values(), strict=True)]

    def _joint_inclusion(self, group: tuple[int, ...]) -> float:
        if self.evidence is None:
            return self.discount * float(self.accepted.draws_using(group).mean())
        return self.evidence.joint_inclusion(group, self.plan.cut)

    def _by_column(self, values: Floats | Bools, set_aside: float) -> list[Any]:
        """A column of ticked options gets the value of its strongest option."""
        found = np.full(len(self.table.columns), set_aside, values.dtype)
        columns, best = np.unique(self.table.origins[self.ranking], return_index=True)
        found[columns] = values[self.ranking[best]]
        return list(found.tolist())


def select(
    table: PreparedTable,
    plan: Plan,
    jobs: int = 1,
    progress: Progress | None = None,
    keep_copies: bool = False,
) -> Selection:
    """Gather the plan's evidence and cut it; warn where the rows break the method's assumptions.

    Copied rows count once, so the result's table can be shorter than the one given.
    """
    selector = plan.sampler()
    selector.check(table.data)
    about_design = design_doubt(View(table, ()))
    table, about_copies = (table, []) if keep_copies else without_copies(table)
    evidence = selector.gather(table.data, plan.seed, jobs, progress)
    answer = evidence.answer(plan.cut)
    view = View(table, _found(answer), evidence.residuals())
    # An ignored design also looks like a leak or a grouping, whose remedies would be wrong.
    messages = (*about_copies, *([about_design] if about_design else doubts(view)))
    for message in messages:
        warnings.warn(message, AbcbfWarning, stacklevel=2)
    return Selection(
        table,
        plan,
        evidence.draws,
        *evidence.forests(plan.cut),
        answer.inclusion,
        answer.se,
        q_value=None if plan.fdr is None else answer.q_value,
        discount=getattr(evidence, "discount", 1.0),
        evidence=evidence,
        answer=answer,
        warnings=messages,
    )


def _found(answer: Answer) -> tuple[int, ...]:
    """Return the selected variables by falling inclusion, then the other members of findings."""
    selected = np.flatnonzero(answer.selected)
    ranked = selected[np.argsort(-answer.inclusion[selected], kind="stable")].tolist()
    members = (each for finding in answer.findings or () for each in finding.members)
    return tuple(dict.fromkeys([*ranked, *map(int, members)]))
