"""Dates, labels and nesting in typed files, and the limits on what a file may swell to."""

import datetime
import io
import json
import shutil
import subprocess

import numpy as np
import openpyxl
import pandas as pd
import pyarrow as pa
import pyreadstat
import pytest
from pyarrow import feather, parquet

from abcbf_cli.data.tables import capacity, delimited
from abcbf_cli.errors import AbcbfWarning, InputError

pytestmark = pytest.mark.filterwarnings("error::abcbf_cli.errors.AbcbfWarning")
needs_r = pytest.mark.skipif(not shutil.which("Rscript"), reason="needs R, to write the file")

STEPS = np.arange(30.0)
Y = STEPS * 11 % 30 / 8


@pytest.fixture
def saved(tmp_path):
    def saved(form, x, **options):
        getattr(pyreadstat, f"write_{form}")(pd.DataFrame({"x": x, "y": Y}), file, **options)
        return file.read_bytes()

    file = tmp_path / "saved"
    return saved


@pytest.fixture
def from_r(tmp_path):
    def from_r(program):
        subprocess.run(["Rscript", "-e", program], cwd=tmp_path, check=True)
        return (tmp_path / "saved").read_bytes()

    return from_r


def arrow(write, columns, **options):
    write(pa.table(columns), file := io.BytesIO(), **options)
    return file.getvalue()


@pytest.mark.parametrize(
    ("form", "display", "per_hour"),
    [
        ("sav", "TIME10", 3600),
        ("sav", "DTIME11", 3600),
        ("xport", "TIME8", 3600),
        ("dta", "%tcHH:MM", 3_600_000),
    ],
)
def test_a_duration_does_not_wrap(load, saved, form, display, per_hour):
    content = saved(form, 7.5 * STEPS * per_hour, variable_format={"x": display})
    np.testing.assert_array_equal(load(content).data.x[:, 0], 7.5 * STEPS)


@pytest.mark.parametrize("form", ["sav", "dta", "xport"])
def test_moments_keep_their_day_and_hour(load, saved, form):
    content = saved(form, pd.date_range("1970-01-01", periods=30, freq="18h"))
    np.testing.assert_allclose(load(content).data.x[:, 0], 0.75 * STEPS)


def test_an_impossible_date_costs_one_cell(load, saved):
    days = np.where(STEPS == 6, 1.9e12, STEPS)
    stata = saved("dta", days + 3653, variable_format={"x": "%td"})
    seconds = pa.array((days * 86_400).astype(int), pa.timestamp("s"))
    for content in (stata, arrow(feather.write_feather, {"x": seconds, "y": Y})):
        with pytest.warns(AbcbfWarning, match="row 7, column 'x': a date outside"):
            x = load(content).data.x[:, 0]
        np.testing.assert_array_equal(x, np.where(STEPS == 6, np.nan, STEPS))


def test_the_last_day_of_spark(load):
    ends = [datetime.datetime(9999, 12, 31), datetime.datetime(1970, 1, 2)] * 15
    content = arrow(parquet.write_table, {"x": ends, "y": Y}, use_deprecated_int96_timestamps=True)
    assert load(content).data.x[:2, 0].tolist() == [(ends[0] - ends[1]).days + 1, 1]


@needs_r
def test_the_times_of_strptime(load, from_r):
    content = from_r("""d <- data.frame(y = sin(1:30))
        d$x <- strptime(c(NA, sprintf("1971-02-%02d 06:00", 1:28), "no"), "%F %R", "UTC")
        saveRDS(d, "saved")""")
    np.testing.assert_array_equal(
        load(content).data.x[:, 0], [np.nan, *STEPS[:28] + 396.25, np.nan]
    )


@pytest.mark.parametrize(
    ("values", "labels", "codes"),
    [
        ([1, 2, 3, 4, 5, 8], {1: "low", 5: "high", 8: "Don't know"}, [8]),
        ([1, 2, 3, 4, 5, 6], {1: "low", 5: "high", 6: "Not applicable"}, [6]),
        ([1, 2, 3, 4, 5, 8], {1: "gar nicht", 5: "sehr", 8: "weiß nicht"}, [8]),
        ([-2, -1, 0, 10, 25, 40], {-2: "trifft nicht zu", -1: "verweigert"}, [-2, -1]),
        ([20, 30, 40, 50, 60, 99], {99: "Refused"}, [99]),
        ([1, 2, 3, 4, 5, 7], {1: "low", 7: "7 or more"}, []),
        ([-2, -1, 0, 1, 2, 0], {-2: "left", 2: "right"}, []),
        ([1, 2, 3, 4, 5, 3], {1: "low", 3: "middle", 5: "high"}, []),
    ],
)
def test_labels_for_no_answer_are_named_once(load, saved, recwarn, values, labels, codes):
    content = saved("sav", np.tile(values, 5) * 1.0, variable_value_labels={"x": labels})
    np.testing.assert_array_equal(load(content).data.x[:6, 0], values)
    assert len(recwarn) == bool(codes)
    for code in codes:
        assert f"{code} ('{labels[code]}')" in str(recwarn[0].message)
        assert f"--missing x={code}" in str(recwarn[0].message)
    mended = load(content, missing=[f"x={code}" for code in codes])
    assert not mended.notes
    np.testing.assert_array_equal(np.isnan(mended.data.x[:6, 0]), np.isin(values, codes))


