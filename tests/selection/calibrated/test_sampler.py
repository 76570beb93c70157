"""The chain against exact enumeration, and against simulation from its own prior."""

import itertools
import math
from collections import Counter

import numpy as np
import pytest
from scipy.linalg import null_space

from abcbf_cli.forest.machine import flatten
from abcbf_cli.selection.calibrated import chains, sums
from abcbf_cli.selection.calibrated.chains import Chain, plain_model
from abcbf_cli.selection.calibrated.kernel.layout import EXTRA, FORMS, LINE, NONE, STEPS
from abcbf_cli.selection.calibrated.kernel.marginal import NOISE_FLOOR
from abcbf_cli.selection.calibrated.parts import Regressions
from abcbf_cli.selection.calibrated.prior import model_prior
from tests.selection.calibrated import small

ROWS, MOST_TERMS = 24, 5
CUTS = (STEPS + 61, STEPS + 66)
"""Each other's mirror images, and within one shift."""


def narrow_prior(forced):
    chances = np.zeros((3, FORMS))
    chances[0, list(CUTS)], chances[1:, LINE] = (0.3, 0.7), 1
    return model_prior(3, np.array(forced))._replace(
        shapes=np.array([0.6, 0.4]),
        mixes=np.array([[0.9, 0.3, 0], [0.5, 0.8, 0.6]]),
        sizes=np.array([0.3, 1.0]),
        size_shares=np.array([0.7, 0.3]),
        extras=np.array([0.4, 0.6, 1.5]),
        main_only=0.4,
        forms=np.column_stack([np.zeros(3), chances.cumsum(axis=1)]),
    )


def extra_features(columns):
    steps = [small.feature(column * FORMS + cut) for column in columns for cut in CUTS]
    products = [each for order in (2, 3) for each in itertools.combinations(columns, order)]
    return steps + [small.feature(*np.multiply(each, FORMS).tolist()) for each in products]


def all_models(forced):
    for size in range(4):
        for columns in itertools.combinations(range(3), size):
            if not set(np.flatnonzero(forced)) <= set(columns):
                continue
            choices = [
                (EXTRA, scale, *each) for each in extra_features(columns) for scale in (0, 1)
            ]
            for kinds in itertools.product(itertools.product((0, 1), repeat=2), repeat=size):
                mains = [
                    (*k, *small.feature(c * FORMS)) for k, c in zip(kinds, columns, strict=True)
                ]
                for count in range(MOST_TERMS - size + 1):
                    for extras in itertools.combinations_with_replacement(choices, count):
                        yield mains, extras


def plain_regressions(y, weights, groups, level_variance):
    """Return the matrix that drops the intercept and makes the noise independent, and the unit."""
    level_variance *= groups.any()
    contrasts = null_space(np.ones((1, len(y)))).T
    covariance = np.diag(1 / weights) + level_variance * np.equal.outer(groups, groups)
    root, noise = np.linalg.cholesky(contrasts @ covariance @ contrasts.T), 1 / weights.mean()
    return [(np.linalg.solve(root, contrasts), (noise * (noise + level_variance)) ** 0.25)]


def traits(model):
    """Every term that a model has, and its number of terms."""
    return [*set(map(tuple, model)), len(model)]


