"""Files that commit ac956a5 stored, in format version 1, open whole."""

import io
import shutil
from pathlib import Path

import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

from tests.released.test_files import STUDY, abcbf

FILES = Path(__file__).parent / "ac956a5"


@pytest.fixture(autouse=True)
def in_a_copy(tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(FILES, tmp_path / "files"))


@pytest.mark.parametrize("target", ["amount", "passed", "grade", "visits", "time"])
def test_a_saved_selection_predicts_what_it_did(target):
    predicted = pd.read_csv(io.StringIO(abcbf(f"predict {target} new.csv")))
    assert_frame_equal(predicted, pd.read_csv(f"{target}-predicted.csv"))


def test_select_writes_over_a_released_folder_with_the_released_columns():
    select = "select table.csv --target passed --include dose,site,age,noise --jobs 1"
    printed = pd.read_csv(io.StringIO(abcbf(f"{select} --format csv --out passed")))
    assert list(printed) == list(pd.read_csv("passed.csv"))
    for name in ("inclusion", "draws", "findings"):
        old, new = (
            pd.read_parquet(root / "passed" / f"{name}.parquet") for root in (FILES, Path())
        )
        assert set(old) <= set(new)


def test_a_study_is_reported_with_every_method_that_it_stored():
    (STUDY / "report.html").unlink()
    shutil.rmtree(STUDY / "tables")
    abcbf("report study.yaml")
    old, new = (pd.read_csv(root / STUDY / "tables" / "metrics.csv") for root in (FILES, Path()))
    assert_frame_equal(new[old.columns], old)
