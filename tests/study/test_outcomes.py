"""Other outcomes, grouped rows and adjusted columns in a study; settings that came later."""

import dataclasses

import numpy as np
import pytest
from pydantic import create_model

from abcbf_cli.data.dataset import Dataset
from abcbf_cli.data.paper import Friedman
from abcbf_cli.evaluation.metrics import finding_metrics, score
from abcbf_cli.evaluation.outcome import Forecast, Verdict
from abcbf_cli.study.datafile import check_data, read_data, write_data
from abcbf_cli.study.problems import Problem, Replicate

PLAIN = Dataset(
    np.arange(60.0).reshape(20, 3), np.arange(20.0), ("event", "b", "c"),
    truth=np.array([True, True, False]), x_test=np.ones((2, 3)), y_test=np.ones(2),
)  # fmt: skip
FIELDS = [
    {"kind": "survival", "event": np.arange(20) > 4},
    {"kind": "survival", "event": np.arange(20) > 5},
    {"kind": "count", "exposure": np.arange(20) + 0.5},
    {"kind": "classes"},
    {"clusters": np.arange(20) % 4},
    {"adjust": (0,)},
]


def test_each_field_is_stored_and_changes_the_digest(tmp_path):
    path, digests = tmp_path / "data.parquet", set()
    for fields in [{}, *FIELDS]:
        data = dataclasses.replace(PLAIN, **fields)
        file = write_data(path, data, {})
        assert file == check_data(path)
        assert (file.p, file.predictable) == (3, not fields)
        np.testing.assert_equal(vars(read_data(path)), vars(data))
        np.testing.assert_equal(read_data(path, covariates=False).event, data.event)
        digests.add(file.training_digest)
    assert len(digests) == len(FIELDS) + 1


def test_adjusted_columns_are_not_scored():
    verdict = Verdict("", np.array([0, 0.9, 0.1]), np.array([False, True, False]))
    assert score(verdict, PLAIN)["power"] == 0.5
    scores = score(verdict, dataclasses.replace(PLAIN, adjust=(0,)))
    assert [scores[name] for name in ("power", "found", "auc", "hamming")] == [1, 1, 1, 0]


@pytest.mark.parametrize("fields", FIELDS[1:4])
def test_no_squared_error_is_taken_of_times_classes_or_rates(fields):
    verdict = Verdict("", np.zeros(3), None, forecast=Forecast(np.zeros(2)))
    assert score(verdict, PLAIN)["mse"] == 1
    assert "mse" not in score(verdict, dataclasses.replace(PLAIN, **fields))


def test_a_true_variable_is_found_once_however_many_findings_hold_it():
    scores = finding_metrics([(0, 2, 3), (0, 2), (3,)], np.array([True, True, False, False]))
    assert scores == {"false_share": 1 / 3, "found": 0.5, "sharp": 0.25}


def test_a_later_setting_changes_a_key_only_where_it_is_used():
    later = create_model("Friedman", __base__=Friedman, later=(int, 3))
    keys = [Replicate(Problem(each, 1), 1, 7).key for each in (Friedman(), later(), later(later=4))]
    assert keys[0] == keys[1] != keys[2]


def test_a_method_that_cannot_take_the_outcome_is_skipped_and_another_gives_findings(fresh):
    selectors = "abc=[{draws: 20, trees: 2}, {method: calibrated, draws: 40, predict: abc2}]"
    study = ["data={setup: survival, n: 150, p: 8}", selectors, "replicates=1", "report.figures=[]"]
    output = fresh.run("run", *study, "--jobs", "1")
    assert "Skipped abc: the method 'abc' cannot take the outcome 'survival'" in output
    assert "Skipped mine" in output
    assert fresh.table("metrics")[["method", "rule"]].values.tolist() == [["calibrated", "fdr=0.1"]]
    assert len(fresh.table("selections").findings.item()) == fresh.table("metrics").findings.item()
    assert fresh.table("calibration").variables.sum() == 8
