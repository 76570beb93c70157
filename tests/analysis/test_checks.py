"""The checks of rows: what they notice, and what they leave alone."""

import itertools
import warnings
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.signal import lfilter
from scipy.stats import f_oneway, norm

from abcbf_cli.analysis.checks.after import doubts
from abcbf_cli.analysis.checks.copies import originals, without_copies
from abcbf_cli.analysis.checks.grouping import resemblance
from abcbf_cli.analysis.checks.view import View
from abcbf_cli.data.dataset import Dataset
from abcbf_cli.data.tables.frame import Frame
from abcbf_cli.data.tables.options import TableOptions
from abcbf_cli.data.tables.prepare import prepare
from abcbf_cli.data.tables.typed import from_pandas


@pytest.fixture
def rng():
    return np.random.default_rng(1)


def prepared(frame, **options):
    columns = {name: from_pandas(values) for name, values in frame.items()}
    with warnings.catch_warnings(action="ignore"):
        table = Frame("t", columns, np.arange(len(frame)) + 2)
        return prepare(table, TableOptions(target="y", **options))


def said(frame, *found, **options):
    table = prepared(frame, **options)
    return " ".join(doubts(View(table, tuple(map(table.data.names.index, found)))))


def plain(rng, rows=240):
    frame = pd.DataFrame(rng.normal(size=(rows, 4)).round(2), columns=list("abcd"))
    return frame.assign(y=frame["a"] + rng.normal(size=rows))


def copies(x, y):
    data = Dataset(np.asarray(x, float), np.asarray(y, float), ("x",) * np.shape(x)[1])
    return int((originals(data) != np.arange(data.n)).sum())


@given(st.integers(0, 1000), st.integers(1, 300), st.booleans())
def test_rows_drawn_again_are_traced_to_their_first(seed, extra, binary):
    rng = np.random.default_rng(seed)
    x, y = rng.normal(size=(60, 4)), rng.normal(size=60)
    x[rng.random(x.shape) < 0.05] = np.nan
    rows = rng.permutation([*range(60), *rng.integers(0, 60, extra)])
    data = Dataset(x[rows], (1.0 * (y > 0) if binary else y)[rows], tuple("abcd"))
    first = {row: place for place, row in reversed(list(enumerate(rows)))}
    assert originals(data).tolist() == [first[row] for row in rows]


def test_a_coarse_table_that_is_stacked_twice_keeps_its_own_equal_rows(rng):
    x, y = rng.integers(0, 3, (200, 3)), rng.integers(0, 2, 200)
    assert copies(x, y) == 0
    assert copies(np.tile(x, (2, 1)), np.tile(y, 2)) == 200


def test_equal_rows_that_chance_makes_are_kept():
    for seed, rows, columns in itertools.product(range(3), (40, 300, 3000), (1, 3, 6, 12, 30)):
        rng = np.random.default_rng([seed, rows, columns])
        trait = rng.normal(size=(rows, 1))
        items = (trait + 0.6 * rng.normal(size=(rows, columns))).round().clip(-2, 2)
        sparse = rng.random((rows, columns)) < 0.05
        for x in (items, items > 0, sparse):
            signal = 1.0 * x[:, 0] + x[:, -1]
            noisy = signal + rng.normal(size=rows)
            assert copies(x, noisy.round()) == copies(x, noisy > 1) == 0, (seed, rows, columns)


def test_visits_with_equal_answers_and_rows_of_zeros_are_no_copies(rng):
    traits = rng.normal(size=(50, 6)).repeat(4, axis=0)
    assert copies(traits, rng.random(200) < 0.05) == 0
    active = np.arange(200) < 120
    assert copies(rng.random((200, 6)) * active[:, None], rng.random(200) * active) == 0


def test_copies_leave_the_table_whole_and_are_named(rng):
    frame = plain(rng, 30).iloc[[*range(30), 4, 4]].assign(id=np.arange(32))
    table, (message,) = without_copies(prepared(frame))
    assert table.data.n == len(table.lines) == len(table.identifiers["id"]) == 30
    assert "2 whole rows" in message
    assert "line 32 is a copy of line 6" in message
    table, (message,) = without_copies(prepared(pd.concat([plain(rng, 12)] * 3)))
    assert table.data.n == 36
    assert "Too few" in message


def test_the_score_of_a_grouping_is_that_of_an_analysis_of_variance(rng):
    codes = np.arange(2000) % 200
    for size in (0, 0.1, 0.2):
        values = rng.normal(size=2000) + size * rng.normal(size=200)[codes]
        expected = norm.isf(f_oneway(*values.reshape(10, 200).T).pvalue)
        assert resemblance(values, codes)[2] == pytest.approx(expected, abs=0.3)


