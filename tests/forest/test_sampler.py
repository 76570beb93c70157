import numpy as np
import pytest

from abcbf_cli.errors import WorkError
from abcbf_cli.forest import sampler
from abcbf_cli.forest.forests import Forests
from abcbf_cli.forest.prior import ForestPrior, Sparsity, poisson
from abcbf_cli.forest.sampler import Chains, least_squares_sigma, whole_table
from tests.forest.theory import binned, chains, leaf_numbers, shapes

PRIORS = {
    "bart": ForestPrior(10),
    "dart": ForestPrior(10, sparsity=Sparsity(15, beta=(0.5, 1))),
    "probit": ForestPrior(10, probit=True),
    "large trees": ForestPrior(2, poisson(400), min_leaf=2),
}


def problem(n, p=6, binary=False):
    generator = np.random.default_rng(0)
    x = generator.random((n, p))
    y = 4 * x[:, 0] + 3 * (x[:, 1] > 0.5) * x[:, 2] + generator.normal(size=n)
    return binned(x), 1.0 * (y > 3) if binary else y


def assert_equal_forests(first, second):
    for name, values in vars(first).items():
        np.testing.assert_array_equal(values, getattr(second, name), err_msg=name)


def assert_caches_are_true(prior, bins, y, sweeps, changes=0.0):
    """Recompute from the last forest all that the chain keeps; return it and its residual."""
    chain, n = whole_table(prior, bins, y, seed=0, changes=changes), len(y)
    forests, state = chain.sample(sweeps - 1), chain.state
    [trees], values = shapes(forests), forests.nodes["value"].astype(float)
    fitted = np.zeros(n)
    for tree, nodes, labels, leaves in zip(
        trees, state.nodes, state.labels, state.leaves, strict=True
    ):
        numbers = leaf_numbers(tree, bins.columns[:, :n])
        assert leaves == len(tree) + 1 == len(set(nodes["label"][:leaves]))
        np.testing.assert_array_equal(nodes["rows"][:leaves], np.bincount(numbers))
        np.testing.assert_array_equal(labels[:n], nodes["label"][numbers])
        assert np.bincount(numbers).min() >= prior.min_leaf
        contribution, values = values[numbers], values[leaves:]
        fitted += contribution
    target = state.target if prior.probit else (y - y.mean()) / np.ptp(y)
    residual = target - fitted
    spread = residual.std()
    assert np.abs(state.residual[:n] - residual).max() < 1e-4 * spread
    # Errors in a sum matter against its posterior spread, sigma * sqrt(rows).
    assert abs(state.chain["residual_total"][0] - residual.sum()) < 0.01 * spread * np.sqrt(n)
    totals = np.bincount(numbers, residual + contribution)
    errors = np.abs(nodes["total"][:leaves] - totals) / np.sqrt(nodes["rows"][:leaves])
    assert errors.max() < 0.05 * spread
    assert state.chain["splits"][0] == sum(map(len, trees)) > prior.trees
    if prior.sparsity:
        assert sorted(state.urn[: sum(map(len, trees))]) == sorted(forests.splits(bins)[1])
    np.testing.assert_allclose(
        (forests.predict(bins, n)[0] - forests.centres) / forests.scales, fitted, atol=1e-5
    )
    return forests, residual


@pytest.mark.parametrize("prior", PRIORS.values(), ids=PRIORS)
def test_caches_hold_with_changes_of_rules(prior):
    assert_caches_are_true(prior, *problem(300, binary=prior.probit), 4 * 256, changes=0.5)


@pytest.mark.parametrize("prior", PRIORS.values(), ids=PRIORS)
def test_caches_hold_after_a_long_run(prior):
    sweeps = 79 * 256  # ends just before the residual would be rebuilt
    assert_caches_are_true(prior, *problem(1000, binary=prior.probit), sweeps)


def test_caches_and_sigma_hold_at_a_million_rows():
    bins, y = problem(1_000_000, p=3)
    forests, residual = assert_caches_are_true(ForestPrior(5), bins, y, 256)
    exact = np.sqrt(np.mean(residual**2)) * np.ptp(y)
    assert forests.sigmas[0] == pytest.approx(exact, rel=4 / np.sqrt(2 * len(y)))


def test_a_tree_that_outgrows_the_cap_is_an_error():
    prior = ForestPrior(1, poisson(10_000), min_leaf=1)
    with pytest.raises(WorkError, match="more than 255 leaves"):
        whole_table(prior, *problem(5000), seed=0).sample(20_000)


@pytest.mark.parametrize("prior", PRIORS.values(), ids=PRIORS)
def test_a_chain_is_the_same_in_steps_and_without_the_others(prior, monkeypatch):
    bins, y = problem(150, binary=prior.probit)
    generator = np.random.default_rng(0)
    rows = np.array([generator.permutation(150)[:100] for _ in range(4)])
    jobs = rows, generator.integers(3, size=(4, 6)), np.arange(4)
    together = Chains(prior, bins, y, *jobs).sample(250, 30, thin=7)
    assert len(together) == 4 * 5
    alone = [Chains(prior, bins, y, *(job[[k]] for job in jobs)) for k in range(4)]
    assert_equal_forests(together, Forests.concatenate([each.sample(250, 30, 7) for each in alone]))
    monkeypatch.setattr(sampler, "STEP_WORK", 150_000)
    assert_equal_forests(together, Chains(prior, bins, y, *jobs).sample(250, 30, thin=7))


def test_thinning_keeps_the_last_sweep():
    chain = whole_table(ForestPrior(3), *problem(50), seed=0)
    np.testing.assert_array_equal(chain.sample(5, 11, 4).sigmas, chain.sample(0, 16).sigmas[7::4])


def test_only_the_training_rows_are_seen():
    bins, y = problem(100)
    rows, changed = np.arange(0, 100, 2), np.where(np.arange(100) % 2, 1e6, y)
    first, second = (chains(ForestPrior(5), bins, each, 3, rows=rows) for each in (y, changed))
    assert_equal_forests(first.sample(50), second.sample(50))


def test_a_constant_response_is_predicted_as_it_is():
    bins, _ = problem(100)
    forests = whole_table(ForestPrior(10), bins, np.full(100, 7.0), seed=0).sample(300, 50)
    np.testing.assert_allclose(forests.predict(bins, 100), 7, atol=1e-3)


def test_least_squares_sigma():
    generator = np.random.default_rng(0)
    x, y = generator.normal(size=(30, 3)), generator.normal(size=30)
    squares = np.linalg.lstsq(np.column_stack([np.ones(30), x]), y)[1][0]
    awkward = np.column_stack([x * [1e-12, 1, 1e12], x[:, 1], np.full(30, np.nan)])
    assert least_squares_sigma(awkward, y) == pytest.approx(np.sqrt(squares / 26))
    assert least_squares_sigma(x[:4], y[:4]) is None
