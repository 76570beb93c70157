"""A user's own table as a data set in a study."""

from dataclasses import replace
from pathlib import Path
from typing import ClassVar, Literal

import numpy as np

from abcbf_cli.data.dataset import Dataset
from abcbf_cli.data.source import Source
from abcbf_cli.data.tables.options import TableOptions, Words
from abcbf_cli.data.tables.prepare import prepare
from abcbf_cli.data.tables.read import read_frame
from abcbf_cli.errors import InputError


class Table(Source, TableOptions):
    """A file that is read and encoded as `abcbf select` does it."""

    setup: Literal["table"] = "table"
    path: Path
    truth: Words = ()
    """The columns that really matter, where that is known."""
    simulated: ClassVar[bool] = False

    def make(self, seed: int) -> Dataset:
        frame = read_frame(self.path, self, [self.target])
        table = prepare(frame, self, overwrite=True)
        data, columns = table.data, [each.column for each in table.encoding.variables]
        if not self.truth:
            return data
        true_names = [frame.find(name) for name in self.truth]
        for name in true_names:
            if name not in columns:
                raise InputError(f"truth: '{name}' is not among the predictors of {self.path}")
        return replace(data, truth=np.isin(columns, true_names))

    def files(self) -> list[Path]:
        return [self.path]
