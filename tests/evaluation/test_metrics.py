import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats
from sklearn import metrics as reference

from abcbf_cli.data.dataset import Dataset
from abcbf_cli.evaluation.metrics import auc, score, selection_metrics
from abcbf_cli.evaluation.moments import Moments
from abcbf_cli.evaluation.names import METRICS
from abcbf_cli.evaluation.outcome import Forecast, Verdict


def dataset(p, **fields):
    return Dataset(np.zeros((0, p)), np.zeros(20), tuple(map(str, range(p))), **fields)


@given(st.lists(st.tuples(st.booleans(), st.booleans()), min_size=1, max_size=30))
def test_selection_metrics_agree_with_scikit_learn(pairs):
    selected, truth = np.array(pairs).T
    ours = selection_metrics(selected, truth)
    theirs = {
        "precision": reference.precision_score(truth, selected, zero_division=np.nan),
        "power": reference.recall_score(truth, selected, zero_division=np.nan),
        "f1": reference.f1_score(truth, selected, zero_division=np.nan),
        "hamming": reference.hamming_loss(truth, selected) * len(truth),
        "fdp": 1 - reference.precision_score(truth, selected, zero_division=1),
    }
    assert {name: ours[name] for name in theirs} == pytest.approx(theirs, nan_ok=True)


@given(st.lists(st.tuples(st.integers(-3, 3), st.booleans()), min_size=1, max_size=30))
def test_auc_agrees_with_scikit_learn_under_ties(pairs):
    importance, truth = np.array(pairs).T
    expected = reference.roc_auc_score(truth, importance) if np.ptp(truth) else math.nan
    assert auc(importance, truth == 1) == pytest.approx(expected, nan_ok=True)


def test_groups_are_counted_once_and_the_adaptive_cutoff_is_strict():
    data = dataset(
        7,
        groups=("a", "a", "b", "c", "d", "d", "e"),
        truth=np.array([1, 1, 1, 1, 0, 0, 0], bool),
        exact_truth=np.array([1, 0, 1, 0, 0, 0, 0], bool),
    )
    importance = np.array([0.9, 0.8, 0.6, 0.1, 0.6, 0.55, 0.2])
    metrics = score(Verdict("half", importance, importance >= 0.5), data)
    assert set(metrics) <= set(METRICS)
    expected = {"selected": 5, "true_groups": 2, "false_groups": 1, "adaptive_groups": 1}
    expected |= {"hamming": 2, "power": 2 / 3, "auc": 8.5 / 12, "exact_auc": 8.5 / 10}
    assert {name: metrics[name] for name in expected} == pytest.approx(expected)


def test_without_truth_or_a_rule_only_prediction_is_scored():
    y, zero = np.array([0.0, 1, 2, 3]), np.zeros(4)
    verdict = Verdict(
        "", zero, None, forecast=Forecast(zero), refit=Forecast(y + 1, zero, zero + 2)
    )
    assert score(verdict, dataset(4, y_test=y)) == {
        "mse": 3.5,
        "abc2_mse": 1,
        "abc2_coverage": 0.75,
    }


def test_running_moments_leave_out_what_is_undefined():
    values = 1e9 + np.random.default_rng(0).normal(size=(40, 4))
    values[::3, 1] = values[1:, 2] = values[:, 3] = np.nan
    moments = Moments(4)
    for row in values:
        moments.add(row)
    assert moments.count.tolist() == [40, 26, 1, 0]
    np.testing.assert_allclose(moments.mean, [*np.nanmean(values[:, :3], axis=0), np.nan], 1e-14)
    errors = stats.sem(values[:, :2], nan_policy="omit")
    np.testing.assert_allclose(moments.se, [*errors, np.nan, np.nan], 1e-5)
