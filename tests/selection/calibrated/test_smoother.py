"""The kernel smoother, against ridge regression solved directly."""

import numpy as np
import pytest

from abcbf_cli.selection.calibrated import _smoother
from abcbf_cli.selection.calibrated._smoother import smooth


def surface(rows, seed=0):
    random = np.random.default_rng(seed)
    points = random.normal(size=(rows, 3)).astype(np.float32) / 2
    signal = np.sin(2 * points.sum(axis=1))
    return points, signal - signal.mean(), random.normal(size=rows)


def test_held_out_predictions_are_those_of_refitting_without_the_row(monkeypatch):
    monkeypatch.setattr(_smoother, "PENALTIES", np.array([0.01]))
    points, signal, noise = surface(60)
    y = signal + noise
    centres = points[np.linspace(0, 59, 20).astype(int)]
    features = 1 / (1 + np.sum((points[:, None] - centres) ** 2, axis=2, dtype=float))
    features -= features.mean(axis=0)
    penalty = 0.01 * np.linalg.norm(features, 2) ** 2 * np.eye(20)

    def ridge(rows):
        own = features[rows]
        return features @ np.linalg.solve(own.T @ own + penalty, own.T @ y[rows])

    fit = smooth(points, y[None], np.arange(60))
    np.testing.assert_allclose(fit.fitted[0], ridge(np.arange(60)), atol=1e-3)
    refitted = [ridge(np.arange(60) != row)[row] for row in range(60)]
    np.testing.assert_allclose(fit.held_out[0], refitted, atol=1e-3)


def test_it_follows_a_surface_in_rows_that_it_did_not_learn_from_and_not_noise():
    points, signal, noise = surface(4000)
    held_out = smooth(points, np.array([signal + noise, noise]), np.arange(2000)).held_out
    assert np.mean((held_out[0] - signal)[2000:] ** 2) < 0.1 * signal.var()
    assert held_out[1].var() < 0.01


@pytest.mark.parametrize("rows", [0, 2, 50])
def test_too_few_rows_or_equal_points_predict_nothing(rows):
    target = np.random.default_rng(0).normal(size=(1, rows))
    fit = smooth(np.zeros((rows, 2), np.float32), target, np.arange(rows))
    np.testing.assert_allclose(fit.held_out, 0, atol=1e-6)
