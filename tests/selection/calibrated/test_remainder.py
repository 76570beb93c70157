"""Truths that the terms cannot follow, and the small tables at the other end."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from abcbf_cli.selection.calibrated import _rows, run
from abcbf_cli.selection.calibrated._coefficients import Coefficients
from abcbf_cli.selection.calibrated.chains import Fit
from abcbf_cli.selection.calibrated.coding import code_numbers
from abcbf_cli.selection.calibrated.noise import spread
from tests.selection.calibrated.test_method import RATE, normal, sure, weigh
from tests.selection.problems import dataset


def rough(rows, seed=0):
    """Columns 0 and 1 make a ridge that runs askew, and 2 and 3 are noisy blends of them."""
    x, noise, random = normal(rows, 8, seed)
    x[:, 2] = x[:, 0] + x[:, 1] + 0.5 * x[:, 2]
    x[:, 3] = x[:, 0] - x[:, 1] + 0.5 * x[:, 3]
    signal = x[:, 0] + x[:, 1] + np.sin(2.5 * (x[:, 0] + 0.7 * x[:, 1]))
    return x, signal + np.cos(2 * (0.7 * x[:, 0] - x[:, 1])), noise, random


def test_without_the_forest_blends_stand_in(monkeypatch):
    monkeypatch.setattr(run, "beside_remainder", lambda now: None)
    x, signal, noise, _ = rough(5000)
    assert weigh(dataset(x, signal + noise)).inclusion[2:4].max() > 0.99


@pytest.mark.parametrize("most_rows", [3000, 20_000], ids=["some rows", "all rows"])
def test_blends_do_not_stand_in_and_a_weak_independent_column_is_found(most_rows, monkeypatch):
    monkeypatch.setattr(_rows, "MOST_ROWS", most_rows)
    x, signal, noise, _ = rough(5000)
    evidence = weigh(dataset(x, signal + 6 / np.sqrt(5000) * x[:, 4] + noise))
    answer = evidence.answer(RATE)
    assert sorted(each.members for each in answer.findings) == [(0,), (1,), (4,)]
    assert answer.diagnostics["forest_share"] > 0.01


@pytest.mark.parametrize("design", ["binary", "classes", "count", "survival", "groups"])
def test_blends_do_not_stand_in_for_other_outcomes(design):
    x, signal, noise, random = rough(4000, 1)
    groups, times = np.arange(4000) % 80, random.exponential(size=(2, 4000))
    latent, lasted = signal + noise, times[0] / np.exp(signal)
    y, more = {
        "binary": (latent > 0, {"binary": True}),
        "classes": (np.digitize(latent, [-1, 1]), {"kind": "classes"}),
        "count": (random.poisson(np.exp(signal / 2)), {"kind": "count"}),
        "survival": (
            np.minimum(lasted, times[1]),
            {"kind": "survival", "event": lasted < times[1]},
        ),
        "groups": (latent + random.normal(size=80)[groups], {"clusters": groups}),
    }[design]
    assert sure(dataset(x, 1.0 * y, **more)) == [[0], [1]]


def test_a_weak_correlated_column_pays_nothing_where_the_truth_is_straight():
    x, _, noise, _ = rough(10_000)
    evidence = weigh(dataset(x, x[:, 0] + x[:, 1] + 6 / 50 * x[:, 2] + noise))
    assert evidence.inclusion[:3].min() > 0.99
    assert "forest_share" not in evidence.diagnostics


def with_t(ts, rows, seed):
    """Return a table in whose least-squares fit the columns have exactly these t statistics."""
    x, noise, _ = normal(rows, len(ts), seed)
    design = np.column_stack([np.ones(rows), x])
    noise -= design @ np.linalg.lstsq(design, noise)[0]
    variances = np.diag(np.linalg.inv(design.T @ design)) * (noise @ noise) / (rows - len(ts) - 1)
    return dataset(x, x @ (ts * np.sqrt(variances[1:])) + noise)


@pytest.mark.parametrize("rows", [40, 200, 1000])
def test_plain_effects_are_found_among_few_columns(rows):
    selected = weigh(with_t([3.8, -3.8, 1, 0], rows, 0)).answer(RATE).selected
    assert selected.tolist() == [True, True, False, False]


def test_a_near_miss_is_more_likely_than_not_and_no_finding():
    evidence = weigh(with_t([10, 3, 0], 100, 0))
    strict = evidence.answer(replace(RATE, fdr=1e-4))
    assert [each.members for each in strict.findings] == [(0,)]
    assert [each.members for each in strict.near_misses] == [(1,)]
    assert not evidence.answer(replace(RATE, fdr=0.5)).near_misses


@given(seed=st.integers(0, 1000), dropped=st.sets(st.integers(0, 4), min_size=1, max_size=4))
def test_taking_features_out_is_refitting_without_them(seed, dropped):
    x, y, _ = normal(30, 5, seed)

    def ridge(columns):
        covariance = np.linalg.inv(x[:, columns].T @ x[:, columns] + np.eye(columns.sum()))
        means = covariance @ x[:, columns].T @ y
        return means, covariance, y @ y - means @ x[:, columns].T @ y

    out = np.isin(np.arange(5), list(dropped))
    (means, covariance, squares), smaller = ridge(np.ones(5, bool)), ridge(~out)
    model = Coefficients.of(Fit(np.zeros((5, 3), int), means[None], covariance[None]))
    np.testing.assert_allclose(model.without(out).fit.means[0, ~out], smaller[0], atol=1e-9)
    assert model.gain(out) == pytest.approx(smaller[2] - squares)


@pytest.mark.parametrize("seed", range(3))
def test_columns_that_scale_a_difference_are_not_taken_for_unequal_noise(seed):
    x = np.random.default_rng(seed).uniform(1, 5, (500, 250))
    y = x[:, 0] * (x[:, 1] - x[:, 2]) * x[:, 3] / x[:, 4]
    assert sure(dataset(x, y)) == [[0], [1], [2], [3], [4]]


def test_rows_with_next_to_no_noise_do_not_take_all_the_weight():
    x, errors, _ = normal(2000, 1, 0)
    codes, residuals = code_numbers(x.T), errors * np.exp(2 * x[:, 0])
    scales = spread(residuals, np.zeros(2000), codes, np.zeros(1, bool))
    assert scales[x.argmax()] > 10 * scales[x.argmin()]
    assert scales.min() > scales.mean() / 6


def test_many_extra_terms_do_not_crowd_out_an_independent_column():
    x, errors, random = normal(10_000, 8, 0)
    waves = np.cos(x[:, :5] @ random.normal(size=(5, 100)) / 2 + random.uniform(0, 7, 100))
    signal = waves @ random.normal(size=100)
    y = 3 * signal / signal.std() + 0.08 * x[:, 5] + errors
    assert sure(dataset(x, y)) == [[0], [1], [2], [3], [4], [5]]
