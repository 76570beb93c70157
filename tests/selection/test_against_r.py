"""The native sampler against the R package BART: its stored results, and the package itself.

The two differ in two known ways. A slip in the package's birth ratio leaves a forest of 20 trees
up to 3 splits short, and a variable's use up to 0.02 lower. And it spreads its cut points over the
training rows, which raises the use of a skewed column by up to 0.11.
"""

import functools

import numpy as np
import pandas as pd
import pytest

from abcbf_cli.baselines.registry import BASELINES
from abcbf_cli.data.hiv import Hiv
from abcbf_cli.selection.abc import Abc
from abcbf_cli.selection.rules import Acceptance, estimate
from tests.selection.problems import dataset, friedman
from tests.shared import shared

pytestmark = pytest.mark.filterwarnings("ignore:with p = ")

STORED_DRAWS, ERRORS = 4000, 4
SLIP_IN_USE, SLIP_IN_SPLITS, SKEW_IN_USE = 0.02, 3, 0.11
SHIFT_IN_QUANTILES = 0.03
"""How far the two differences together move the discrepancy, and sigma with it."""


@functools.cache
def run(case):
    if case == "APV":
        data = Hiv(drug="APV", folder=shared("hiv")).make(0)
    else:
        values = pd.read_csv(shared("reference", f"{case}.csv")).to_numpy(float)
        data = dataset(values[:, :-1], values[:, -1])
    return data, Abc(draws=10_000 if case == "APV" else STORED_DRAWS).sample(data, 0, jobs=2)


def comparable(case):
    """The stored draws have pools of at least two columns."""
    data, table = run(case)
    return data, table.take(np.flatnonzero(table.pool_size >= 2))


def assert_shares_agree(ours, theirs, sizes, lower, higher):
    pooled = np.average([ours, theirs], axis=0, weights=sizes)
    margin = ERRORS * np.sqrt(pooled * (1 - pooled) * (1 / sizes[0] + 1 / sizes[1]))
    np.testing.assert_array_less(ours - theirs, higher + margin + 1e-9)
    np.testing.assert_array_less(theirs - ours, lower + margin + 1e-9)


@pytest.mark.parametrize("case", ["friedman", "mixed", "APV"])
def test_use_and_inclusion_agree_with_the_stored_results(case):
    data, table = comparable(case)
    stored = pd.read_csv(shared("reference", f"{case}_inclusion.csv"), index_col="variable")
    assert set(stored.index) == set(data.names)
    inclusion, use = stored.loc[list(data.names), ["inclusion", "used_overall"]].to_numpy().T
    lower = SKEW_IN_USE * (np.arange(data.p) >= 12) * (case == "mixed")
    sizes = np.array([len(table), STORED_DRAWS])
    assert_shares_agree(table.use_counts() / len(table), use, sizes, lower, SLIP_IN_USE)
    ours = estimate(table, Acceptance()).inclusion
    assert_shares_agree(ours, inclusion, sizes / 10, lower, SLIP_IN_USE)


@pytest.mark.parametrize("case", ["friedman", "mixed", "APV"])
def test_quantiles_agree_with_the_stored_results(case):
    _, table = comparable(case)
    stored = pd.read_csv(shared("reference", f"{case}_quantiles.csv"))
    levels = stored["quantile"].to_numpy()
    margin = ERRORS * np.sqrt(levels * (1 - levels) * (1 / len(table) + 1 / STORED_DRAWS))
    for name in ("epsilon", "sigma"):
        low, high = np.quantile(getattr(table, name), [levels - margin, levels + margin])
        np.testing.assert_array_less(low * (1 - SHIFT_IN_QUANTILES), stored[name])
        np.testing.assert_array_less(stored[name], high * (1 + SHIFT_IN_QUANTILES))
    # The slip costs less where small leaves rule out most second splits, as with rare mutations.
    least = SLIP_IN_SPLITS - 1 if case == "friedman" else 0
    low, high = np.quantile(table.splits, [levels - margin, levels + margin])
    assert np.all((low - SLIP_IN_SPLITS <= stored["splits"]) & (stored["splits"] <= high - least))


def test_apv_gives_the_validated_positions_of_the_paper():
    data, table = run("APV")
    selected = estimate(table, Acceptance(count=1000)).inclusion >= 0.5
    assert data.truth[selected].all()
    assert len(set(np.array(data.groups)[selected])) == pytest.approx(11, abs=2)


def assert_mean_within(differences, low, high, errors=ERRORS):
    margin = errors * np.std(differences, ddof=1) / np.sqrt(len(differences))
    assert low - margin <= np.mean(differences) <= high + margin


@pytest.mark.r("BART")
def test_the_engines_native_and_r_bart_agree_draw_by_draw():
    data, pool = friedman(n=120, p=12), {"prior": "fixed", "theta": 0.6}
    native, r = (Abc(draws=100, pool=pool, engine=e).sample(data, 0) for e in ("native", "r-bart"))
    np.testing.assert_array_equal(native.pool_size, r.pool_size)
    for name in ("epsilon", "sigma"):
        ours, theirs = np.log(getattr(native, name)), np.log(getattr(r, name))
        assert_mean_within(ours - theirs, -SHIFT_IN_QUANTILES, SHIFT_IN_QUANTILES)
    assert_mean_within(native.splits - r.splits, SLIP_IN_SPLITS - 1, SLIP_IN_SPLITS + 1)
    for j in range(data.p):
        assert_mean_within(1.0 * native.draws_using([j]) - r.draws_using([j]), 0, SLIP_IN_USE)


@pytest.mark.r("BART")
def test_native_dart_agrees_with_the_dart_of_r():
    def summary(method, seed):
        data = friedman(n=150, p=25, seed=seed)
        fit = BASELINES[method](trees=20, burn_in=1000, samples=100).fit(data, seed)
        error = np.mean((fit.prediction - data.y_test) ** 2)
        return fit.importance[5:].sum() / fit.importance.sum(), np.log(error)

    native, r = (
        np.array([summary(each, seed) for seed in range(8)]) for each in ("dart", "r-dart")
    )
    for differences in (native - r).T:
        assert_mean_within(differences, 0, 0, errors=5)
    plain = np.array([summary("bart", seed) for seed in range(8)])
    assert abs(native[:, 0].mean() - r[:, 0].mean()) < (plain[:, 0].mean() - r[:, 0].mean()) / 2
