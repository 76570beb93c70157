"""The whole method, judged on data whose truth is known."""

import warnings
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from abcbf_cli.data.planted.synthetic import Synthetic
from abcbf_cli.errors import AbcbfWarning
from abcbf_cli.selection.calibrated import effort, run
from abcbf_cli.selection.calibrated.method import Calibrated
from abcbf_cli.selection.contract import Cut
from abcbf_cli.selection.draws import Draws
from tests.selection.problems import assert_equal_fields, dataset, friedman

RATE = Cut(fdr=0.1)
QUICK = Calibrated(draws=20, burn_in=30)


def weigh(data, seed=1, jobs=1):
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        warnings.simplefilter("ignore", AbcbfWarning)
        return QUICK.gather(data, seed, jobs)


def sure(data):
    """Return the members of the findings whose chance is at least 0.9."""
    found = weigh(data).answer(RATE).findings
    return sorted(sorted(each.members) for each in found if each.chance >= 0.9)


def normal(n, p, seed=0):
    random = np.random.default_rng(seed)
    return random.normal(size=(n, p)), random.normal(size=n), random


def test_friedmans_function_is_taken_apart():
    evidence = weigh(friedman(p=30))
    findings = evidence.answer(RATE).findings
    assert [each.members for each in findings] == [(0,), (1,), (2,), (3,), (4,)]
    effects = evidence.effects(findings)
    assert [each.direction for each in effects] == ["rises", "rises", "neither", "rises", "rises"]
    assert [[other for other, _ in each.interactions] for each in effects] == [[1], [0], [], [], []]
    # Sobol's indices, with the interaction's 0.075 shared equally.
    for effect, share in zip(effects, (0.235, 0.235, 0.093, 0.350, 0.087), strict=True):
        assert effect.lower < effect.share < effect.upper
        assert effect.share == pytest.approx(share, abs=0.04)
    assert np.std(evidence.residuals()) == pytest.approx(1, abs=0.1)


def test_copies_share_their_inclusion_and_make_one_finding():
    x, noise, _ = normal(300, 10)
    x[:, 1], x[:, 2] = x[:, 0], -x[:, 0]
    answer = weigh(dataset(x, x[:, 0] - x[:, 5] + noise)).answer(RATE)
    assert sorted(sorted(each.members) for each in answer.findings) == [[0, 1, 2], [5]]
    assert answer.selected[:3].sum() == 1
    np.testing.assert_allclose(answer.inclusion[:3], answer.inclusion[:3].mean(), atol=0.1)


def test_a_correlated_column_does_not_stand_in():
    x, noise, _ = normal(400, 10)
    x[:, 1] = 0.9 * x[:, 0] + 0.44 * x[:, 1]
    assert sure(dataset(x, np.sin(2 * x[:, 0]) + 0.5 * noise)) == [[0]]


@pytest.mark.parametrize("order", [2, 3])
def test_a_pure_interaction_is_found_among_many_columns(order):
    x, noise, _ = normal(400, 200)
    expected = [[column] for column in range(order)]
    assert sure(dataset(x, 2 * x[:, :order].prod(axis=1) + noise)) == expected


def test_a_column_that_moves_only_the_spread_is_no_finding():
    for seed in range(4):
        x, noise, _ = normal(400, 8, seed)
        assert sure(dataset(x, x[:, 0] + noise * np.exp(x[:, 1]))) == [[0]]


@pytest.mark.parametrize(("sign", "direction"), [(1, "rises"), (-1, "falls")])
def test_a_response_that_is_mostly_zero_is_not_all_outliers(sign, direction):
    x, noise, _ = normal(600, 20)
    x[:, 1:] = np.exp(x[:, 1:])
    assert sure(dataset(x, sign * np.maximum(noise - 1.3, 0))) == []
    evidence = weigh(dataset(x, sign * np.maximum(0.6 * x[:, 0] + noise - 1.5, 0)))
    findings = evidence.answer(RATE).findings
    assert [each.members for each in findings] == [(0,)]
    assert evidence.effects(findings)[0].direction == direction


