"""Study designs from a file to a prediction, and what is refused."""

import io

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner

from abcbf_cli.cli import predict, select
from abcbf_cli.data.table import Table
from abcbf_cli.data.tables._design import are_matched, pieces_of
from abcbf_cli.data.tables.options import TableOptions
from abcbf_cli.data.tables.prepare import load_table
from abcbf_cli.errors import AbcbfWarning, InputError
from abcbf_cli.study.datafile import read_data, write_data

pytestmark = pytest.mark.filterwarnings("ignore::abcbf_cli.errors.AbcbfWarning")

ROWS = 600
SCALE = ["never", "rarely", "often", "always"]


@pytest.fixture
def random():
    return np.random.default_rng(4)


@pytest.fixture
def table(random):
    return pd.DataFrame(random.normal(size=(ROWS, 4)).round(3), columns=["a", "b", "n1", "n2"])


@pytest.fixture
def run(tmp_path):
    """Select with --out, then predict the same rows: the text, the selected, the predictions."""

    def run(table, flags, *at):
        path, out = tmp_path / "table.csv", tmp_path / "out"
        table.to_csv(path, index=False)
        arguments = [str(path), *flags.split(), "--jobs", "1", "--out", str(out)]
        text = CliRunner().invoke(select.command, arguments, catch_exceptions=False).stdout
        printed = CliRunner().invoke(
            predict.command, [str(out), str(path), *at], catch_exceptions=False
        )
        found = pd.read_parquet(out / "inclusion.parquet").query("inclusion > 0.9")
        return (
            " ".join(text.split()),
            found["variable"].tolist(),
            pd.read_csv(io.StringIO(printed.stdout)),
        )

    return run


@pytest.fixture
def load(tmp_path):
    def load(table, **options):
        table.to_parquet(tmp_path / "table.parquet")
        return load_table(tmp_path / "table.parquet", TableOptions(**options))

    return load


def test_groups_with_one_case_each_are_matched_sets(table, random, run):
    sets = np.arange(ROWS) // 3
    utility = table.a + random.gumbel(size=ROWS)
    table = table.assign(
        set=sets, age=40 + sets % 30, case=1 * (utility == utility.groupby(sets).transform("max"))
    )
    with pytest.warns(AbcbfWarning, match="--strata set"):
        text, found, predicted = run(table, "--target case --group set")
    assert found == ["a"]
    assert "Matched by set: 200 sets" in text
    assert "constant within strata: age" in text
    assert np.polyfit(table.a, np.log(predicted.prediction), 1) == pytest.approx([1, 0], abs=0.25)


