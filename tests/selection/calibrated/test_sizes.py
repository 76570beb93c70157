"""Effect sizes, against R's usual fits and against known truths."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from abcbf_cli.data.dataset import Dataset
from abcbf_cli.selection._sizes import student_quantile
from abcbf_cli.selection.calibrated._fitted.levels import Levels
from abcbf_cli.selection.calibrated._fitted.posterior import FittedPosterior
from abcbf_cli.selection.calibrated.chains import plain_model
from abcbf_cli.selection.calibrated.kernel.layout import SHAPE
from abcbf_cli.selection.calibrated.method import Calibrated
from abcbf_cli.selection.calibrated.prior import model_prior
from abcbf_cli.selection.contract import Cut
from tests.plain_r import plain_r
from tests.selection.calibrated.small import candidates_of

ROWS = 600
GROUPS, OTHERS, SETS = np.arange(ROWS) % 40, np.arange(ROWS) // 20, np.arange(ROWS) // 3
SURVIVAL = "Surv(y, event) ~ x"
FITS = {
    "lm": "lm(y ~ x)",
    "weighted": "glm(y ~ x, family = binomial, weights = weights)",
    "logistic": "glm(y ~ x, family = binomial)",
    "counts": "MASS::glm.nb(y ~ x + offset(log(exposure)))",
    "cox": f"coxph({SURVIVAL})",
    "stratified": f"coxph({SURVIVAL} + strata(strata))",
    "matched": "clogit(y ~ x + strata(strata))",
    "ordinal": "MASS::polr(factor(y) ~ x, Hess = TRUE)",
    "lme": "nlme::lme(y ~ x, data.frame(y, x = I(x), g = c(clusters)), ~ 1 | g)",
    "crossed": "lme4::lmer(y ~ x + (1 | clusters) + (1 | other_clusters))",
    "glmer": "lme4::glmer(y ~ x + (1 | clusters), family = binomial)",
}


def table(x, y, **design):
    return Dataset(x, y.astype(float), tuple(f"x{each}" for each in range(x.shape[1])), **design)


def designed(name):
    """The first column is a treatment that follows the last. The second is constant in groups."""
    random = np.random.default_rng(1)
    x = random.normal(size=(ROWS, 4))
    x[:, 0], x[:, 1] = x[:, 0] + x[:, 3] > 0, x[GROUPS, 1]
    score, levels = x @ [0.5, 0.8, -1, 0.1], random.normal(size=(2, 40))
    time, end = random.exponential([np.exp(-score), np.full(ROWS, 2)])
    normal, logistic = score + random.normal(size=ROWS), score + random.logistic(size=ROWS)
    survival = {"kind": "survival", "event": time < end}
    exposure, case = random.uniform(1, 3, ROWS), time.reshape(-1, 3)
    y, design = {
        "lm": (50 + 7 * normal, {}),
        "weighted": (logistic > 0, {"binary": True, "weights": 1.0 + np.arange(ROWS) % 3}),
        "logistic": (logistic > 0, {"binary": True}),
        "counts": (
            random.poisson(exposure * np.exp(score) * random.gamma(3, size=ROWS)),
            {"kind": "count", "exposure": exposure},
        ),
        "cox": (np.minimum(time, end), survival),
        "stratified": (np.minimum(time, end) * (1 + GROUPS % 3), survival | {"strata": GROUPS % 3}),
        "matched": (
            (case == case.min(axis=1, keepdims=True)).ravel(),
            {"kind": "matched", "strata": SETS},
        ),
        "ordinal": (np.digitize(logistic, [-1, 0, 2]), {"kind": "ordinal"}),
        "lme": (normal + levels[0, GROUPS], {"clusters": GROUPS}),
        "crossed": (
            normal + levels[0, GROUPS] + levels[1, OTHERS],
            {"clusters": GROUPS, "other_clusters": OTHERS[:, np.newaxis]},
        ),
        "glmer": (logistic + levels[0, GROUPS] > 0, {"binary": True, "clusters": GROUPS}),
    }[name]
    return table(x, y, adjust=(0,), **design)


def straight(data, columns):
    """Return the posterior of one model, in which these columns are straight lines."""
    model, prior = plain_model(np.array(columns)), model_prior(data.p, np.zeros(data.p, bool))
    model[:, SHAPE] = 0
    return FittedPosterior(data, None, candidates_of(data.x, data.categorical), [model], prior, 1)


def slope_and_error(size):
    ends = np.array([size.estimate, size.lower, size.upper])
    middle, lower, upper = ends if size.measure == "difference" else np.log(ends)
    return np.array([middle, (upper - lower) / 3.92]) / (size.end - size.start)


@pytest.fixture(scope="module")
def usual_fits():
    arrays, code = {"y": np.zeros(1)}, "library(survival); out <- list()\n"
    for name, fit in FITS.items():
        own = {k: v for k, v in vars(designed(name)).items() if isinstance(v, np.ndarray)}
        arrays |= {f"{name}_{key}": each for key, each in own.items()}
        code += "".join(f"{key} <- drop({name}_{key}); " for key in own)
        code += f"found <- coef(summary({fit}))\n"
        code += "error <- grep('se.coef|Std', colnames(found))\n"
        code += f"out${name} <- t(found[startsWith(rownames(found), 'x'), c(1, error)])\n"
    return {name: each.reshape(-1, 2) for name, each in plain_r(code, **arrays).items()}


def against(usual, posterior):
    """Return each column's distance from R's slope, and its standard error, in R's."""
    slopes, errors = np.transpose([slope_and_error(*posterior.sizes(each)) for each in range(4)])
    return np.abs(slopes - usual[:, 0]) / usual[:, 1], errors / usual[:, 1]


