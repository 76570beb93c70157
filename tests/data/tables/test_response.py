import numpy as np
import pytest

from abcbf_cli.data.table import Table
from abcbf_cli.data.tables.encoding import Encoding
from abcbf_cli.data.tables.frame import Frame, Text
from abcbf_cli.data.tables.options import ReadOptions
from abcbf_cli.errors import AbcbfWarning, InputError

ROWS = 60


def table(**columns):
    """A CSV file in which each column repeats its cells, beside two measurements."""
    rng = np.random.default_rng(0)
    columns = {"a": rng.normal(size=ROWS), "b": rng.normal(size=ROWS), **columns}
    rows = ([cells[row % len(cells)] for cells in columns.values()] for row in range(ROWS))
    return "\n".join(",".join(map(str, row)) for row in [columns, *rows])


TIMES = [0.5, 2.25, 7.5, 1.75, 3.0]


@pytest.mark.parametrize(
    ("cells", "asked", "outcome", "classes", "y"),
    [
        (["b", "c", "a"], None, "classes", ("a", "b", "c"), [1, 2, 0]),
        ([10, 2, 3], "classes", "classes", ("2", "3", "10"), [2, 0, 1]),
        ([1, 2, "other"], "classes", "classes", ("1", "2", "other"), [0, 1, 2]),
        (["b", "a"], "classes", "binary", ("a", "b"), [1, 0, 1]),
        ([1, 2, 3], None, "numeric", (), [1, 2, 3]),
        ([3, 5], "numeric", "numeric", (), [3, 5, 3]),
        ([0, 1], "count", "count", (), [0, 1, 0]),
    ],
)
def test_the_outcome_follows_the_target_or_the_flag(load, cells, asked, outcome, classes, y):
    prepared = load(table(y=cells), outcome=asked)
    assert prepared.data.outcome == prepared.encoding.outcome_name == outcome
    assert prepared.encoding.classes == classes
    assert prepared.data.y[:3].tolist() == y


@pytest.mark.parametrize(
    ("cells", "flag"),
    [
        ([1, 0, 0], "e"),
        (["TRUE", "FALSE", "FALSE"], "e"),
        (["Dead", "Alive", "Alive"], "e"),
        (["graft loss", "censored", "censored"], "e"),
        ([2, 0, 1], "e=2"),
        ([0, 1, 1], "e=0"),
    ],
)
def test_events(load, cells, flag):
    prepared = load(table(y=TIMES, e=cells), event=flag)
    assert (prepared.data.outcome, prepared.data.names) == ("survival", ("a", "b"))
    assert prepared.data.event.tolist() == [True, False, False] * 20
    assert (prepared.encoding.event, prepared.set_aside) == ("e", {"e": "event"})


@pytest.mark.parametrize(("name", "cells"), [("status", [2, 1]), ("censored", [1, 0])])
def test_a_doubtful_event_is_named(load, name, cells):
    with pytest.warns(AbcbfWarning, match=f"--event {name}={cells[1]}"):
        prepared = load(table(y=TIMES, **{name: cells}), event=name)
    assert prepared.data.event[:2].tolist() == [True, False]


def test_exposure_group_and_adjustment(load):
    content = table(y=[0, 3, 1], t=[0, 2, 4, 1, 1, 1], g=["u", "w", "v", "w", "v", "v"])
    with pytest.warns(AbcbfWarning, match="dropped line 2 and 9 more, with no exposure in 't'"):
        prepared = load(content, exposure="t", group="g", adjust="b", include="a")
    data, encoding = prepared.data, prepared.encoding
    assert (data.outcome, data.names, data.adjust, data.n) == ("count", ("a", "b"), (1,), 50)
    assert (data.exposure[:3].tolist(), data.clusters[:3].tolist()) == ([2, 4, 1], [1, 0, 1])
    assert (len(prepared.notes), prepared.incomplete, prepared.without_response) == (1, 0, 0)
    new = Frame("new", {"t": np.array([3.0, 5]), "g": Text.of(["w", "z"])}, np.arange(2))
    assert encoding.exposures(new, ReadOptions()).tolist() == [3, 5]
    assert encoding.clusters(new, ReadOptions()).tolist() == [1, -1]


