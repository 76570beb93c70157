"""The keys of a figure in a config. Reading them imports no plotting library."""

from typing import Literal, Self

from pydantic import Field, model_validator

from abcbf_cli.report.exhibit import Exhibit, Keys


class FigureSpec(Exhibit):
    kind: Literal[
        "dynamic",
        "inclusion",
        "ranking",
        "agreement",
        "metrics",
        "profile",
        "curve",
        "strip",
        "calibration",
        "margins",
        "box",
        "paired",
    ]
    series: Keys | None = None
    """The settings that colours tell apart; in a `strip`, those along the axis."""
    x: str | None = None
    """The setting along the axis of a `curve`; the method along that of an `agreement`."""
    variables: int | None = Field(None, ge=1, le=200)
    """How many variables an `inclusion`, a `profile` or a `strip` shows."""
    scale: Literal["linear", "log", "even"] | None = None
    """Of a `curve`'s axis. By default, log if the values span a factor of 20; even for words."""
    width: Literal["column", "page"] | None = None
    """85 or 178 mm. By default, a figure of one panel is a column wide."""
    labels: dict[str, str] = Field(default_factory=dict)
    """Your words for a key, a metric, a name such as `lls`, or a setting such as `p=100`."""
    against: str | None = None
    """The label of the method that a figure of kind `paired` subtracts; by default, the first."""

    @model_validator(mode="after")
    def _has_axis(self) -> Self:
        if self.kind in ("curve", "agreement") and self.x is None:
            raise ValueError(f"a figure of kind {self.kind} needs the key x")
        return self

    def settings_named(self) -> list[str]:
        axis = [self.x] if self.x and self.kind == "curve" else []
        return [*super().settings_named(), *(self.series or ()), *axis]