@pytest.mark.r("survival", "MASS", "nlme", "lme4")
@pytest.mark.parametrize("name", FITS)
def test_a_model_of_lines_has_the_sizes_and_errors_of_the_usual_fit_in_r(name, usual_fits):
    apart, errors = against(usual_fits[name], straight(designed(name), [0, 1, 2]))
    assert apart.max() < 0.35
    assert 0.9 < errors.min() <= errors.max() < 1.15


@pytest.mark.r("survival", "MASS", "nlme", "lme4")
def test_the_drawn_models_agree_with_lm_glm_coxph_and_lme(usual_fits):
    """Where a curve bends by chance, the size moves and its interval widens."""
    found = [
        against(usual_fits[name], Calibrated().gather(designed(name), 1).fitted_posterior)
        for name in ("lm", "logistic", "counts", "cox", "lme")
    ]
    apart, errors = np.moveaxis(found, 1, 0)
    assert apart[:, 0].max() < 0.5
    assert np.mean(apart < 1) >= 0.85
    assert (apart < 1.2 * errors).all()
    assert 0.95 < np.median(errors) < 1.2


@pytest.mark.parametrize("trouble", ["confounded", "unequal noise", "six groups"])
def test_intervals_cover_a_treatments_effect(trouble):
    """The model holds the treatment alone, as if the confounder had been too weak to find."""
    covered = []
    for seed in range(100):
        random, design = np.random.default_rng(seed), {}
        x, noise = random.normal(size=(120, 6)), random.normal(size=120)
        x[:, 0] = x[:, 0] + 2 * x[:, 1] > 2 * (trouble == "unequal noise")
        if trouble == "unequal noise":
            noise *= 1 + 2 * x[:, 0]
        if trouble == "six groups":
            design["clusters"] = groups = np.arange(120) % 6
            x[:, 0], noise = groups % 2, noise + random.normal(size=6)[groups]
        (size,) = straight(table(x, x[:, 0] + 0.3 * x[:, 1] + noise, **design), [0]).sizes(0)
        covered.append(size.lower < 1 < size.upper)
    assert 0.89 <= np.mean(covered) < 1


