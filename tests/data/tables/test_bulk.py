"""Arrow's reading of a text file is the careful reader's, and a large table is held once."""

import csv
import io
import subprocess
import sys
import tracemalloc
import warnings

import numpy as np
import pandas as pd
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from abcbf_cli.data.tables import bulk, capacity, read
from abcbf_cli.data.tables.content import Content
from abcbf_cli.data.tables.options import TableOptions
from abcbf_cli.data.tables.prepare import load_table
from abcbf_cli.errors import InputError

KINDS = [
    ["1.5", "-2.25", "1e-3", "+7", ".5", "0.1234567890123456789"],
    ["1", "2", "007", "7", "12345678901234567890"],
    ["1.234", "2.500", "7"],
    ["1,5", "-2,25", "3"],
    ["1,234", "2,500"],
    ["1,234.5", "7"],
    ["High", "HIGH", "low", "Köln, NRW", 'say "no"'],
    ["2024-01-31", "2023-12-01"],
    ["True", "False"],
    ["None", ""],
    ["0", "1"],
]
STRAYS = ["", "NA", "n/a", "?", " ", " 3", "3 ", "inf", "0x1F", "1_0", "lost", "-999", "a\nb", "-"]


@st.composite
def files(draw):
    rng = np.random.default_rng(draw(st.integers(0, 2**32)))
    kinds = draw(st.lists(st.sampled_from(KINDS), min_size=1, max_size=4))
    rows = [[*map(rng.choice, kinds), row * 7 % 11] for row in range(90)]
    for stray in draw(st.lists(st.sampled_from(STRAYS), max_size=2)):
        rows[rng.integers(90)][rng.integers(len(kinds) + 1)] = stray
    header = [*"abcd"[: len(kinds)], "y"]
    for odd in draw(st.lists(st.sampled_from([[], header, ["note"], header * 2]), max_size=1)):
        rows.insert(draw(st.sampled_from([70, 90])), odd)
    text = io.StringIO()
    csv.writer(
        text,
        delimiter=draw(st.sampled_from(",;\t")),
        lineterminator=draw(st.sampled_from(["\n", "\r\n"])),
        quoting=draw(st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL])),
    ).writerows([*draw(st.sampled_from([[], [["A title"], []]])), header, *rows])
    return text.getvalue().encode(draw(st.sampled_from(["utf-8", "utf-8-sig"])))


def outcome(load, content, options):
    try:
        with warnings.catch_warnings(action="ignore"):
            table = load(content, **options)
    except InputError as error:
        return str(error)
    numbers = (table.data.x, table.data.y, table.lines)
    return table.encoding, table.set_aside, table.notes, [each.tobytes() for each in numbers]


@settings(max_examples=80, deadline=None, derandomize=True, suppress_health_check=[*HealthCheck])
@given(
    files(),
    st.sampled_from(
        [{}, {}, {"categorical": "a"}, {"decimal": ","}, {"missing": ["-999", "lost"]}]
    ),
)
def test_both_readers_give_one_result(load, monkeypatch, content, options):
    monkeypatch.setattr(bulk, "_PIECE", 300)
    monkeypatch.setattr(read, "_WORTH_ARROW", 10**9)
    careful = outcome(load, content, options)
    monkeypatch.setattr(read, "_WORTH_ARROW", 0)
    assert outcome(load, content, options) == careful


@pytest.mark.parametrize(
    "options", [{}, {"sep": ";", "decimal": ","}, {"quoting": 1}, {"lineterminator": "\r\n"}]
)
def test_arrow_takes_ordinary_files(options):
    table = pd.DataFrame({"id": ["a, b", "c"] * 50, "x": [0.5, None] * 50, "y": range(100)})
    content = Content("table", table.to_csv(**options).encode())
    frame = bulk.read_bulk(content, TableOptions(target="y"), ["y"])
    np.testing.assert_array_equal(frame.columns["x"], table["x"])
    assert frame.columns["id"].cells() == list(table["id"])
    assert frame.as_written("y").cells()[-1] == "99"


@pytest.mark.parametrize("suffix", ["csv", "parquet"])
def test_a_table_is_held_once(tmp_path, monkeypatch, suffix):
    monkeypatch.setattr(bulk, "_PIECE", 50_000)
    values = np.random.default_rng(1).integers(0, 800, (20_000, 60)) / 8
    values[::9, 0] = np.nan
    path, table = tmp_path / "table", pd.DataFrame(values).add_prefix("x")
    getattr(table, f"to_{suffix}")(path, index=False)
    tracemalloc.start()
    x = load_table(path, TableOptions(target="x0", exclude="x5")).data.x
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    np.testing.assert_array_equal(x, np.delete(values[~np.isnan(values[:, 0])], [0, 5], axis=1))
    assert peak < 1.7 * values.nbytes


def test_pandas_is_not_imported(tmp_path):
    table = pd.DataFrame({"x": np.arange(70_000) / 7, "site": ["a", "b"] * 35_000, "y": 1.5})
    table.to_csv(tmp_path / "a")
    table[["x", "y"]].to_parquet(tmp_path / "b")
    program = (
        "import sys, pathlib; from abcbf_cli.data.tables import read, options\n"
        "for at in sys.argv[1:]: read.read_frame(pathlib.Path(at), options.ReadOptions(), 'y')\n"
        "print('abcbf_cli.data.tables.bulk' in sys.modules, 'pandas' in sys.modules)"
    )
    command = [sys.executable, "-c", program, tmp_path / "a", tmp_path / "b"]
    assert subprocess.check_output(command, text=True).split() == ["True", "False"]


@pytest.mark.parametrize("method", ["to_csv", "to_parquet", "to_feather"])
def test_a_table_past_the_memory_is_refused_with_its_size(load, monkeypatch, method):
    monkeypatch.setattr(read, "_WORTH_ARROW", 0)
    monkeypatch.setattr(capacity, "_PER_CELL", 100_000)
    monkeypatch.setattr(capacity, "free_memory", lambda: 2 * 10**9)
    file = io.BytesIO()
    table = pd.DataFrame({"x": np.arange(20_000) / 7, "y": 1.5})
    getattr(table, method)(file, **({"index": False} if method == "to_csv" else {}))
    with pytest.raises(InputError, match=r"20,000 rows by 2 columns .* 4\.0 GB .* 2\.0 GB is free"):
        load(file.getvalue())


def test_free_memory_is_within_the_machine():
    import psutil

    assert 10**7 < capacity.free_memory() <= psutil.virtual_memory().total
