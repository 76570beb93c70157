"""Each design's working regression and effect sizes, against the usual fit in R."""

import functools
import io
import subprocess
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from abcbf_cli.data.dataset import BY_ROW
from abcbf_cli.data.planted.synthetic import Synthetic
from abcbf_cli.selection.calibrated._rows import row_order
from abcbf_cli.selection.calibrated.method import Calibrated
from abcbf_cli.selection.calibrated.pilot import Pilot

PACKAGES = ("survival", "MASS", "lme4", "survey")
pytestmark = pytest.mark.r(*PACKAGES)

SURVIVAL = {"outcome": "survival"}
MIXED = "lmer(y ~ X + (1 | clusters) + (1 | other_clusters), d)"
SAMPLE = "svydesign(~1, weights = ~survey_weights, data = d)"
DESIGNS = {
    "one case a set": ({"outcome": "matched"}, "clogit(y ~ X + strata(strata), d)"),
    "several cases a set": ({"outcome": "matched"}, "clogit(y ~ X + strata(strata), d)"),
    "large sets": ({"outcome": "matched"}, "clogit(y ~ X + strata(strata), d)"),
    "tied times": (SURVIVAL, "coxph(Surv(y, event) ~ X, d)"),
    "repeated times": (SURVIVAL, "coxph(Surv(y, event) ~ X, d[rep(seq(nrow(d)), d$weights), ])"),
    "strata and late entry": (
        SURVIVAL | {"strata": 5, "entry": "late"},
        "coxph(Surv(entry, y, event) ~ X + strata(strata), d, timefix = FALSE)",
    ),
    "ordinal": ({"outcome": "ordinal", "classes": 5}, "polr(factor(y) ~ X, d, Hess = TRUE)"),
    "trials": (
        {"outcome": "binomial", "dispersion": 0},
        "glm(cbind(y, trials - y) ~ X, binomial, d)",
    ),
    "counted rows": (
        {"outcome": "binary", "weights": "frequency"},
        "glm(y ~ X, binomial, d, weights = weights)",
    ),
    "survey, numeric": ({"weights": "survey"}, f"svyglm(y ~ X, {SAMPLE})"),
    "survey, binary": (
        {"outcome": "binary", "weights": "survey"},
        f"svyglm(y ~ X, {SAMPLE}, family = quasibinomial)",
    ),
    "nested": ({"groups": 80, "other_groups": 20}, MIXED),
    "crossed": ({"groups": 60, "other_groups": 40, "nested": False}, MIXED),
}
EXACT = (
    *("one case a set", "several cases a set", "tied times", "repeated times"),
    *("strata and late entry", "ordinal", "counted rows", "survey, binary"),
)
"""The others differ from R by an approximation, a bound on outliers or a variance's penalty."""


@functools.cache
def planted(design):
    data = Synthetic(n=600, p=6, signal=0.25, **DESIGNS[design][0]).make(3)
    if design in ("several cases a set", "large sets"):
        data = replace(data, strata=data.strata // (3 if "several" in design else 10))
    if design.endswith("times"):
        data = replace(data, y=np.ceil(10 * data.y / data.y.max()))
    if design == "repeated times":
        data = replace(data, weights=1.0 + np.arange(data.n) % 3)
    order = row_order(data, np.random.default_rng(0))
    return data if order is None else data.take(order)


@pytest.fixture(scope="module")
def from_r(tmp_path_factory):
    """Return, by design, the coefficients and their standard errors. R starts only once."""
    folder, terms = tmp_path_factory.mktemp("designs"), [f"x{each}" for each in range(6)]
    lines = [f"library({each})" for each in PACKAGES]
    for place, (design, (_, call)) in enumerate(DESIGNS.items()):
        data = planted(design)
        rows = {name: getattr(data, name) for name in ("y", *BY_ROW)}
        rows = {name: 1 * each.ravel() for name, each in rows.items() if each is not None}
        pd.DataFrame(data.x, columns=terms).assign(**rows).to_csv(folder / f"{place}.csv")
        lines += [
            f"d <- read.csv('{place}.csv'); fit <- {call.replace('X', ' + '.join(terms))}",
            "b <- if (inherits(fit, 'merMod')) fixef(fit) else coef(fit); x <- paste0('x', 0:5)",
            "cat(b[x], sqrt(diag(as.matrix(vcov(fit))))[x], '\\n')",
        ]
    (folder / "fits.R").write_text("\n".join(lines))
    done = subprocess.run(["Rscript", "fits.R"], cwd=folder, capture_output=True, check=True)
    return dict(zip(DESIGNS, np.loadtxt(io.BytesIO(done.stdout)).reshape(-1, 2, 6), strict=True))


@pytest.mark.parametrize("design", DESIGNS)
def test_the_working_regression_converges_to_the_fit_in_r(design, from_r):
    data = planted(design)
    pilot = Pilot(data, np.zeros((1, data.n), np.uint8), np.zeros(1, bool))
    for _ in range(25):
        regressions = pilot.linearise()
        cells = np.transpose([regressions.cells(0, column) for column in data.x.T])
        found, [squares], *_ = np.linalg.lstsq(
            cells, regressions.cells(0, regressions.responses[0])
        )
        pilot.refit((data.x @ found)[np.newaxis])
    freedom = regressions.parts.freedom[0]
    errors = np.sqrt(
        np.linalg.inv(cells.T @ cells).diagonal() * (squares / freedom if freedom else 1)
    )
    unit = np.sqrt(np.cov(data.y, aweights=data.row_weights)) if freedom else 1
    coefficients, their_errors = from_r[design]
    assert np.abs((unit * found - coefficients) / their_errors).max() < (
        0.01 if design in EXACT else 0.4
    )
    ratios = unit * errors / their_errors
    if data.entry is not None:
        # The information on a column that follows the time of entry is overstated. Its score is
        # then judged against too large a variance, which cannot make it a false finding.
        assert 0.6 < ratios[~data.truth] < 1
        ratios = ratios[data.truth]
    assert ratios == pytest.approx(1, rel=0.2 if "survey" in design else 0.12)


@pytest.mark.parametrize("design", [each for each in DESIGNS if each != "repeated times"])
def test_effect_sizes_and_their_intervals_are_those_of_r(design, from_r):
    data, (coefficients, errors) = planted(design), from_r[design]
    posterior, misses, widths = Calibrated().gather(data, 1).fitted_posterior, [], []
    for column in np.flatnonzero(np.abs(coefficients) > 3 * errors):
        [size] = posterior.sizes(column)
        found = np.array([size.estimate, size.lower, size.upper])
        found = (found if size.measure == "difference" else np.log(found)) / (size.end - size.start)
        misses.append((found[0] - coefficients[column]) / errors[column])
        widths.append((found[2] - found[1]) / (2 * 1.96 * errors[column]))
    assert len(misses) >= 2
    assert np.median(np.abs(misses)) < 0.6
    # R takes each effect to be straight. An interval of ours also allows for a bend, if any shows.
    assert np.median(widths) > 0.85
    assert min(widths) < 2