@pytest.mark.parametrize(
    ("columns", "options", "message"),
    [
        ({"y": "abc"}, {"outcome": "binary"}, "3 classes .* --outcome classes"),
        ({"y": [f"w{i}x" for i in range(40)]}, {}, "40 classes"),
        ({"y": "abc"}, {"outcome": "numeric"}, "line 2, column 'y': 'a' is not a number"),
        ({"y": [1, 2.5]}, {"outcome": "count"}, "line 3, column 'y' is 2.5, but a count is"),
        ({"y": [1, -9]}, {"outcome": "count"}, "negative.*--missing -9"),
        ({"y": TIMES}, {"outcome": "survival"}, "needs --event"),
        ({"y": TIMES, "e": [0, 1, 2]}, {"event": "e"}, "--event e=2"),
        ({"y": TIMES, "e": [0, 1]}, {"event": "e=2"}, "never has the value '2'"),
        ({"y": TIMES, "e": [0]}, {"event": "e"}, "every time is censored"),
        ({"y": TIMES, "e": [0, 1]}, {"event": "e", "outcome": "count"}, "--outcome survival"),
        ({"y": [1, 2], "t": [1, 0]}, {"exposure": "t"}, "line 3, column 't' is 0"),
        ({"y": TIMES, "g": "u"}, {"group": "g"}, "one group"),
        ({"y": TIMES}, {"group": "a", "adjust": "a"}, "both --group and --adjust"),
        ({"y": TIMES}, {"adjust": "a,b"}, "no usable column .* --adjust"),
        ({"y": TIMES}, {"group": "aa"}, "did you mean 'a'"),
    ],
)
def test_bad_values_get_one_message(load, columns, options, message):
    with pytest.raises(InputError, match=message):
        load(table(**columns), **options)


@pytest.mark.parametrize(
    ("columns", "flag"),
    [
        ({"y": [1, 2, 3, 4]}, "--outcome classes"),
        ({"y": [0, 0, 1, 2, 5, 19]}, "--outcome count"),
        ({"time": TIMES, "died": [0, 1]}, "--event died"),
        ({"y": TIMES, "event": [0, 1]}, "--event event"),
        ({"months": TIMES, "d": [0, 1]}, "--event d"),
        ({"y": range(0, 100, 5)}, None),
        ({"y": TIMES, "smoker": [0, 1]}, None),
        ({"y": [120, 135, 128, 160]}, None),
    ],
)
def test_hints(load, columns, flag):
    target = next(iter(columns))
    hints = load(table(**columns), target).hints
    assert [flag in hint for hint in hints] == [True] * bool(flag)
    assert not load(table(**columns), target, outcome="numeric").hints


def test_identifiers_keep_their_values(load):
    names = [f"p{min(row, 57):02}" for row in range(ROWS)]
    prepared = load(table(y=TIMES, who=names))
    assert prepared.identifiers["who"].tolist() == [*range(58), 57, 57]
    excluded = load(table(y=TIMES, who=["u", "v", ""], no=[7, "", 9]), exclude="who,no").identifiers
    assert (excluded["who"][:3].tolist(), excluded["no"][:3].tolist()) == ([0, 1, -1], [0, -1, 1])


def test_what_format_1_stored_is_unchanged():
    assert Encoding(target="y", classes=("a", "b"), variables=()).outcome_name == "binary"
    assert list(Table(path="t.csv", target="y").model_dump()) == [
        *("encoding", "delimiter", "sheet", "decimal", "dates", "missing", "target", "include"),
        *("exclude", "numeric", "categorical", "drop_missing", "setup", "path", "truth"),
    ]
    assert Table(path="t.csv", target="y", group="g").model_dump()["group"] == "g"


@pytest.mark.parametrize(
    ("cells", "message"),
    [
        (["yes", "no"] * 29 + ["yse", "on"], "fewer than 5 rows of 'on', 'yse'"),
        (["yes", "no", "Unknown"], "--missing Unknown"),
    ],
)
def test_a_doubtful_class_is_named_once(load, cells, message):
    with pytest.warns(AbcbfWarning, match=message):
        assert len(load(table(y=cells)).notes) == 1
