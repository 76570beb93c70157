"""`select` and `predict`, as a user runs them."""

import io
import json
import shutil
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner
from sklearn.datasets import load_diabetes

from abcbf_cli import ABCForestRegressor, ABCForestSelector
from abcbf_cli.analysis import folder
from abcbf_cli.analysis.dependence import dependence
from abcbf_cli.cli.main import cli
from abcbf_cli.data.tables.options import TableOptions
from abcbf_cli.data.tables.prepare import load_table
from abcbf_cli.errors import AbcbfWarning
from abcbf_cli.report.dependence import dependence_plot
from tests.shared import shared

QUICK = ("--draws", 180, "--burn-in", 60)
DOSE = "=$dose$ <b>量"
FILES = [f"{name}.parquet" for name in ("draws", "effects", "findings", "inclusion", "model")]
FILES += ["report.html"]


def run(*arguments, status=0, **options):
    result = CliRunner().invoke(cli, list(map(str, arguments)), catch_exceptions=False, **options)
    assert result.exit_code == status, result.output
    return result


def select(frame, *flags, target="y", **options):
    table = frame.to_csv(index=False)
    return run("select", "-", "--target", target, *QUICK, *flags, input=table, **options)


def records(frame, *flags, **options):
    rows = json.loads(select(frame, "--format", "json", *flags, **options).stdout)
    return pd.DataFrame(rows).set_index("variable")


def chosen(frame, *flags, **options):
    return set(records(frame, *flags, **options).query("selected").index)


def contents(result):
    return {each.name: each.read_bytes() for each in result.iterdir()}


def predict(result, frame, *flags):
    printed = run("predict", result, "-", *flags, input=frame.to_csv(index=False))
    return pd.read_csv(io.StringIO(printed.stdout), dtype=object).map(float)


@pytest.fixture(scope="module")
def frame():
    rng = np.random.default_rng(1)
    rows = 200
    frame = pd.DataFrame(
        {
            "id": np.arange(rows),
            DOSE: rng.random(rows),
            "site": rng.choice(["east", "north", "west"], rows),
            "noise": rng.normal(size=rows),
            "batch": rng.choice([f"b{each}" for each in range(40)], rows),
            "lab": "A",
        }
    )
    frame["y"] = 6 * frame[DOSE] + 3 * (frame["site"] == "north") + rng.normal(0, 0.5, rows)
    frame.loc[:4, "noise"] = np.nan
    return frame


@pytest.fixture(scope="module")
def saved(frame, tmp_path_factory):
    result = tmp_path_factory.mktemp("select") / "new" / "result"
    select(frame, "--out", result)
    return result


def test_the_answer_says_what_was_read_left_out_and_selected(frame):
    printed = select(frame.assign(y=frame["y"].mask(frame["id"] > 196))).stdout
    assert "197 rows, 4 predictors (2 numeric, 2 categorical), 5 missing values" in printed
    assert "Dropped 3 rows with no value of y" in printed
    assert "Set aside as identifier: id" in printed
    assert "Set aside as constant: lab" in printed
    assert "Selected 2 of 4" in printed


def test_csv_has_a_safe_row_for_every_column(frame):
    result = select(frame, "--format", "csv")
    table = pd.read_csv(io.StringIO(result.stdout))
    assert list(table) == ["variable", "inclusion", "se", "selected"]
    assert table["variable"].tolist() == ["id", "'" + DOSE, "site", "noise", "batch", "lab"]
    assert table["selected"].tolist() == [False, True, True, False, False, False]
    assert "Set aside as constant: lab" in result.stderr


def test_a_false_discovery_rate_selects_by_q_value(frame):
    table = records(frame, "--fdr", 0.2)
    assert table["selected"].equals(table["q_value"] <= 0.2)
    assert table.loc[[DOSE, "site"], "selected"].all()


def test_the_seed_alone_decides_the_result(frame):
    first = records(frame, "--jobs", 1)
    assert first.equals(records(frame, "--jobs", 2))
    one, other = (records(frame, "--method", "abc", "--seed", seed) for seed in (1, 2))
    assert not one.equals(other)
    selector = ABCForestSelector(draws=180, burn_in=60).fit(frame.drop(columns="y"), frame["y"])
    np.testing.assert_array_equal(selector.inclusion_, first["inclusion"])


@pytest.mark.parametrize(
    "change",
    [lambda y: y * 1e-9, lambda y: y + 1e12, lambda y: np.where(y > 4, "yes", "no")],
    ids=["tiny", "far from zero", "yes or no"],
)
def test_the_scale_of_the_response_does_not_matter(frame, change):
    assert chosen(frame.assign(y=change(frame["y"]))) == {DOSE, "site"}


def test_one_skewed_predictor_with_an_outlier(frame):
    skewed = np.exp(20 * frame[DOSE]).mask(frame["id"] == 0, 1e300)
    assert chosen(frame[["y"]].assign(x=skewed)) == {"x"}


