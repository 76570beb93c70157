"""The contract of a family of data sets."""

from abc import abstractmethod
from pathlib import Path
from typing import ClassVar

from abcbf_cli.data.dataset import Dataset
from abcbf_cli.settings import Settings


class Source(Settings):
    """The settings of one data set. `setup` is the name by which a config asks for it."""

    setup: str
    simulated: ClassVar[bool] = True
    """False for real data, which are the same for every seed."""

    @abstractmethod
    def make(self, seed: int) -> Dataset:
        """Generate or read the data set."""

    def files(self) -> list[Path]:
        """Return the files that it is made from: a change in one of them makes results stale."""
        return []
