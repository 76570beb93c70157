"""What the user asks of a selection. Whatever is left unset keeps the method's own default."""

from collections.abc import Callable, Mapping
from typing import Any, Literal

from pydantic import Field, ValidationError

from abcbf_cli.errors import InputError
from abcbf_cli.selection.abc import Abc
from abcbf_cli.selection.adaptive import Adaptive
from abcbf_cli.selection.rules import Acceptance
from abcbf_cli.settings import Settings


class Plan(Settings):
    """A method, its effort, and the rule that turns inclusion into a selection."""

    method: Literal["adaptive", "abc"] = "adaptive"
    engine: Literal["native", "r-bart"] | None = None
    draws: int | None = None
    trees: int | None = None
    burn_in: int | None = None
    keep: float | None = None
    cutoff: float = Field(0.5, ge=0, le=1)
    fdr: float | None = Field(None, gt=0, lt=1)
    seed: int = Field(1, ge=0, lt=2**63)

    @classmethod
    def checked(cls, values: Mapping[str, Any], spell: Callable[[str], str] = str) -> "Plan":
        """Return a plan that can be run. `spell` gives a setting's name as the user knows it."""
        try:
            plan = cls(**{name: value for name, value in values.items() if value is not None})
            plan.sampler()
            plan.acceptance()
        except ValidationError as error:
            first = error.errors()[0]
            problem = first["msg"].removeprefix("Value error, ").replace("Input should", "must")
            if first["loc"]:
                problem = f"{spell(str(first['loc'][0]))} {problem}, not {first['input']!r}"
            raise InputError(problem) from None
        if plan.fdr is not None and "cutoff" in plan.model_fields_set:
            raise InputError(f"{spell('fdr')} chooses the cut-off; leave out {spell('cutoff')}")
        if plan.fdr is not None and plan.method == "abc":
            raise InputError(f"{spell('fdr')} needs {spell('method')} adaptive")
        return plan

    @property
    def threshold(self) -> float | None:
        """The inclusion that selects a variable, or None where q-values do."""
        return self.cutoff if self.fdr is None else None

    @property
    def total_draws(self) -> int:
        sampler = self.sampler()
        return sampler.total_draws if isinstance(sampler, Adaptive) else sampler.draws

    def sampler(self) -> Abc | Adaptive:
        effort = self._given("engine", "draws", "trees", "burn_in")
        if self.method == "abc":
            return Abc(**effort)
        adaptive = Adaptive(**effort, **self._given("keep"))
        return adaptive if self.fdr is None else adaptive.with_null_runs()

    def acceptance(self) -> Acceptance:
        return Acceptance(**self._given("keep"))

    def _given(self, *names: str) -> dict[str, Any]:
        return self.model_dump(include=set(names), exclude_none=True)
