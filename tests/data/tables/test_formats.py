"""The files of statistical packages, JSON and archives give the table that was saved."""

import bz2
import decimal
import gzip
import io
import json
import lzma
import shutil
import subprocess
import tarfile
import warnings
import zipfile

import numpy as np
import pandas as pd
import pyarrow as pa
import pyreadstat
import pytest
from pyarrow import feather, parquet

from abcbf_cli.errors import AbcbfWarning, InputError
from tests.shared import shared

pytestmark = pytest.mark.filterwarnings("error::abcbf_cli.errors.AbcbfWarning")

STEPS = np.arange(30)
TABLE = pd.DataFrame(
    {
        "dose": np.where(STEPS == 4, np.nan, STEPS * 7 % 30 / 4),
        "site": np.array(["Bern", "Köln", "Zug"])[STEPS % 3],
        "y": STEPS * 11 % 30 / 8,
    }
)
CSV = TABLE.to_csv(index=False).encode()


def assert_is_the_table(table):
    assert table.data.names[:2] == ("dose", "site")
    np.testing.assert_array_equal(table.data.x[:, :2], np.c_[TABLE["dose"], STEPS % 3])
    np.testing.assert_array_equal(table.data.y, TABLE["y"])
    assert table.encoding.variables[1].levels == ("Bern", "Köln", "Zug")


