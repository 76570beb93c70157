import re
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from abcbf_cli.errors import InputError
from abcbf_cli.evaluation.tables import evaluate
from abcbf_cli.report.build import build_report, make_table
from abcbf_cli.report.results import Results
from abcbf_cli.report.spec import ReportSpec, TableSpec
from abcbf_cli.report.tables.table import formatted, shared_format
from tests.evaluation.outcomes import outcomes


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("paired")
    evaluate(outcomes(8), folder, {"seed": 3})
    return folder


def table(folder, **keys):
    return make_table(Results(folder), TableSpec(**keys))


def by_replicate(folder, metric):
    scores = pd.read_parquet(folder / "metrics.parquet")
    return scores.pivot(index=["problem", "replicate"], columns="label", values=metric)


def test_differences_are_those_of_a_paired_t_test(folder):
    records = table(folder, kind="paired", against="DART", metrics="auc", precision=0.005).records
    assert len(records) == 6
    for row in records:
        pairs = by_replicate(folder, "auc").loc[row["problem"], [row["label"], "DART"]].dropna()
        test = stats.ttest_rel(*pairs.T.to_numpy())
        assert row["difference"] / row["se"] == pytest.approx(test.statistic)
        assert row["replicates"] == test.df + 1
        spread = pairs.diff(axis=1)["DART"].std()
        assert row["replicates_needed"] == max(2, np.ceil((spread / 0.005) ** 2))
    with pytest.raises(InputError, match="did you mean 'DART'"):
        table(folder, kind="paired", against="DRAT")


@pytest.mark.parametrize(("metric", "best"), [("power", "idxmax"), ("hamming", "idxmin")])
def test_those_level_with_the_best_are_marked(folder, metric, best):
    made = table(folder, kind="comparison", metrics=metric)
    for row in made.records:
        scores = by_replicate(folder, metric).loc[row["problem"]]
        leader = getattr(scores.mean(), best)()
        gaps = (scores[row["label"]] - scores[leader]).dropna()
        expected = row["label"] == leader or stats.ttest_1samp(gaps, 0).pvalue >= 0.05
        assert row["level_with_best"] == expected
    marks = [row["level_with_best"] for row in made.records]
    assert len(marks) > str(made.rows).count("*") == sum(marks)


def test_an_error_rate_has_no_best(folder):
    assert "*" not in str(table(folder, kind="comparison", metrics="fdp").rows)


def test_calibration_counts_the_variables_of_all_replicates(folder):
    runs = [each for each in outcomes(8) if each.case.method == "ABC"]
    inclusion = np.concatenate([each.verdicts[0].importance for each in runs])
    frame = pd.DataFrame({"inclusion": inclusion})
    frame["true"] = np.concatenate([each.data.truth for each in runs])
    bins = frame.groupby(
        pd.cut(inclusion, [0, 0.1, 0.3, 0.5, 0.7, 0.9], right=False), observed=True
    )
    made = pd.DataFrame(
        table(folder, kind="calibration", where={"label": "ABC, cutoff=0.5"}).records
    )
    assert made.variables.tolist() == bins.size().tolist()
    np.testing.assert_allclose(made[["inclusion", "true_share"]], bins.mean())


@given(st.lists(st.floats(-1e9, 1e9), min_size=1))
def test_a_column_has_the_same_decimals(means):
    style = shared_format(means, [0.1])
    texts = " ".join(formatted(mean, 0.1, style) for mean in means)
    assert len({len(each) for each in re.findall(r"\.\d+", texts)}) <= 1


def test_the_page_says_what_was_run(tmp_path):
    labelled = [replace(each, case=replace(each.case, problem_label="Line")) for each in outcomes()]
    evaluate(labelled, tmp_path, {"seed": 3})
    page = build_report(tmp_path, ReportSpec(figures=[], tables=["comparison"]), "s").read_text()
    for text in ("Comparison: F1", "Line, p = 1,000", "n = 500; p = 100, 1000", "trees = 20"):
        assert text in page
    assert "ours" not in page
    assert r"& \multicolumn{4}{c}{F1} \\" in (tmp_path / "tables/comparison.tex").read_text()


def test_means_that_were_stored_alone_are_compared_unpaired_and_say_so(folder, tmp_path):
    (tmp_path / "summary.parquet").write_bytes((folder / "summary.parquet").read_bytes())
    made = table(tmp_path, kind="comparison", metrics="power")
    assert "unpaired" in made.note
    assert "unpaired" not in table(folder, kind="comparison", metrics="power").note
    assert {row["level_with_best"] for row in made.records} == {True, False}