def test_one_code_without_a_label_leaves_categories(load, saved):
    labels = {"x": {1: "N", 2: "S", 3: "E"}}
    content = saved("sav", np.where(STEPS == 6, 7, STEPS % 3 + 1), variable_value_labels=labels)
    with pytest.warns(AbcbfWarning, match="7 has no label.*--missing x=7"):
        assert load(content).encoding.variables[0].levels == ("7", "E", "N", "S")
    assert load(content, missing=["x=7", "x=2"]).encoding.variables[0].levels == ("E", "N")


@pytest.mark.parametrize("write", [parquet.write_table, feather.write_feather])
def test_a_struct_gives_a_column_for_each_field(load, write):
    records = [{"a": step / 2, "b": {"c": "uv"[step % 2]}} for step in range(29)]
    table = load(arrow(write, {"s": [*records, None], "y": Y}))
    assert table.columns == ("s.a", "s.b.c")
    np.testing.assert_array_equal(table.data.x[-2:], [[14, 0], [np.nan, np.nan]])


@pytest.mark.parametrize("orient", ["records", "list", "split"])
def test_a_table_deep_in_json(load, orient):
    inner = pd.DataFrame({"x": STEPS / 2, "y": Y}).to_dict(orient)
    for outer in ({"result": {"rows": inner, "n": 30}}, {"a": {"b": {"c": inner}}, "ok": True}):
        content = json.dumps({"meta": {"version": 1, "links": [{"to": "next"}]}, **outer})
        np.testing.assert_array_equal(load(content).data.y, Y)


@needs_r
@pytest.mark.parametrize("separator", ["\\t", " ", ","])
def test_the_escapes_of_write_table(load, from_r, separator):
    content = from_r(rf"""x <- c('5" disk', '12"', 'say "a", "b"', "C:\\new", "D:\\")
        write.table(data.frame(x, y = sin(1:30)), "saved", sep = "{separator}")""")
    levels = ('12"', '5" disk', "C:\\new", "D:\\", 'say "a", "b"')
    assert load(content).encoding.variables[0].levels == levels


def test_long_lines_and_cells_name_their_limit(load, monkeypatch):
    with pytest.raises(InputError, match="line 3: a cell is longer than the limit of 131,072"):
        load("x,y\n1,2\n" + "a" * 200_000 + ",3\n")
    with pytest.raises(InputError, match="one long line"):
        load("1.5," * 300_000)
    monkeypatch.setattr(delimited, "_LONGEST_LINE", 2_000_000)
    with pytest.raises(InputError, match="line 2 is too long: the limit is 2 MB"):
        load("x,y\n" + "1.5," * 600_000 + "\n1,2\n")


def test_records_with_next_to_no_keys_in_common_are_refused(load):
    with pytest.raises(InputError, match=r"4,001 different keys, and the limit"):
        load(json.dumps([{f"key {at}": 1, "y": at} for at in range(4000)]))


@pytest.mark.parametrize("cell", ["XFD1", "XFD5", "XFD90"])
def test_a_stray_cell_is_named(load, cell):
    book = openpyxl.Workbook()
    for row in [("x", "y"), *((step, step % 7) for step in range(100))]:
        book.active.append(row)
    book.active[cell] = "x"
    book.save(file := io.BytesIO())
    with pytest.raises(InputError, match=f"the cell {cell} lies far.*limit is 1,000"):
        load(file.getvalue())


@pytest.mark.parametrize(
    "kind", ["text", "list", "keys", "index", pytest.param("R", marks=needs_r)]
)
def test_what_swells_when_decoded_is_refused_first(load, from_r, monkeypatch, kind):
    monkeypatch.setattr(capacity, "free_memory", lambda: 200_000_000)
    text = pa.DictionaryArray.from_arrays(np.zeros(5000, np.int32), ["a" * 100_000])
    if kind in ("text", "list"):
        text = text if kind == "text" else pa.ListArray.from_arrays(np.arange(5001), text)
        content = arrow(parquet.write_table, {"x": text, "y": np.ones(5000)}, store_schema=False)
    elif kind == "R":
        content = from_r('saveRDS(data.frame(x = 1:1e8, y = 1:1e8), "saved")')
    else:
        records = {f"row {at}": {f"key {at}": 1, "y": at} for at in range(3000)}
        content = json.dumps(records if kind == "index" else list(records.values()))
    with pytest.raises(InputError, match=r"too large.*0\.2 GB is free, which is the limit"):
        load(content)
