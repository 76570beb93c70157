"""An order of levels that a file declares reaches the interpreter."""

import shutil
import subprocess

import numpy as np
import pandas as pd
import polars as pl
import pyreadstat
import pytest

from abcbf_cli.data.tables.cells import Interpreter
from abcbf_cli.data.tables.memory import as_frame
from abcbf_cli.data.tables.options import ReadOptions
from abcbf_cli.data.tables.read import read_frame

LEVELS = ["low", "unused", "mid", "high"]
ANSWERS = ["high", "low", None, "mid"] * 6
ORDER = ("low", "mid", "high")
TABLE = pd.DataFrame(
    {"ranked": pd.Categorical(ANSWERS, LEVELS, True), "plain": pd.Categorical(ANSWERS, LEVELS)}
)


def orders(frame, **options):
    interpreter = Interpreter(frame, ReadOptions(**options))
    return [interpreter.declared_order(name) for name in frame.columns]


def read(path):
    return read_frame(path, ReadOptions(), [])


def test_tables_in_memory():
    assert orders(as_frame(TABLE)) == [ORDER, ()]
    assert orders(as_frame(pl.DataFrame(pl.Series("a", ANSWERS, pl.Enum(LEVELS))))) == [ORDER]
    mixed = pd.Categorical([2, "many", 1], [1, 2, "many"], ordered=True)
    assert orders(as_frame(pd.DataFrame({"a": mixed}))) == [("1", "2", "many")]


def test_parquet_and_feather(tmp_path):
    TABLE.to_parquet(tmp_path / "parquet", row_group_size=5)
    TABLE.to_feather(tmp_path / "feather")
    assert orders(read(tmp_path / "parquet")) == orders(read(tmp_path / "feather")) == [ORDER, ()]


def test_only_levels_that_remain_are_listed():
    frame = as_frame(TABLE)
    assert orders(frame, missing="mid")[0] == ("low", "high")
    assert orders(frame.take(np.array(ANSWERS) != "low"))[0] == ("mid", "high")


def test_ordinal_variables_of_spss(tmp_path):
    codes = pd.DataFrame(dict.fromkeys(TABLE, (10.0, 1.0, np.nan, 2.0) * 6))
    pyreadstat.write_sav(
        codes,
        tmp_path / "saved",
        variable_value_labels={name: {10: "high", 1: "low", 2: "mid"} for name in codes},
        variable_measure={"ranked": "ordinal", "plain": "nominal"},
    )
    frame = read(tmp_path / "saved")
    assert orders(frame) == [ORDER, ()]
    assert Interpreter(frame, ReadOptions()).coded_order("plain") == ORDER


@pytest.mark.skipif(not shutil.which("Rscript"), reason="needs R, to write the file")
def test_ordered_factors(tmp_path):
    program = """f <- factor(c("high", "low", NA, "mid"), c("low", "unused", "mid", "high"))
        saveRDS(data.frame(ranked = ordered(f, levels(f)), plain = f), "saved")"""
    subprocess.run(["Rscript", "-e", program], cwd=tmp_path, check=True)
    assert orders(read(tmp_path / "saved")) == [ORDER, ()]
