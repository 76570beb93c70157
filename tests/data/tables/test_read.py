"""Every ordinary way of saving a table gives the numbers that were saved."""

import gzip
import io

import numpy as np
import openpyxl
import pandas as pd
import pytest

from abcbf_cli.data.tables import frame
from abcbf_cli.errors import AbcbfWarning, InputError

pytestmark = pytest.mark.filterwarnings("error::abcbf_cli.errors.AbcbfWarning")

ROWS = 30
STEPS = np.arange(ROWS)
TABLE = pd.DataFrame(
    {
        "größe": np.where(STEPS == 4, np.nan, 1000.25 + 13 * (STEPS * 7 % ROWS)),
        "city": np.array(["Köln", "New York, NY", "Zürich"])[STEPS % 3],
        "member": STEPS % 4 == 0,
        "day": pd.Timestamp("2024-01-01") + pd.to_timedelta(STEPS * 3, "D"),
        "y": STEPS / 8 - 1,
    }
)
EXPECTED = np.column_stack([TABLE["größe"], STEPS % 3, TABLE["member"], 19723 + STEPS * 3])


def text(**options):
    return TABLE.to_csv(**{"index": False} | options)


def binary(method, table=TABLE, **options):
    file = io.BytesIO()
    getattr(table, method)(file, **options)
    return file.getvalue()


def with_line(number, line):
    lines = text().splitlines()
    return "\n".join([*lines[: number - 1], line, *lines[number - 1 :]])


def assert_is_the_table(table):
    assert table.data.names == table.columns == ("größe", "city", "member", "day")
    assert table.without_response == 0
    np.testing.assert_array_equal(table.data.x, EXPECTED)
    np.testing.assert_array_equal(table.data.y, TABLE["y"])
    assert table.encoding.variables[1].levels == ("Köln", "New York, NY", "Zürich")


SAVINGS = {
    "clean": text(),
    "semicolons and decimal commas": text(sep=";", decimal=","),
    "quoted decimal commas": text(decimal=","),
    "tabs": text(sep="\t"),
    "bars": text(sep="|"),
    "byte-order mark": text().encode("utf-8-sig"),
    "utf-16": text(sep="\t").encode("utf-16"),
    "utf-16 without a mark": text().encode("utf-16-be"),
    "utf-32": text().encode("utf-32"),
    "windows lines": text(lineterminator="\r\n"),
    "old mac lines": text(lineterminator="\r"),
    "stray spaces": text(sep=";", quoting=1).replace(";", " ; "),
    "title": "Survey of 2024,,,,\n\n" + text(),
    "title that is the target": "y\n" + text(),
    "details that name the target": "Response,y,mg\n" + text(),
    "comments": "# made by hand, in May\n" + text(),
    "sep line": "sep=;\n" + text(sep=";"),
    "empty rows": with_line(5, "") + "\n,,,,\n,,,,\n\n",
    "repeated header": with_line(9, "größe,city,member,day,y"),
    "trailing delimiter": text().replace("\n", ",\n"),
    "row names": text(index=True),
    "write.table": text(index=True, index_label=False, sep=" ", na_rep="NA"),
    "target in capitals": text().replace(",y\n", ",Y \n"),
    "day first": text(date_format="%d/%m/%Y"),
    "month first": text(date_format="%m/%d/%Y"),
    "gzip": gzip.compress(text().encode()),
    "parquet": binary("to_parquet"),
    "parquet with an index": binary("to_parquet", TABLE.set_axis([f"r{i}" for i in STEPS])),
    "parquet with categories": binary(
        "to_parquet",
        TABLE.astype({"city": pd.CategoricalDtype(["Zürich", "Köln", "New York, NY"])}),
    ),
    "feather": binary("to_feather"),
    "excel": binary("to_excel", index=False),
    "excel, off the corner": binary("to_excel", index=False, startrow=2, startcol=1),
}


@pytest.mark.parametrize("saving", SAVINGS)
def test_a_saving_gives_the_table(load, saving):
    assert_is_the_table(load(SAVINGS[saving]))


