"""A study of estimates, from a user's functions in Python and R to its tables."""

import shutil

import numpy as np
import pandas as pd
import pytest

from abcbf_cli import Study
from abcbf_cli.study.interface import examples

PYTHON = """
import numpy as np

def generate(seed, width=1):
    x = np.random.default_rng(seed).normal(size=(30, 3))
    y = 2 * x[:, 0] + width * x[:, 2]
    return {"x": x[:, :2], "y": y, "truth": [0], "true_values": {"x1": 2, "x2": 0}}

def least_squares(data, seed):
    assert data.true_values is None
    x = np.column_stack([np.ones(data.n), data.x])
    slopes, [squares], *_ = np.linalg.lstsq(x, data.y)
    errors = np.sqrt(np.diag(np.linalg.inv(x.T @ x)) * squares / 27)
    fields = [{"estimate": b, "se": se, "df": 27} for b, se in zip(slopes, errors)]
    return {"estimates": dict(zip(["intercept", *data.names], fields))}

def halved(data, seed):
    slope = least_squares(data, seed)["estimates"]["x1"]["estimate"]
    return {"selected": ["x1"], "estimates": {"x1": slope / 2}}

def bias(result, data):
    return result.estimates["x1"].estimate / data.true_values["x1"] - 1
"""

R = """
generate <- function(n = 25) {
  x <- matrix(rnorm(2 * n), n)
  list(x = x, y = x[, 1] + rnorm(n), truth = 1, true_values = c(x1 = 1, x2 = 0))
}
fit <- function(x, y) lm(y ~ ., data.frame(x, y))
as_frame <- function(x, y) {
  list(estimates = data.frame(coef(summary(fit(x, y))), df = length(y) - 3))
}
as_list <- function(x, y) {
  limits <- confint(fit(x, y))["x1", ]
  slope <- list(estimate = coef(fit(x, y))["x1"], lower = limits[1], upper = limits[2])
  list(selected = "x1", estimates = list(x1 = slope))
}
distance <- function(result, data) abs(result$estimates$x1$estimate - data$true_values$x1)
hits <- function(result, truth) if (!is.null(result$selected)) sum(result$selected & truth)
"""


@pytest.fixture
def config(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    name = f"estimates_{tmp_path.name}"
    (tmp_path / f"{name}.py").write_text(PYTHON)
    (tmp_path / "mine.R").write_text(R)
    return {
        "replicates": 6,
        "data": {"setup": f"{name}:generate"},
        "abc": [],
        "baselines": [{"method": f"{name}:{m}", "label": m} for m in ("least_squares", "halved")],
        "metrics": f"{name}:bias",
        "run": {"jobs": 1},
    }


def test_estimates_are_scored_paired_drawn_and_kept(config):
    study = Study(config).run()
    runs = study.results().query("estimand == 'x1'").pivot(index="replicate", columns="method")
    table = study.table("estimates").set_index(["estimand", "label", "metric"])
    errors = runs["estimate"] - 2
    assert table["mean"]["x1", "halved", "bias"] == pytest.approx(errors.halved.mean())
    assert ("x1", "halved", "coverage") not in table.index
    assert table.level_with_best["x1"][:, "rmse"].to_dict() == {
        "least_squares": True,
        "halved": False,
    }
    with pytest.warns(UserWarning, match="Coverage is left out for halved"):
        [gap] = study.table("paired", metrics=["rmse", "coverage"]).difference
    assert gap == pytest.approx(
        np.sqrt((errors**2).mean())[["least_squares", "halved"]].diff().iloc[1]
    )
    own = study.table("metrics").set_index(["label", "metric"])["mean"]
    assert own["halved", "bias"] == pytest.approx(errors.halved.mean() / 2)
    assert ("least_squares", "auc") not in own.index
    assert "Performance of the estimates" in study.report().read_text()
    assert (study.folder / "figures/box.png").is_file()
    before = study.results("summary").drop(columns=["method", "label"])
    shutil.rmtree(study.folder / "tasks")
    config["baselines"][0]["label"] = "OLS"
    after = Study(config).results("summary")
    assert set(after.label) == {"OLS", "halved"}
    pd.testing.assert_frame_equal(after.drop(columns=["method", "label"]), before)


def test_estimates_without_true_values_are_named(config):
    config |= {"data": {"setup": "friedman", "n": 30, "p": 5}, "metrics": [], "replicates": 1}
    notes = Study(config | {"baselines": config["baselines"][0]}).run().results("notes")
    assert "the data have no true_values" in notes.message.item()


def test_the_example_scores_our_effect_sizes(config, tmp_path):
    study = Study(examples.write("estimates", tmp_path)[0], "replicates=2")
    scores = study.run(["abcbf", "Least squares"], jobs=1).results().dropna(subset="estimand")
    assert scores.groupby("method").estimand.nunique().to_dict() == {"abcbf": 4, "Least squares": 4}
    straight = scores.query("estimand != 'curved'")
    assert (straight.error.abs() < straight.width).all()
    assert (scores.query("estimand == 'strong'").lower > 0.5).all()


@pytest.mark.r
def test_generators_methods_and_metrics_in_r(config):
    methods = [{"method": f"mine.R:{name}", "label": name} for name in ("as_frame", "as_list")]
    config |= {"data": {"setup": "mine.R:generate"}, "baselines": methods, "replicates": 2}
    scores = Study(config | {"metrics": ["mine.R:distance", "mine.R:hits"]}).run().results()
    slopes = scores.query("estimand == 'x1'").set_index("method")[["error", "lower", "upper"]]
    np.testing.assert_allclose(slopes.loc["as_frame"], slopes.loc["as_list"])
    others = scores[scores.estimand.isna()]
    np.testing.assert_allclose(others.distance, slopes.error.abs())
    np.testing.assert_equal(others.hits.to_numpy(), [np.nan, np.nan, 1, 1])
