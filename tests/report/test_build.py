import csv
import html
import math
from typing import get_args

import numpy as np
import pandas as pd
import pytest
from pydantic import ValidationError

from abcbf_cli.data.paper import Friedman
from abcbf_cli.errors import AbcbfWarning, InputError
from abcbf_cli.evaluation.outcome import Case, Outcome, Verdict
from abcbf_cli.evaluation.tables import evaluate
from abcbf_cli.report.build import QUICK, build_index, build_report
from abcbf_cli.report.figures import FIGURES
from abcbf_cli.report.results import Results
from abcbf_cli.report.spec import FigureSpec, ReportSpec, TableSpec
from abcbf_cli.report.tables import TABLES
from abcbf_cli.report.text import summary_text
from abcbf_cli.selection.abc import Abc
from tests.evaluation.outcomes import AWKWARD, outcomes


@pytest.fixture
def folder(tmp_path):
    evaluate(outcomes(), tmp_path / "study", {})
    return tmp_path / "study"


def table(folder, **keys):
    build_report(folder, ReportSpec(figures=[], tables=[keys | {"name": "it"}]), "study")
    return pd.read_csv(folder / "tables/it.csv"), (folder / "tables/it.tex").read_text()


def test_every_kind_in_the_config_is_registered():
    assert set(get_args(FigureSpec.model_fields["kind"].annotation)) == set(FIGURES)
    assert set(get_args(TableSpec.model_fields["kind"].annotation)) == set(TABLES)


@pytest.mark.parametrize("kind", [kind for kind in FIGURES if kind != "dynamic"])
def test_each_figure_is_written_as_png_and_vector_pdf(folder, kind):
    figure = {"kind": kind, "x": "dart" if kind == "agreement" else "p", "where": {"p": 100}}
    figure |= {"where": {}} if kind == "margins" else {}
    page = build_report(folder, ReportSpec(figures=[figure], tables=[]), "study")
    assert (folder / f"figures/{kind}.png").read_bytes().startswith(b"\x89PNG")
    assert b"/Subtype /Image" not in (folder / f"figures/{kind}.pdf").read_bytes()
    assert page.read_text().count("data:image/png") == 1


def test_the_page_says_what_is_missing_and_keeps_text_as_text(folder):
    page = build_report(folder, ReportSpec(figures=[]), "<script>", quick=True).read_text()
    for text in (QUICK, "RLT is not installed", "seed 42", "<i>out of memory</i>", AWKWARD[1]):
        assert text in html.unescape(page)
    assert not any(tag in page for tag in ("<script>", "<i>", "<b>&", "http:", "https:"))
    with (folder / "tables/sets.csv").open() as file:
        assert next(csv.DictReader(file))["variables"] == "'" + ", ".join(AWKWARD[:2])
    assert r"\textless{}b\textgreater{}\&\$\textbackslash{}frac" in (
        (folder / "tables/sets.tex").read_text()
    )


def test_the_same_tables_give_the_same_bytes(folder):
    def built():
        build_report(folder, ReportSpec(figures=[{"kind": "curve", "x": "p"}]), "study")
        return {path: path.read_bytes() for path in folder.rglob("*.*")}

    assert built() == built()


def test_published_numbers_meet_their_own_method_and_problem(folder):
    numbers, latex = table(folder, kind="comparison", metrics="mse", published="prediction")
    found = numbers.set_index(["problem", "label"]).published
    assert found["linear, p=100", "ABC, cutoff=0.25"] == 5.84
    assert found["linear, p=1000", "DART"] == 5.62
    assert math.isnan(found["linear, p=100", "_new $"])
    assert "{[}5.62{]}" in latex
    assert "{[}5.40{]}" in latex  # with the decimals that were published


@pytest.mark.parametrize(("combine", "divisor"), [("mean", 2), ("sum", 1)])
def test_problems_that_are_not_told_apart_are_combined(folder, combine, divisor):
    keys = {"rows": "label", "metrics": "auc", "where": {"kind": "dart"}, "combine": combine}
    (row,) = table(folder, kind="metrics", **keys)[0].itertuples()
    parts = pd.read_parquet(folder / "summary.parquet").query("kind == 'dart' and metric == 'auc'")
    expected = parts["mean"].sum() / divisor, math.sqrt((parts.se**2).sum()) / divisor, 8
    assert (row.mean, row.se, row.replicates) == pytest.approx(expected)