def test_ordinary_groups_are_not_taken_for_matched_sets(random):
    for size, groups, share in [
        (2, 12, 0.5),
        (2, 100, 0.5),
        (5, 40, 0.2),
        (30, 8, 0.4),
        (4, 200, 0.02),
    ]:
        codes = np.repeat(np.arange(groups), size)
        assert (
            sum(are_matched(1.0 * (random.random(len(codes)) < share), codes) for _ in range(100))
            <= 1
        )
    sizes = random.integers(2, 7, 60)
    codes = np.repeat(np.arange(60), sizes)
    cases = 1.0 * (np.diff(codes, prepend=-1) > 0)
    assert are_matched(cases, codes)
    assert are_matched(cases[2:], codes[2:])
    assert are_matched(np.arange(400) % 2, np.arange(400) // 4)


def test_each_stratum_has_its_own_baseline_after_late_entry(table, random, run):
    centre, entry = np.arange(ROWS) % 2, np.exp(table.b) / 10 * (np.arange(ROWS) % 4 < 2)
    rate = np.exp(0.7 * table.a) * (1 + 3 * centre)
    table = table.assign(
        centre=centre, start=entry, stop=entry + random.exponential(1 / rate), died=1
    )
    _, found, predicted = run(
        table, "--target stop --event died --entry start --strata centre", "--at", "0.3"
    )
    assert found == ["a"]
    assert np.abs(predicted["survival_0.3"] - np.exp(-0.3 * rate)).mean() < 0.05


def test_the_incidence_follows_the_columns_of_both_events(table, random, run):
    rates = np.array([np.exp(0.7 * table.a), np.exp(table.b), np.full(ROWS, 0.3)])
    times = random.exponential(1 / rates)
    table = table.assign(time=times.min(axis=0), status=(times.argmin(axis=0) + 1) % 3)
    text, found, predicted = run(table, "--target time --event status=1", "--at", "1")
    assert found == ["a"]
    assert "competing (2)" in text
    either = rates[0] + rates[1]
    assert np.abs(predicted.incidence_1 - rates[0] / either * -np.expm1(-either)).mean() < 0.05


def test_ordered_answers_and_an_ordered_predictor(table, random, run):
    grade = random.integers(0, 4, ROWS)
    score = table.a - 0.6 * grade
    answer = np.searchsorted([-2, -1, 1], score + random.logistic(size=ROWS))
    table = table.assign(sport=np.take(SCALE, grade), answer=np.take(SCALE, answer))
    text, found, predicted = run(table, f"--target answer --order {','.join(SCALE)}")
    assert found == ["a", "sport"]
    assert "falls with sport" in text
    assert list(predicted) == ["prediction", *(f"probability_{each}" for each in SCALE)]
    assert np.abs(predicted.probability_never - 1 / (1 + np.exp(2 + score))).mean() < 0.05


@pytest.mark.parametrize("scatter", [0, 0.7])
def test_successes_are_predicted_as_shares(table, random, run, scatter):
    trials, score = random.integers(1, 300, ROWS), 0.5 * table.a + 1
    chances = 1 / (1 + np.exp(-score - scatter * random.normal(size=ROWS)))
    table = table.assign(sown=trials, grown=random.binomial(trials, chances))
    _, found, predicted = run(table, "--target grown --trials sown")
    assert found == ["a"]
    assert np.abs(predicted.prediction - 1 / (1 + np.exp(-score))).mean() < 0.01 + scatter / 25


def test_a_cross_table_of_eight_cells(run):
    cells = pd.MultiIndex.from_product(
        [["f", "m"], ["x", "y"], [0, 1]], names=["sex", "port", "lived"]
    )
    table = cells.to_frame(index=False).assign(n=np.array([1, 3, 1, 3, 3, 1, 3, 1]) * 10**5)
    text, found, predicted = run(table, "--target lived --weights n")
    assert found == ["sex"]
    assert "8 rows" in text
    assert "1,600,000 rows" in text
    assert predicted.prediction.tolist() == pytest.approx([0.75] * 4 + [0.25] * 4, abs=0.01)


@pytest.mark.parametrize("seed", [2, 3, 4])
@pytest.mark.parametrize("scale", [10**3, 10**5, 10**7])
def test_rounding_is_no_evidence_in_a_cross_table_of_large_counts(run, scale, seed):
    cells = pd.MultiIndex.from_product([[0, 1]] * 3, names=["sex", "port", "lived"])
    table = cells.to_frame(index=False).assign(n=np.array([1, 3, 1, 3, 3, 1, 3, 1]) * scale)
    assert run(table, f"--target lived --weights n --seed {seed}")[1] == ["sex"]


def test_both_groupings_give_a_row_their_levels(table, random, run):
    rater, item = np.arange(ROWS) % 20, np.arange(ROWS) // 20
    mean = table.a + random.normal(size=20)[rater] + random.normal(size=30)[item]
    table = table.assign(rater=rater, item=item, y=mean + random.normal(size=ROWS) / 2)
    _, found, predicted = run(table, "--target y --group rater --group item")
    assert found == ["a"]
    assert np.std(predicted.prediction - mean) < 0.25


def test_heavy_rows_are_cut_into_pieces_of_the_same_total():
    for weights in (np.array([1.0, 3, 2]), np.array([1.0, 5e6, 2e6])):
        rows, pieces = pieces_of(weights)
        assert np.bincount(rows, pieces) == pytest.approx(weights)
        assert len(rows) <= min(weights.sum(), 1003)


def test_times_in_two_columns(table, load):
    died, days = np.arange(ROWS) % 3 == 0, 1.0 + np.arange(ROWS)
    table = table.assign(death=np.where(died, days, np.nan), seen=np.where(died, np.nan, days))
    data = load(table, target="death", follow_up="seen").data
    np.testing.assert_array_equal([data.y, data.event], [days, died])
    assert data.names == ("a", "b", "n1", "n2")


def test_the_censoring_value_can_be_named(table, load):
    table = table.assign(time=1.0 + np.arange(ROWS), status=1 + np.arange(ROWS) % 3)
    with pytest.warns(AbcbfWarning, match="--censored"):
        assert load(table, target="time", event="status=1").data.competing is None
    data = load(table, target="time", event="status=1", censored="2").data
    np.testing.assert_array_equal(
        [data.event, data.competing], [table.status == 1, table.status == 3]
    )


def test_a_declared_order_is_the_default_and_can_be_overruled(table, load):
    column = pd.Categorical.from_codes(np.arange(ROWS) % 4, SCALE, ordered=True)
    table = table.assign(answer=column, habit=column[::-1])
    read = load(table, target="answer")
    assert (read.data.outcome, read.encoding.classes, read.data.categorical) == (
        "ordinal",
        tuple(SCALE),
        (),
    )
    np.testing.assert_array_equal(
        [read.data.y, read.data.x[:, 4]], [column.codes, column.codes[::-1]]
    )
    read = load(table, target="answer", outcome="classes", categorical="habit")
    assert (read.data.outcome, read.data.categorical) == ("classes", (4,))
    read = load(table, target="a", order="habit=" + ",".join(SCALE[::-1]))
    np.testing.assert_array_equal(read.data.x[:, 4], 3 - column.codes[::-1])


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"target": "a", "strata": "set"}, "--group or --adjust"),
        ({"target": "case", "strata": "set", "weights": "k"}, "matched sets"),
        ({"target": "case", "strata": "same"}, "nothing to compare"),
        ({"target": "case", "outcome": "matched"}, "needs --strata"),
        ({"target": "k", "trials": "case"}, "more successes than trials"),
        ({"target": "size", "trials": "k"}, "whole number"),
        ({"target": "k", "trials": "set", "exposure": "size"}, "--trials is for"),
        ({"target": "a", "weights": "size"}, "--survey-weights"),
        ({"target": "k", "survey_weights": "a"}, "cannot be negative"),
        ({"target": "k", "entry": "size"}, "--entry needs --event"),
        ({"target": "k", "entry": "set", "event": "case"}, "same clock"),
        ({"target": "a", "group": "set,k", "weights": "k"}, "both --group and --weights"),
        ({"target": "often", "outcome": "ordinal"}, "--order always,never"),
        ({"target": "often", "order": "never,rarely,always"}, "does not list 'often'"),
        ({"target": "often", "order": "never,Never"}, "more than once"),
        ({"target": "a", "order": "low,high"}, "COLUMN=A,B,C"),
    ],
)
def test_what_cannot_be_done_is_refused_by_name(table, load, options, message):
    rows = np.arange(ROWS)
    table = table.assign(set=rows // 2, case=rows % 2, same=rows % 2, k=1 + rows % 5)
    table = table.assign(size=0.5 + rows % 7, often=np.take(SCALE, rows % 4))
    with pytest.raises(InputError, match=message):
        load(table, **options)


def test_a_study_keeps_the_design_of_its_table(table, tmp_path):
    rows = np.arange(ROWS)
    table = table.assign(
        t=2.0 + rows, e=rows % 3, t0=rows % 2, s=rows % 5, g=rows % 7, h=rows % 11, w=1.5 + rows
    )
    table.to_csv(tmp_path / "table.csv", index=False)
    keys = {
        "event": "e=1",
        "entry": "t0",
        "strata": "s",
        "group": ["g", "h"],
        "survey_weights": "w",
    }
    data = Table(path=tmp_path / "table.csv", target="t", **keys).make(0)
    write_data(tmp_path / "data.parquet", data, {})
    back = read_data(tmp_path / "data.parquet")
    for name in ("entry", "strata", "clusters", "other_clusters", "survey_weights", "competing"):
        assert getattr(data, name) is not None
        np.testing.assert_array_equal(getattr(back, name), getattr(data, name))