def test_each_level_is_set_against_the_commonest_and_each_class_too():
    random = np.random.default_rng(2)
    level = random.choice(3, 4000, p=[0.3, 0.5, 0.2])
    logits = np.array([[0, 0, 0], [1.5, 1, 0.5], [-1, 0, 1]])
    y = np.argmax(logits[:, level] + random.gumbel(size=(3, 4000)), axis=0)
    data = table(level[:, np.newaxis] * 1.0, y, kind="classes", categorical=(0,))
    counts, sizes = stats.contingency.crosstab(y, level).count, straight(data, [0]).sizes(0)
    assert [(x.start, x.end, x.classes) for x in sizes] == [
        (1, end, (own, 1)) for end in (0, 2) for own in (0, 2)
    ]
    for size in sizes:
        cells = counts[np.ix_(size.classes, [int(size.end), 1])]
        odds_ratio = cells[0, 0] * cells[1, 1] / (cells[0, 1] * cells[1, 0])
        assert size.estimate == pytest.approx(odds_ratio, rel=0.03)
        error = np.log(size.upper / size.lower) / 3.92
        assert error == pytest.approx(np.sqrt(np.sum(1 / cells)), rel=0.2)


def test_near_copies_have_the_size_of_their_finding():
    random = np.random.default_rng(3)
    x = random.normal(size=(300, 4))
    x[:, 1] = -3 * x[:, 0] + 0.01 * x[:, 1]
    evidence = Calibrated().gather(table(x, 2 * x[:, 0] + random.normal(size=300)), 1)
    assert sorted(evidence.answer(Cut(fdr=0.1)).findings[0].members) == [0, 1]
    for own, other, truth in ((0, 1, 2), (1, 0, -2 / 3)):
        slope, error = slope_and_error(*evidence.fitted_posterior.sizes(own, [other]))
        assert slope == pytest.approx(truth, rel=0.1)
        assert error < 0.15 * abs(truth)


def test_a_long_table_is_measured_on_all_its_rows_and_a_wild_response_is_not():
    random = np.random.default_rng(4)
    x = random.random((60_000, 2))
    data = table(x, x[:, 0] + random.normal(size=60_000))
    usual = stats.linregress(x[:, 0], data.y)
    for own in (data, replace(data, y=np.r_[1e6, data.y[1:]])):
        slope, error = slope_and_error(*straight(own, [0]).sizes(0))
        assert slope == pytest.approx(usual.slope, abs=0.2 * usual.stderr)
        assert error == pytest.approx(usual.stderr, rel=0.1)


@given(st.integers(0, 1000), st.lists(st.integers(1, 6), min_size=1, max_size=3))
def test_the_levels_covariance_is_the_inverse_of_their_precision(seed, sizes):
    random = np.random.default_rng(seed)
    groupings = [random.permutation(20) % size for size in sizes]
    weights, variances = random.random(20), random.random(len(sizes)) + 0.1
    members = np.hstack([np.eye(size)[each] for size, each in zip(sizes, groupings, strict=True)])
    expected = np.linalg.inv(members.T * weights @ members + np.diag(1 / variances.repeat(sizes)))
    solve, diagonal = Levels(groupings, 20).solver(weights, variances)
    np.testing.assert_allclose(solve(np.eye(sum(sizes))), expected, atol=1e-6)
    np.testing.assert_allclose(diagonal, expected.diagonal(), atol=1e-6)


def test_students_quantiles_are_scipys():
    freedoms = np.array([2, 3, 5, 30, 1e9])
    np.testing.assert_allclose(student_quantile(freedoms), stats.t.ppf(0.975, freedoms), rtol=0.01)


def test_with_few_rows_an_interval_is_as_wide_as_that_of_least_squares():
    ratios = []
    for seed in range(8):
        random = np.random.default_rng(seed)
        x = random.normal(size=(50, 12))
        x[:, 0] = x[:, 0] > 0
        y = x[:, :4] @ [0.5, 0.7, -0.5, 0.3] + random.normal(size=50)
        (size,) = Calibrated().gather(table(x, y, adjust=(0,)), 1).fitted_posterior.sizes(0)
        design = np.column_stack([x[:, :4], np.ones(50)])
        variance = np.linalg.lstsq(design, y)[1][0] / 45 * np.linalg.inv(design.T @ design)[0, 0]
        ratios.append((size.upper - size.lower) / (2 * stats.t.ppf(0.975, 45) * np.sqrt(variance)))
    assert 0.95 < np.mean(ratios) < 1.25
