import tracemalloc
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from abcbf_cli.evaluation.labels import problem_labels
from abcbf_cli.evaluation.outcome import Outcome
from abcbf_cli.evaluation.tables import evaluate, stored_settings
from tests.evaluation.outcomes import outcomes

KEY = ["problem", "method", "rule"]


def read(folder, name):
    return pd.read_parquet(folder / f"{name}.parquet")


def test_summary_is_the_mean_and_error_of_the_replicates(tmp_path):
    evaluate(outcomes(8), tmp_path, {})
    groups = read(tmp_path, "metrics").groupby(KEY)
    summary = read(tmp_path, "summary")
    assert set(summary.label) == {"ABC, cutoff=0.5", "ABC, cutoff=0.25", "_new $", "DART"}
    assert summary[summary.metric == "precision"].replicates.min() < 7  # nothing was selected
    for row in summary.itertuples():
        values = groups.get_group((row.problem, row.method, row.rule))[row.metric]
        expected = values.mean(), values.sem(), values.count()
        assert (row.mean, row.se, row.replicates) == pytest.approx(expected)


def test_variables_hold_the_first_replicate_and_the_mean(tmp_path):
    evaluate(outcomes(), tmp_path, {})
    runs = [each for each in outcomes() if each.case.method == "DART"][:4]
    importance = np.array([each.verdicts[0].importance for each in runs])
    stored = read(tmp_path, "variables").query("method == 'DART' and problem == 'linear, p=100'")
    np.testing.assert_allclose(stored.importance, importance[0])
    np.testing.assert_allclose(stored["mean"], importance.mean(axis=0))
    np.testing.assert_allclose(stored.share_selected, (importance >= 0.5).mean(axis=0))


def test_settings_of_any_name_and_type_become_columns(tmp_path):
    outcome = next(outcomes())
    problems = [{"setup": "mine:f", "snr": snr, "mean": [1], "trees": 3} for snr in (0.5, "inf")]
    cases = [replace(outcome.case, problem=problem) for problem in problems]
    evaluate((replace(outcome, case=case) for case in cases), tmp_path, {})
    summary = read(tmp_path, "summary")
    assert set(summary.snr) == {"0.5", "inf"}
    assert summary.loc[0, ["data.mean", "trees", "method.trees"]].tolist() == ["[1]", 3, 20]


def test_labels_hold_what_tells_problems_apart():
    problems = [
        {"setup": "linear", "n": 500, "p": 100, "sigma": 2.0},
        {"setup": "linear", "n": 500, "p": 1000, "sigma": 2.0},
        {"setup": "lls", "n": 500, "p": 100, "sigma": 5.0},
        {"setup": "hiv", "drug": "APV"},
    ]
    assert problem_labels(problems) == ["linear, p=100", "linear, p=1000", "lls", "hiv, APV"]


def test_a_mixed_or_damaged_folder_has_no_settings(tmp_path):
    assert stored_settings(tmp_path) is None
    evaluate(outcomes(), tmp_path, {"run": 1})
    assert stored_settings(tmp_path) == {"run": 1}
    old = (tmp_path / "sets.parquet").read_bytes()
    evaluate([], tmp_path, {"run": 2})
    assert stored_settings(tmp_path) == {"run": 2}
    for content in (old, old[:100]):
        (tmp_path / "sets.parquet").write_bytes(content)
        assert stored_settings(tmp_path) is None


def test_memory_hardly_grows_with_replicates(tmp_path):
    def peak(replicates):
        tracemalloc.start()
        evaluate((each for each in outcomes(replicates) if isinstance(each, Outcome)), tmp_path, {})
        most = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return most

    peak(1)
    assert peak(100) - peak(10) < 500_000  # the importances alone would take 2.4 MB
