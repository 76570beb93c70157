"""Calling a packaged R script."""

from pathlib import Path
from typing import TYPE_CHECKING

from abcbf_cli.rbridge import foreground, session
from abcbf_cli.rbridge.availability import require

if TYPE_CHECKING:
    from abcbf_cli.arrays import Floats

LARGEST_SEED = 2**31 - 1


def call(script: str | Path, seed: int, **values: object) -> "dict[str, Floats]":
    """Run the function that an R file ends with, after `set.seed(seed %% (2^31 - 1))`.

    `script` is the name of a file in `scripts/`, without its suffix, or the path of another.
    `values` are its arguments: None, or numbers, truth values or text, alone or in arrays. It
    returns a named list of vectors and matrices, whose NULL entries are left out. Logical and
    integer ones keep their type, unless they hold NA.

    Each concurrent call has an R process to itself. An error or a crash there raises `WorkError`.
    """
    require()
    path = session.SCRIPTS / f"{script}.R" if isinstance(script, str) else script.resolve()
    return foreground.call(session.run, str(path), int(seed) % LARGEST_SEED, values)