@pytest.mark.parametrize(
    ("known", "groups", "forced", "is_open"),
    [
        (False, 1, (False, False, False), True),
        (True, 1, (False, True, False), False),
        (True, 6, (False, True, False), True),
    ],
    ids=["unknown variance", "sums only, adjusted", "groups, adjusted"],
)
def test_the_chain_matches_enumeration(known, groups, forced, is_open):
    random = np.random.default_rng(5)
    x = random.normal(size=(ROWS, 3))
    x[:, 1] = 0.5 * x[:, 1] - x[:, 0]
    x[:, 2] = np.arange(ROWS) % 3
    y = 0.7 * x[:, 0] + 0.6 * x[:, 0] * (x[:, 2] == 1) + random.normal(size=ROWS)
    weights, edges = random.uniform(0.5, 2, ROWS), np.arange(0, ROWS + 1, ROWS // groups)
    candidates, prior = small.candidates_of(x, categorical=(2,)), narrow_prior(forced)
    regressions = Regressions.of(y[None], weights[None], known, edges, np.array([0.4]))
    features = extra_features(range(3))
    summed = features[::2] if is_open else features
    target = small.target_of(
        candidates, regressions, prior, np.array(features[3:]), summed, is_open
    )

    models = list(all_models(forced))
    terms = sorted({term for mains, extras in models for term in (*mains, *extras)})
    counts = np.array(
        [[(*mains, *extras).count(term) for term in terms] for mains, extras in models]
    )
    logs = np.log([small.prior_chance(prior, *model) for model in models])
    labels = np.repeat(np.arange(groups), ROWS // groups)
    for part, (whiten, unit) in enumerate(plain_regressions(y, weights, labels, 0.4)):
        designs = [unit * small.design(candidates.basis, prior, term) @ whiten.T for term in terms]
        own, freedom = whiten @ y, len(whiten)
        covariances = np.tensordot(counts, [each.T @ each for each in designs], 1) + np.eye(freedom)
        squares = np.linalg.solve(covariances, own) @ own + NOISE_FLOOR * own @ own
        logs -= np.linalg.slogdet(covariances)[1] / 2
        logs -= squares / 2 if known and not part else freedom / 2 * np.log(squares)
    chances = np.exp(logs - logs.max())
    exact = Counter()
    for (mains, extras), chance in zip(models, chances / chances.sum(), strict=True):
        exact.update(dict.fromkeys(traits((*mains, *extras)), chance))

    start = plain_model(np.flatnonzero(forced))
    drawn = Chain(target, 1, MOST_TERMS).sample(start, 8000, 40)
    seen = Counter(trait for model in drawn for trait in traits(model.tolist()))
    assert set(seen) <= set(exact)
    assert sum(chance > 0.02 for chance in exact.values()) > 15
    for trait, chance in exact.items():
        assert seen[trait] / len(drawn) == pytest.approx(chance, abs=0.002 + 0.07 * chance**0.5)


def test_the_chain_keeps_the_prior_on_data_from_the_prior():
    """The model that made a response is a draw from its posterior, and must stay one."""
    random = np.random.default_rng(2)
    x = random.normal(size=(40, 5))
    x[:, 1] -= x[:, 0]
    candidates, prior = small.candidates_of(x), model_prior(5, np.zeros(5, bool))
    prior = prior._replace(columns=prior.columns + np.arange(6), extras=np.array([0.4, 0.4, 0.4]))
    prior = prior._replace(main_only=0.3)
    hints = np.array([small.feature(0, FORMS), small.feature(2 * FORMS + STEPS + 40)])
    changes = []
    for seed in range(400):
        model = small.prior_draw(prior, 5, random)
        y = random.normal(size=40)
        for term in model:
            design = small.design(candidates.basis, prior, term)
            y += random.normal(size=len(design)) @ design
        regressions = Regressions.of(y[None], np.ones((1, 40)), True, np.array([0, 40]), np.ones(1))
        chain = Chain(small.target_of(candidates, regressions, prior, hints), seed)
        later = chain.sample(model, 6, 100)
        changes.append(np.mean([_summary(each) for each in later], axis=0) - _summary(model))
    errors = np.std(changes, axis=0) / np.sqrt(len(changes))
    assert (errors > 0).all()
    assert np.abs(np.mean(changes, axis=0) / errors).max() < 3.5


def _summary(model):
    mains, extras = model[model[:, 0] != EXTRA], model[model[:, 0] == EXTRA]
    degrees = np.bincount((extras[:, 2:] != NONE).sum(axis=1), minlength=4)[1:]
    cut = np.sum((extras[:, 2:] != NONE) & (extras[:, 2:] % FORMS >= STEPS))
    present = np.isin(np.arange(5) * FORMS, mains[:, 2])
    return np.array([*present, *degrees, cut, *mains[:, :2].sum(axis=0), extras[:, 1].sum()], float)


def test_a_fit_is_ridge_regression():
    random = np.random.default_rng(3)
    x, y = random.normal(size=(50, 3)), random.normal(size=50)
    candidates, prior = small.candidates_of(x), model_prior(3, np.zeros(3, bool))
    regressions = Regressions.of(y[None], np.ones((1, 50)), True, np.array([0, 50]), np.ones(1))
    model = np.array(
        [(0, 2, *small.feature(0)), (0, 1, *small.feature(FORMS)), (EXTRA, 1, 0, FORMS, NONE)]
    )
    fit = Chain(small.target_of(candidates, regressions, prior, model[2:, 2:]), 1).fit(model)
    scales = prior.sizes[model[:, 1]]
    design = np.array([small.design(candidates.basis, prior, term)[0] for term in model])
    design = (design - design.mean(axis=1, keepdims=True)) / scales[:, np.newaxis]
    covariance = np.linalg.inv(design @ design.T + np.diag(scales**-2))
    np.testing.assert_allclose(fit.covariances[0], covariance, atol=1e-6)
    np.testing.assert_allclose(fit.means[0], covariance @ design @ y, atol=1e-5)


def test_sums_for_several_responses_are_those_of_each_alone():
    random = np.random.default_rng(7)
    basis = small.candidates_of(random.normal(size=(60, 3))).basis
    responses, weights = random.normal(size=(3, 2, 60)), random.uniform(0.5, 2, (2, 60))
    edges, keys = np.arange(0, 61, 10), np.arange(3) * FORMS + LINE + 1
    alone = [Regressions.of(each, weights, True, edges, np.ones(2)) for each in responses]
    given = [each.responses for each in alone]
    together = sums._gather_each(basis, alone[0], given, keys, True, small.THREADS)
    for regressions, found in zip(alone, together, strict=True):
        expected = sums.gather_sums(basis, regressions, keys, True, small.THREADS)
        np.testing.assert_allclose(found.products, expected.products, rtol=1e-4, atol=1e-4)
        np.testing.assert_allclose(found.cells, expected.cells, atol=1e-5)


def test_the_counts_of_moves_add_up_to_the_change_in_the_model():
    random = np.random.default_rng(4)
    x, y = random.normal(size=(30, 4)), random.normal(size=30)
    candidates, prior = small.candidates_of(x), model_prior(4, np.zeros(4, bool))
    prior = prior._replace(columns=np.zeros(5))
    regressions = Regressions.of(y[None], np.ones((1, 30)), True, np.array([0, 30]), np.ones(1))
    chain = Chain(small.target_of(candidates, regressions, prior, np.empty((0, 3), int)), 1)
    [last] = chain.sample(plain_model(np.arange(0)), 1, 5000)
    proposed, accepted = ({kind: each[at] for kind, each in chain.moves.items()} for at in (0, 1))
    assert accepted["add a column"] - accepted["remove a column"] == np.sum(last[:, 0] != EXTRA)
    extras = accepted["add an extra term"] - accepted["remove an extra term"]
    assert extras == np.sum(last[:, 0] == EXTRA)
    assert all(0 < accepted[kind] < proposed[kind] for kind in proposed if "hinted" not in kind)
    assert proposed["add a hinted term"] == 0


def test_the_kernel_that_is_compiled_ahead_is_the_one_that_a_run_calls(monkeypatch):
    forms = set()
    monkeypatch.setattr(chains, "run_chain", lambda *given: forms.add(flatten(given, [])))
    chains._load_kernel()
    x = np.random.default_rng(0).normal(size=(20, 2))
    regressions = Regressions.of(x.T[:1], np.ones((1, 20)), True, np.array([0, 20]), np.ones(1))
    prior, hints = model_prior(2, np.zeros(2, bool)), np.empty((0, 3), int)
    chain = Chain(small.target_of(small.candidates_of(x), regressions, prior, hints), 1)
    chain.sample(plain_model(np.arange(1)), 2, 3)
    assert len(forms) == 1


def test_a_large_state_is_still_exact_after_many_moves():
    """Updates in place, across many tiles of the matrix, against a fit made from nothing."""
    random = np.random.default_rng(6)
    x = random.normal(size=(200, 25)) + random.normal(size=(200, 1))
    y = np.sin(2 * x[:, :15]).sum(axis=1) / 2 + x[:, 0] * x[:, 1] + random.normal(size=200)
    candidates, prior = small.candidates_of(x), model_prior(25, np.zeros(25, bool))
    regressions = Regressions.of(y[None], np.ones((1, 200)), True, np.array([0, 200]), np.ones(1))
    chain = Chain(small.target_of(candidates, regressions, prior, np.array([[0, FORMS, NONE]])), 1)
    [model] = chain.sample(plain_model(np.arange(25)), 1, 30_000)
    assert min(accepted for _, accepted in chain.moves.values()) > 0
    width = chain._model.chain["width"][0]
    assert width > 30
    design = np.vstack([small.design(candidates.basis, prior, term) for term in model])
    design -= design.mean(axis=1, keepdims=True)
    y -= y.mean()
    squares = y @ np.linalg.solve(design.T @ design + np.eye(200), y) + NOISE_FLOOR * y @ y
    assert chain._state.swept[0, 0, 0] == pytest.approx(squares, rel=1e-5)
    mains, extras = (
        list(map(tuple, model[(model[:, 0] == EXTRA) == is_extra])) for is_extra in (False, True)
    )
    orders = np.prod([math.factorial(copies) for copies in Counter(extras).values()])
    expected = np.log(small.prior_chance(prior, mains, extras) * orders)
    assert chain._model.chain["log_prior"][0] == pytest.approx(expected)
