"""What a user can say about a table. A field is a key in a config and a flag of `select`."""

from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, PositiveInt, SerializerFunctionWrapHandler, model_serializer

from abcbf_cli.data.dataset import OutcomeName
from abcbf_cli.settings import Settings

DecimalMark = Literal[".", ","]
DateOrder = Literal["dmy", "mdy", "ymd"]

_LEFT_OUT_UNLESS_SET = (
    *("header", "no_header", "transpose", "as_is"),
    *("outcome", "event", "exposure", "group", "adjust"),
    *("strata", "entry", "follow_up", "censored", "trials", "weights", "survey_weights", "order"),
)
"""A study names its stored results by all its settings. Format 1 has none of these."""


def _as_words(value: object) -> object:
    """Accept one word for a list of one, and numbers for words: `missing: -999`."""
    values = value if isinstance(value, list | tuple) else [value]
    return tuple(str(each) if type(each) in (int, float) else each for each in values)


Words = Annotated[tuple[str, ...], BeforeValidator(_as_words)]


class ReadOptions(Settings):
    """How a file is written. Whatever is left unset is detected."""

    encoding: str | None = None
    delimiter: str | None = None
    sheet: str | None = None
    decimal: DecimalMark | None = None
    dates: DateOrder | None = None
    missing: Words = ()
    """Values that stand for a missing one, besides the usual; COLUMN=VALUE for one column."""
    header: PositiveInt | None = None
    """The line that holds the names."""
    no_header: bool = False
    transpose: bool = False
    as_is: bool = False
    """Keep rows that look like units or totals, and levels that differ by letter case."""

    @model_serializer(mode="wrap")
    def _as_stored(self, dump: SerializerFunctionWrapHandler) -> dict[str, Any]:
        settings = dump(self).items()
        return {key: value for key, value in settings if value or key not in _LEFT_OUT_UNLESS_SET}


class TableOptions(ReadOptions):
    """How a file is written, and what its columns are."""

    target: str
    include: Words = ()
    exclude: Words = ()
    numeric: Words = ()
    categorical: Words = ()
    drop_missing: bool = False
    outcome: OutcomeName | None = None
    event: str | None = None
    """The column that tells events from censored times, or COLUMN=VALUE."""
    exposure: str | None = None
    group: str | tuple[str, ...] | None = None
    """One column or several, as a list or parted by commas."""
    adjust: Words = ()
    strata: str | None = None
    entry: str | None = None
    follow_up: str | None = None
    """The column that holds the time of a row whose target is empty, because it is censored."""
    censored: Words = ()
    """The values of `event` that mark a censored time. Any third value is a competing event."""
    trials: str | None = None
    weights: str | None = None
    survey_weights: str | None = None
    order: Words = ()
    """Levels from lowest to highest, as A,B,C or COLUMN=A,B,C."""
