"""The mixed model against dense algebra, and answers on both sides of each threshold."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from abcbf_cli.data.dataset import Dataset
from abcbf_cli.errors import InputError
from abcbf_cli.selection.calibrated import _levels
from abcbf_cli.selection.calibrated._levels import Layout, Levels
from abcbf_cli.selection.calibrated.method import Calibrated
from abcbf_cli.selection.calibrated.parts import Regressions
from abcbf_cli.selection.calibrated.pilot import Pilot
from abcbf_cli.selection.outcomes.registry import OUTCOMES
from abcbf_cli.selection.outcomes.survival import concordance


def table(rows, seed=0):
    random = np.random.default_rng(seed)
    return random.normal(size=(rows, 5)), random


def inclusion(x, y, **design):
    data = Dataset(x, y.astype(float), tuple("abcde"), cut_points="quantile", **design)
    return Calibrated().gather(data, 1).inclusion


def sure(x, y, **design):
    return np.flatnonzero(inclusion(x, y, **design) > 0.85).tolist()


@given(st.integers(0, 2**32), st.integers(2, 8), st.integers(1, 4), st.booleans())
def test_cells_are_those_of_generalised_least_squares(seed, groups, crossed, stratified):
    random, rows = np.random.default_rng(seed), 40
    finest, other = np.sort(np.arange(rows) % groups), random.permutation(rows) % (crossed + 1)
    strata = random.permutation(rows) % 2 if stratified else None
    weights, variances = random.uniform(0.2, 3, rows), random.uniform(0.01, 5, 2)
    levels = Levels(Layout.of(rows, finest, [finest, other], strata), weights, variances)
    values = random.normal(size=(3, rows))
    regressions = Regressions.mixed(values[:1], [levels], np.ones(1, bool), np.array([rows]))
    cells = np.array([regressions.cells(0, each) for each in values])

    covariance = np.diag(1 / weights)
    for codes, variance in zip((finest, other), variances, strict=True):
        covariance += variance * np.equal.outer(codes, codes)
    fixed = np.eye(2)[strata] if stratified else np.ones((rows, 1))
    precision = np.linalg.inv(covariance)
    precision -= (
        precision @ fixed @ np.linalg.solve(fixed.T @ precision @ fixed, fixed.T @ precision)
    )
    np.testing.assert_allclose(cells @ cells.T, values @ precision @ values.T, atol=2e-3)
    left = weights * (values[0] - levels.fitted(values[0]))
    np.testing.assert_allclose(left, precision @ values[0], atol=2e-3)


@pytest.mark.parametrize("size", [_levels.BLOCK, _levels.BLOCK + 1, 3 * _levels.BLOCK])
def test_a_group_of_several_blocks_counts_as_one(size):
    groups = np.repeat(np.arange(4), size)
    levels = Levels(
        Layout.of(len(groups), groups, [groups], None), np.ones(len(groups)), np.ones(1)
    )
    regressions = Regressions.mixed(groups[None], [levels], np.ones(1, bool), np.array([4 * size]))
    assert np.sum(regressions.cells(0, groups % 2 * 2.0) ** 2) == pytest.approx(4, rel=0.01)


def test_too_many_crossed_groups_are_refused():
    rows = np.arange(3 * _levels.MOST_LEVELS)
    with pytest.raises(InputError, match="--group"):
        Layout.of(len(rows), rows // 2, [rows // 2, rows % (_levels.MOST_LEVELS + 1)], None)


def test_a_groups_mean_is_told_from_the_column_itself():
    (x, random), groups = table(1000), np.arange(1000) % 100
    x[:, 0] += random.normal(size=100)[groups]
    x[:, 1] = (np.bincount(groups, x[:, 0]) / 10)[groups]
    y = 2 * x[:, 0] + random.normal(size=100)[groups] + random.normal(size=1000)
    assert sure(x, y + x[:, 1], clusters=groups) == [0, 1]
    assert sure(x, y, clusters=groups) == [0]


@pytest.mark.parametrize("layout", ["nested", "numbered within schools", "crossed"])
def test_a_column_is_judged_on_the_level_at_which_it_varies(layout):
    (x, random), rows = table(900), np.arange(900)
    rooms, schools = rows // 10, rows % 15 if layout == "crossed" else rows // 60
    x[:, 1:3], x[:, 3:] = random.normal(size=(15, 2))[schools], random.normal(size=(90, 2))[rooms]
    y = 0.3 * x[:, 0] + x[:, 3] + random.normal(size=900)
    y += random.normal(size=15)[schools] + random.normal(size=90)[rooms]
    named = rooms % 6 if layout == "numbered within schools" else rooms
    assert sure(x, y, clusters=named, other_clusters=schools[:, None]) == [0, 3]


@pytest.mark.parametrize("zeros", [0, 0.04, 0.06, 0.49, 0.51, 0.9])
def test_what_drives_an_amount_is_found_at_any_share_of_zeros(zeros):
    x, random = table(1500)
    y = np.exp(0.6 * x[:, 0] + random.normal(size=1500)) * (
        random.permutation(1500) >= 1500 * zeros
    )
    assert sure(x, y) == [0]
    assert (OUTCOMES["numeric"].remark(Dataset(x, y, ())) is not None) == (zeros > 0.05)


@pytest.mark.parametrize("sign", [1, -1])
def test_costs_have_columns_for_how_often_and_for_how_much(sign):
    x, random = table(1500)
    costs = np.exp(0.5 * x[:, 1] + 1.3 * random.normal(size=1500)).round(2)
    assert sure(x, sign * costs * (0.7 * x[:, 0] + random.logistic(size=1500) > 1.2)) == [0, 1]


@pytest.mark.parametrize("rows", [1000, 20_000])
def test_the_spread_of_skewed_noise_is_no_effect(rows):
    x, random = table(rows)
    noise = (random.lognormal(size=rows) - np.exp(0.5)) * np.exp(0.5 * x[:, 1])
    assert sure(x, x[:, 0] + noise) == [0]


def test_gross_outliers_hide_nothing_beside_unequal_spread():
    x, random = table(500)
    y = 0.4 * x[:, 0] + random.normal(size=500) * np.exp(0.5 * x[:, 1])
    y[:15] += 1e4
    assert sure(x, y) == [0]


@pytest.mark.parametrize("kind", [None, "count", "classes", "ordinal", "survival"])
def test_a_weighted_row_is_as_good_as_its_repeats(kind):
    x, random = table(60)
    y, weights = 1.0 * random.integers(0, 4, 60), 1 + np.arange(60) % 4
    event = random.random(60) < 0.7 if kind == "survival" else None
    short = Dataset(x, y, tuple("abcde"), kind=kind, event=event)
    rows, products = np.repeat(np.arange(60), weights), []
    for data in (replace(short, weights=1.0 * weights), short.take(rows)):
        made = Pilot(data, np.zeros((1, data.n), np.uint8), np.zeros(1, bool)).linearise()
        cells = np.array([made.cells(0, each) for each in (made.responses[0], *data.x.T)])
        products.append(np.r_[(cells @ cells.T).ravel(), made.parts.freedom, made.parts.units])
    np.testing.assert_allclose(*products, rtol=1e-4, atol=1e-3)


def test_the_scale_of_sampling_weights_changes_nothing():
    x, random = table(300)
    y, weights = 0.2 * x[:, 0] + random.normal(size=300), random.lognormal(size=300)
    found = [inclusion(x, y, survey_weights=each) for each in (weights, 1024 * weights)]
    np.testing.assert_array_equal(*found)
    np.testing.assert_allclose(
        inclusion(x, y, survey_weights=np.full(300, 5e3)), inclusion(x, y), atol=0.06
    )


@given(st.integers(0, 2**32))
def test_concordance_counts_the_pairs_that_were_at_risk_together(seed):
    random = np.random.default_rng(seed)
    risks, entry, span, strata, weights = random.integers(1, [[5], [5], [5], [3], [4]], (5, 40))
    time, event = entry + span, random.random(40) < 0.7
    outlasts = (time[:, None] < time) | ((time[:, None] == time) & ~event)
    pairs = event[:, None] & outlasts & (entry < time[:, None]) & (strata[:, None] == strata)
    right = (np.sign(risks[:, None] - risks) + 1) / 2
    expected = np.average(right, weights=pairs * np.outer(weights, weights))
    assert concordance(risks, time, event, entry, strata, weights) == pytest.approx(expected)


@pytest.mark.parametrize("clinics", [6, 12, 49, 51])
def test_a_treatment_of_whole_groups_is_found_however_few_they_are(clinics):
    (x, random), groups = table(300), np.arange(300) % clinics
    x[:, 0] = groups % 2
    y = 3 * x[:, 0] + 0.3 * random.normal(size=clinics)[groups] + random.normal(size=300)
    assert sure(x, y, clusters=groups) == [0]


def test_sampling_weights_that_follow_the_response_or_vary_wildly():
    (x, random), cases = table(400), np.arange(400) % 2
    x[:, 0] += 0.7 * cases
    assert sure(x, cases, binary=True, survey_weights=50.0 - 49 * cases) == [0]
    assert sure(x, random.normal(size=400), survey_weights=random.lognormal(0, 4, 400)) == []
