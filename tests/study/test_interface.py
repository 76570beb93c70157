"""A study from Python, the examples and the schema."""

import importlib
import json

import pytest
import yaml
from click.testing import CliRunner

from abcbf_cli.cli.main import cli
from abcbf_cli.errors import InputError
from abcbf_cli.study.interface import examples
from abcbf_cli.study.interface.python import Study
from tests.study.folder import CONFIG


def abcbf(*words, status=0, **keys):
    result = CliRunner().invoke(cli, words, catch_exceptions=False, **keys)
    assert result.exit_code == status, result.output
    return result.output


def test_a_study_built_in_python_shares_the_results_of_the_command(finished, monkeypatch):
    monkeypatch.chdir(finished.path)
    monkeypatch.syspath_prepend(finished.path)
    config, before = yaml.safe_load(CONFIG), finished.stored()
    config["baselines"][0]["method"] = importlib.import_module(finished.module).correlation
    study = Study(config).run(jobs=1)
    assert finished.stored() == before
    assert set(study.status().status) == {"done"}
    means = study.results("metrics").groupby("label").auc.mean()
    table = study.table("comparison", metrics="auc")
    assert table.set_index("label")["mean"].to_dict() == pytest.approx(means.to_dict())
    assert len(Study("study.yaml").figure("metrics", metrics=["auc", "f1"]).axes) == 2
    with pytest.raises(InputError, match="did you mean 'comparison'"):
        study.table("comparisons")
    with pytest.raises(InputError, match="top level of a module"):
        Study(config | {"baselines": {"method": lambda data, seed: {}}})


@pytest.fixture(scope="module")
def validator():
    jsonschema = pytest.importorskip("jsonschema")
    schema = json.loads(abcbf("init", "--schema"))
    jsonschema.Draft7Validator.check_schema(schema)
    return jsonschema.Draft7Validator(schema)


@pytest.mark.parametrize("name", examples.examples())
def test_the_schema_accepts_every_example(validator, name):
    validator.validate(yaml.safe_load(examples.examples()[name].read_text(encoding="utf-8")))


@pytest.mark.parametrize(
    "text",
    [
        "data: fridman",
        "data: {setup: friedman, rows: 5}",
        "data: {setup: friedman, n: [many]}",
        "{data: friedman, abc: {tress: 5}}",
        "{data: friedman, abc: {method: adaptive, tolerance: 1}}",
        "{data: friedman, abc: {pool: {prior: fixed, a: 1}}}",
        "{data: friedman, baselines: [{method: 'm.R:f', alpha: 1}]}",
        "{data: friedman, report: {tables: [{kind: pared}]}}",
        "replicates: 2",
    ],
)
def test_the_schema_refuses_mistakes(validator, text):
    assert not validator.is_valid(yaml.safe_load(text))


def test_init_writes_an_example_and_overwrites_nothing(tmp_path):
    assert "paper/simulation" in abcbf("init")
    assert "did you mean 'paper/timing'" in abcbf("init", "paper/timings", status=2)
    abcbf("init", "own-method", str(tmp_path))
    (tmp_path / "mine.py").write_text("edited")
    (tmp_path / "study.yaml").unlink()
    assert "mine.py exists" in abcbf("init", "own-method", str(tmp_path), status=2)
    assert (tmp_path / "mine.py").read_text() == "edited"
    assert not (tmp_path / "study.yaml").exists()


def test_a_shell_completes_flags_and_examples():
    assert "_ABCBF_COMPLETE=fish_complete" in abcbf("completion", "fish")
    for words, expected in (("run --deb", "--debug"), ("init paper/ti", "paper/timing")):
        asked = {"COMP_WORDS": f"abcbf {words}", "COMP_CWORD": "2"}
        output = abcbf(env=asked | {"_ABCBF_COMPLETE": "bash_complete"}, prog_name="abcbf")
        assert output.split() == [f"plain,{expected}"]
