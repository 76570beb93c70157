"""What the calibrated method keeps of a table, and the answers that it gives."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, Self

import numpy as np

from abcbf_cli.arrays import Floats
from abcbf_cli.selection.calibrated.grouping import LEAST_CHANCE, Grouping, q_values
from abcbf_cli.selection.contract import Answer, Cut, Evidence
from abcbf_cli.selection.findings import Effect, Finding
from abcbf_cli.selection.reference import ReferenceTable
from abcbf_cli.selection.rules import Acceptance

if TYPE_CHECKING:
    import pyarrow as pa

    from abcbf_cli.selection.calibrated._fitted.posterior import FittedPosterior
    from abcbf_cli.selection.calibrated.effects import Anatomy

DEFAULT_FDR = 0.1


@dataclass(frozen=True, eq=False)
class CalibratedEvidence(Evidence):
    draws: ReferenceTable
    acceptance: Acceptance
    posterior: ReferenceTable
    """The columns of each drawn model, chain after chain. `splits` counts its terms."""
    inclusion: Floats
    se: Floats
    kin: Mapping[int, Sequence[int]]
    adjusted: tuple[int, ...]
    anatomy: "Anatomy | None" = None
    leftovers: Floats | None = None
    fitted: "FittedPosterior | None" = None
    diagnostics: Mapping[str, float] = field(default_factory=dict)
    doubtful: tuple[int, ...] = ()
    entry: Floats | None = None
    """See `Grouping`. The evidence of revision 1 has none."""
    held_back: tuple[int, ...] = ()
    """The variables that were likely before the remainder was allowed for, findings or not."""

    def answer(self, cut: Cut) -> Answer:
        rate = cut.fdr or DEFAULT_FDR
        findings = self._grouping.findings(rate)
        q_value = q_values(findings, self.inclusion, rate)
        q_value[list(self.adjusted)] = 1
        if cut.fdr is None:
            ranking = np.argsort(-self.inclusion, kind="stable")
            findings = tuple(
                Finding((each,), float(self.inclusion[each]))
                for each in ranking[self.inclusion[ranking] >= cut.cutoff].tolist()
                if each not in self.adjusted
            )
        selected = np.zeros(len(self.inclusion), bool)
        selected[[each.members[0] for each in findings]] = True
        taken = {member for each in findings for member in each.members}
        likely = self._grouping.findings(1 - LEAST_CHANCE) if cut.fdr else ()
        named = taken.union(self.adjusted, *(each.members for each in likely))
        return Answer(
            self.inclusion,
            self.se,
            selected,
            q_value,
            findings,
            diagnostics=self.diagnostics,
            near_misses=tuple(each for each in likely if taken.isdisjoint(each.members)),
            doubtful=tuple(each for each in findings if each.members[0] in self.doubtful),
            held_back=tuple(
                each
                for each in self.held_back
                if each not in named and self.inclusion[each] < LEAST_CHANCE
            ),
        )

    def forests(self, cut: Cut) -> tuple[ReferenceTable, ReferenceTable]:
        return self.draws, self.acceptance.accept(self.draws)

    def joint_inclusion(self, variables: Sequence[int], cut: Cut) -> float:
        return float(self.posterior.draws_using(variables).mean())

    def effects(self, findings: Sequence[Finding]) -> tuple[Effect, ...] | None:
        source = self.fitted_posterior or self.anatomy
        return source.effects(findings) if source else None

    @cached_property
    def fitted_posterior(self) -> "FittedPosterior | None":
        return self.fitted and replace(self.fitted, ranking=self.inclusion)

    def residuals(self) -> Floats | None:
        return self.leftovers

    def stored(self, names: Sequence[str]) -> tuple["pa.Table", dict[str, Any]]:
        """The forests' draws come first; those of the posterior have no discrepancy."""
        table = ReferenceTable.concatenate([self.draws, self.posterior]).to_arrow(names)
        scores = {"inclusion": self.inclusion.tolist(), "se": self.se.tolist()}
        kin = [[seed, *others] for seed, others in self.kin.items()]
        return table, {
            "forests": len(self.draws),
            "scores": scores,
            "kin": kin,
            "adjusted": list(self.adjusted),
            "diagnostics": dict(self.diagnostics),
            "doubtful": list(self.doubtful),
            "held_back": list(self.held_back),
            "entry": None if self.entry is None else self.entry.tolist(),
        }

    @classmethod
    def restored(
        cls,
        table: "pa.Table",
        details: Mapping[str, Any],
        names: Sequence[str],
        acceptance: Acceptance,
    ) -> Self:
        forests, scores = details["forests"], details["scores"]
        return cls(
            ReferenceTable.from_arrow(table.slice(0, forests), names),
            acceptance,
            ReferenceTable.from_arrow(table.slice(forests), names),
            np.array(scores["inclusion"]),
            np.array(scores["se"]),
            {seed: others for seed, *others in details["kin"]},
            tuple(details["adjusted"]),
            diagnostics=details.get("diagnostics", {}),
            doubtful=tuple(details.get("doubtful", ())),
            entry=np.array(details["entry"]) if details.get("entry") else None,
            held_back=tuple(details.get("held_back", ())),
        )

    @cached_property
    def _grouping(self) -> Grouping:
        return Grouping(self.posterior, self.kin, self.entry)
