"""Files that commit dbfe204 stored, in format version 1, open whole."""

import io
import json
import shutil
from pathlib import Path

import pandas as pd
import pytest
from click.testing import CliRunner
from pandas.testing import assert_frame_equal

from abcbf_cli.cli.main import cli

FILES = Path(__file__).parent / "files"
STUDY = Path("results", "study")
TABLES = ["metrics", "summary", "variables", "diagnostics", "paths", "sets", "problems", "runs"]


@pytest.fixture(autouse=True)
def in_a_copy(tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(FILES, tmp_path / "files"))


def abcbf(command):
    result = CliRunner().invoke(cli, command.split(), catch_exceptions=False)
    assert result.exit_code == 0, result.output
    return result.stdout


def stored():
    paths = [*Path("simulations").glob("*.parquet"), *STUDY.glob("tasks/*/*.parquet")]
    return {path: path.read_bytes() for path in paths}


def assert_holds_the_released_rows(name, but=()):
    """A later version may add columns, and rows for metrics of its own."""
    old, new = (pd.read_parquet(root / STUDY / f"{name}.parquet") for root in (FILES, Path()))
    if "metric" in old:
        old = old[~old["metric"].isin(but)]
        new = new[new["metric"].isin(old["metric"])]
    old = old.drop(columns=list(but), errors="ignore").reset_index(drop=True)
    assert_frame_equal(new[old.columns].reset_index(drop=True), old)


@pytest.mark.parametrize("target", ["amount", "passed"])
def test_a_saved_selection_predicts_what_it_did(target):
    predicted = pd.read_csv(io.StringIO(abcbf(f"predict {target} new.csv")))
    assert_frame_equal(predicted, pd.read_csv(f"{target}-predicted.csv"))


def test_select_prints_and_saves_the_released_columns_over_a_released_folder():
    select = "select table.csv --target amount --exclude passed --jobs 1"
    columns = list(pd.read_csv("amount.csv"))
    assert abcbf(f"{select} --format csv --out amount").splitlines()[0] == ",".join(columns)
    for path in (FILES / "amount").iterdir():
        assert Path("amount", path.name).read_bytes() != path.read_bytes()
    for name in ("inclusion", "draws"):
        old, new = (
            pd.read_parquet(root / "amount" / f"{name}.parquet") for root in (FILES, Path())
        )
        assert set(old) <= set(new)
    [first, *_] = json.loads(abcbf(f"{select} --format json --fdr 0.1"))
    assert set(first) == {*columns, "q_value"}


def test_a_study_is_evaluated_as_it_was():
    before = stored()
    for name in TABLES:
        (STUDY / f"{name}.parquet").unlink()
    abcbf("evaluate study.yaml")
    for name in TABLES:
        assert_holds_the_released_rows(name)
    assert stored() == before


def test_a_study_is_reported():
    (STUDY / "report.html").unlink()
    shutil.rmtree(STUDY / "tables")
    abcbf("report study.yaml")
    assert "adaptive" in (STUDY / "report.html").read_text(encoding="utf-8")
    assert (STUDY / "tables" / "metrics.csv").exists()


def test_a_study_resumes_and_computes_the_same_numbers_for_what_it_lacks():
    lost = [min(STUDY.glob(f"tasks/{pattern}")) for pattern in ("abc-*/draws-*", "bart-*/fit.*")]
    for path in lost:
        path.unlink()
    before = stored()
    abcbf("run study.yaml --jobs 1")
    after = stored()
    assert {path: after[path] for path in before} == before
    assert {path.parent for path in after.keys() - before} == {path.parent for path in lost}
    for name in TABLES:
        assert_holds_the_released_rows(name, but=["seconds"])
