"""A response planted on the columns of a real table: real correlations, and a known truth."""

import functools
import os
from pathlib import Path
from typing import ClassVar, Self

import numpy as np

from abcbf_cli.arrays import Floats
from abcbf_cli.data.dataset import MIN_ROWS
from abcbf_cli.data.planted.recipe import Recipe
from abcbf_cli.errors import InputError, UnavailableError
from abcbf_cli.settings import suggest

WITHOUT_RESPONSE = ("bfi", "genotypes")


class Planted(Recipe):
    setup: str = "planted"
    folder: Path | None = None
    """Holds `NAME.csv` or `NAME.csv.gz`; by default, what PLANTED_DATA names."""
    table: str = "all"
    has_response: bool | None = None
    """Whether the last column is a response, to be left out; by default, in all but two tables."""

    _variable: ClassVar[str] = "PLANTED_DATA"

    def expand(self) -> list[Self]:
        """Return a source for each table that `table` stands for."""
        return [self.model_copy(update={"table": name}) for name in self._tables()]

    def files(self) -> list[Path]:
        return list(self._tables().values())

    def columns(self, random: np.random.Generator) -> tuple[Floats, tuple[str, ...]]:
        path, *more = self.files()
        if more:
            raise InputError(f"table: name one table; {suggest('', self._tables())}")
        last = (
            self.table not in WITHOUT_RESPONSE if self.has_response is None else self.has_response
        )
        x, names = _numeric_columns(path, path.stat().st_mtime_ns, last)
        return x[random.permutation(len(x))[: self.n]], names

    def _tables(self) -> dict[str, Path]:
        named = self.folder or os.environ.get(self._variable)
        if not named:
            raise UnavailableError(
                f"no tables for the setup {self.setup}: name their folder with the key folder "
                f"or the environment variable {self._variable}"
            )
        folder = Path(named).expanduser()
        paths = sorted([*folder.glob("*.csv"), *folder.glob("*.csv.gz")])
        found = {path.name.removesuffix(".gz").removesuffix(".csv"): path for path in paths}
        if not found:
            raise InputError(f"{folder} is not a folder with .csv or .csv.gz files")
        if self.table in found:
            return {self.table: found[self.table]}
        if self.table != "all":
            hint = suggest(self.table, ["all", *found])
            raise InputError(f"{folder} has no table '{self.table}'; {hint}")
        return found


@functools.lru_cache(maxsize=8)
def _numeric_columns(path: Path, version: int, drop_last: bool) -> tuple[Floats, tuple[str, ...]]:
    """Fill gaps with the median. `version` keeps an edited file out of the cache."""
    import pandas as pd

    try:
        frame = pd.read_csv(path, low_memory=False)
    except (OSError, ValueError, EOFError) as error:
        raise InputError(f"{path}: {error}") from None
    if len(frame) < MIN_ROWS:
        raise InputError(f"{path} has {len(frame)} rows, and {MIN_ROWS} are needed")
    frame = frame.iloc[:, : -1 if drop_last else None].select_dtypes("number")
    frame = frame.replace([np.inf, -np.inf], np.nan).dropna(axis=1, how="all")
    return frame.fillna(frame.median()).to_numpy(float), tuple(frame.columns)
