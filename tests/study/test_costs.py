"""The estimate of a study's time follows the settings that decide it."""

import pytest

from abcbf_cli.study import plan
from abcbf_cli.study.config import load_study
from abcbf_cli.study.costs import Costs
from abcbf_cli.study.store import Store


@pytest.fixture
def estimate(tmp_path):
    def seconds(baseline, p=100):
        path = tmp_path / "study.yaml"
        path.write_text(
            f"data: {{setup: friedman, p: {p}}}\nabc: []\nbaselines: [{{{baseline}}}]\n"
            f"folders: {{simulations: '{tmp_path}', results: '{tmp_path}'}}"
        )
        standings = plan.survey(Store(load_study(path)))
        return sum(map(Costs(standings).seconds, plan.remaining(standings, plan.Shard())))

    return seconds


@pytest.mark.parametrize(
    ("method", "key"),
    [("random-forest", "trees"), ("rlt", "trees"), ("dynamic-trees", "particles")],
)
def test_ten_times_the_size_takes_ten_times_as_long(estimate, method, key):
    small, large = (estimate(f"method: {method}, {key}: {size}") for size in (10, 100))
    assert small > 0
    assert large == pytest.approx(10 * small)


def test_feature_elimination_costs_at_least_a_forest_per_fold(estimate):
    forest = estimate("method: random-forest")
    assert estimate("method: random-forest, rules: [rfe], folds: 5") > 6 * forest


def test_width_slows_a_random_forest_but_not_rlt(estimate):
    assert estimate("method: random-forest", p=1000) > 5 * estimate("method: random-forest")
    assert estimate("method: rlt", p=1000) == estimate("method: rlt")


def test_a_method_that_lacks_its_r_package_does_not_count_as_progress(fresh, monkeypatch):
    totals = []

    def bar(name, total, unit):
        totals.append(total)
        raise KeyboardInterrupt

    monkeypatch.setattr("abcbf_cli.study.runner.progress_bar", bar)
    for reason in (None, "RLT is absent"):
        monkeypatch.setattr("abcbf_cli.rbridge.unavailable", lambda *_, reason=reason: reason)
        fresh.run("run-baselines", "baselines=[{method: rlt, trees: 5000}]", status=130)
    assert totals[1] < 1 < 100 < totals[0]