def test_twins_and_close_calls_are_reported(frame, tmp_path):
    twinned = frame.assign(copy=-frame[DOSE])
    flags = ("--method", "abc", "--keep", 0.25)
    table = records(twinned, *flags, "--out", tmp_path)
    best = pd.read_parquet(tmp_path / "draws.parquet").nsmallest(45, "epsilon")
    joint = best["used"].map(lambda used: bool({DOSE, "copy"} & set(used))).mean()
    printed = select(twinned, *flags, "--cutoff", table.loc["copy", "inclusion"]).stdout
    assert f"{DOSE}, copy: joint inclusion {joint:.2f}" in printed
    assert "copy" in printed.partition("Too close")[2].partition("Raise")[0]


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--draws", 0], "--draws must be"),
        (["--burn-in", -1], "--burn-in must be"),
        (["--keep", 2], "--keep must be"),
        (["--cutoff", "nan"], "--cutoff must be"),
        (["--seed", -1], "--seed must be"),
        (["--fdr", 0.1, "--cutoff", 0.5], "leave out --cutoff"),
        (["--fdr", 0.1, "--method", "abc"], "--fdr needs --method adaptive"),
        (["--exclude", "y"], "both --target and --exclude"),
    ],
)
def test_a_wrong_flag_is_named(frame, flags, message):
    assert message in select(frame, *flags, status=2).stderr


def test_help_does_not_wait_for_the_registry():
    code = (
        "import sys; from abcbf_cli.cli.main import cli; cli(standalone_mode=False); "
        "print({'numpy', 'pydantic'} & set(sys.modules))"
    )
    printed = subprocess.check_output([sys.executable, "-c", code, "select", "--help"], text=True)
    assert "--method" in printed
    assert printed.splitlines()[-1] == "set()"


@pytest.mark.parametrize(
    ("name", "flags", "selected", "said"),
    [
        ("plain", "response", {"dose", "age"}, "Outcome: numeric"),
        ("plain", "response --adjust age", {"dose"}, "Adjusted for age"),
        ("leak", "response", {"with_tax"}, "--exclude with_tax"),
        ("repeated_visits", "response", None, "--group subject"),
        ("repeated_visits", "response --group subject", {"dose"}, "30 groups"),
        ("rows_three_times", "response", set(), "160 whole rows"),
        ("unrelated_series", "response", None, "no error rate holds"),
        ("survival", "time", None, "--event died"),
        ("survival", "time --event died", {"dose", "age"}, "162 events"),
        ("classes_text", "subtype", None, "Outcome: classes"),
        ("classes_coded", "subtype", None, "--outcome classes"),
    ],
)
def test_the_questions_of_real_studies(name, flags, selected, said):
    path = shared("inputs", f"{name}.csv")
    result = run("select", path, "--format", "csv", "--jobs", 1, "--target", *flags.split())
    assert said in result.stderr
    if selected is not None:
        assert set(pd.read_csv(io.StringIO(result.stdout)).query("selected").variable) == selected
        assert ("Warning" in result.stderr) == (name in ("leak", "rows_three_times"))


@pytest.mark.parametrize("seed", [1, 2, 3])
def test_only_the_true_columns_of_several_classes_are_sure(seed):
    """The noise column `pulse` may be a marginal finding: R's `multinom` gives it p = 0.0006."""
    path = shared("inputs", "classes_text.csv")
    result = run("select", path, "--format", "csv", "--target", "subtype", "--seed", seed)
    answer = pd.read_csv(io.StringIO(result.stdout))
    assert set(answer.query("selected and inclusion > 0.95").variable) == {"dose", "age"}
    assert set(answer.query("inclusion < 0.3").variable) == {"height", "sodium"}


def test_copies_count_once_unless_they_are_kept(frame):
    twice = pd.concat([frame, frame])[["noise", DOSE, "y"]]
    assert "200 rows" in select(twice).stdout
    assert "400 rows" in select(twice, "--keep-copies").stdout
    with pytest.warns(AbcbfWarning, match="200 whole rows"):
        ABCForestSelector().fit(twice.drop(columns="y"), twice["y"])


def test_a_plain_run_loads_no_library_that_it_does_not_need(frame, tmp_path):
    frame.to_csv(tmp_path / "table.csv", index=False)
    code = (
        "import sys; from abcbf_cli.cli.main import cli; cli(standalone_mode=False); "
        "print({'matplotlib', 'pandas', 'scipy.stats', 'sklearn'} & set(sys.modules))"
    )
    arguments = ["select", tmp_path / "table.csv", "--target", "y", "--out", tmp_path / "result"]
    printed = subprocess.check_output([sys.executable, "-c", code, *arguments], encoding="utf-8")
    assert printed.splitlines()[-1] == "set()"


def test_the_saved_folder(saved, frame):
    assert sorted(path.name for path in saved.iterdir()) == FILES
    inclusion = pd.read_parquet(saved / "inclusion.parquet").set_index("variable")
    pd.testing.assert_frame_equal(inclusion, records(frame))
    draws = pd.read_parquet(saved / "draws.parquet")
    assert list(draws) == ["draw", "epsilon", "sigma", "splits", "pool_size", "used"]
    page = (saved / "report.html").read_text(encoding="utf-8")
    assert page.count("<figure") == 5
    assert "&lt;b&gt;量" in page
    assert "<b>" not in page


