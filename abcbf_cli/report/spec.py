"""The `report` section of a config: which figures and tables to make."""

from typing import Literal, Self

from pydantic import PositiveFloat, model_validator

from abcbf_cli.report.exhibit import Exhibit, Filter, Keys, Metrics, Published, Value
from abcbf_cli.report.figure_spec import FigureSpec
from abcbf_cli.settings import Settings

__all__ = [
    "Exhibit",
    "FigureSpec",
    "Filter",
    "Keys",
    "Metrics",
    "Published",
    "ReportSpec",
    "TableSpec",
    "Value",
]


class TableSpec(Exhibit):
    kind: Literal[
        "metrics",
        "comparison",
        "paired",
        "data",
        "selected",
        "sets",
        "diagnostics",
        "calibration",
        "estimates",
        "failures",
    ]
    against: str | None = None
    """The label of the method that a table of kind `paired` subtracts; by default, the first."""
    precision: PositiveFloat = 0.01
    """The standard error for which that table says how many replicates are needed."""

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
    """If the config names none, a report chooses them by the shape of the grid."""
    tables: tuple[TableSpec, ...] = tuple(
        TableSpec(kind=kind)
        for kind in (
            "metrics",
            "estimates",
            "paired",
            "failures",
            "selected",
            "sets",
            "diagnostics",
            "data",
        )
    )

    @model_validator(mode="after")
    def _names_differ(self) -> Self:
        for exhibits in (self.figures, self.tables):
            stems = [exhibit.stem.casefold() for exhibit in exhibits]
            for stem in stems:
                if stems.count(stem) > 1:
                    raise ValueError(f"two figures or tables are named '{stem}'; give each a name")
        return self
