"""Methods with different replicates, and grids of different shapes."""

import itertools

import numpy as np
import pytest
from scipy import stats

from abcbf_cli.data.dataset import Dataset
from abcbf_cli.errors import AbcbfWarning
from abcbf_cli.evaluation.outcome import Case, Forecast, Note, Outcome, Verdict
from abcbf_cli.evaluation.tables import evaluate
from abcbf_cli.report import figures
from abcbf_cli.report.build import make_table
from abcbf_cli.report.figures._defaults import default_figures
from abcbf_cli.report.results import Results
from abcbf_cli.report.spec import FigureSpec, TableSpec

DATA = Dataset(
    np.zeros((0, 2)), np.zeros(1), ("a", "b"), truth=np.arange(2) < 1, y_test=np.zeros(1)
)
LUCK = np.array([1.0, 2, 3, 30, 40, 50, 60, 70])
WOBBLE = np.array([0.1, -0.1, 0.05, 0, -0.05, 0.1, -0.1, 0])


def outcome(problem, replicate, method, mse=1.0):
    forecast = Forecast(np.sqrt([mse]))
    verdict = Verdict("", DATA.truth * 1.0, DATA.truth, forecast=forecast)
    return Outcome(Case({"setup": "s"} | problem, replicate, method, method), DATA, [verdict], 1)


@pytest.fixture(scope="module")
def uneven(tmp_path_factory):
    """The first replicates are the easiest, so the methods with few have the best means."""
    errors = {"good": LUCK, "alike": LUCK + WOBBLE, "worse": LUCK + 2 + WOBBLE}
    errors |= {"few": (LUCK + 1 + WOBBLE)[:3], "once": LUCK[:1] + 0.5}
    results = [outcome({}, k, name, e) for name, own in errors.items() for k, e in enumerate(own)]
    for name, numbers in (("few", [3]), ("never", [0, 1])):
        results += [Note(Case({"setup": "s"}, k, name, name), "failed", "no") for k in numbers]
    results.append(Note(Case({"setup": "s"}, 1, "once", "once"), "missing"))
    folder = tmp_path_factory.mktemp("uneven")
    evaluate(results, folder, {})
    return Results(folder)


def test_the_best_is_found_on_shared_replicates(uneven):
    table = make_table(uneven, TableSpec(kind="comparison", metrics="mse"))
    marks = {row["label"]: row["level_with_best"] for row in table.records}
    assert marks == {"good": True, "alike": True, "worse": False, "few": False, "once": None}
    assert "few in 1 of 4 runs (25%), never in 2 of 2 runs (100%)" in table.note
    assert "Not computed: 1 of 29 runs" in table.note


def test_a_noisy_best_mean_hides_no_clear_loss_among_stored_means(tmp_path):
    errors = {"good": 5 + WOBBLE, "worse": 6 + WOBBLE, "noisy": [1.0, 4, 7]}
    results = [outcome({}, k, name, e) for name, own in errors.items() for k, e in enumerate(own)]
    evaluate(results, tmp_path, {})
    (tmp_path / "metrics.parquet").unlink()
    records = make_table(Results(tmp_path), TableSpec(kind="comparison", metrics="mse")).records
    assert [row["level_with_best"] for row in records] == [True, False, True]


def test_every_method_has_a_failure_rate(uneven):
    records = make_table(uneven, TableSpec(kind="failures")).records
    rates = {row["method"]: row["failure_rate"] for row in records}
    assert rates == {"good": 0, "alike": 0, "worse": 0, "few": 0.25, "once": 0, "never": 1}


def test_a_paired_table_names_what_it_cannot_make(uneven):
    with pytest.warns(AbcbfWarning) as caught:
        table = make_table(uneven, TableSpec(kind="paired", metrics=["mse", "abc2_mse"]))
    assert len(caught) == 2
    assert "Test MSE is left out for once: fewer than two replicates" in table.note
    assert "Test MSE, ABC2 is left out for alike, worse, few, once" in table.note
    expected = stats.ttest_rel(LUCK + WOBBLE, LUCK).confidence_interval()
    assert (table.records[0]["lower"], table.records[0]["upper"]) == pytest.approx(expected)
    (axes,) = figures.draw(uneven, FigureSpec(kind="paired", metrics="mse")).figure.axes
    assert tuple(axes.lines[0].get_xdata()) == pytest.approx(expected)


def test_a_single_replicate_is_drawn_hollow(uneven):
    drawing = figures.draw(uneven, FigureSpec(kind="metrics", metrics="mse"))
    lines = drawing.figure.axes[0].lines
    hollow = [x for each in lines if each.get_markerfacecolor() == "none" for x in each.get_xdata()]
    assert hollow == pytest.approx([1.5])
    assert "hollow point rests on one replicate" in " ".join(drawing.notes)


def test_a_box_spans_the_quartiles(uneven):
    spec = FigureSpec(kind="box", metrics="mse", where={"method": "good"})
    _, box, median = figures.draw(uneven, spec).figure.axes[0].collections
    assert np.unique(box.get_paths()[0].vertices[:, 0]) == pytest.approx(
        np.quantile(LUCK, [0.25, 0.75])
    )
    assert median.get_segments()[0][0, 0] == pytest.approx(np.median(LUCK))


@pytest.mark.parametrize(
    ("sizes", "methods", "kinds"),
    [
        ((2, 1), 3, ["inclusion", "metrics"]),
        ((5, 6), 1, ["metrics"]),
        ((50, 1), 2, ["curve"]),
        ((8, 10), 2, ["margins"]),
        ((4, 5), 9, ["metrics"]),
    ],
)
def test_default_figures_show_the_whole_grid_on_a_page(tmp_path, sizes, methods, kinds):
    grid = itertools.product(*map(range, (*sizes, methods)))
    evaluate((outcome({"n": n, "p": p}, 1, f"M{m}") for n, p, m in grid), tmp_path, {})
    results = Results(tmp_path)
    specs = default_figures(results)
    assert [spec.kind for spec in specs] == kinds
    drawing = figures.draw(results, specs[-1])
    assert drawing.figure.get_figheight() < 10.5
    assert "The first" not in " ".join(drawing.notes)


def test_a_figure_names_its_one_method_and_what_it_fixes(tmp_path):
    evaluate((outcome({"n": n, "p": p}, 1, "Mine") for n in (1, 2) for p in (5, 6)), tmp_path, {})
    spec = FigureSpec(kind="curve", x="n", series=[], where={"p": 5})
    assert figures.draw(Results(tmp_path), spec).figure.get_suptitle() == "Mine, p = 5"
