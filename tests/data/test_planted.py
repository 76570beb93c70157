"""Planted responses have the properties that their keys name."""

import typing

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pydantic import ValidationError
from scipy import stats

from abcbf_cli.data.ipss import Ipss
from abcbf_cli.data.planted.real import Planted
from abcbf_cli.data.planted.shapes import Shape, terms
from abcbf_cli.data.planted.synthetic import Classes, Counts, Grouped, Survival, Synthetic
from abcbf_cli.data.registry import expand
from abcbf_cli.errors import InputError, UnavailableError
from tests.shared import shared

SHAPES = [shape for shape in typing.get_args(Shape) if shape != "null"]
LARGE = {"n": 20_000, "p": 8}


def write_columns(folder):
    frame = pd.DataFrame(np.random.default_rng(0).normal(size=(60, 7)), columns=list("abcdefg"))
    frame.loc[3, "a"] = np.nan
    frame = frame.assign(flat=1.0, rare=np.arange(60) < 2, text="word", response=np.arange(60))
    frame.astype({"rare": int}).to_csv(folder / "small.csv.gz", index=False)
    return folder


def slopes_and_rest(x, y):
    design = np.column_stack([x, np.ones(len(x))])
    slopes = np.linalg.lstsq(design, y, rcond=None)[0]
    return slopes[:-1], y - design @ slopes


def test_a_table_gives_its_varying_numeric_predictors(tmp_path):
    source = Planted(folder=write_columns(tmp_path), table="small")
    for seed in range(10):
        data = source.make(seed)
        assert data.names == (*"abcdefg", "rare")
        assert np.isfinite(data.x).all()
        assert data.truth[:7].sum() == 5


def test_the_public_tables_lose_only_their_responses():
    made = {each.table: each.make(1) for each in expand(Planted(folder=shared("tables")))}
    shapes = {name: made[name].x.shape for name in ("bfi", "tecator", "wdbc")}
    assert shapes == {"bfi": (500, 28), "tecator": (215, 100), "wdbc": (500, 30)}


@pytest.mark.parametrize("signal", [0.4, 0.7])
def test_the_signal_has_its_share_and_only_true_columns_carry_it(signal):
    data = Synthetic(**LARGE, signal=signal).make(1)
    slopes, rest = slopes_and_rest(data.x, data.y)
    assert 1 - rest.var() / data.y.var() == pytest.approx(signal, abs=0.015)
    np.testing.assert_array_equal(np.abs(slopes) > 0.05, data.truth)


@settings(max_examples=40, deadline=None, derandomize=True)
@given(st.sampled_from(SHAPES), st.integers(0, 4), st.floats(0.15, 0.85), st.integers(0, 99))
def test_every_true_column_acts_even_with_two_values(shape, column, share, seed):
    columns = (np.random.default_rng(seed).random((5, 400)) < share).astype(float)
    changed = columns.copy()
    changed[column] = changed[column, ::-1]
    one, other = (terms(shape, each, np.random.default_rng(1)) for each in (columns, changed))
    balanced = columns[column].mean() == 0.5  # then z^2 is constant
    assert balanced or not np.allclose(one, other)


def test_yaml_null_is_the_shape_without_a_signal():
    data = Synthetic(n=5000, p=1, shape=None).make(1)
    assert not data.truth.any()
    assert stats.kstest(data.y, "norm").pvalue > 0.01


@pytest.mark.parametrize(
    ("noise", "law"),
    [
        ("skewed", stats.lognorm(1, loc=-0.7629, scale=0.4627)),
        ("heavy", stats.t(3, scale=3**-0.5)),
    ],
)
def test_noise_follows_its_law_at_variance_one(noise, law):
    assert law.stats() == pytest.approx((0, 1), abs=1e-3)
    assert stats.kstest(Synthetic(**LARGE, shape="null", noise=noise).make(1).y, law.cdf)[1] > 0.01


@pytest.mark.parametrize(("noise", "true", "false"), [("growing", 5, 0), ("bystander", 0, 1)])
def test_the_spread_follows_the_right_columns(noise, true, false):
    data = Synthetic(**LARGE, noise=noise).make(1)
    spread = np.abs(slopes_and_rest(data.x, data.y)[1])
    acts = np.abs(slopes_and_rest(data.x, spread)[0]) > 0.05
    assert (acts[data.truth].sum(), acts[~data.truth].sum()) == (true, false)


