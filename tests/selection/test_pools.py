import itertools
import math

import numpy as np
import pytest
from scipy import special

from abcbf_cli.errors import InputError
from abcbf_cli.selection.abc import Abc
from abcbf_cli.selection.pools.registry import POOL_PRIORS
from abcbf_cli.selection.streams import Streams
from tests.forest.theory import assert_frequencies

N, P, TREES = 30, 5, 2
NAMES = tuple("abcde")
POOLS = [pool for size in range(P + 1) for pool in itertools.combinations(range(P), size)]
every_prior = pytest.mark.parametrize("name", POOL_PRIORS)


def draw(prior, numbers=range(20_000), names=NAMES, seed=0):
    return prior.sampler(names, N, TREES)(Streams(seed, numbers))


def members(masks):
    return [tuple(itertools.compress(range(P), mask)) for mask in masks.tolist()]


def joint_weight(size, constant):
    totals = [first + second for first in range(1, N) for second in range(1, N + 1 - first)]
    return sum(math.exp(-constant * max(size * math.log(P), z * math.log(N))) for z in totals)


STATED = [
    ("fixed", {"theta": 0.3}, lambda s: 0.3**s * 0.7 ** (P - s)),
    ("beta-binomial", {}, lambda s: 1 / math.comb(P, s)),
    ("beta-binomial", {"a": 0.4, "b": 2.5}, lambda s: special.beta(0.4 + s, 2.5 + P - s)),
    ("sparse", {"c": 1.2}, lambda s: special.beta(1 + s, P**1.2 + P - s)),
    (
        "complexity",
        {"smoothness": 6, "constant": 0.3},
        lambda s: math.exp(-0.3 * max(N ** (s / (12 + s)) * math.log(N), s * math.log(P))),
    ),
    (
        "complexity",
        {"smoothness": 40, "constant": 0.5},
        lambda s: math.exp(-0.5 * max(N ** (s / (80 + s)) * math.log(N), s * math.log(P))),
    ),
    ("joint-complexity", {"constant": 1.5}, lambda s: joint_weight(s, 1.5)),
    ("joint-complexity", {"constant": 0.1}, lambda s: joint_weight(s, 0.1)),
]


def test_every_prior_has_a_stated_distribution():
    assert {name for name, _, _ in STATED} == set(POOL_PRIORS)


@pytest.mark.parametrize(("name", "settings", "weight"), STATED)
def test_draws_follow_the_stated_distribution(name, settings, weight):
    prior = POOL_PRIORS[name](**settings)
    assert_frequencies(members(draw(prior)), {pool: weight(len(pool)) for pool in POOLS})
    sizes = np.array([math.comb(P, size) * weight(size) for size in range(P + 1)])
    np.testing.assert_allclose(prior.size_probabilities(N, P, TREES), sizes / sizes.sum())


def test_weighted_members_are_drawn_one_by_one_and_others_always_added():
    weights, chances = [4, 1, 0.3, 1, 1], dict.fromkeys(POOLS, 0)
    for size in range(P + 1):
        for order in itertools.permutations(range(P), size):
            taken = np.array([weights[member] for member in order])
            chance = np.prod(taken / (sum(weights) - taken.cumsum() + taken))
            chances[tuple(sorted({*order, 4}))] += chance
    prior = POOL_PRIORS["beta-binomial"](weights={"a": 4, "c": 0.3}, always=["e"])
    assert_frequencies(members(draw(prior)), chances)


def test_theta_one_offers_everything():
    assert draw(POOL_PRIORS["fixed"](theta=1), range(100)).all()


@every_prior
@pytest.mark.parametrize("p", [1, 7, 20_000])
def test_contract(name, p):
    prior, names = POOL_PRIORS[name](), [f"x{j}" for j in range(p)]
    assert prior.prior == name
    method = Abc(pool=name)
    assert Abc.model_validate_json(method.model_dump_json()).pool == method.pool == prior
    chances = prior.size_probabilities(500, p, 20)
    assert chances.shape == (p + 1,)
    assert chances.min() >= 0
    assert chances.sum() == pytest.approx(1)
    pools = draw(prior, range(20), names)
    assert (pools.shape, pools.dtype) == ((20, p), bool)
    np.testing.assert_array_equal(pools[13:], draw(prior, range(13, 20), names))
    pools[:, 0] = True
    np.testing.assert_array_equal(pools, draw(POOL_PRIORS[name](always=["x0"]), range(20), names))


@pytest.mark.parametrize("settings", [{"weights": {"A": 2}}, {"always": ["A"]}])
def test_an_unknown_variable_is_named(settings):
    with pytest.raises(InputError, match="no variable 'A'; did you mean 'a'"):
        draw(POOL_PRIORS["fixed"](**settings))
