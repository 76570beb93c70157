"""A result is stored under the code that made it, though files are edited during the run."""

import pytest

from abcbf_cli import Study
from abcbf_cli.errors import WorkError

CODE = '''
import os, pathlib
import numpy as np
from HELPER import COUNT

def meddle(who):
    """Stands for a user who edits the helper during one call, and undoes that in the next."""
    helper, script = pathlib.Path("HELPER" + ".p" + "y"), pathlib.Path(who)
    if script.exists() and (steps := script.read_text()):
        helper.write_text(f"COUNT = {steps[0]}")
        script.write_text(steps[1:])
    return int(helper.read_text()[-1])

def generate(seed):
    x = np.random.default_rng(seed).normal(size=(20, 6))
    return x, x[:, 0], np.arange(6) < meddle("generator")

def method(data, seed):
    return {"selected": np.arange(data.p) < meddle("method")}

def count(result, data):
    return meddle("metric") * COUNT
'''


@pytest.fixture
def study(tmp_path, monkeypatch):
    name = f"edited_{tmp_path.name}"
    monkeypatch.chdir(tmp_path)
    (tmp_path / f"{name}.py").write_text(CODE.replace("HELPER", f"{name}_helper"))
    (tmp_path / f"{name}_helper.py").write_text("COUNT = 1")
    config = {"data": {"setup": f"{name}:generate"}, "abc": [], "baselines": f"{name}:method"}
    return Study(config | {"replicates": 4, "metrics": f"{name}:count", "run": {"jobs": 1}})


@pytest.mark.parametrize("who", ["generator", "method", "metric"])
def test_an_edit_that_is_undone_leaves_no_result(study, tmp_path, who):
    (tmp_path / who).write_text("51")
    with pytest.raises(WorkError, match=r"failed|changed during the run"):
        study.run().evaluate()
    (tmp_path / who).unlink()
    next(tmp_path.glob("*_helper.py")).write_text("COUNT = 1")
    assert "failed" not in set(study.status().status)
    scores = study.run().results()
    assert scores[["selected", "hamming", "count"]].values.tolist() == [[1, 0, 1]] * 4


def test_a_metric_follows_an_edit_of_a_module_that_it_imports(study, tmp_path):
    assert set(study.run().results()["count"]) == {1}
    next(tmp_path.glob("*_helper.py")).write_text("COUNT = 2")
    assert set(study.run().results()["count"]) == {4}