def test_gaps_in_a_column_do_not_bring_in_its_twin():
    x, noise, random = normal(500, 8)
    x[:, 1] = 0.8 * x[:, 0] + 0.6 * x[:, 1]
    y = 2 * x[:, 0] + noise
    x[random.random(500) < 0.3, 0] = np.nan
    assert sure(dataset(x, y)) == [[0]]


def test_whether_a_value_is_missing_can_matter():
    x, noise, random = normal(300, 5)
    absent = random.random(300) < 0.3
    x[absent, 2] = np.nan
    assert sure(dataset(x, absent + noise)) == [[2]]


def test_a_category_of_many_levels_gains_nothing_from_them():
    x, noise, random = normal(500, 6)
    x[:, :2] = random.integers(50, size=(500, 2))
    assert sure(
        dataset(x, random.normal(size=50)[x[:, 0].astype(int)] + noise, categorical=(0, 1))
    ) == [[0]]


def test_a_category_does_not_lose_to_the_number_that_it_follows():
    x, noise, random = normal(400, 6)
    level = np.argsort(np.argsort(x[:, 0])) // 10
    x[:, 1], y = x[:, 0] + 0.3 * x[:, 1], level / 20 + noise
    x[:, 0] = random.permutation(40)[level]
    evidence = weigh(dataset(x, y, categorical=(0,)))
    (finding,) = evidence.answer(RATE).findings
    assert finding.members[0] == 0
    assert evidence.effects([finding])[0].direction == "neither"


def test_categories_with_the_same_information_make_one_finding():
    x, noise, random = normal(400, 5)
    level = random.integers(12, size=400)
    x[:, 0], x[:, 1] = level, random.permutation(12)[level]
    x[0, 1] = (x[0, 1] + 1) % 12
    data = dataset(x, random.normal(size=12)[level] * (np.arange(400) > 0) / 2 + noise)
    assert sure(replace(data, categorical=(0, 1))) == [[0, 1]]


def test_adjusted_columns_explain_without_being_judged():
    x, noise, _ = normal(300, 6)
    x[:, 1] += 2 * x[:, 0]
    answer = weigh(dataset(x, x[:, 0] + x[:, 3] + noise, adjust=(0, 5))).answer(RATE)
    assert [each.members for each in answer.findings] == [(3,)]
    assert answer.inclusion[[0, 5]].tolist() == [1, 1]


def test_a_groups_traits_are_judged_on_the_number_of_groups():
    x, noise, random = normal(600, 12)
    groups = random.permutation(600) % 20
    x[:, 2:] = random.normal(size=(20, 10))[groups]
    data = dataset(x, 0.3 * x[:, 0] + random.normal(size=20)[groups] + noise)
    assert weigh(data).inclusion[2:].sum() > 1  # some traits stand in for the groups
    assert sure(replace(data, clusters=groups)) == [[0]]


def test_shares_are_right_within_and_between_groups():
    x, noise, random = normal(1200, 2)
    groups = random.permutation(1200) % 200
    x[:, 1] = random.normal(size=200)[groups]
    y = x[:, 0] - 2 * x[:, 1] + 0.3 * (random.normal(size=200)[groups] + noise)
    evidence = weigh(dataset(x, y, clusters=groups))
    within, between = evidence.effects(evidence.answer(RATE).findings)
    assert (within.direction, between.direction) == ("rises", "falls")
    assert within.share == pytest.approx(x[:, 0].var() / (x.var(axis=0) @ [1, 4]), abs=0.02)


def test_the_forests_keep_a_group_on_one_side():
    groups = np.random.default_rng(0).integers(12, size=100)
    data = dataset(*normal(100, 3)[:2], clusters=groups)
    batch, held_out = Draws(data, 1, None, lambda _: np.ones((30, 3)), 0.5).batch(range(30))
    for rows, held in zip(batch.rows, held_out, strict=True):
        assert held.any()
        assert not set(groups[rows]) & set(groups[held])


@pytest.mark.parametrize(
    "kind",
    [
        {"outcome": "binary"},
        {"outcome": "classes"},
        {"outcome": "count", "exposure": True},
        {"outcome": "survival", "censoring": "bystander"},
        {"noise": "heavy"},
        {"noise": "growing"},
    ],
    ids=str,
)
def test_each_kind_of_response_keeps_the_rate_and_finds_most(kind):
    found, false_shares = 0, []
    for seed in range(6):
        data = Synthetic(n=400, p=30, shape="linear", **kind).make(seed)
        true = [data.truth[list(each.members)].any() for each in weigh(data).answer(RATE).findings]
        found += sum(true)
        false_shares.append(1 - np.mean(true))
    assert found >= 24
    assert np.mean(false_shares) <= RATE.fdr


