"""A changed study computes what is new, and nothing stale is reported."""

import shutil

import numpy as np
import pandas as pd

from abcbf_cli.selection.abc import Abc
from abcbf_cli.selection.rules import Acceptance, estimate
from abcbf_cli.study.datafile import read_data

NO_FIGURES = "report.figures=[]"


def test_a_study_gives_what_the_method_gives_when_called_directly(finished):
    run = finished.table("runs").iloc[0]
    data = read_data(finished.path / "simulations" / run["data"])
    table = Abc(draws=120, trees=5, burn_in=20).sample(data, int(run["seed"]))
    direct = estimate(table, Acceptance(keep=0.25))
    stored = finished.table("variables").query("method == 'abc'")
    np.testing.assert_array_equal(stored["importance"], direct.inclusion)


def test_rules_labels_fewer_draws_and_a_moved_folder_compute_nothing(finished):
    before = finished.stored()
    changes = ["abc.keep=[0.1, 0.5]", "abc.cutoff=0.2", "abc.label=New", "abc.draws=[70, 120]"]
    assert "nothing new computed" in finished.run("run", *changes, NO_FIGURES)
    assert finished.stored() == before
    assert finished.table("metrics")["method"].nunique() == 3


def test_more_draws_extend_fewer(fresh, unbroken):
    fresh.run("run-abc", "abc.draws=50", "replicates=1", "--jobs", "2")
    assert len(fresh.stored()) > 1
    before = fresh.stored()
    fresh.run("run", NO_FIGURES)
    assert before.items() <= fresh.stored().items()
    assert sum(len(pd.read_parquet(path)) for path in fresh.stored("abc-*/*.parquet")) == 240
    assert fresh.scores() == unbroken.expected


def test_other_test_rows_keep_the_draws(finished):
    before = finished.stored()
    changes = ["data.n_test=20", "replicates=1", "abc.predict=[abc1, abc2]"]
    finished.run("run", *changes, NO_FIGURES)
    new = sorted(path.stem[:4] for path in finished.stored().keys() - before.keys())
    assert new == ["abc1", "abc2", "fit"]
    abc = finished.table("metrics").query("method == 'abc'")
    assert (abc[["mse", "abc2_mse"]] > 0).all(axis=None)


def test_problems_that_share_a_seed_are_all_made_in_one_go(fresh):
    fresh.run("run", "data.n_test=[10, 20]", "abc=[]", "replicates=1", NO_FIGURES, "--jobs", "1")
    assert fresh.table("runs")["status"].tolist() == ["done", "done"]


def test_a_report_never_shows_the_results_of_other_settings(finished):
    output = finished.run("report", "abc.trees=6", NO_FIGURES, "--replace")
    assert "2 of 4 runs are done (2 missing)" in output
    assert set(finished.table("metrics")["method"]) == {"mine"}
    assert set(finished.table("notes")["status"]) == {"missing"}


def test_an_edited_function_is_stale(finished):
    with (finished.path / f"{finished.module}.py").open("a") as file:
        file.write("# edited\n")
    rows = [line.split() for line in finished.run("status").splitlines()]
    assert rows[1:] == [
        ["method", "done", "failed", "skipped", "missing"],
        ["abc", "2", "0", "0", "0"],
        ["mine", "0", "0", "0", "2"],
    ]


def test_an_edited_function_is_stale_when_named_through_another_module(fresh):
    (fresh.path / f"front_{fresh.module}.py").write_text(f"from {fresh.module} import *\n")
    named = f"baselines=[{{method: 'front_{fresh.module}:correlation', label: mine}}]"
    fresh.run("run-baselines", named, "--jobs", "1")
    assert fresh.run("status", named).split()[-5:] == ["mine", "2", "0", "0", "0"]
    with (fresh.path / f"{fresh.module}.py").open("a") as file:
        file.write("# edited\n")
    assert fresh.run("status", named).split()[-5:] == ["mine", "0", "0", "0", "2"]


def test_an_edited_table_is_stale_and_a_moved_one_is_not(fresh):
    frame = pd.DataFrame(np.random.default_rng(0).normal(size=(30, 3)), columns=["a", "b", "y"])
    frame.to_csv(fresh.path / "t.csv", index=False)
    table = "data={setup: table, path: t.csv, target: y}"
    fresh.run("run-baselines", table, "--jobs", "1")
    assert len(list((fresh.path / "simulations").iterdir())) == 1
    (fresh.path / "moved").mkdir()
    shutil.copy(fresh.path / "t.csv", fresh.path / "moved")
    assert "nothing is left" in fresh.run(
        "run-baselines", table, "data.path=moved/t.csv", "--dry-run"
    )
    frame[1:].to_csv(fresh.path / "t.csv", index=False)
    assert "1 data set to make" in fresh.run("run-baselines", table, "--dry-run")


def test_damaged_files_are_named_and_redone(finished, unbroken):
    data = sorted((finished.path / "simulations").iterdir())[0]
    block, fit = min(finished.stored("abc-*/*")), min(finished.stored("*/fit.parquet"))
    content = bytearray(data.read_bytes())
    content[5000] ^= 1
    data.write_bytes(content)
    block.write_bytes(block.read_bytes()[:-20])
    fit.write_bytes(b"")
    before = finished.stored()
    output = finished.run("run", NO_FIGURES)
    assert all(f"{path.name} is damaged" in output for path in (data, block, fit))
    assert {path for path, time in before.items() if finished.stored().get(path) != time} == {
        block,
        fit,
    }
    assert "damaged" not in finished.run("status")
    assert finished.scores() == unbroken.expected


def test_a_dry_run_lists_the_work_and_writes_nothing(fresh):
    output = fresh.run("run", "--dry-run")
    assert "2 data sets to make" in output
    assert ["abc", "2", "240"] in [line.split()[:3] for line in output.splitlines()]
    assert not {"results", "simulations"} & {path.name for path in fresh.path.iterdir()}


def test_a_rule_that_accepts_nothing_is_noted_and_fails_a_run_without_another(finished):
    message = "no draw is accepted at the tolerance 1e-09"
    finished.run("evaluate", "abc.tolerance=1e-9")
    assert set(finished.table("metrics").query("method == 'abc'")["rule"]) == {"keep=0.25"}
    assert finished.table("notes")["message"].str.startswith(message).sum() == 2
    assert message in finished.run("evaluate", "abc.tolerance=1e-9", "abc.keep=null", status=1)
