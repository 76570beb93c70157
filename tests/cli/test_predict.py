"""`predict` for each outcome, as a user runs it."""

import io

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner

from abcbf_cli.analysis.folder import MODEL
from abcbf_cli.analysis.model import Model
from abcbf_cli.cli.main import cli
from abcbf_cli.data.tables.memory import as_frame
from abcbf_cli.data.tables.options import TableOptions
from abcbf_cli.data.tables.prepare import prepare
from abcbf_cli.storage import write_table

ROWS = 400


@pytest.fixture
def random():
    return np.random.default_rng(1)


@pytest.fixture
def predict(tmp_path):
    """Store a model in which `x` is selected, and return a function that runs the command."""

    def fitted(columns, **options):
        frame = pd.DataFrame({"idle": np.sin(np.arange(ROWS)), **columns})
        table = prepare(as_frame(frame), TableOptions(target="y", **options))
        content, settings = Model.fit(table, np.array(table.data.names) == "x", 1).stored()
        write_table(tmp_path / MODEL, content, "selection model", settings)

        def run(text, *flags, status=0):
            result = CliRunner().invoke(cli, ["predict", str(tmp_path), "-", *flags], input=text)
            assert result.exit_code == status, result.output
            return (None if status else pd.read_csv(io.StringIO(result.stdout))), result.stderr

        return run

    return fitted


def test_classes_are_printed_under_their_own_names(predict, random):
    x = random.normal(size=ROWS)
    run = predict({"x": x, "y": np.array(["low", 'a, "b"', "量"])[np.digitize(x, [-0.5, 0.5])]})
    found, _ = run("x\n-1\n0\n1\n")
    assert found.pop("prediction").tolist() == ["low", 'a, "b"', "量"]
    assert list(found) == ['probability_a, "b"', "probability_low", "probability_量"]
    np.testing.assert_allclose(found.sum(axis=1), 1)
    assert "--at is for survival" in run("x\n1\n", "--at", "2", status=2)[1]


def test_counts_scale_with_exposure_and_say_when_it_is_absent(predict, random):
    x, years = random.normal(size=ROWS), random.uniform(1, 5, ROWS)
    run = predict(
        {"x": x, "years": years, "y": random.poisson(years * np.exp(x))}, exposure="years"
    )
    found, said = run("x,years\n0,1\n0,10\n0,0\n0,\n")
    np.testing.assert_allclose(found["prediction"], [1, 10, 0, 1], rtol=0.2)
    assert found["lower"][[0, 2]].tolist() == [0, 0]
    assert found["upper"][2] == 0
    assert "line 5, column 'years': a missing exposure" in said
    assert "each row has an exposure of 1" in run("x\n0\n")[1]
    assert "cannot be negative" in run("x,years\n0,-1\n", status=2)[1]


def test_survival_gives_medians_and_chances_and_owns_up_to_extrapolation(predict, random):
    x = random.normal(size=ROWS)
    time = random.exponential(100 * np.exp(-x))
    run = predict({"x": x, "y": np.minimum(time, 200), "dead": time < 200}, event="dead")
    found, said = run("x\n0\n1\n", "--at", "50", "--at", "0")
    assert list(found) == ["prediction", "survival_50", "survival_0"]
    np.testing.assert_allclose(found["prediction"], 100 * np.log(2) / np.exp([0, 1]), rtol=0.25)
    np.testing.assert_allclose(found["survival_50"], np.exp(-0.5 * np.exp([0, 1])), atol=0.08)
    assert not said
    assert "1 of 2 median times and the time 300" in run("x\n0\n-2\n", "--at", "300")[1]
    assert "finite" in run("x\n0\n", "--at", "nan", status=2)[1]


def test_groups_and_adjusted_columns_are_used(predict, random):
    x, age = random.normal(size=(2, ROWS))
    school = np.arange(ROWS) % 20
    y = x + 2 * age + (school - 9.5) + random.normal(0, 0.3, ROWS)
    columns = {"x": x, "age": age, "school": [f"s{each}" for each in school], "y": y}
    run = predict(columns, group="school", adjust="age")
    found, _ = run("x,age,school\n0,1,s19\n0,1,new\n")
    np.testing.assert_allclose(found["prediction"], [11.5, 2], atol=0.5)
    np.testing.assert_allclose(found["upper"] - found["lower"], [1.2, 25], rtol=0.25)
    assert run("x,age\n0,1\n")[0].loc[0].tolist() == pytest.approx(found.loc[1].tolist())
    assert "no column 'age'" in run("x\n0\n", status=2)[1]
