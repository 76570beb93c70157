"""What openpyxl's quick mode does not tell of a sheet: merged cells and formulas without values."""

import re

from openpyxl.utils.cell import coordinate_to_tuple, range_boundaries

Range = tuple[int, int, int, int]
"""The first and the last row, then the first and the last column, counted from 1."""

_MERGED = re.compile(rb'<(?:\w+:)?mergeCell ref="([A-Z]+\d+:[A-Z]+\d+)"')
_ANY_FORMULA = re.compile(rb"<(?:\w+:)?f[ >/]")
_FORMULA = re.compile(
    rb"<(?:\w+:)?c ([^>]*)>\s*<(?:\w+:)?f\b(?:[^>]*/>|[^>]*>[^<]*</(?:\w+:)?f>)"
    rb"\s*(?:<(?:\w+:)?v>([^<]*))?"
)
_CELL = re.compile(rb'\br="([A-Z]+\d+)"')


def merged_ranges(sheet: bytes) -> list[Range]:
    bounds = (range_boundaries(each.decode()) for each in _MERGED.findall(sheet))
    return [(top, bottom, left, right) for left, top, right, bottom in bounds]


def uncalculated(sheet: bytes, recalculates: bool) -> set[tuple[int, int]]:
    """Return the row and column of each formula whose value was never worked out.

    Some programs store 0 for every formula, and ask Excel to recalculate on opening.
    """
    formulas = _FORMULA.findall(sheet) if _ANY_FORMULA.search(sheet) else []
    all_zero = recalculates and all(value in (b"", b"0") for _, value in formulas)
    lacking = (
        _CELL.search(attributes)
        for attributes, value in formulas
        if all_zero or not (value or b't="str"' in attributes)
    )
    return {coordinate_to_tuple(cell[1].decode()) for cell in lacking if cell}
