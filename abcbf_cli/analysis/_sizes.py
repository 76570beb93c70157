"""The sizes of effects, as rows of a table and in plain words."""

from typing import TYPE_CHECKING, Any

import numpy as np

from abcbf_cli.analysis.selection import Selection
from abcbf_cli.data.tables.encoding import Variable
from abcbf_cli.report.ticks import number
from abcbf_cli.selection._sizes import Size

if TYPE_CHECKING:
    import pyarrow as pa

COLUMNS = ("variable", "from", "to", "measure", "estimate", "lower", "upper")
MOST_OTHERS = 30
"""Of the columns that are neither found nor adjusted for, so many of the likeliest get a size."""

_BETWEEN = {
    "quartiles": "from {start} to {end}, the lower and upper quartile",
    "values": "from {start} to {end}",
    "levels": "for {end} against {start}, the commonest level",
}


def found(selection: Selection) -> list[int]:
    """Return the members of all findings."""
    return [int(each) for finding in selection.findings or () for each in finding.members]


def others(selection: Selection, most: int = MOST_OTHERS) -> list[int]:
    """Return the likeliest variables that are neither found nor adjusted for."""
    if (posterior := selection.posterior) is None:
        return []
    named = {*found(selection), *selection.table.data.adjust}
    ranked = selection.ranking.tolist()
    return [each for each in ranked if each not in named and each in posterior.candidate][:most]


def size_records(selection: Selection) -> list[dict[str, Any]]:
    """Return rows with the `COLUMNS`: of the findings, the adjusted columns, and then others."""
    records = []
    for position in (*found(selection), *selection.table.data.adjust, *others(selection)):
        variable = selection.table.encoding.variables[position]
        for size in selection.sizes(position):
            ends = (value(variable, each) for each in (size.start, size.end))
            cells = (*ends, measure(selection, size), size.estimate, size.lower, size.upper)
            records.append(dict(zip(COLUMNS, (variable.name, *cells), strict=True)))
    return records


def sizes_table(selection: Selection) -> "pa.Table":
    """Return the content of `effects.parquet`. `from` and `to` are text, as levels are."""
    import pyarrow as pa

    records = [
        each | {end: str(each[end]) for end in ("from", "to")} for each in size_records(selection)
    ]
    types = [pa.string()] * 4 + [pa.float64()] * 3
    return pa.Table.from_pylist(records, pa.schema(zip(COLUMNS, types, strict=True)))


def value(variable: Variable, coded: float) -> str | float:
    """Return a value as the user's table has it."""
    if variable.tick:
        return "present" if coded else "missing"
    if variable.kind == "category":
        return (*variable.levels, "(rare levels)")[round(coded)]
    if variable.kind == "date":
        moment = np.datetime64(round(coded * 86400), "s").astype("M8[m]")
        return str(moment).removesuffix("T00:00")
    return int(coded) if coded.is_integer() and abs(coded) < 1e15 else coded


def ends(selection: Selection, size: Size) -> tuple[str, str]:
    """Write the two values that a size compares, with no more digits than their distance needs."""
    variable = selection.table.encoding.variables[size.variable]

    def written(coded: float) -> str:
        own = value(variable, coded)
        if isinstance(own, str):
            return own
        short = _plain(number(own, 1 if isinstance(own, int) else abs(size.end - size.start) / 100))
        return short.rstrip("0").removesuffix(".") if "." in short and "e" not in short else short

    return written(size.start), written(size.end)


def measure(selection: Selection, size: Size) -> str:
    if size.classes is None:
        return size.measure
    one, other = (selection.table.encoding.classes[each] for each in size.classes)
    return f"{size.measure} of {one} against {other}"


def figures(size: Size) -> tuple[str, str, str]:
    """Write the estimate and its limits, with the digits that the interval supports."""
    values = (size.estimate, size.lower, size.upper)
    if size.measure == "difference":
        step = max((size.upper - size.lower) / 20, abs(size.estimate) * 1e-6)
        estimate, lower, upper = (_plain(number(each, step)) for each in values)
    else:
        estimate, lower, upper = (ratio(each, size.upper < 1.05 * size.lower) for each in values)
    return estimate, lower, upper


def ratio(value: float, fine: bool = False) -> str:
    step = 10 * value if value < 0.1 else 1 if value < 10 else value
    return _plain(number(value, step * (0.001 if fine else 0.01)))


def comparison(selection: Selection, size: Size) -> str:
    """Say briefly what a size compares."""
    start, end = ends(selection, size)
    said = f"{end} against {start}" if size.between == "levels" else f"{start} to {end}"
    if size.classes is None:
        return said
    return f"{said}; {measure(selection, size).removeprefix(size.measure + ' of ')}"


def sentence(selection: Selection, size: Size) -> str:
    """Say `odds ratio 2.50 (1.20 to 5.21) from 31 to 55, the lower and upper quartile`."""
    (estimate, lower, upper), (start, end) = figures(size), ends(selection, size)
    between = _BETWEEN[size.between].format(start=start, end=end)
    return f"{measure(selection, size)} {estimate} ({lower} to {upper}) {between}"


def sentences(selection: Selection, variable: int, most: int) -> list[str]:
    """Say a variable's sizes; of more than `most`, the largest."""
    sizes = selection.sizes(variable) if most else []
    largest = sorted(sizes, key=lambda each: -each.magnitude)[: most - (len(sizes) > most)]
    said = [sentence(selection, each) for each in sizes if each in largest]
    rest = len(sizes) - len(said)
    return said + [f"and {rest:,} smaller ones, which --effects lists"] * bool(rest)


def _plain(written: str) -> str:
    written = written.replace("\N{MINUS SIGN}", "-")
    return written if written.strip("-0.") else written.lstrip("-")
