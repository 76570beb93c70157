"""A user's own methods, generators and metrics."""

import os
import sys

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from abcbf_cli.data.custom import Custom
from abcbf_cli.study import identity, plan
from abcbf_cli.study.config import load_study
from abcbf_cli.study.store import Store
from abcbf_cli.study.work import fit

NO_FIGURES = "report.figures=[]"

MORE_CODE = """
def generate(seed, n=30, sigma=1, sizes=(1.0, 2)):
    random = np.random.default_rng(seed)
    x = random.normal(size=(n, 4))
    return x, x[:, 0] + sigma * random.normal(size=n), [0]

def scripted(data, seed, script=None):
    return correlation(data, seed)

def grouped(data, seed):
    return {"findings": [["x1", "x9"], {"members": [1], "chance": 0.9}, [20, 21, 22]]}

def largest(result, data):
    print("scoring")
    return result.importance.max() + data.x.shape[1]

def broken(data, seed):
    print("about to fail")
    return 1 / 0
"""


@pytest.fixture
def own(finished):
    """The finished study, with a second module of the user's."""
    finished.more = f"more_{finished.module}"
    sys.modules.pop(finished.more, None)
    code = f"from {finished.module} import correlation, np\n{MORE_CODE}"
    (finished.path / f"{finished.more}.py").write_text(code)
    return finished


def store_of(folder, monkeypatch, *overrides):
    monkeypatch.chdir(folder.path)
    return Store(load_study(folder.path / "study.yaml", overrides))


def test_settings_that_mean_the_same_give_the_same_data(own, monkeypatch):
    def named(keys):
        study = store_of(own, monkeypatch, f"data={{setup: '{own.more}:generate', {keys}}}").study
        first = next(study.replicates())
        y = first.problem.source.make(first.seed).y
        return first.key, first.seed, repr(first.problem.settings), y.tobytes()

    same = ["", "sigma: 1", "sigma: 1.0", "n: 30.0, sizes: [[1, 2.0]]"]
    assert len(set(map(named, same))) == 1
    assert named("sigma: 2, n: 40") == named("n: 40.0, sigma: 2.0") != named("")


def test_a_generator_keeps_the_seeds_of_its_earlier_results(own, monkeypatch):
    data = f"data={{setup: '{own.more}:generate', sigma: 1.0}}"
    store = store_of(own, monkeypatch, data)
    as_written = identity.data_seed(1, Custom(setup=f"{own.more}:generate", sigma=1.0), 1)
    assert next(store.study.replicates()).seed != as_written
    table, _ = fit(store.study.problems[0].source.make(1), store.study.methods[1].settings, 1)
    origin = {"source": {"setup": f"{own.more}:generate", "sigma": 1.0}}
    store.save(store.tasks / "earlier" / "fit.parquet", table, origin, {})
    assert next(store_of(own, monkeypatch, data).study.replicates()).seed == as_written


@pytest.mark.parametrize("edited", ["method.R", "helper.R", "MODULE.py", "listed.txt"])
def test_results_follow_every_file_that_a_method_names(own, monkeypatch, edited):
    (own.path / "method.R").write_text('source("helper.R")')
    (own.path / "helper.R").touch()
    (own.path / "listed.txt").touch()
    entry = f"{{method: '{own.more}:scripted', options: {{script: method.R}}, files: listed.txt}}"
    before = store_of(own, monkeypatch, f"baselines={entry}").study.methods[1].key
    with (own.path / edited.replace("MODULE", own.module)).open("a") as file:
        file.write("\n# edited\n")
    assert store_of(own, monkeypatch, f"baselines={entry}").study.methods[1].key != before


def test_results_from_before_files_were_followed_hold_until_an_edit(own, monkeypatch):
    script = own.path / "method.R"
    script.touch()

    def statuses():
        store = store_of(own, monkeypatch, "baselines.files=method.R")
        return {each.status for each in plan.survey(store, store.study.methods[1:])}

    written = min(own.stored("*/fit.parquet").values()) / 1e9
    os.utime(script, (written - 60, written - 60))
    assert statuses() == {"done"}
    os.utime(script, (written + 3600, written + 3600))
    assert statuses() == {"missing"}


def test_an_own_metric_samples_nothing_and_follows_its_code(own):
    before = own.stored()
    study = [f"metrics={{function: '{own.more}:largest', name: Top}}", NO_FIGURES]
    own.run("run", *study, "report.tables=[{kind: comparison, metrics: Top}]")
    first = own.table("metrics").query("replicate == 1").set_index("method")["Top"]
    largest = own.table("variables").groupby("method").importance.max()
    assert first.to_dict() == (largest + 40).to_dict()
    assert "Comparison: Top" in (own.results / "report.html").read_text()
    path = own.path / f"{own.more}.py"
    path.write_text(path.read_text().replace("data.x.shape[1]", "0"))
    own.run("report", *study)
    assert own.table("metrics")["Top"].max() <= 1
    assert own.stored() == before


def test_findings_are_scored_and_every_selection_is_kept(own):
    own.run("run", f"baselines='{own.more}:grouped'", NO_FIGURES, "--jobs", "1")
    scores = own.table("metrics").iloc[-1]
    assert scores[["false_share", "found", "sharp"]].tolist() == pytest.approx([1 / 3, 0.4, 0.3])
    selections = own.table("selections")
    assert selections.replicate.tolist() == [1, 2, 1, 2]
    last = selections.iloc[-1]
    assert list(last.selected) == ["x1", "x2", "x21"]
    assert [list(each) for each in last.findings] == [["x1", "x9"], ["x2"], ["x21", "x22", "x23"]]
    np.testing.assert_equal(last.chances, [np.nan, 0.9, np.nan])
    assert own.table("runs")[["problem", "n", "p"]].values.tolist() == [["friedman", 60, 40]] * 4


def test_a_failure_keeps_its_traceback_and_repeats_in_the_foreground(own):
    study = [f"baselines='{own.more}:broken'", NO_FIGURES]
    output = own.run("run", *study, "--jobs", "1", status=1)
    assert "Traceback" not in output
    assert all(advice in output for advice in ("--traceback", "--debug", ".py, line "))
    assert "return 1 / 0" in own.run("status", *study, "--traceback")
    before = own.stored()
    output = own.run("run", *study, "--debug", "--replicate", "2", status=1)
    assert all(text in output for text in ("replicate 2", "about to fail", "return 1 / 0"))
    assert own.stored() == before


def test_a_debugged_run_selects_what_the_stored_one_did(own):
    own.run("evaluate", "abc.cutoff=0.1")
    stored = own.table("selections").query("method == 'abc' and replicate == 2").selected.item()
    chosen = ["--method", "abc", "--problem", "friedman", "--replicate", "2"]
    assert f"selects {', '.join(stored)}\n" in own.run("run", "abc.cutoff=0.1", "--debug", *chosen)
    assert "no run is on 'lls'" in own.run("run", "--debug", "--problem", "lls", status=2)


@given(st.integers(-(2**40), 2**40))
def test_a_whole_number_has_one_spelling(number):
    spellings = (Custom(setup="tests.data.files:generate", n=n) for n in (number, float(number)))
    assert len({identity.data_seed(1, each.spelled(False), 1) for each in spellings}) == 1
