"""The sum of single effects (Wang, Sarkar, Carbonetto and Stephens, 2020) by susieR."""

from typing import Literal

import numpy as np
from pydantic import Field, PositiveInt

from abcbf_cli.baselines.contract import Fit
from abcbf_cli.baselines.r_method import Design, RMethod
from abcbf_cli.selection.findings import Finding


class Susie(RMethod):
    """A linear model whose credible sets are findings. Importance is the inclusion probability."""

    method: Literal["susie"] = "susie"
    effects: PositiveInt = 10
    """The most findings that there can be."""
    coverage: float = Field(0.95, gt=0, lt=1)
    purity: float = Field(0.5, ge=0, le=1)
    """A set is dropped if two of its columns have a smaller absolute correlation than this."""

    package = "susieR"

    def fit_design(self, design: Design, seed: int) -> Fit:
        result = design.call(
            "susie", seed, effects=self.effects, coverage=self.coverage, purity=self.purity
        )
        shares = design.by_variable(result["effects"])
        inclusion = 1 - np.prod(1 - shares.clip(0, 1), axis=0)
        sets = design.by_variable(result["sets"])
        findings: dict[frozenset[int], Finding] = {}
        for share in sets[np.argsort(-sets.sum(axis=1), kind="stable")]:
            members = np.argsort(-share, kind="stable")[: np.count_nonzero(share)].tolist()
            finding = Finding(tuple(members), min(float(share.sum()), 1.0))
            # The effects of several levels of one categorical variable are one finding.
            findings.setdefault(frozenset(members), finding)
        selected = np.isin(range(design.data.p), [each.members[0] for each in findings.values()])
        return Fit(
            inclusion,
            {"credible-sets": selected},
            result.get("prediction"),
            findings={"credible-sets": tuple(findings.values())},
        )
