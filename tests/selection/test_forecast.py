"""The forecaster, against known laws and other programs' fits."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats
from sklearn.linear_model import LogisticRegression

from abcbf_cli.data.dataset import Dataset
from abcbf_cli.selection.forecast import forecaster
from abcbf_cli.selection.forecast.all_rows import fit_to_all
from abcbf_cli.selection.forecast.chain import Effort
from abcbf_cli.selection.forecast.forecaster import Forecaster, Rows
from abcbf_cli.selection.forecast.held_out import cross_validate
from abcbf_cli.selection.outcomes.contract import Question
from abcbf_cli.selection.outcomes.survival import concordance

GRID = np.array([[-1.0], [0.0], [1.0]])
BRIEF = Effort().brief()


@pytest.fixture
def random():
    return np.random.default_rng(1)


def fit(x, y, effort=None, **more):
    x = x.reshape(len(y), -1)
    names = tuple(map(str, range(x.shape[1])))
    return Forecaster.fit(Dataset(x, np.asarray(y, float), names, **more), 1, effort)


def test_without_columns_the_posterior_is_that_of_a_normal_mean(random):
    y = random.normal(3, 2, 40)
    model = fit(np.empty((40, 0)), y, Effort(draws=1500))
    law = stats.t(39, y.mean(), stats.sem(y))
    assert stats.kstest(model.values(np.empty((1, 0)))[0], law.cdf).pvalue > 0.01


def test_imputed_precision_gives_the_posterior_of_a_rate():
    y = np.arange(400) < 40
    draws = fit(np.empty((400, 0)), y, Effort(draws=2000), binary=True).values(np.empty((1, 0)))
    law = stats.beta(40, 360)
    assert draws.mean() == pytest.approx(law.mean(), rel=0.03)
    assert draws.std() == pytest.approx(law.std(), rel=0.1)


def test_the_forest_finds_what_smooth_terms_cannot(random):
    x = random.random((3000, 3))
    box = 4.0 * (x > 0.4).all(axis=1)
    model = fit(x[:2000], box[:2000] + random.normal(size=2000))
    assert np.mean((model.point(Rows(x[2000:])) - box[2000:]) ** 2) < 0.2
    sigma = model.parameters["sigma"] * model.parameters["unit"]
    assert sigma.mean() == pytest.approx(1, abs=0.08)


@pytest.mark.parametrize("unit", [1e-200, 1e200])
def test_units_do_not_matter(random, unit):
    x = random.normal(size=100)
    y = x + random.normal(size=100)
    plain, scaled = (
        fit(x, y, BRIEF).predict(GRID),
        fit(x * unit, y * unit, BRIEF).predict(GRID * unit),
    )
    np.testing.assert_allclose(scaled.upper / unit, plain.upper, atol=0.3)


def test_intervals_are_narrow_for_known_groups_and_wide_for_new_ones(random):
    clusters, levels = np.repeat(np.arange(100), 8), random.normal(0, 3, 100)
    x = np.column_stack([random.normal(size=800), random.normal(size=100)[clusters]])
    model = fit(x, x.sum(axis=1) + levels[clusters] + random.normal(size=800), clusters=clusters)
    for codes, shift, sd in [
        (clusters, levels[clusters], 1.06),
        (-np.ones(800, int), 0, levels.std() * 1.06),
    ]:
        found = model.columns(Rows(x, None, codes), Question())
        assert np.mean(found["upper"] - found["lower"]) == pytest.approx(2 * 1.96 * sd, rel=0.1)
        assert np.std(found["prediction"] - x.sum(axis=1) - shift) < 0.7


def test_held_out_groups_do_not_leak_their_level(random):
    clusters = np.repeat(np.arange(40), 10)
    x, y = random.normal(size=(40, 1))[clusters], random.normal(size=40)[clusters]
    data = Dataset(x, y + random.normal(0, 0.1, 400), ("x",))
    assert cross_validate(data, 1).value > 0.5
    assert cross_validate(replace(data, clusters=clusters), 1).value < 0.1


@pytest.mark.parametrize("kind", [None, "classes", "count", "survival"])
def test_rows_past_the_samplers_limit_sharpen_main_effects(random, monkeypatch, kind):
    monkeypatch.setattr(forecaster, "MOST_SCORES", 1000)
    monkeypatch.setattr(forecaster, "EFFORT", Effort(draws=30, sweeps=2))
    x, grid = random.normal(size=(40_000, 1)), np.linspace(-1.5, 1.5, 30)[:, np.newaxis]
    rate, true = np.exp(0.2 * x[:, 0]), np.exp(0.2 * grid[:, 0])
    y, true = {
        None: (random.normal(rate), true),
        "classes": (
            np.argmax(x * [0.2, 0, 0] + random.gumbel(size=(len(x), 3)), axis=1),
            true / (2 + true),
        ),
        "count": (random.poisson(rate), true),
        "survival": (random.exponential(1 / rate), np.log(2) / true),
    }[kind]
    data = Dataset(x, y.astype(float), ("x",), kind=kind)
    some, whole = (
        each(data, 1).values(grid).reshape(30, 30, -1)[..., 0]
        for each in (Forecaster.fit, fit_to_all)
    )
    errors = [np.sqrt(np.mean((each - true[:, np.newaxis]) ** 2)) for each in (some, whole)]
    assert errors[1] < 0.6 * errors[0]


def test_classes_agree_with_multinomial_regression(random):
    x = random.normal(size=(2000, 1))
    y = np.argmax(x * [-1, 0, 1.5] + random.gumbel(size=(2000, 3)), axis=1)
    found = fit(x, y, kind="classes").columns(Rows(GRID), Question(classes=("a", "b", "c")))
    chances = np.column_stack([found[f"probability_{name}"] for name in "abc"])
    np.testing.assert_allclose(
        chances, LogisticRegression().fit(x, y).predict_proba(GRID), atol=0.04
    )
    assert found["prediction"][[0, 2]].tolist() == ["a", "c"]


def test_counts_recover_their_law(random):
    x, exposure = random.normal(size=4000), random.uniform(0.5, 4, 4000)
    y = random.negative_binomial(3, 3 / (3 + exposure * np.exp(1 + x / 2)))
    model = fit(x, y * (random.random(4000) > 0.3), kind="count", exposure=exposure)
    found, means = (
        model.columns(Rows(GRID, np.full(3, 10)), Question(0.9)),
        10 * np.exp(1 + GRID[:, 0] / 2),
    )
    np.testing.assert_allclose(found["prediction"], 0.7 * means, rtol=0.13)  # 3 standard errors
    np.testing.assert_allclose(
        found["upper"], stats.nbinom.ppf(0.65 / 0.7, 3, 3 / (3 + means)), rtol=0.13
    )
    assert found["lower"].tolist() == [0, 0, 0]


def test_one_huge_count_does_not_derail_the_others(random):
    x = random.normal(size=300)
    y = random.poisson(np.exp(1 + x))
    y[x.argmax()] = 10**7
    np.testing.assert_allclose(
        fit(x, y, kind="count").point(Rows(GRID)), np.exp(1 + GRID[:, 0]), rtol=0.6
    )


def test_survival_recovers_a_weibull_law_under_censoring(random):
    x = random.normal(size=4000)
    time, limit = random.weibull(2, 4000) * np.exp(-x / 2), random.exponential(2, 4000)
    model = fit(x, np.minimum(time, limit), kind="survival", event=time <= limit)
    found = model.columns(Rows(GRID), Question(times=(0, 0.8)))
    law = stats.weibull_min(2, scale=np.exp(-GRID[:, 0] / 2))
    np.testing.assert_allclose(found["prediction"], law.median(), rtol=0.06)
    np.testing.assert_allclose(found["survival_0.8"], law.sf(0.8), atol=0.04)
    assert found["survival_0"].tolist() == [1, 1, 1]


@settings(max_examples=60, deadline=None, derandomize=True)
@given(
    st.lists(
        st.tuples(st.integers(0, 9), st.integers(0, 5), st.booleans()), min_size=1, max_size=25
    )
)
def test_concordance_counts_every_comparable_pair(rows):
    pairs = [
        (risk > other) + (risk == other) / 2
        for risk, time, event in rows
        for other, later, ended in rows
        if event and (later > time or (later == time and not ended))
    ]
    found = concordance(*map(np.array, zip(*rows, strict=True)))
    assert found == pytest.approx(np.mean(pairs) if pairs else np.nan, nan_ok=True)