def test_a_binary_response_has_its_rate():
    assert Synthetic(outcome="binary", rate=0.06).make(1).y.mean() == pytest.approx(0.06)


def test_classes_differ_in_the_true_columns_only():
    data = Classes(**LARGE, classes=4).make(1)
    chances = stats.f_oneway(*(data.x[data.y == each] for each in range(4))).pvalue
    np.testing.assert_array_equal(chances < 1e-4, data.truth)


def test_counts_have_their_dispersion_zeros_and_exposure():
    y = Counts(**LARGE, shape="null", dispersion=2).make(1).y
    assert (y.mean(), y.var()) == pytest.approx((3, 21), rel=0.06)
    y = Counts(**LARGE, shape="null", dispersion=0, zeros=0.4).make(1).y
    assert np.mean(y == 0) == pytest.approx(0.4 + 0.6 * np.exp(-3), abs=0.01)
    data = Counts(**LARGE, shape="null", exposure=True).make(1)
    assert np.abs(slopes_and_rest(data.x, data.y)[0]).max() > 1
    assert np.abs(slopes_and_rest(data.x, data.y / data.exposure)[0]).max() < 0.1


def test_censoring_can_follow_a_column_that_the_hazard_does_not():
    whole = Survival(**LARGE, censored=0).make(1)
    np.testing.assert_array_equal(
        np.abs(slopes_and_rest(whole.x, np.log(whole.y))[0]) > 0.05, whole.truth
    )
    cut = Survival(**LARGE, censored=0.4, censoring="bystander").make(1)
    np.testing.assert_array_equal(cut.event, cut.y == whole.y)
    assert cut.event.mean() == pytest.approx(0.6, abs=0.001)
    assert (np.abs(slopes_and_rest(cut.x, cut.event)[0]) > 0.03)[~cut.truth].sum() == 1


def test_groups_share_a_level_and_some_columns():
    data = Grouped(n=20_000, p=10, groups=1000, shape="null", group_share=0.75).make(1)
    by_group = pd.DataFrame(data.x).assign(y=data.y).groupby(data.clusters)
    assert len(by_group) == 1000
    assert (by_group.nunique().max() == 1).sum() == 3
    assert by_group.y.var().mean() / data.y.var() == pytest.approx(0.25, abs=0.03)


def test_categories_hide_their_order_and_gaps_have_their_share():
    data = Synthetic(n=5000, p=30, levels=40, missing=0.2).make(1)
    assert np.isnan(data.x).mean() == pytest.approx(0.2, abs=0.01)
    column = next(each for each in data.categorical if data.truth[each])
    means = pd.Series(data.y).groupby(data.x[:, column]).mean()
    assert len(means) == 40
    assert means.std() > 0.5
    assert abs(stats.spearmanr(means.index, means)[0]) < 0.5


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"rate": 0.1}, "needs the outcome binary"),
        ({"p": 5}, "at least 6"),
        ({"groups": 1}, "0 or"),
    ],
)
def test_keys_that_cannot_be_met_are_refused(keys, message):
    with pytest.raises(ValidationError, match=message):
        Synthetic(**keys)


def test_absent_tables_are_explained(tmp_path, monkeypatch):
    monkeypatch.delenv("PLANTED_DATA", raising=False)
    with pytest.raises(UnavailableError, match="PLANTED_DATA"):
        Planted().files()
    with pytest.raises(InputError, match="did you mean 'small'"):
        Planted(folder=write_columns(tmp_path), table="smal").files()


def test_ipss_follows_the_published_design():
    made = [Ipss(n=2000, p=20).make(seed) for seed in range(60)]
    assert {data.truth.sum() for data in made} == set(range(5, 16))
    signals = [np.exp(-(data.x[:, data.truth] ** 2)).sum(axis=1) for data in made]
    ratios = [f.var() / (data.y - f).var() for data, f in zip(made, signals, strict=True)]
    assert stats.kstest(ratios, stats.uniform(0.5, 1.5).cdf).pvalue > 0.01
    assert np.corrcoef(made[0].x.T)[5, 6:8] == pytest.approx([0.5, 0.25], abs=0.06)