@pytest.mark.parametrize("name", ["subject", "thing"])
@pytest.mark.parametrize("spell", [int, "s{}".format], ids=["numbers", "words"])
@pytest.mark.parametrize("size", [2, 6])
def test_a_grouping_is_named(rng, name, spell, size):
    frame, codes = plain(rng), rng.permutation(240) // size
    frame[name] = list(map(spell, codes))
    assert said(frame, "a") == ""
    frame["y"] += 1.5 * rng.normal(size=240)[codes]
    assert said(frame, "a").endswith(f"--group {name}")
    assert said(frame, "a", group=name) == ""


def test_a_grouping_shows_where_traits_have_taken_up_the_residuals(rng):
    frame, codes = plain(rng), np.arange(240) // 20
    frame["b"], frame["c"], level = rng.normal(size=(3, 12))[:, codes]
    frame = frame.assign(y=frame["y"] + 2 * level, cage=[f"k{each}" for each in codes])
    for found in (["b", "c"], ["cage"]):
        message = said(frame, "a", *found)
        assert "'b', 'c' never vary" in message
        assert message.endswith("--group cage")


@pytest.mark.parametrize(
    ("name", "levels", "warns"), [("make", 19, False), ("make", 20, True), ("site", 19, True)]
)
def test_a_slight_effect_of_an_ordinary_category_is_no_grouping(rng, name, levels, warns):
    frame, codes = plain(rng, 4000), np.arange(4000) % levels
    frame[name] = [f"m{each}" for each in codes]
    frame["b"] += rng.normal(size=levels)[codes]
    frame["y"] += 0.2 * rng.normal(size=levels)[codes]
    assert (f"--group {name}" in said(frame, "a")) == warns


def test_doses_and_categories_that_matter_are_no_groupings(rng):
    frame, dose, make = plain(rng, 2000), *rng.integers(1, 21, (2, 2000))
    frame = frame.assign(dose=dose, log_dose=np.log(dose), make=[f"m{each}" for each in make])
    frame["y"] += 5 * (dose > 10) + rng.normal(size=21)[make]
    assert said(frame, "a", "dose", "log_dose", "make") == ""


def test_series_are_noticed_in_order_and_by_their_dates(rng):
    frame = pd.DataFrame(rng.normal(size=(240, 3)).cumsum(axis=0), columns=list("aby"))
    assert "in the table's order" in said(frame, "a", "b")
    assert said(frame.sample(frac=1, random_state=1), "a", "b") == ""
    dated = frame.assign(day=pd.date_range("2020-01-01", periods=240))
    assert "by 'day'" in said(dated.sample(frac=1, random_state=1), "a", "b")


def test_a_spurious_fit_is_noticed_even_if_it_leaves_no_trace_in_the_residuals(rng):
    frame = pd.DataFrame(rng.normal(size=(300, 7)).cumsum(axis=0), columns=list("abcdefy"))
    white = rng.normal(size=300)
    assert "changes" in doubts(View(prepared(frame), tuple(range(6)), white))[0]
    frame["y"] = frame["a"] + frame["b"].abs() + white
    assert doubts(View(prepared(frame), (0, 1), white)) == []


def test_an_excluded_identifier_is_still_a_grouping(rng):
    frame, codes = plain(rng), rng.permutation(240) // 6
    frame = frame.assign(y=frame["y"] + rng.normal(size=40)[codes], subject=codes, age=codes)
    assert said(frame, "a", exclude=("subject", "age")).endswith("--group subject")
    assert said(frame.drop(columns="subject"), "a", exclude="age") == ""


def test_a_sorted_table_is_no_series(rng):
    frame = plain(rng).assign(arm=rng.choice(list("pqr"), 240))
    for keys in ("a", "y", ["arm", "y"]):
        assert said(frame.sort_values(keys), "a") == ""
    assert said(frame.assign(y=frame["y"] > 0).sort_values("y", ascending=False), "a") == ""


@pytest.mark.parametrize(
    ("leak", "target"),
    [
        (lambda y: (1.2 * y).round(1), lambda y: y),
        (lambda y: -np.exp(y), lambda y: y),
        (lambda y: pd.qcut(y, 4, labels=list("dacb")), lambda y: y),
        (lambda y: y, lambda y: y > 1),
        (lambda y: y.where(y > 0), lambda y: y > 0),
    ],
    ids=["with tax", "transformed", "grade", "thresholded", "known only afterwards"],
)
def test_a_column_that_restates_the_target_is_named(rng, leak, target):
    frame = plain(rng)
    frame = frame.assign(**{"the total": leak(frame["y"])}, y=target(frame["y"]))
    assert said(frame, "a", "the total").endswith("give --exclude 'the total'")


