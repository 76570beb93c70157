"""The performance of estimates, against rsimsum and against repeated simulation."""

import math

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from abcbf_cli.baselines._estimates import Estimate, read_estimates
from abcbf_cli.data.dataset import Dataset
from abcbf_cli.errors import InputError
from abcbf_cli.evaluation._performance import MEASURES, performance
from abcbf_cli.evaluation.outcome import Case, Outcome, Verdict
from abcbf_cli.evaluation.tables import evaluate
from abcbf_cli.report.paired import _difference

RSIMSUM = {
    "bias": (0.0555277873672, 0.01786451755411),
    "empirical_se": (0.2526424301027, 0.01266382073065),
    "model_se": (0.2005432452833, 0.00347014533875),
    "mse": (0.0665923916706, 0.00660451461038),
    "coverage": (0.815, 0.02745678422540),
    "coverage with 8 degrees of freedom": (0.855, 0.02489728900905),
}
"""What rsimsum 0.13.0 (Gasparini, 2018) computes from the estimates of the test below."""


def test_measures_and_their_errors_are_those_of_rsimsum(tmp_path):
    random = np.random.default_rng(2019)
    errors = 0.2 * np.sqrt(random.chisquare(8, 200) / 8)
    values = 0.55 + 0.25 * random.standard_normal(200)
    data = Dataset(np.zeros((0, 1)), np.zeros(1), ("x",), true_values={"z": 0.5, "t": 0.5})

    def outcome(replicate, fields):
        estimates = read_estimates({"z": fields, "t": fields | {"df": 8}})
        verdict = Verdict("estimates", np.full(1, np.nan), None, estimates=estimates)
        return Outcome(Case({"setup": "a"}, replicate, "M", "mine"), data, [verdict], 1.0)

    fields = ({"estimate": b, "se": se} for b, se in zip(values, errors, strict=True))
    evaluate(map(outcome, range(200), fields), tmp_path, {})
    summary = pd.read_parquet(tmp_path / "summary.parquet").set_index(["estimand", "metric"])
    ours = {name: (row["mean"], row["se"]) for name, row in summary.loc["z"].iterrows()}
    ours["mse"] = ours["rmse"][0] ** 2, 2 * math.prod(ours["rmse"])
    ours["coverage with 8 degrees of freedom"] = tuple(summary.loc["t", "coverage"][["mean", "se"]])
    for name, expected in RSIMSUM.items():
        assert ours[name] == pytest.approx(expected, rel=1e-9), name
    assert ours["width"][0] == pytest.approx(2 * 1.959964 * errors.mean())


@pytest.mark.parametrize("name", ["bias", "empirical_se", "rmse"])
def test_the_error_of_a_paired_difference_is_its_spread_over_studies(name):
    random, gaps = np.random.default_rng(1), []
    for _ in range(400):
        first = 0.3 + random.standard_normal(100)
        second = 0.8 * first + 0.3 * random.standard_normal(100)
        scores = ({("p", k): each for k, each in enumerate(own)} for own in (first, second))
        gaps.append(_difference(*scores, MEASURES[name], "mean")[0])
    assert gaps[-1].mean == pytest.approx(
        performance(name, first)[0] - performance(name, second)[0]
    )
    spread = np.std([gap.mean for gap in gaps])
    assert np.mean([gap.se for gap in gaps]) == pytest.approx(spread, rel=0.1)


@given(st.lists(st.floats(-1e3, 1e3), min_size=2, max_size=30))
def test_the_mean_square_is_squared_bias_and_variance(errors):
    bias, spread, rmse = (
        performance(n, np.array(errors))[0] for n in ("bias", "empirical_se", "rmse")
    )
    assert rmse**2 == pytest.approx(bias**2 + spread**2 * (1 - 1 / len(errors)), abs=1e-6)


@pytest.mark.parametrize(
    "given",
    [
        {"b": {"estimate": 2, "se": 0.5, "lower": 1, "upper": 4}},
        pd.DataFrame({"Coef.": 2, "Std.Err.": 0.5, "t": 4, "[0.025": 1, "0.975]": 4}, ["b"]),
        pd.DataFrame(
            {"term": ["b"], "estimate": 2, "std.error": 0.5, "conf.low": 1, "conf.high": 4}
        ),
    ],
)
def test_estimates_come_in_the_usual_forms(given):
    assert read_estimates(given) == {"b": Estimate(2, 0.5, 1, 4)}


@pytest.mark.parametrize(
    ("given", "message"),
    [
        (2.0, "give each estimate a name"),
        ({"b": {"estimate": 1, "sd": 1}}, "'b': unknown key 'sd'"),
        ({"b": {"se": 1}}, "'estimate' is missing"),
        ({"b": {"estimate": 1, "lower": 0}}, "go together"),
        ({"b": {"estimate": 1, "se": -1}}, "cannot be negative"),
        ({"b": [1, 2]}, "one number"),
        (pd.DataFrame({"estimate": [1]}), "needs row names"),
    ],
)
def test_wrong_estimates_are_named(given, message):
    with pytest.raises(InputError, match=message):
        read_estimates(given)
