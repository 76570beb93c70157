"""Sizes and predictions from one posterior, as a user gets them."""

import io
import json
import re

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner

from abcbf_cli import ABCForestRegressor, ABCForestSelector
from abcbf_cli.cli.main import cli
from tests.analysis.test_page import words


def run(*arguments, table=None, status=0):
    text = None if table is None else table.to_csv(index=False)
    result = CliRunner().invoke(cli, list(map(str, arguments)), input=text, catch_exceptions=False)
    assert result.exit_code == status, result.output
    return result


def select(table, *flags, status=0):
    return run("select", "-", "--target", "y", "--jobs", 1, *flags, table=table, status=status)


def predict(folder, table):
    result = run("predict", folder, "-", table=table)
    return pd.read_csv(io.StringIO(result.stdout)), result.stderr


def prices(rows, seed):
    """Positive, with skewed noise that grows with the mean. `width` all but repeats `size`."""
    random = np.random.default_rng(seed)
    size = random.uniform(1, 5, rows).round(2)
    table = pd.DataFrame(
        {
            "idle": random.normal(size=rows).round(2),
            "grade": random.choice(["good", "=fair", "top"], rows, p=[0.5, 0.3, 0.2]),
            "size": size,
            "width": (size + random.normal(0, 0.2, rows)).round(2),
            "arm": random.choice(["new", "old"], rows),
        }
    )
    mean = 10 * size**2 + 10 * table["width"] + 20 * (table["grade"] == "top")
    return table.assign(y=mean * random.gamma(9, 1 / 9, rows)), mean


@pytest.fixture(scope="module")
def saved(tmp_path_factory):
    folder = tmp_path_factory.mktemp("prices")
    return folder, select(prices(1500, 1)[0], "--adjust", "arm", "--out", folder).stdout


def test_the_terminal_says_each_size_in_words_with_the_largest_first(saved):
    said = " ".join(saved[1].split())
    interval = r"difference -?[\d.]+ \(-?[\d.]+ to -?[\d.]+\)"
    parts = [
        rf"1\. (one of )?size.* {interval} from [\d.]+ to [\d.]+, the lower and upper quartile",
        rf"grade: chance.* {interval} for top against good, the commonest level",
        rf"adjusted for: arm: {interval} from new to old",
        rf"still allow:.* idle: {interval}",
    ]
    assert re.search(".*".join(parts), said)


def test_the_flag_the_file_and_the_estimators_give_the_same_sizes(saved):
    table = prices(1500, 1)[0]
    printed = pd.read_csv(io.StringIO(select(table, "--adjust", "arm", "--effects").stdout))
    assert list(printed) == ["variable", "from", "to", "measure", "estimate", "lower", "upper"]
    stored = pd.read_parquet(saved[0] / "effects.parquet")
    fitted = ABCForestSelector(adjust="arm").fit(table.drop(columns="y"), table["y"]).effects_
    for other in (stored, fitted):
        assert other["variable"].tolist() == printed["variable"].tolist()
        np.testing.assert_allclose(other.iloc[:, 4:], printed.iloc[:, 4:], rtol=1e-6, atol=1e-6)
    assert "'=fair" in set(printed["to"])
    assert "=fair" in set(stored["to"])
    by_end = printed.set_index("to")
    assert by_end.loc["top", "lower"] < 20 < by_end.loc["top", "upper"]
    assert by_end.loc["old", "lower"] < 0 < by_end.loc["old", "upper"]


def test_effects_as_json_and_where_there_are_none():
    table = prices(60, 2)[0]
    assert json.loads(select(table, "--effects", "--format", "json").stdout)[0]["lower"] > 0
    assert (
        "'adaptive' gives no" in select(table, "--effects", "--method", "adaptive", status=2).stderr
    )
    assert "give one" in select(table, "--effects", "--findings", status=2).stderr


def test_intervals_follow_the_noise_and_stay_positive(saved):
    table, mean = prices(4000, 3)
    found, said = predict(saved[0], table)
    assert not said
    assert np.mean((found["prediction"] - mean) ** 2) < 0.03 * np.var(table["y"] - mean)
    assert found["lower"].min() >= 0
    assert np.mean(found["lower"] == 0) < 0.05
    for outside in (table["y"] < found["lower"], table["y"] > found["upper"]):
        assert 0.01 < outside.mean() < 0.04
        assert outside.groupby(pd.qcut(mean, 5), observed=True).mean().max() < 0.055


def test_new_rows_may_lack_columns_have_gaps_or_lie_far_out(saved):
    table, mean = prices(200, 4)
    chosen = pd.read_parquet(saved[0] / "inclusion.parquet").query("selected")["variable"]
    whole = predict(saved[0], table)[0]["prediction"]
    for changed in (table[[*chosen, "arm"]], table.assign(size=np.nan)):
        assert np.std(predict(saved[0], changed)[0]["prediction"] - whole) < 0.2 * mean.std()
    assert "no column 'arm'" in run("predict", saved[0], "-", table=table[chosen], status=2).stderr

    odd = table[:2].copy()
    odd.loc[0, "size"] *= 10
    odd.loc[1, ["size", "width"]] = 1e9
    found, said = predict(saved[0], odd)
    assert "line 2, column 'size'" in said
    assert "far from all" in said
    assert found["prediction"][0] == pytest.approx(whole[0], rel=0.3)
    assert mean.max() < found["prediction"][1] < 2 * mean.max()
    assert predict(saved[0], table[1:2])[0]["prediction"][0] == pytest.approx(whole[1])


def test_many_modest_effects_are_predicted_though_few_are_found():
    random = np.random.default_rng(5)
    x = random.normal(size=(1120, 30))
    mean = x @ random.choice([-0.2, 0.2], 30)
    fitted = ABCForestRegressor().fit(x[:120], mean[:120] + random.normal(size=120))
    assert fitted.support_.sum() < 12
    assert np.mean((fitted.predict(x[120:]) - mean[120:]) ** 2) < 0.5 * mean.var()


def test_the_report_draws_no_combination_without_rows_and_no_value_between_codes(tmp_path):
    random = np.random.default_rng(6)
    code, child = random.integers(1, 4, 600), random.random(600) < 0.4
    child &= code < 3
    y = code + 4 * child * (code == 1) + random.normal(size=600)
    select(pd.DataFrame({"code": code, "child": child, "y": y}), "--out", tmp_path)
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert "give --categorical code" in words(page)
    pair = page.partition("Which act together")[2].partition("Checks of the fit")[0]
    assert "".join(re.findall('class="marks" d="(.*?)"', pair)).count("M") == 5


@pytest.mark.parametrize("crossing", [False, True])
def test_the_report_tests_proportional_hazards(tmp_path, crossing):
    random = np.random.default_rng(7)
    arm = random.random(500) < 0.5
    time = random.exponential(size=500) ** (1 + 2 * crossing * arm) / (1 + 2 * arm)
    table = pd.DataFrame({"arm": arm, "y": np.minimum(time, 2), "died": time < 2})
    select(table.assign(idle=random.random(500)), "--event", "died", "--out", tmp_path)
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    _, early, _, late, chance = re.findall("<td>(.*?)</td>", page.partition("Proportional")[2])[:5]
    assert (chance == "under 0.001") == (float(early) > 3 * float(late)) == crossing
    assert float(re.search(r"survival at y ([\d.]+)", page)[1]) < 2