def test_a_strong_effect_is_no_leak(rng):
    frame, arm = plain(rng), rng.integers(0, 3, 240)
    assert said(frame.assign(y=frame["y"] + 4 * frame["a"]), "a") == ""
    assert said(frame.assign(arm=arm, y=frame["y"] + 20 * arm), "arm") == ""


def test_few_clean_tables_get_a_warning():
    warned = 0
    for seed in range(120):
        rng = np.random.default_rng(seed)
        frame = plain(rng, rows := int(rng.choice([30, 100, 400])))
        frame = frame.assign(age=rng.integers(20, 60, rows), site=rng.integers(0, 12, rows))
        noise = rng.standard_t(3, rows) * np.exp(frame["age"] / 30)
        frame["y"] = [frame["y"], 3 * frame["a"] + noise, frame["y"] > 1.5][seed % 3]
        warned += bool(frame["y"].nunique() > 1 and said(frame, "a"))
    assert warned <= 4


def test_the_checks_read_columns_in_blocks(rng):
    class Columns:
        shape = (300, 20_000)

        def __getitem__(self, index):
            rows, columns = index
            assert rows == slice(None)
            assert x[index].size <= x.size / 2
            return x[:, columns]

    x = rng.integers(0, 3, Columns.shape).astype(float)
    x[7] = x[3]
    table = prepared(plain(rng, 300))
    data = replace(table.data, x=Columns(), y=x[:, 0] + x[:, 1], names=("x",) * 20_000)
    assert originals(data)[7] == 3
    encoding = table.encoding.model_copy(update={"variables": table.encoding.variables * 5000})
    assert doubts(View(replace(table, data=data, encoding=encoding), (0,))) == []


@pytest.mark.parametrize("crossed", [False, True])
def test_a_second_grouping_is_named(rng, crossed):
    frame, room = plain(rng, 720), np.arange(720) // 6
    school = rng.permutation(720) // 36 if crossed else room // 6
    frame = frame.assign(classroom=room, school=school, y=frame["y"] + rng.normal(size=120)[room])
    assert said(frame, "a", group="classroom") == ""
    frame["y"] += 1.5 * rng.normal(size=20)[school]
    assert said(frame, "a", group="classroom").endswith("--group classroom,school")
    assert said(frame, "a", group="school").endswith("--group school,classroom")
    assert said(frame, "a").split()[-1] in ("school,classroom", "classroom,school")
    assert said(frame, "a", group="school,classroom") == ""


def test_a_misfit_is_no_grouping(rng):
    """An additive fit misses the product, which is constant for a patient."""
    frame, codes = plain(rng, 3000), np.arange(3000) // 3
    frame["b"], frame["c"], own = rng.uniform(-1, 1, (3, 1000))[:, codes]
    frame = frame.assign(patient=codes, y=frame["y"] + 2 * frame["b"] * frame["c"])
    assert said(frame, "a", "b", "c") == ""
    assert said(frame.assign(y=frame["y"] + 2 * own), "a", "b", "c").endswith("--group patient")


def test_a_misfit_is_no_series(rng):
    frame, time = plain(rng, 3000), np.arange(3000)
    frame = frame.assign(b=np.sin(time / 11), c=np.sin(time / 17))
    frame["y"] += 2 * frame["b"] * frame["c"]
    assert said(frame, "a", "b", "c") == ""
    drift = lfilter([1], [1, -0.9], rng.normal(size=3000)) / 2
    assert "follow each other" in said(frame.assign(y=frame["y"] + drift), "a", "b", "c")


def test_a_slight_resemblance_matters_only_for_columns_that_share_it(rng):
    frame, codes = plain(rng, 8000), rng.integers(0, 40, 8000)
    frame = frame.assign(site=codes, y=frame["y"] + rng.normal(size=40)[codes] / 6)
    assert said(frame, "a") == ""
    assert said(frame.assign(b=rng.normal(size=40)[codes]), "a").endswith("--group site")


def test_a_table_sorted_by_its_categories_is_no_series(rng):
    frame = plain(rng, 600).assign(p=rng.choice(list("abc"), 600), q=rng.choice(list("uvw"), 600))
    frame["y"] += 3 * ((frame["p"] == "a") == (frame["q"] == "v"))
    assert said(frame.sort_values(["p", "q"]), "a") == ""
    binary = frame.assign(y=frame["y"] > 1.5)
    assert said(binary.sort_values(["p", "q", "y"]), "a") == ""
    frame = frame.sort_values(["p", "q"])
    assert "follow each other" in said(frame.assign(y=rng.normal(size=600).cumsum()), "a")
