from dataclasses import replace

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from abcbf_cli.errors import InputError
from abcbf_cli.selection.abc import Abc
from abcbf_cli.selection.intervals import summarise
from abcbf_cli.selection.prediction import Predictor, abc1
from abcbf_cli.selection.rules import Acceptance
from tests.selection.problems import assert_equal_fields, friedman

DATA = friedman(n=300, p=20)
SIGNALS = np.arange(20) < 5


def coverage(prediction, y):
    return np.mean((prediction.lower < y) & (y < prediction.upper))


@given(
    st.lists(st.tuples(st.floats(-100, 100), st.floats(0.01, 30)), min_size=1, max_size=8),
    st.floats(0.1, 0.999),
    st.sampled_from([1e-9, 1, 1e12]),
)
def test_interval_ends_are_quantiles_of_the_mixture(components, level, unit):
    means, sigmas = np.array(components).T * unit
    found = summarise(means[np.newaxis], sigmas, level)
    shares = [stats.norm(means, sigmas).cdf(end).mean() for end in (found.lower, found.upper)]
    assert shares == pytest.approx([(1 - level) / 2, (1 + level) / 2], abs=1e-6)
    assert found.mean == pytest.approx([means.mean()])


def test_without_noise_the_interval_is_that_of_the_functions():
    found = summarise(np.arange(101.0)[np.newaxis], None, 0.9)
    assert np.r_[found.lower, found.mean, found.upper] == pytest.approx([5, 50, 95])


@pytest.fixture(scope="module")
def run():
    method = Abc(draws=300, trees=10)
    return method, Acceptance().accept(method.sample(DATA, 0))


def test_abc1_with_everything_selected_averages_the_accepted_forests(run):
    method, accepted = run
    draws = method.sequence(DATA, 0, DATA.x_test)
    everyone = draws.engine.propose(draws.batch(range(method.draws))[0])
    np.testing.assert_array_equal(everyone.sigmas[accepted.draw], accepted.sigma)
    found = abc1(method, DATA, 0, accepted, np.ones(DATA.p, bool))
    np.testing.assert_allclose(found.mean, everyone.predictions[accepted.draw].mean(axis=0))
    assert coverage(found, DATA.y_test) > 0.92


def test_abc1_ignores_the_variables_that_are_not_selected(run):
    method, accepted = run
    blanked = replace(DATA, x_test=np.where(SIGNALS, DATA.x_test, 0))
    first, second = (abc1(method, data, 0, accepted, SIGNALS) for data in (DATA, blanked))
    assert_equal_fields(first, second)
    assert np.mean((first.mean - DATA.y_test) ** 2) < 0.25 * DATA.y_test.var()


def test_abc2_intervals_cover_new_responses():
    covered = []
    for seed in range(4):
        data = friedman(n=200, p=20, seed=seed)
        noise = 3 * np.random.default_rng(seed + 100).normal(size=1200)
        y_test = data.y_test + noise[200:]
        predictor = Predictor.fit(replace(data, y=data.y + noise[:200]), SIGNALS, seed)
        covered.append(coverage(predictor.predict(data.x_test, level=0.8), y_test))
    # Per seed, sigma's error of 1 / sqrt(2 n) and the test rows move the coverage by 0.026.
    assert np.mean(covered) == pytest.approx(0.8, abs=4 * 0.026 / np.sqrt(4))


def test_abc2_gives_probabilities_for_a_binary_response():
    data = friedman(n=200, p=20, binary=True)
    found = Predictor.fit(data, SIGNALS, 0).predict(data.x_test)
    assert np.all((found.lower >= 0) & (found.lower < found.upper) & (found.upper <= 1))
    assert np.mean((found.mean - data.y_test) ** 2) < 0.5 * data.y_test.var()


def test_abc2_with_nothing_selected_predicts_the_mean():
    predictor = Predictor.fit(DATA, np.zeros(DATA.p, bool), 0)
    found = Predictor.from_arrow(predictor.to_arrow()).predict(DATA.x_test)
    assert np.ptp(found.mean) == 0
    assert found.mean[0] == pytest.approx(DATA.y.mean(), abs=4 * DATA.y.std() / (300 * 200) ** 0.5)
    assert found.upper[0] - found.mean[0] == pytest.approx(1.96 * DATA.y.std(), rel=0.03)


@pytest.fixture(scope="module")
def predictor():
    x = DATA.x[:60].copy()
    x[:, 4], x[:8, 3] = np.floor(8 * x[:, 4]), np.nan
    data = replace(DATA, x=x, y=DATA.y[:60], categorical=(4,))
    return Predictor.fit(data, np.isin(range(20), [1, 3, 4]), 0)


def test_a_stored_predictor_predicts_the_same_whatever_the_other_rows(predictor, tmp_path):
    pq.write_table(predictor.to_arrow(), tmp_path / "model.parquet")
    loaded = Predictor.from_arrow(pq.read_table(tmp_path / "model.parquet"))
    x = DATA.x_test[:70].copy()
    x[:, 4], x[::3, :4] = np.arange(70) % 8, np.nan
    whole, last = predictor.predict(x), loaded.predict(x[-1:])
    assert len(loaded.posterior.binnings[2].orderings) > 8
    assert_equal_fields(whole, loaded.predict(x))
    assert np.hstack([*vars(last).values()]).tolist() == [each[-1] for each in vars(whole).values()]
    assert not len(loaded.predict(x[:0]).mean)


DAMAGE = {
    "absent": None,
    "null": lambda _: None,
    "short": lambda cells: cells[:-1],
    "null inside": lambda cells: [None, *cells[1:]],
}
LISTS = "value column split_depth cut ends centres scales sigmas cut_points orderings variables"


@pytest.mark.parametrize(
    ("column", "damage"),
    [
        *(pytest.param(c, DAMAGE[d], id=f"{c} {d}") for c in LISTS.split() for d in DAMAGE),
        ("binary", None),
        ("binary", lambda _: None),
        ("column", lambda cells: [10_000] * len(cells)),
        ("split_depth", lambda cells: [*[0] * (len(cells) - 1), -1]),
        ("ends", lambda cells: [*cells[:-1], 10**9]),
        ("sigmas", lambda cells: [np.nan, *cells[1:]]),
        ("variables", lambda cells: [-1, *cells[1:]]),
    ],
)
def test_a_damaged_predictor_is_refused(predictor, column, damage):
    whole = predictor.to_arrow()
    table = whole.drop_columns(column)
    if damage:
        cell = damage(whole[column][0].as_py())
        table = table.append_column(column, pa.array([cell], whole[column].type))
    with pytest.raises(InputError, match="damaged"):
        Predictor.from_arrow(table)
