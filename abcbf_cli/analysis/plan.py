"""What the user asks of a selection. Whatever is left unset keeps the method's own default."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any, Literal

from pydantic import Field, ValidationError, field_validator

from abcbf_cli.errors import InputError
from abcbf_cli.selection.contract import DEFAULT_CUTOFF, Cut, Selector
from abcbf_cli.selection.registry import DEFAULT_SELECTOR, SELECTORS
from abcbf_cli.selection.rules import Acceptance
from abcbf_cli.settings import Settings


class Plan(Settings):
    """A method, its effort, and the rule that turns its evidence into a selection."""

    method: str = DEFAULT_SELECTOR
    engine: Literal["native", "r-bart"] | None = None
    draws: int | None = None
    trees: int | None = None
    burn_in: int | None = None
    keep: float | None = None
    cutoff: float = Field(DEFAULT_CUTOFF, ge=0, le=1)
    fdr: float | None = Field(None, gt=0, lt=1)
    seed: int = Field(1, ge=0, lt=2**63)

    @field_validator("method")
    @classmethod
    def _registered(cls, method: str) -> str:
        if method not in SELECTORS:
            raise ValueError(f"must be {' or '.join(map(repr, SELECTORS))}")
        return method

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
        if plan.fdr is not None and not SELECTORS[plan.method].takes_fdr:
            able = sorted(name for name, selector in SELECTORS.items() if selector.takes_fdr)
            raise InputError(f"{spell('fdr')} needs {spell('method')} {' or '.join(able)}")
        return plan

    @property
    def cut(self) -> Cut:
        """The rule that the user gave, or else the method's own."""
        selector = SELECTORS[self.method]
        given = self.fdr is not None or "cutoff" in self.model_fields_set
        cut = Cut(self.cutoff, self.fdr) if given else selector.default_cut
        return replace(cut, acceptance=self.acceptance()) if selector.independent_draws else cut

    @property
    def threshold(self) -> float | None:
        """The inclusion that selects a variable, or None where a false discovery rate does."""
        cut = self.cut
        return cut.cutoff if cut.fdr is None else None

    @property
    def total_draws(self) -> int:
        return self.sampler().total_draws

    def sampler(self) -> Selector:
        kind = SELECTORS[self.method]
        accepting = () if kind.independent_draws else ("keep",)
        selector = kind(**self._given("engine", "draws", "trees", "burn_in", *accepting))
        return selector if self.cut.fdr is None else selector.for_fdr()

    def acceptance(self) -> Acceptance:
        return Acceptance(**self._given("keep"))

    def _given(self, *names: str) -> dict[str, Any]:
        return self.model_dump(include=set(names), exclude_none=True)
