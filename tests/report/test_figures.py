"""What the figures show, read back from their axes."""

import io
import math

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from abcbf_cli.data.dataset import Dataset
from abcbf_cli.evaluation.outcome import Case, Outcome, Verdict
from abcbf_cli.evaluation.tables import evaluate
from abcbf_cli.report import figures
from abcbf_cli.report.canvas import COLUMN_WIDTH, WIDTH, pdf
from abcbf_cli.report.figure_spec import FigureSpec
from abcbf_cli.report.figures.axis import Axis
from abcbf_cli.report.figures.calibration import wilson
from abcbf_cli.report.results import Results
from abcbf_cli.report.words import spoken
from tests.evaluation.outcomes import outcomes

RATES = (0.05, 0.1, 0.4)


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    folder = tmp_path_factory.mktemp("study")
    evaluate(outcomes(), folder, {})
    return Results(folder)


@pytest.fixture(scope="module")
def rates(tmp_path_factory):
    """A calibrated method: each variable is true with the chance that is stated for it."""

    def made():
        random = np.random.default_rng(0)
        for p in (3000, 4000):
            inclusion = random.random(p)
            names, truth = tuple(f"x{each}" for each in range(p)), random.random(p) < inclusion
            data = Dataset(np.zeros((0, p)), np.zeros(1), names, truth=truth)
            verdicts = [
                Verdict(
                    f"fdr={fdr}",
                    inclusion,
                    inclusion > 1 - 2 * fdr,
                    settings={"fdr": fdr},
                    is_inclusion=True,
                )
                for fdr in RATES
            ]
            yield Outcome(Case({"setup": "many", "p": p}, 1, "M", "adaptive"), data, verdicts, 1)

    folder = tmp_path_factory.mktemp("rates")
    evaluate(made(), folder, {})
    return Results(folder)


def draw(results, **keys):
    return figures.draw(results, FigureSpec(**keys))


def labelled(axes, label):
    return [line for line in axes.lines if line.get_label() == label]


def test_metrics_shows_the_stored_means_and_leaves_the_counts_to_the_caption(study):
    drawing = draw(study, kind="metrics", metrics="power", where={"p": 100})
    (axes,) = drawing.figure.axes
    stored = pd.read_parquet(study.folder / "summary.parquet")
    means = stored.query("p == 100 and metric == 'power'")["mean"].tolist()
    assert [line.get_xdata()[0] for line in axes.lines[1::2]] == means
    assert axes.get_yticklabels()[1].get_text() == "ABC, cut-off 0.25"
    assert drawing.notes[0] == "Means of 4 replicates (_new $: 3); bars of one standard error."
    assert not drawing.figure.texts


def test_an_auc_stands_once_for_all_cut_offs(study):
    auc, power = draw(study, kind="metrics", metrics=["auc", "power"], where={"p": 100}).figure.axes
    assert [line.get_ydata()[0] for line in auc.lines[1::2]] == [0, 2, 3]
    assert [line.get_ydata()[0] for line in power.lines[1::2]] == [0, 1, 2, 3]


def test_a_strip_has_each_variable_at_its_mean(study):
    where = {"p": 100, "method": "DART"}
    (axes,) = draw(study, kind="strip", where=where, variables=12).figure.axes
    [entry] = study.chosen(FigureSpec(kind="strip", where=where))
    [signal], [noise] = labelled(axes, "signal"), labelled(axes, "noise")
    assert signal.get_ydata().tolist() == study.variables(entry).mean[:5].tolist()
    assert noise.get_ydata().tolist() == study.variables(entry).mean[5:12].tolist()


@pytest.mark.parametrize("metric", ["fdp", "false_share"])
def test_a_curve_of_error_rates_has_the_nominal_line(rates, metric):
    drawing = draw(rates, kind="curve", x="fdr", metrics=[metric, "power"], series="method")
    errors, power = drawing.figure.axes
    [line] = labelled(errors, "nominal")
    np.testing.assert_allclose(line.get_ydata(), line.get_xdata())
    assert errors.lines[0].get_xdata().tolist() == list(RATES)
    assert not labelled(power, "nominal")
    assert drawing.notes[0].startswith("Means over 2 problems, with one replicate of each")
    (axes,) = draw(rates, kind="curve", x="p", metrics=metric, where={"fdr": 0.1}).figure.axes
    assert labelled(axes, "nominal")[0].get_ydata() == [0.1, 0.1]


def test_a_calibrated_method_lies_on_the_diagonal_with_each_variable_counted_once(rates):
    (axes,) = draw(rates, kind="calibration").figure.axes
    stated, true = axes.lines[1].get_data()
    np.testing.assert_allclose(stated, [0.05, 0.2, 0.4, 0.6, 0.8, 0.95], atol=0.01)
    np.testing.assert_allclose(true, stated, atol=0.04)
    (_, low), (_, high) = axes.collections[0].get_segments()[2]
    assert high - low == pytest.approx(2 * 1.96 * math.sqrt(0.4 * 0.6 / 1400), rel=0.1)


@given(st.integers(1, 500), st.floats(0, 1))
def test_wilson_intervals_are_scipys(count, share):
    true = round(count * share)
    expected = stats.binomtest(true, count).proportion_ci(method="wilson")
    assert wilson(np.array(true / count), np.array(count)) == pytest.approx(expected, abs=1e-4)


@pytest.mark.parametrize(
    ("values", "asked", "scale", "places"),
    [
        (["10", "1", "2"], None, "linear", [1, 2, 10]),
        (["100", "1", "5"], None, "log", [1, 5, 100]),
        (["100", "0", "5"], "log", "linear", [0, 5, 100]),
        (["inf", "1", "11"], None, "linear", [1, 11, 13]),
        (["100", "1", "5"], "even", "even", [0, 1, 2]),
        (["b", "a", "1"], None, "even", [0, 1, 2]),
        (["inf"], None, "even", [0]),
    ],
)
def test_an_axis_is_spaced_by_its_values(values, asked, scale, places):
    axis = Axis.of("x", values, asked)
    assert (axis.scale, axis.places.tolist()) == (scale, places)


@pytest.mark.parametrize(
    ("name", "labels", "words"),
    [
        ("lls, p=1000, keep=0.01, burn_in=200", {}, "LLS, p = 1,000, best 1%, burn-in 200"),
        ("My method, my_key=a", {}, "My method, my key = a"),
        ("lls, p=100, n=5", {"lls": "Liang", "p": "columns", "n=5": ""}, "Liang, columns = 100"),
    ],
)
def test_keys_become_words(name, labels, words):
    assert spoken(name, labels) == words


def test_a_figure_is_one_or_two_columns_wide(study):
    def width(**keys):
        return draw(study, kind="curve", x="p", **keys).figure.get_figwidth()

    assert width() == width(metrics=["f1", "auc"], width="column") == COLUMN_WIDTH
    assert width(metrics=["f1", "auc"]) == width(width="page") == WIDTH


def test_fonts_are_truetype_whoever_saves_the_figure(study):
    figure, file = draw(study, kind="curve", x="p").figure, io.BytesIO()
    figure.savefig(file, format="pdf")
    for content in (file.getvalue(), pdf(figure)):
        assert b"/FontFile2" in content
        assert b"/Type3" not in content
