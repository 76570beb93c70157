"""No command replaces results by fewer, and stored scores are merged with new ones."""

import shutil

import pandas as pd
import pytest

NO_FIGURES = "report.figures=[]"
ONE_FIGURE = "report={figures: [{kind: inclusion, variables: 3}], tables: [metrics, selected]}"


def clone(folder, only=None):
    """Leave what a repository holds: no data, no task files, and perhaps only some tables."""
    shutil.rmtree(folder.path / "simulations")
    shutil.rmtree(folder.results / "tasks")
    (folder.results / "report.html").unlink()
    for path in folder.results.glob("*.parquet"):
        if only is not None and path.stem not in only:
            path.unlink()


def contents(folder):
    paths = [*folder.results.glob("*.parquet"), *folder.results.glob("*s/*.*")]
    return {path: path.read_bytes() for path in paths}


def test_a_clone_redraws_the_same_files_from_its_tables(finished):
    finished.run("report", ONE_FIGURE)
    clone(finished)
    before = contents(finished)
    shutil.rmtree(finished.results / "figures")
    shutil.rmtree(finished.results / "tables")
    assert "stored scores are kept" in finished.run("report", ONE_FIGURE)
    assert "Kept the tables" in finished.run("evaluate")
    assert contents(finished) == before


def test_a_clone_keeps_the_tables_of_problems_that_share_a_label(finished):
    study = ["data.label=Mine", "data.n=[60, 30]", "abc=[]", NO_FIGURES]
    finished.run("run", *study, "--jobs", "1")
    clone(finished)
    before = contents(finished)
    finished.run("report", *study)
    assert contents(finished) == before


def test_what_a_summary_cannot_redraw_stays(finished):
    finished.run("report", ONE_FIGURE)
    clone(finished, only=["summary"])
    before = contents(finished)
    assert "inclusion, selected: not made again" in finished.run("report", ONE_FIGURE)
    note = b" The test is unpaired where only a method's means are stored."
    after, table = contents(finished), finished.results / "tables" / "metrics.tex"
    assert note in after[table]
    assert after | {table: after[table].replace(note, b"")} == before


@pytest.mark.parametrize("only", [None, ["summary"]])
def test_one_method_is_computed_again_and_the_others_are_kept(finished, unbroken, only):
    summary = finished.table("summary").query("method == 'abc' or metric != 'seconds'")
    clone(finished, only)
    finished.run("run", "--method", "mine", "--jobs", "1", NO_FIGURES)
    assert not finished.stored("abc-*/*")
    merged = finished.table("summary").query("method == 'abc' or metric != 'seconds'")
    pd.testing.assert_frame_equal(merged, summary)
    if only is None:
        assert finished.scores() == unbroken.expected
    else:
        assert set(finished.table("metrics")["method"]) == {"mine"}
        assert "variables" in finished.table("cells").set_index("method").lacks["abc"]


def test_a_partly_repeated_cell_waits_unless_it_is_forgotten(finished):
    def counts():
        return finished.table("summary").groupby("method").replicates.max().to_dict()

    clone(finished)
    finished.run("run-baselines", "replicates=1", "--jobs", "1")
    finished.run("evaluate")
    assert counts() == {"abc": 2, "mine": 2}
    assert "did you mean 'mine'" in finished.run("evaluate", "--forget", "min", status=2)
    finished.run("evaluate", "--forget", "mine")
    assert counts() == {"abc": 2, "mine": 1}


def test_kept_scores_take_new_labels_and_say_what_is_missing(finished):
    means = finished.table("summary")["mean"]
    clone(finished)
    finished.run("evaluate", "abc.label=New", "data.label=Mine", "replicates=3")
    summary = finished.table("summary")
    assert (set(summary.label), set(summary.problem)) == ({"New", "mine"}, {"Mine"})
    pd.testing.assert_series_equal(summary["mean"], means)
    assert finished.table("notes")[["replicate", "status"]].values.tolist() == [[3, "missing"]] * 2


@pytest.mark.parametrize(
    "change",
    ["abc.trees=6", "abc.cutoff=0.3", "seed=2", "data.sigma=3", "replicates=1", "baselines=[]"],
)
@pytest.mark.parametrize("only", [None, ["summary"]])
def test_the_only_copy_of_other_settings_is_neither_shown_nor_lost(finished, change, only):
    clone(finished, only)
    before = contents(finished)
    assert "--replace" in finished.run("report", change, status=2)
    assert contents(finished) == before


@pytest.mark.parametrize("command", ["evaluate", "report"])
def test_changed_settings_that_are_not_run_yet_replace_nothing(finished, command):
    before = contents(finished)
    assert "abc, 2 runs" in finished.run(command, "abc.trees=6", status=2)
    assert contents(finished) == before


@pytest.mark.parametrize("without", [[], ["cells"]])
def test_the_scores_of_edited_code_are_not_kept(finished, without):
    for name in without:
        (finished.results / f"{name}.parquet").unlink()
    with (finished.path / f"{finished.module}.py").open("a") as file:
        file.write("# edited\n")
    assert "mine, 2 runs" in finished.run("evaluate", status=2)


def test_figures_alone_are_not_deleted(finished):
    clone(finished, only=[])
    before = contents(finished)
    assert "no summary.parquet" in finished.run("report", status=2)
    assert contents(finished) == before


@pytest.mark.r("glmnet")
def test_results_outlive_their_r_package(finished, monkeypatch):
    study = ["baselines={method: lasso, folds: 3}", "abc=[]", "replicates=1", NO_FIGURES]
    finished.run("run", *study)
    summary = (finished.results / "summary.parquet").read_bytes()
    monkeypatch.setenv("R_HOME", str(finished.path / "no-r"))
    assert "skipped: R_HOME" in finished.run("run", *study, "baselines.folds=4", status=2)
    clone(finished)
    assert "Skipped lasso" in finished.run("run", *study)
    assert (finished.results / "summary.parquet").read_bytes() == summary


@pytest.mark.parametrize(
    ("change", "problems"),
    [("data.equation=all", 3), ("data.equation=[odd, even]", 3), ("baselines.only.equation=b", 1)],
)
def test_scores_outlive_their_data(fresh, monkeypatch, change, problems):
    lines = ["equation,formula,inputs", *(f"{name},x,x:0:1" for name in "abc")]
    (fresh.path / "equations.csv").write_text("\n".join(lines))
    monkeypatch.setenv("FEYNMAN_DATA", str(fresh.path))
    data = "data={setup: feynman, equation: all, n: 30, copies: 3}"
    study = [data, "abc=[]", "replicates=1", change, NO_FIGURES]
    fresh.run("run", *study, "--jobs", "1")
    summary = fresh.table("summary").drop(columns=["method", "label"])
    assert summary.problem.nunique() == problems
    monkeypatch.delenv("FEYNMAN_DATA")
    fresh.run("run", *study, "baselines.label=new")
    pd.testing.assert_frame_equal(fresh.table("summary").drop(columns=["method", "label"]), summary)
    assert set(fresh.table("summary").label) == {"new"}
