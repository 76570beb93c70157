"""Spike-and-Forests as a comparison method. Its sampler is tested in tests/forest/spike."""

import numpy as np
import pytest
from pydantic import ValidationError

from abcbf_cli.baselines.spike_and_forests import SpikeAndForests, diagnose
from abcbf_cli.data.paper import Friedman, Plane
from abcbf_cli.errors import AbcbfWarning
from abcbf_cli.selection.pools.registry import POOL_PRIORS
from tests.baselines.problems import SIGNALS, problem

may_not_settle = pytest.mark.filterwarnings("ignore:the chains of spike-and-forests")


@may_not_settle
@pytest.mark.parametrize("p", [100, 1000])
def test_the_defaults_select_friedmans_five(p):
    fit = SpikeAndForests().fit(Friedman(n=500, p=p, sigma=1).make(1), 1)
    assert np.flatnonzero(fit.selected["median"]).tolist() == [0, 1, 2, 3, 4]


@may_not_settle
@pytest.mark.parametrize("pool", POOL_PRIORS)
@pytest.mark.parametrize("trees", [1, 10])
def test_takes_every_pool_prior(pool, trees):
    method = SpikeAndForests(pool=pool, trees=trees, burn_in=2000, samples=2000)
    assert np.flatnonzero(method.fit(problem(), 1).selected["median"]).tolist() == SIGNALS


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("binary", [False, True])
def test_chains_that_agree_pass_in_silence(binary):
    r_hats = SpikeAndForests().fit(problem(binary=binary), 1).diagnostics
    assert ("r_hat_sigma" in r_hats) != binary
    assert max(r_hats.values()) < 1.1


def test_warns_of_chains_that_are_too_short():
    with pytest.warns(AbcbfWarning, match="disagree on the pool .* raise burn_in"):
        fit = SpikeAndForests(burn_in=0, samples=10).fit(problem(p=50), 1)
    assert fit.diagnostics["r_hat_inclusion"] > 1.1


@may_not_settle
def test_a_pool_whose_leaves_cannot_be_filled_has_no_mass():
    pool = {"prior": "known-smoothness", "leaf_factor": 1000}
    method = SpikeAndForests(pool=pool, trees=1, burn_in=200, samples=200)
    assert not method.fit(problem(), 1).importance.any()


def test_chains_that_cannot_cross_between_point_masses_are_warned_of():
    pool = {"prior": "known-smoothness", "constant": 0.5, "leaf_factor": 0.5}
    method = SpikeAndForests(pool=pool, trees=1, burn_in=5000, samples=2000)
    with pytest.warns(AbcbfWarning, match="disagree on the pool"):
        method.fit(Plane(n=3200, p=10, n_test=0).make(1), 1)


def test_chains_that_hold_different_variables_disagree_on_inclusion_only():
    pools = np.zeros((2, 100, 3), bool)
    pools[0, :, 0] = pools[1, :, 1] = True
    assert diagnose(pools, None) == pytest.approx({"r_hat_inclusion": 100, "r_hat_pool_size": 1})
    assert diagnose(pools[:, :, 2:], None) == {"r_hat_inclusion": 1, "r_hat_pool_size": 1}


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"pool": {"weights": {"x1": 2}}}, "takes no pool.weights"),
        ({"pool": {"always": ["x1"]}}, "takes no pool.always"),
        ({"pool": {"prior": "fixed", "theta": 1}}, "pool.theta below 1"),
        ({"pool": "joint-complexity", "tree_prior": "branching"}, "give no tree_prior"),
        ({"pool": "forest-complexity", "tree_prior": "branching"}, "give no tree_prior"),
        ({"pool": "known-smoothness"}, "give trees: 1"),
    ],
)
def test_refuses_priors_that_it_cannot_sample(settings, message):
    with pytest.raises(ValidationError, match=message):
        SpikeAndForests(**settings)
