"""The keys that the figures and the tables of a config share."""

import re
from typing import Annotated, Any, Literal

from pydantic import AfterValidator, BeforeValidator, Field, ValidationInfo, model_validator

from abcbf_cli.evaluation.names import _OF_ESTIMATES, METRICS
from abcbf_cli.settings import Settings, suggest

Value = bool | int | float | str | None
Published = Literal["prediction", "prediction-swapped", "hiv", "hiv-data", "timing", "feynman"]


def _listed(value: Any) -> Any:
    return value if isinstance(value, list | tuple) else [value]


def _metric(name: str, info: ValidationInfo) -> str:
    """The context of the validation holds the names of the study's own metrics."""
    known = [*METRICS, *_OF_ESTIMATES, *(info.context or ())]
    if name not in known:
        raise ValueError(f"there is no metric '{name}'; {suggest(name, known)}")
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