def zipped(files):
    with zipfile.ZipFile(file := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return file.getvalue()


def tarred():
    member = tarfile.TarInfo("table.csv")
    member.size = len(CSV)
    with tarfile.open(fileobj=(file := io.BytesIO()), mode="w:gz") as archive:
        archive.addfile(member, io.BytesIO(CSV))
    return file.getvalue()


def written(write):
    with warnings.catch_warnings(action="ignore"):
        write(file := io.BytesIO())
    return file.getvalue()


def streamed(file):
    table = pa.table(TABLE)
    with pa.ipc.new_stream(file, table.schema) as writer:
        writer.write(table)


RECORDS = json.loads(TABLE.to_json(orient="records"))
SAVINGS = {
    "bzip2": lambda: bz2.compress(CSV),
    "xz": lambda: lzma.compress(CSV),
    "zstd": lambda: pa.compress(CSV, "zstd", asbytes=True),
    "zip": lambda: zipped({"a/t.csv": CSV, "__MACOSX/a/._t.csv": "\0", "README.txt": "Hello"}),
    "zipped workbook": lambda: zipped({"t": written(lambda f: TABLE.to_excel(f, index=False))}),
    "tar": tarred,
    "feather 1": lambda: written(
        lambda file: feather.write_feather(TABLE.astype({"site": object}), file, version=1)
    ),
    "arrow stream": lambda: written(streamed),
    "json lines": lambda: gzip.compress(TABLE.to_json(orient="records", lines=True).encode()),
    "json columns": lambda: json.dumps(TABLE.to_dict("list")),
    "json rows": lambda: json.dumps([list(TABLE), *TABLE.to_numpy(object).tolist()]),
    "json within": lambda: json.dumps({"count": 30, "links": [{"a": 1}], "results": RECORDS}),
    "json with a comment": lambda: "// exported\n" + json.dumps(RECORDS),
    "json in utf-16": lambda: json.dumps(RECORDS, indent=1).encode("utf-16"),
    **{
        f"json by {orient}": lambda orient=orient: TABLE.to_json(orient=orient)
        for orient in ("records", "columns", "index", "split", "table")
    },
    **{
        f"stata {version}": lambda version=version: written(
            lambda file: TABLE.astype({"site": "category"}).to_stata(
                file, write_index=False, version=version
            )
        )
        for version in (114, 117, 118, 119)
    },
}


@pytest.mark.parametrize("saving", SAVINGS)
def test_a_saving_gives_the_table(load, saving):
    assert_is_the_table(load(SAVINGS[saving]()))


@pytest.mark.parametrize("saving", ["bzip2", "xz", "zstd", "zip", "json by records", "stata 118"])
def test_half_a_file_gets_one_message(load, saving):
    content = SAVINGS[saving]()
    with pytest.raises(InputError, match=r"cannot be read as|not valid JSON"):
        load(content[: len(content) // 2])


def test_an_archive_of_several_tables(load):
    content = zipped({"data/old.csv": "a,b\n1,2", "data/new.csv": CSV})
    with pytest.raises(InputError, match=r"'data/old\.csv', 'data/new\.csv'.*--sheet"):
        load(content)
    assert_is_the_table(load(content, sheet="new.csv"))


def test_nested_records_are_flattened(load):
    records = [{"patient": {"dose": each["dose"]}, "y": each["y"]} for each in RECORDS]
    assert load(json.dumps(records)).columns == ("patient.dose",)


def test_a_header_in_brackets_is_not_json(load):
    assert load(CSV.replace(b"dose", b"[dose]")).columns == ("[dose]", "site")


@pytest.mark.parametrize("form", ["sav", "zsav", "dta", "xport", "por"])
def test_labels_declared_gaps_and_dates(load, tmp_path, form):
    table = TABLE.assign(day=pd.date_range("1970-01-01", periods=30).date, scale=STEPS % 5 + 1.0)
    options = {"variable_value_labels": {"scale": {1: "never", 5: "always"}}}
    if form in ("xport", "por"):
        options, table = {}, table.replace("Köln", "Koeln")
    else:
        table["site"] = 9.0 - STEPS % 3
        options["variable_value_labels"]["site"] = {9: "Bern", 8: "Köln", 7: "Zug", 6: "Unused"}
        if form == "dta":
            table["dose"] = table["dose"].astype(object).fillna("a")
            options["missing_user_values"] = {"dose": ["a"]}
        else:
            table["dose"] = table["dose"].fillna(-99)
            options |= {"missing_ranges": {"dose": [-99]}, "compress": form == "zsav"}
    getattr(pyreadstat, "write_" + form.removeprefix("z"))(table, tmp_path / "saved", **options)
    prepared = load((tmp_path / "saved").read_bytes())
    expected = np.c_[TABLE["dose"], STEPS % 3, STEPS, STEPS % 5 + 1]
    np.testing.assert_array_equal(prepared.data.x, expected)
    kinds = [variable.kind for variable in prepared.encoding.variables]
    assert kinds == ["number", "category", "date", "number"]


def test_the_numbers_behind_labels_can_be_had(load, tmp_path):
    table = TABLE.assign(grade=STEPS % 3 + 1.0, status=STEPS % 2 * 1.0)
    labels = {"grade": {1: "low", 2: "mid", 3: "high"}, "status": {0: "in study", 1: "graft lost"}}
    pyreadstat.write_sav(table, tmp_path / "saved", variable_value_labels=labels)
    content = (tmp_path / "saved").read_bytes()
    assert load(content, "grade").encoding.classes == ("high", "low", "mid")
    np.testing.assert_array_equal(load(content, "grade", outcome="numeric").data.y, table["grade"])
    np.testing.assert_array_equal(load(content, numeric="grade").data.x[:, 2], table["grade"])
    np.testing.assert_array_equal(load(content, event="status").data.event, table["status"])


R_PROGRAM = """
i <- 0:29
d <- data.frame(dose = replace((i * 7) %% 30 / 4, 5, NA), y = (i * 11) %% 30 / 8)
d$site <- factor(c("Bern", "K\\u00f6ln", "Zug")[i %% 3 + 1], c("Zug", "Bern", "K\\u00f6ln", "none"))
d$day <- as.Date("1970-01-01") + replace(i, 2, NA)
d$at <- as.POSIXct("1970-01-01", tz = "UTC") + i * 43200
d$member <- replace(i %% 2 == 1, 3, NA)
d$visits <- replace(i %% 4L, 4, NA)
d$scaled <- scale(i %% 5, FALSE, 2)
d$arm <- structure(
  replace(i %% 2 + 1, 1, 9), labels = c(placebo = 1, drug = 2, refused = 9), na_values = 9,
  class = c("haven_labelled_spss", "haven_labelled", "vctrs_vctr", "double")
)
saveRDS(d, "gzip"); saveRDS(d, "xz", compress = "xz"); saveRDS(d, "ascii", ascii = TRUE)
saveRDS(d, "version 2", version = 2)
other <- cars; f <- function(x) x + 1; save(other, f, d, file = "workspace")
m <- cbind(a = i %% 7, y = d$y); rownames(m) <- paste0("s", i)
saveRDS(m, "matrix"); saveRDS(t(m), "sideways"); saveRDS(1:3, "vector")
"""


@pytest.fixture(scope="module")
def from_r(tmp_path_factory):
    if not shutil.which("Rscript"):
        pytest.skip("needs R, to write the files")
    folder = tmp_path_factory.mktemp("r")
    (folder / "write.R").write_text(R_PROGRAM)
    subprocess.run(["Rscript", "write.R"], cwd=folder, check=True)
    return lambda name: (folder / name).read_bytes()


@pytest.mark.parametrize("name", ["gzip", "xz", "ascii", "version 2", "workspace"])
def test_what_r_saves(load, from_r, name):
    table = load(from_r(name))
    assert_is_the_table(table)
    assert table.data.names[2:] == ("day", "at", "member", "visits", "scaled", "arm")
    expected = np.c_[STEPS, STEPS / 2, STEPS % 2, STEPS % 4, STEPS % 5 / 2, 1 - STEPS % 2]
    expected[[1, 2, 3, 0], [0, 2, 3, 5]] = np.nan
    np.testing.assert_array_equal(table.data.x[:, 2:], expected)
    assert table.encoding.variables[-1].levels == ("drug", "placebo")


def test_other_objects_of_r(load, from_r):
    np.testing.assert_array_equal(load(from_r("matrix")).data.x[:, 0], STEPS % 7)
    np.testing.assert_array_equal(load(from_r("sideways"), transpose=True).data.y, TABLE["y"])
    assert load(from_r("workspace"), "dist").columns == ("speed",)
    with pytest.raises(InputError, match="no data frame"):
        load(from_r("vector"))


@pytest.mark.parametrize(
    "name",
    [
        *("plain.json", "plain.csv.zip", "plain.dta", "plain.sav", "plain.rds"),
        *("sum_row.csv", "mean_and_sd_rows.csv", "units_row.csv"),
    ],
)
def test_files_from_other_programs(load, name):
    plain = load(shared("inputs", "plain.csv").read_bytes(), "response").data
    with warnings.catch_warnings(action="ignore", category=AbcbfWarning):
        data = load(shared("inputs", name).read_bytes(), "response").data
    np.testing.assert_array_equal(np.c_[data.x, data.y], np.c_[plain.x, plain.y])


@pytest.mark.parametrize("other", [pa.int8(), pa.int32(), pa.uint64(), pa.float32()])
def test_no_type_of_number_loses_digits(load, other):
    large = [2**31 - 1 - step % 7 for step in range(29)]
    money = [decimal.Decimal(step) / 10 for step in range(30)]
    columns = {"x": pa.array([*large, None], pa.int32()), "money": money}
    table = pa.table(columns | {"y": pa.array(STEPS).cast(other)})
    x = load(written(lambda file: parquet.write_table(table, file))).data.x
    np.testing.assert_array_equal(x, np.c_[[*large, np.nan], STEPS / 10])
