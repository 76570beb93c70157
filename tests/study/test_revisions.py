"""Results of a method's earlier revision are reported until they are replaced, and never mixed."""

import shutil

import pytest

from abcbf_cli.selection.abc import Abc
from tests.study.test_kept import clone

NO_FIGURES = "report.figures=[]"
EARLIER = "from an earlier revision"


@pytest.fixture
def revised(finished, monkeypatch):
    monkeypatch.setattr(Abc, "revision", 2)
    return finished


def folders(study):
    return set(study.table("cells").query("method == 'abc'").folders.explode().dropna())


@pytest.mark.parametrize("left", ["everything", "tables", "summary", "tasks"])
def test_an_earlier_revision_is_reported_and_says_so(revised, left):
    before = revised.table("summary")["mean"]
    if left == "tasks":
        for path in revised.results.glob("*.parquet"):
            path.unlink()
    elif left != "everything":
        clone(revised, ["summary"] if left == "summary" else None)
    assert EARLIER in revised.run("report", NO_FIGURES)
    assert EARLIER in (revised.results / "report.html").read_text()
    assert revised.table("summary")["mean"].equals(before)


def test_a_run_replaces_that_method_alone_and_all_at_once(revised):
    old, others = folders(revised), revised.stored("correlation-*/*")
    two_problems = "data.n=[60, 50]"
    revised.run("run-abc", "replicates=1", two_problems, "--jobs", "1")
    assert EARLIER in revised.run("evaluate", two_problems)
    assert folders(revised) == old
    assert EARLIER not in revised.run("run", NO_FIGURES, "--jobs", "1")
    assert len(folders(revised) - old) == 2
    assert revised.stored("correlation-*/*") == others
    shutil.rmtree(revised.results / "tasks")
    assert EARLIER not in revised.run("report", NO_FIGURES)


def test_an_earlier_revision_can_be_forgotten(revised):
    revised.run("evaluate", "--forget", "abc")
    assert set(revised.table("summary").method) == {"mine"}
