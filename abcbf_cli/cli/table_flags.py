"""The flags that say how a table is written, which `select` and `predict` share."""

from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

import click

Function = TypeVar("Function", bound=Callable[..., Any])

TABLE = click.Path(path_type=Path, allow_dash=True, readable=False)

_FLAGS = (
    click.option(
        "--missing", multiple=True, metavar="[COLUMN=]VALUE", help="Also means a missing value."
    ),
    click.option("--decimal", type=click.Choice([".", ","]), help="The decimal mark."),
    click.option(
        "--dates", type=click.Choice(["dmy", "mdy", "ymd"]), help="How to read 01/02/2024."
    ),
    click.option("--delimiter", metavar="CHARACTER", help="What parts cells; or tab, or space."),
    click.option("--encoding", metavar="NAME", help="The text encoding, such as cp1250."),
    click.option("--sheet", metavar="NAME", help="The sheet, or the table in an archive or RData."),
    click.option("--header", type=click.IntRange(min=1), metavar="LINE", help="Holds the names."),
    click.option("--no-header", is_flag=True, help="There are no names; call columns 1, 2, ..."),
    click.option("--transpose", is_flag=True, help="Each row of the file is a variable."),
    click.option("--as-is", is_flag=True, help="Keep totals and units; merge no spellings."),
)


def reading_flags(command: Function) -> Function:
    """Add a flag for each field of `ReadOptions`."""
    for flag in reversed(_FLAGS):
        command = flag(command)
    return command