def test_a_code_page_is_named_unless_it_is_given(load):
    with pytest.warns(AbcbfWarning, match="read as cp1252.*--encoding"):
        assert_is_the_table(load(text().encode("cp1252")))
    assert_is_the_table(load(text().encode("mac_roman"), encoding="mac_roman"))


@pytest.mark.parametrize(("target", "page"), [("цена", "cp1251"), ("価格", "cp932")])
def test_the_target_tells_the_code_page(load, target, page):
    content = f"x,{target}\n" + "".join(f"{row % 5},{row}\n" for row in STEPS)
    with pytest.warns(AbcbfWarning, match=page):
        assert load(content.encode(page), target).encoding.target == target


@pytest.mark.parametrize("footer", ["Total,,,,24.375", "Source: our own survey"])
def test_a_footer_is_left_out_and_named(load, footer):
    with pytest.warns(AbcbfWarning, match="line 32"):
        assert_is_the_table(load(text() + footer))


def test_rows_that_only_resemble_a_total_or_the_header_stay(load):
    assert load("x,y\n" + "Partial,1\nTotal,2\n" * 15).data.n == 30
    assert load("0,1\n" + "0,1\n1,0\n" * 15, target="1").data.n == 30


def test_the_sheet_with_the_target_is_read(load):
    book = openpyxl.load_workbook(io.BytesIO(SAVINGS["excel"]))
    book.create_sheet("Notes", 0).append(["Read me"])
    file = io.BytesIO()
    book.save(file)
    assert_is_the_table(load(file.getvalue()))
    with pytest.raises(InputError, match="did you mean 'Notes'"):
        load(file.getvalue(), sheet="Note")


def test_repeated_names_are_numbered(load):
    with pytest.warns(AbcbfWarning, match="'city'"):
        assert load(text().replace("member", "city")).columns[1:3] == ("city", "city (2)")


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        ("", {}, "is empty"),
        ("a,y\n", {}, "no rows"),
        (with_line(7, "1,K\0ln,True,2024-01-01,1"), {}, "line 7 holds a zero byte"),
        (text(), {"header": 99}, "nothing on line 99"),
        (b"\x89PNG\0\0\xff", {}, "not a CSV"),
        (SAVINGS["parquet"][:200], {}, "cannot be read as Parquet"),
        (SAVINGS["gzip"][:50], {}, "cannot be read as gzip"),
        (SAVINGS["excel"][:200], {}, "cannot be read as Excel"),
        (with_line(7, "1,Köln,True,2024-01-01,1,5"), {}, "line 7 has 6 cells"),
        (with_line(7, "1,Köln,True"), {}, "line 7 has 3 cells"),
        (with_line(7, '1,"Köln,True,2024-01-01,1'), {}, "line 7: a quotation mark"),
        (text().replace("city", "y"), {}, "several columns named 'y'"),
        (text(sep=";", decimal=","), {"target": "citi"}, "did you mean 'city'"),
        ("A title\n" + text(), {"target": "citi"}, "did you mean 'city'"),
        (text(), {"encoding": "ascii"}, "not valid ascii"),
        (text(), {"encoding": "klingon"}, "not a known"),
        (text(), {"delimiter": ";;"}, "one character"),
    ],
    ids=lambda value: value if isinstance(value, str) and len(value) < 30 else "",
)
def test_a_bad_file_gets_its_cause(load, content, options, message):
    with pytest.raises(InputError, match=message):
        load(content, **options)


@pytest.mark.parametrize("saving", ["clean", "gzip", "parquet", "feather", "excel"])
@pytest.mark.parametrize(("limit", "value"), [("CELLS", 100), ("COLUMNS", 4)])
def test_a_table_past_a_limit_is_refused(load, monkeypatch, saving, limit, value):
    monkeypatch.setattr(frame, f"MAX_{limit}", value)
    with pytest.raises(InputError, match=f"limit for a table is {value:,} {limit.lower()}"):
        load(SAVINGS[saving])