def test_single_replicates_take_their_error_from_the_spread_between_problems(tmp_path):
    evaluate(outcomes(replicates=1), tmp_path, {})
    numbers, _ = table(
        tmp_path, kind="metrics", rows="label", metrics="auc", where={"kind": "dart"}
    )
    runs = pd.read_parquet(tmp_path / "metrics.parquet").query("kind == 'dart'")
    assert numbers.se.item() == pytest.approx(runs.auc.sem())


def test_a_rebuild_removes_its_own_stale_files_only(folder):
    table(folder, kind="data")
    (folder / "tables/mine.csv").write_text("kept")
    spec = ReportSpec(figures=[], tables=[{"kind": "metrics", "where": {"tress": 20}}])
    with pytest.warns(AbcbfWarning, match="did you mean 'trees'"):
        build_report(folder, spec, "study")
    assert [path.name for path in (folder / "tables").iterdir()] == ["mine.csv"]


def test_a_study_without_results_has_a_page(tmp_path):
    with pytest.raises(InputError, match="abcbf evaluate"):
        build_report(tmp_path, ReportSpec(), "study")
    evaluate((each for each in outcomes() if each.case.method == "RLT"), tmp_path, {})
    assert "RLT is not installed" in build_report(tmp_path, ReportSpec(), "study").read_text()
    assert summary_text(tmp_path) == "No results."


def test_the_index_holds_every_report(folder):
    spec = ReportSpec(title="First", figures=[{"kind": "curve", "x": "p"}], tables=["data"])
    build_report(folder, spec, "study")
    reports = [(folder, spec), (folder.parent / "absent", ReportSpec())]
    page = build_index(folder.parent / "index.html", reports).read_text()
    for text in ("data:image/png", 'href="study/tables/data.csv"', "absent: there is no report"):
        assert text in page


@pytest.mark.parametrize(
    ("figures", "message"),
    [
        (["metrics", "metrics"], "give each a name"),
        ([{"kind": "metrics", "name": "../up"}], "names files"),
        ([{"kind": "metrics", "metrics": "precison"}], "did you mean 'precision'"),
        (["curve"], "needs the key x"),
    ],
)
def test_a_wrong_report_section_is_refused(figures, message):
    with pytest.raises(ValidationError, match=message):
        ReportSpec(figures=figures)


def test_the_dynamic_plot_runs_from_all_draws_to_the_best_eleven(tmp_path):
    data = Friedman(n=100, p=200, n_test=0).make(1)
    draws = Abc(draws=60, burn_in=20).sample(data, seed=1)
    case = Case({"setup": "friedman"}, 1, "ABC", "abc")
    verdict = Verdict("", np.zeros(data.p), None)
    evaluate([Outcome(case, data, [verdict], 1.0, reference=draws)], tmp_path, {})
    results = Results(tmp_path)
    drawing = FIGURES["dynamic"][0](results, results.entries, FigureSpec(kind="dynamic"))
    (axes,) = drawing.figure.axes
    assert axes.get_xlim() == pytest.approx(np.sort(draws.epsilon)[[-1, 10]])
    assert sorted(text.get_text() for text in axes.texts) == ["x1", "x2", "x3", "x4", "x5"]
    signals = sorted(line.get_ydata()[-1] for line in axes.lines[-5:])
    assert signals == pytest.approx(sorted(draws.use_counts()[:5] / 60))
    assert axes.get_ylabel() == "Inclusion"
    assert "cut-off" not in drawing.notes[0]
    results.entries[0].settings["kind"] = "calibrated"
    drawing = FIGURES["dynamic"][0](results, results.entries, FigureSpec(kind="dynamic"))
    assert drawing.figure.axes[0].get_ylabel() == "Share of accepted forests"
