"""The variable-selection benchmark of Ye and Li (2025), on equations from a file."""

import csv
import math
import os
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import Field, field_validator

from abcbf_cli.arrays import Floats
from abcbf_cli.data.dataset import MIN_ROWS, Dataset
from abcbf_cli.data.formula import calculate
from abcbf_cli.data.simulated import check_size
from abcbf_cli.data.source import Source
from abcbf_cli.errors import InputError, UnavailableError
from abcbf_cli.settings import suggest

Half = Literal["odd", "even"]


@dataclass(frozen=True)
class Equation:
    formula: str
    ranges: dict[str, tuple[float, float]]
    half: Half


class Feynman(Source):
    """One equation's inputs, each with irrelevant copies drawn from the same range."""

    setup: str = "feynman"
    file: Path | None = None
    """The equations, or a folder with `equations.csv`; by default, what FEYNMAN_DATA names."""
    equation: str = "all"
    """A name from the file; or all, odd or even, for every equation or every second one."""
    half: Half | None = None
    """Whether the equation is on an odd or an even row. `expand` fills it in, for reports."""
    n: int = Field(500, ge=MIN_ROWS)
    snr: Annotated[float, Field(gt=0)] | Literal["inf"] = 10.0
    """The variance of the formula over that of the noise."""
    copies: int = Field(50, ge=0)
    n_test: int = Field(0, ge=0)

    @field_validator("snr", mode="before")
    @classmethod
    def _spell_infinity(cls, snr: Any) -> Any:
        return "inf" if snr == math.inf else snr

    def files(self) -> list[Path]:
        named = self.file or os.environ.get("FEYNMAN_DATA")
        if not named:
            raise UnavailableError(
                "no equations file for the setup feynman: name one with the key file "
                "or the environment variable FEYNMAN_DATA"
            )
        path = Path(named).expanduser()
        path = path / "equations.csv" if path.is_dir() else path
        if not path.is_file():
            raise InputError(f"{path}: no such equations file")
        return [path]

    def expand(self) -> list[Self]:
        """Return a source for each equation that `equation` stands for."""
        (path,) = self.files()
        equations = read_equations(path)
        chosen = [
            self.model_copy(update={"equation": name, "half": equation.half})
            for name, equation in equations.items()
            if self.equation in (name, equation.half, "all") and self.half in (None, equation.half)
        ]
        if not chosen:
            hint = suggest(self.equation, ["all", "odd", "even", *equations])
            where = f" in its {self.half} half" if self.half else ""
            raise InputError(f"{path} has no equation '{self.equation}'{where}; {hint}")
        return chosen

    def make(self, seed: int) -> Dataset:
        (path,) = self.files()
        equations = read_equations(path)
        if self.equation not in equations:
            hint = suggest(self.equation, equations)
            raise InputError(f"{path} has no equation '{self.equation}'; {hint}")
        equation = equations[self.equation]
        try:
            check_size(self.n + self.n_test, len(equation.ranges) * (self.copies + 1))
            return self._simulate(equation, seed)
        except ValueError as error:
            raise InputError(f"{path}, equation {self.equation}: {error}") from None

    def _simulate(self, equation: Equation, seed: int) -> Dataset:
        training, test = np.random.default_rng(seed).spawn(2)
        x, mean = self._draw(equation, training, self.n)
        x_test, mean_test = self._draw(equation, test, self.n_test)
        if np.ptp(mean) == 0:
            raise InputError("the formula is constant")
        sigma = 0.0 if self.snr == "inf" else mean.std(ddof=1) / math.sqrt(self.snr)
        copies = [f"{name}.{copy + 1}" for copy in range(self.copies) for name in equation.ranges]
        return Dataset(
            x=x,
            y=mean + sigma * training.standard_normal(self.n),
            names=(*equation.ranges, *copies),
            truth=np.arange(x.shape[1]) < len(equation.ranges),
            x_test=x_test if self.n_test else None,
            y_test=mean_test + sigma * test.standard_normal(self.n_test) if self.n_test else None,
        )

    def _draw(
        self, equation: Equation, random: np.random.Generator, rows: int
    ) -> tuple[Floats, Floats]:
        low, high = np.tile(np.array(list(equation.ranges.values())).T, self.copies + 1)
        x = random.uniform(low, high, (rows, len(low)))
        mean = calculate(equation.formula, dict(zip(equation.ranges, x.T, strict=False)))
        if not np.isfinite(mean).all():
            raise InputError("the formula is not finite everywhere on the ranges of its inputs")
        return x, mean


def read_equations(path: Path) -> dict[str, Equation]:
    """Read a CSV file with the columns `equation`, `formula` and `inputs`."""
    equations: dict[str, Equation] = {}
    try:
        with path.open(encoding="utf-8-sig", newline="") as file:
            reader = csv.DictReader(file, restval="")
            if not {"equation", "formula", "inputs"} <= set(reader.fieldnames or ()):
                raise InputError("the columns must be equation, formula and inputs")
            for row in reader:
                name = row["equation"].strip()
                if name in equations or name in ("", "all", "odd", "even"):
                    raise InputError(f"line {reader.line_num} needs a name other than '{name}'")
                half: Half = "even" if len(equations) % 2 else "odd"
                equations[name] = Equation(row["formula"], _ranges(name, row["inputs"]), half)
    except (OSError, ValueError, csv.Error) as error:
        raise InputError(f"{path}: {error}") from None
    return equations


def _ranges(equation: str, inputs: str) -> dict[str, tuple[float, float]]:
    ranges: dict[str, tuple[float, float]] = {}
    for entry in inputs.split() or [""]:
        name, *ends = entry.split(":")
        try:
            low, high = map(float, ends)
        except ValueError:
            low = high = math.nan
        if not (0 < high - low < math.inf and name.isidentifier() and name not in ranges):
            raise InputError(
                f"equation {equation}: the input '{entry}' is not name:low:high, "
                "with a new name and low below high"
            )
        ranges[name] = low, high
    return ranges