def test_a_second_run_replaces_its_own_files_only(saved, frame, tmp_path):
    shutil.copytree(saved, tmp_path, dirs_exist_ok=True)
    (tmp_path / "notes.txt").write_text("mine")
    select(frame[["noise", "y"]], "--cutoff", 1, "--out", tmp_path)
    assert sorted(path.name for path in tmp_path.iterdir()) == sorted([*FILES, "notes.txt"])
    assert np.std(predict(tmp_path, frame)["prediction"] - frame["y"].mean()) < 0.2


@pytest.mark.parametrize("name", FILES)
def test_someone_elses_file_is_never_replaced(frame, tmp_path, name):
    (tmp_path / name).write_text("mine")
    assert name in select(frame, "--out", tmp_path, status=2).stderr
    assert "is a file" in select(frame, "--out", tmp_path / name / "below", status=2).stderr
    assert [path.read_text() for path in tmp_path.iterdir()] == ["mine"]


def test_a_failed_save_keeps_the_earlier_result(saved, frame, tmp_path, monkeypatch):
    def full_disk(path, *rest, write=folder.write_table):
        if path.name == folder.MODEL:
            raise OSError(28, "No space left on device")
        write(path, *rest)

    shutil.copytree(saved, tmp_path, dirs_exist_ok=True)
    monkeypatch.setattr(folder, "write_table", full_disk)
    select(frame[["noise", "y"]], "--out", tmp_path, status=1)
    assert contents(tmp_path) == contents(saved)


def test_a_file_that_cannot_be_moved_keeps_the_earlier_result(saved, frame, tmp_path, monkeypatch):
    def locked(source, target, replace=folder.replace):
        if source == tmp_path / folder.DRAWS:
            raise PermissionError(13, "open in another program", str(source))
        replace(source, target)

    shutil.copytree(saved, tmp_path, dirs_exist_ok=True)
    monkeypatch.setattr(folder, "replace", locked)
    assert "Selected" in select(frame[["noise", "y"]], "--out", tmp_path, status=2).stdout
    assert contents(tmp_path) == contents(saved)


def test_predictions_are_those_before_saving(saved, frame):
    features = frame.drop(columns="y")
    regressor = ABCForestRegressor(draws=180, burn_in=60).fit(features, frame["y"])
    predicted = predict(saved, frame)
    np.testing.assert_allclose(predicted["prediction"], regressor.predict(features), atol=1e-9)
    np.testing.assert_allclose(
        predicted[["lower", "upper"]], regressor.predict_interval(features), atol=1e-9
    )
    np.testing.assert_allclose(predict(saved, frame[:1]), predicted[:1], atol=1e-9)
    alone = predict(saved, frame.loc[:0, ["site", DOSE]])
    np.testing.assert_allclose(alone, predicted[:1], atol=0.3)
    assert (predict(saved, frame, "--level", 0.5)["upper"] < predicted["upper"]).all()


def test_predict_names_what_is_wrong(saved, frame, tmp_path):
    assert "'south'" in run("predict", saved, "-", input=f"site,{DOSE}\nsouth,1").stderr
    assert "no column 'site'" in run("predict", saved, "-", input=f"{DOSE}\n1", status=2).stderr
    assert "no saved selection" in run("predict", tmp_path, "-", status=2).stderr


def test_dependence_recovers_the_effects(saved, frame, tmp_path):
    frame.to_csv(tmp_path / "table.csv", index=False)
    x = load_table(tmp_path / "table.csv", TableOptions(target="y")).data.x
    dose, site = (dependence(folder.load_model(saved), x, position) for position in (0, 1))
    assert np.polyfit(dose.values, dose.means, 1)[0] == pytest.approx(6, abs=0.6)
    assert site.levels == ["east", "north", "west"]
    np.testing.assert_allclose(site.means - site.means[0], [0, 3, 0], atol=0.4)
    curve, levels = dependence_plot([dose, site], "y").axes
    np.testing.assert_array_equal(curve.lines[0].get_ydata(), dose.means)
    assert [label.get_text() for label in levels.get_xticklabels()] == site.levels


def test_diabetes_runs_as_it_comes():
    assert chosen(load_diabetes(as_frame=True).frame, target="target") >= {"bmi", "s5"}


@pytest.mark.r("MASS")
@pytest.mark.parametrize(
    ("name", "target", "expected", "said"),
    [
        ("airquality", "Ozone", "Temp", "Dropped 37 rows"),
        ("MASS::birthwt", "low", "bwt", "binary (0 or 1)"),
        ("MASS::Cars93", "MPG.highway", "MPG.city", "identifier: Model, Make"),
    ],
)
def test_the_tables_of_r_run_as_they_come(name, target, expected, said):
    table = subprocess.check_output(["Rscript", "-e", f"write.csv({name})"])
    printed = run("select", "-", "--target", target, *QUICK, input=table).stdout
    assert said in printed
    assert expected in printed.partition("Selected")[2].splitlines()[0]
