"""The contract that every registered outcome keeps, from its likelihood to a stored model."""

import typing
from dataclasses import replace

import numpy as np
import pyarrow.parquet as pq
import pytest

from abcbf_cli.data.dataset import OutcomeName
from abcbf_cli.data.planted.synthetic import Synthetic
from abcbf_cli.errors import InputError
from abcbf_cli.selection.forecast import stored
from abcbf_cli.selection.forecast.chain import Effort
from abcbf_cli.selection.forecast.forecaster import Forecaster, Rows
from abcbf_cli.selection.forecast.held_out import cross_validate
from abcbf_cli.selection.outcomes.contract import Question
from abcbf_cli.selection.outcomes.registry import OUTCOMES
from abcbf_cli.selection.prediction import narrowed

BRIEF = Effort().brief()


@pytest.fixture(scope="module", params=OUTCOMES)
def data(request):
    keys = {"shape": "smooth", "levels": 4, "missing": 0.03, "groups": 40, "group_share": 0.1}
    made = Synthetic(n=400, p=6, outcome=request.param, **keys).make(1)
    return narrowed(made, np.flatnonzero(made.truth))


@pytest.fixture(scope="module")
def model(data):
    return Forecaster.fit(data, 1, BRIEF)


def printed(model, data):
    return model.columns(Rows(data.x, data.exposure, data.clusters), Question(times=(1.0,)))


def test_every_outcome_is_registered():
    assert set(OUTCOMES) == set(typing.get_args(OutcomeName))


def test_information_is_the_fall_of_the_gradient(data):
    outcome, random = OUTCOMES[data.outcome], np.random.default_rng(0)
    likelihood = outcome.likelihood(data, outcome.width(data))
    scores = np.tile(likelihood.start[:, np.newaxis], data.n)
    for _ in range(10):
        likelihood.redraw(scores, random)
    nudge = np.zeros_like(scores)
    nudge[0] = 1e-4 * random.choice([-1, 1], data.n)
    gradient, information = likelihood.slopes(scores, 0)
    fall = (gradient - likelihood.slopes(scores + nudge, 0)[0]) / nudge[0]
    assert information.min() >= 0
    if data.strata is not None:  # each set's level takes its share
        information *= 1 - information / np.bincount(data.strata, information)[data.strata]
    assert fall.mean() == pytest.approx(information.mean(), rel=0.2)


def test_true_columns_predict_held_out_groups_better_than_none(data):
    found = cross_validate(data, 1)
    gain = (found.value - found.baseline) * (1 if found.higher_is_better else -1)
    assert gain > 0.15
    assert "%" in found.plain


def test_without_columns_all_rows_get_one_prediction(data):
    empty = replace(narrowed(data, []), clusters=None)
    assert len(set(printed(Forecaster.fit(empty, 1, BRIEF), empty)["prediction"])) == 1
    found = cross_validate(empty, 1)
    assert found.value == found.baseline


def test_a_row_is_predicted_alike_in_any_company(model, data):
    whole, part = (
        printed(model, data),
        model.columns(Rows(data.x[5:8], None, data.clusters[5:8]), Question(times=(1.0,))),
    )
    assert next(iter(whole)) == "prediction"
    for name, values in part.items():
        assert values.tolist() == pytest.approx(whole[name][5:8].tolist())
    assert len(model.columns(Rows(data.x[:0]), Question())["prediction"]) == 0


def test_extreme_and_missing_values_give_finite_predictions(model, data):
    x = np.repeat([[1e300], [-1e300], [np.nan]], data.p, axis=1)
    assert np.isfinite(model.values(x)).all()


def test_thinning_keeps_some_of_the_draws(model, data):
    thinned = model.thinned(5).draws(Rows(data.x))
    np.testing.assert_allclose(
        next(thinned).scores, next(model.draws(Rows(data.x))).scores[..., ::3]
    )


def test_the_seed_and_a_file_both_give_the_same_model(model, data, tmp_path):
    pq.write_table(stored.to_arrow(model), tmp_path / "model.parquet")
    loaded = stored.from_arrow(pq.read_table(tmp_path / "model.parquet"))
    np.testing.assert_equal(printed(loaded, data), printed(model, data))
    np.testing.assert_equal(printed(Forecaster.fit(data, 1, BRIEF), data), printed(model, data))


@pytest.mark.parametrize("column", ["terms", "coefficients_shape", "knots", "levels"])
def test_a_damaged_model_is_refused(model, column):
    with pytest.raises(InputError, match="damaged"):
        stored.from_arrow(stored.to_arrow(model).drop_columns(column))