@pytest.mark.parametrize(("n", "p"), [(100, 1), (100, 10), (50, 49), (60, 1500)])
def test_pure_noise_gives_no_finding(n, p):
    found = [weigh(dataset(*normal(n, p, seed)[:2])).answer(RATE).findings for seed in range(5)]
    assert sum(map(bool, found)) <= 1


def test_a_wide_table_finds_what_the_first_look_misses_and_its_copy():
    x, noise, _ = normal(200, 4000)
    x[:, 3999] = x[:, 1]
    data = dataset(x, 10 * x[:, 0] + x[:, 1] + noise)
    evidence = weigh(data)
    assert [set(each.members) for each in evidence.answer(RATE).findings] == [{0}, {1, 3999}]
    effects = evidence.effects(evidence.answer(Cut(0)).findings)
    assert len(effects) == 4000
    assert sum(each.share for each in effects) == pytest.approx(1, abs=0.01)


def test_a_long_table_is_weighed_on_all_its_rows():
    x, noise, _ = normal(40_000, 8)
    order = np.argsort(x[:, 0])
    weak = 8 / np.sqrt(len(x)) * (x[:, 1] + x[:, 2] * x[:, 3])
    data = dataset(x[order], (x[:, 0] + weak + noise)[order])
    evidence = weigh(data)
    assert [each.members for each in evidence.answer(RATE).findings] == [(0,), (1,), (2,), (3,)]
    assert np.corrcoef(evidence.residuals(), noise[order])[0, 1] > 0.98
    assert_equal_fields(evidence.answer(RATE), weigh(data, jobs=2).answer(RATE))


def test_chains_that_disagree_say_so(monkeypatch):
    monkeypatch.setattr(run, "CHAIN_DRAWS", 10)
    monkeypatch.setattr(run, "DOUBLINGS", 0)
    monkeypatch.setattr(effort, "STEPS_PER_TERM", 1)
    x, noise, _ = normal(200, 30)
    with pytest.warns(AbcbfWarning, match="have not settled.*--draws"):
        QUICK.gather(dataset(x, 0.18 * x.sum(axis=1) + noise), 1)


@settings(max_examples=25, deadline=None)
@given(
    seed=st.integers(0, 1000),
    outcome=st.sampled_from(["numeric", "exact", "binary", "classes", "count", "survival"]),
    groups=st.sampled_from([0, 0, 2, 5, 1000]),
    scale=st.sampled_from([1e-150, 1, 1e150]),
)
def test_awkward_tables_give_sane_numbers(seed, outcome, groups, scale):
    x, noise, random = normal(40, 7, seed)
    x[:, 1], x[:, 2], x[:, 3] = np.arange(40) == 3, 5, random.integers(30, size=40)
    x[1:, 4], x[0, 5], x[:, 6] = np.nan, 1e12, np.nan
    x[:, :3] *= scale
    rare = 1.0 * (np.arange(40) < 1 + seed % 3)
    y, more = {
        "numeric": (noise**5 * scale, {}),
        "exact": (x[:, 0], {}),
        "binary": (rare, {"binary": True}),
        "classes": (rare + (np.arange(40) < 4), {"kind": "classes"}),
        "count": (1e6 * rare, {"kind": "count"}),
        "survival": (np.abs(noise).round(), {"kind": "survival", "event": rare > 0}),
    }[outcome]
    clusters = np.arange(40) % groups if groups else None
    data = dataset(x, y, categorical=(3,), clusters=clusters, **more)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(run, "CHAIN_DRAWS", 20)
        evidence = weigh(data, seed)
    answer = evidence.answer(Cut(0.3))
    assert ((answer.inclusion >= 0) & (answer.inclusion <= 1)).all()
    assert np.isfinite(evidence.residuals()).all()
    assert all(0 <= each.share <= 1 for each in evidence.effects(answer.findings))
    assert outcome != "exact" or answer.selected[0]
