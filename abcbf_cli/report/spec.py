"""The `report` section of a config: which figures and tables to make."""

import re
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from abcbf_cli.evaluation.names import METRICS
from abcbf_cli.settings import Settings, suggest

Value = bool | int | float | str | None
Published = Literal["prediction", "hiv", "hiv-data", "timing", "feynman"]


def _listed(value: Any) -> Any:
    return value if isinstance(value, list | tuple) else [value]


def _metric(name: str) -> str:
    if name not in METRICS:
        raise ValueError(f"there is no metric '{name}'; {suggest(name, METRICS)}")
    return name


def _file_name(name: str) -> str:
    if not re.fullmatch(r"[A-Za-z0-9][A-Za-z0-9_-]{0,79}", name):
        raise ValueError("a name is up to 80 letters, digits, - and _, since it names files")
    return name


Keys = Annotated[tuple[str, ...], BeforeValidator(_listed)]
Metrics = Annotated[tuple[Annotated[str, AfterValidator(_metric)], ...], BeforeValidator(_listed)]
Filter = dict[str, Annotated[tuple[Value, ...], BeforeValidator(_listed)]]


class Exhibit(Settings):
    """What figures and tables share. A bare word in the config is short for `kind: word`."""

    kind: str
    name: Annotated[str, AfterValidator(_file_name)] | None = None
    """The stem of its files; by default, its kind."""
    title: str | None = None
    caption: str = ""
    where: Filter = Field(default_factory=dict)
    """Keeps the results with one of these values, for each setting that they have."""
    metrics: Metrics = ()
    rows: Keys | None = None
    """The settings that tell its rows apart."""
    columns: Keys | None = None
    combine: Literal["mean", "sum"] = "mean"
    """What to do with problems that it does not tell apart."""
    published: Published | None = None
    """The published numbers to show beside the computed ones."""

    @model_validator(mode="before")
    @classmethod
    def _from_word(cls, value: Any) -> Any:
        return {"kind": value} if isinstance(value, str) else value

    @property
    def stem(self) -> str:
        return self.name or self.kind

    def settings_named(self) -> list[str]:
        return [*self.where, *(self.rows or ()), *(self.columns or ())]


class FigureSpec(Exhibit):
    kind: Literal["dynamic", "inclusion", "ranking", "agreement", "metrics", "profile", "curve"]
    series: Keys | None = None
    """The settings that colours tell apart."""
    x: str | None = None
    """The setting along the axis of a `curve`; the method along that of an `agreement`."""
    variables: int | None = Field(None, ge=1, le=200)
    """How many variables an `inclusion` or a `profile` shows."""

    @model_validator(mode="after")
    def _has_axis(self) -> Self:
        if self.kind in ("curve", "agreement") and self.x is None:
            raise ValueError(f"a figure of kind {self.kind} needs the key x")
        return self

    def settings_named(self) -> list[str]:
        axis = [self.x] if self.x and self.kind == "curve" else []
        return [*super().settings_named(), *(self.series or ()), *axis]


class TableSpec(Exhibit):
    kind: Literal["metrics", "comparison", "data", "selected", "sets", "diagnostics"]

    def settings_named(self) -> list[str]:
        """A table can have its metrics down the rows or across the columns, like a setting."""
        return [key for key in super().settings_named() if key != "metric"]


class ReportSpec(Settings):
    """A list here is a list, not a grid."""

    title: str | None = None
    description: str = ""
    figures: tuple[FigureSpec, ...] = tuple(
        FigureSpec(kind=kind) for kind in ("dynamic", "inclusion", "metrics")
    )
    tables: tuple[TableSpec, ...] = tuple(
        TableSpec(kind=kind) for kind in ("metrics", "selected", "sets", "diagnostics", "data")
    )

    @model_validator(mode="after")
    def _names_differ(self) -> Self:
        for exhibits in (self.figures, self.tables):
            stems = [exhibit.stem.casefold() for exhibit in exhibits]
            for stem in stems:
                if stems.count(stem) > 1:
                    raise ValueError(f"two figures or tables are named '{stem}'; give each a name")
        return self
