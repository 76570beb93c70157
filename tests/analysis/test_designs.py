"""Each study design is recognised, its remedy ends the warning, and look-alikes get none."""

import itertools
import shlex
import warnings

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from abcbf_cli.analysis.checks._codes import code_hints
from abcbf_cli.analysis.checks._designs import design_doubt
from abcbf_cli.analysis.checks.view import View
from abcbf_cli.analysis.plan import Plan
from abcbf_cli.analysis.selection import select
from abcbf_cli.data.tables._scales import in_scale_order
from abcbf_cli.data.tables.memory import as_frame
from abcbf_cli.data.tables.options import TableOptions
from abcbf_cli.data.tables.prepare import prepare
from abcbf_cli.errors import InputError


@pytest.fixture
def rng():
    return np.random.default_rng(2)


def prepared(frame, target="y", **options):
    with warnings.catch_warnings(action="ignore"):
        return prepare(as_frame(frame), TableOptions(target=target, **options))


def said(frame, **options):
    table = prepared(frame, **options)
    return " ".join([*table.notes, design_doubt(View(table, ())) or ""]).strip()


def noise(rng, rows, columns=4):
    return pd.DataFrame(rng.normal(size=(rows, columns)).round(3)).add_prefix("n")


def test_an_age_at_entry(rng):
    entry = rng.uniform(40, 70, 200)
    frame = noise(rng, 200).assign(began=entry, y=entry + rng.exponential(8, 200))
    frame["d"] = rng.integers(0, 2, 200)
    assert said(frame, event="d").endswith("give --entry began")
    assert "--entry began in place of" in said(frame, event="d", exclude="began")
    assert said(frame, event="d", entry="began") == ""
    assert said(frame.assign(y=frame["y"] - entry), event="d") == ""
    assert said(frame.assign(y=100 + 30 * (frame["y"] - entry)), event="d") == ""


@pytest.mark.parametrize("spell", [int, "p{}".format])
def test_start_and_stop_rows(rng, spell):
    person = np.arange(80).repeat(rng.integers(1, 4, 80))
    lengths = pd.Series(rng.integers(1, 200, len(person)))
    stop = lengths.groupby(person).cumsum()
    frame = noise(rng, len(person)).assign(who=list(map(spell, person)), a=stop - lengths, y=stop)
    frame["d"] = np.r_[np.diff(person) > 0, True] & (rng.random(len(person)) < 0.7)
    frame = frame.sample(frac=1, random_state=0)
    assert said(frame, event="d").endswith("give --entry a --group who")
    assert said(frame, event="d", group="who").endswith("give --entry a")
    assert said(frame, event="d", group="who", entry="a") == ""


def test_times_in_two_columns(rng):
    dead, time = rng.random(100) < 0.4, rng.exponential(300, 100).round()
    frame = noise(rng, 100).assign(age=rng.uniform(40, 70, 100), d=dead)
    frame = frame.assign(y=np.where(dead, time, np.nan), seen=np.where(dead, np.nan, time))
    with pytest.raises(InputError, match=r"give --follow-up seen$"):
        prepared(frame, event="d")
    with pytest.raises(InputError, match=r"give --target y --follow-up seen$"):
        prepared(frame, "seen", event="d")
    assert "--follow-up" in said(frame.drop(columns="seen"), event="d")
    assert said(frame, event="d", follow_up="seen") == ""
    named = frame.rename(columns={"y": "death_day", "seen": "last_day"})
    assert said(named, target="death_day").endswith("give --follow-up last_day")
    assert said(frame.assign(y=np.where(rng.random(100) < 0.3, np.nan, time)), event="d") == ""


def test_successes_beside_trials(rng):
    size = rng.integers(5, 60, 150)
    frame = noise(rng, 150).assign(seeds=size, y=rng.binomial(size, rng.beta(2, 2, 150)))
    assert said(frame).endswith("give --trials seeds")
    assert said(frame, exposure="seeds").endswith("--trials seeds in place of --exposure")
    assert said(frame, trials="seeds") == ""
    assert said(frame.assign(y=rng.poisson(size / 20)), exposure="seeds") == ""
    assert said(frame.assign(y=rng.poisson(size))) == ""
    high = rng.integers(100, 180, 150)
    assert said(frame.assign(seeds=high, y=high - rng.integers(30, 50, 150))) == ""


@pytest.mark.parametrize("size", [2, 5])
def test_sets_with_one_case(rng, size):
    frame = noise(rng, 40 * size).assign(k=np.arange(40).repeat(size))
    frame["y"] = np.arange(40 * size) % size == 0
    assert said(frame.sample(frac=1, random_state=0)).endswith("give --strata k")
    assert said(frame, strata="k") == ""
    assert said(frame.assign(y=rng.permutation(frame["y"]))) == ""


def test_a_cross_table(rng):
    cells = pd.DataFrame(itertools.product("ab", "pqr", "uvw", "ny"), columns=list("ijky"))
    frame = cells.assign(people=rng.poisson(20, 36))
    assert said(frame).endswith("give --weights people")
    assert said(frame.iloc[4:]).endswith("give --weights people")
    assert said(frame, weights="people") == ""
    assert said(frame, target="people") == ""
    assert said(cells.sample(60, replace=True, random_state=0).assign(age=range(20, 80))) == ""


def imputed(rng, versions=5):
    complete = noise(rng, 60).assign(kind=rng.choice(list("abc"), 60), y=rng.normal(size=60))
    gaps = rng.random((60, 4)) < 0.2
    copies = [complete.copy() for _ in range(versions)]
    for each in copies:
        each.iloc[:, :4] = np.where(gaps, rng.normal(size=(60, 4)), each.iloc[:, :4])
    stacked = pd.concat(copies, keys=range(1, versions + 1), names=[".imp", ".id"]).reset_index()
    return stacked, np.where(gaps, np.nan, complete.iloc[:, :4])


@pytest.mark.parametrize("name", [".imp", "_Imputation_", "_mi_m"])
def test_numbered_imputations_become_the_table_with_gaps(rng, name):
    stacked, observed = imputed(rng)
    table = prepared(stacked.sample(frac=1, random_state=0).rename(columns={".imp": name}))
    assert "5 stacked imputations" in table.notes[0]
    order = np.argsort(table.data.y)
    np.testing.assert_array_equal(table.data.x[order, :4], observed[np.argsort(stacked["y"][:60])])
    assert prepared(stacked, as_is=True).data.n == 300


def test_other_imputations_are_named_and_visits_are_not(rng):
    stacked = imputed(rng)[0]
    for keys in ([".imp", ".id"], [".id", ".imp"]):
        assert "5 versions of the same 60" in said(stacked.sort_values(keys).drop(columns=keys))
    visits = stacked.assign(y=stacked["y"] + rng.normal(size=300) / 9)
    assert said(visits) == ""
    assert said(stacked.drop(columns=".imp").assign(n0=rng.normal(size=300))) == ""


@pytest.mark.parametrize(("columns", "digits"), [(3, 6), (8, 2), (40, 3)])
def test_oversampled_rows(rng, columns, digits):
    x, y = rng.normal(size=(300, columns)), np.arange(300) < 50
    near = np.argsort(np.linalg.norm(x[:50, None] - x[:50], axis=2), axis=1)[:, 1:6]
    start = rng.integers(0, 50, 200)
    made = x[start] + rng.random((200, 1)) * (x[near[start, rng.integers(0, 5, 200)]] - x[start])
    frame = pd.DataFrame(np.r_[x, made].round(digits)).add_prefix("n")
    assert "where 'y' is true lie on a line" in said(frame.assign(y=np.r_[y, [True] * 200]))
    assert said(frame[:300].assign(y=y)) == ""
    smooth = np.sin(np.outer(np.arange(300) / 200, np.arange(1, columns + 1)))
    assert said(pd.DataFrame(smooth).add_prefix("n").assign(y=rng.permutation(y))) == ""


SCALES = [
    "Strongly disagree,Disagree,Somewhat disagree,Neither agree nor disagree,Agree,Agree strongly",
    "very dissatisfied,dissatisfied,neutral,satisfied,very satisfied",
    "Not at all likely,Not very likely,Somewhat likely,Very likely",
    "Never,Rarely,Sometimes,Often,Always",
    "Poor,Fair,Good,Very good,Excellent",
    "mild,moderate,severe",
    "1 - gar nicht,2 - etwas,10 - sehr",
]


@given(st.sampled_from(SCALES), st.randoms())
def test_the_usual_scales_are_put_in_order(scale, random):
    levels = scale.split(",")
    assert in_scale_order(random.sample(levels, len(levels))) == levels
    assert in_scale_order([*levels, "blue"]) == []


def test_the_hint_for_a_scale_works(rng):
    levels = ["Disagree", "Neutral", "Agree"]
    frame = noise(rng, 90).assign(y=rng.choice([*levels, "Don't know"], 90))
    words = shlex.split(prepared(frame).hints[0].partition("give ")[2])
    flags = {name[2:]: value for name, value in zip(words[::2], words[1::2], strict=True)}
    table = prepared(frame, **flags)
    assert (table.data.outcome, table.encoding.classes, table.hints) == ("ordinal", (*levels,), ())
    assert prepared(frame.assign(y=rng.choice(list("abc"), 90))).hints == ()
    ranked = frame.assign(y=pd.Categorical(frame["y"], [*levels, "Don't know"], ordered=True))
    assert "Don't know' is ranked" in prepared(ranked).hints[0]


def test_codes_get_a_hint_by_their_name_or_by_an_effect_that_turns(rng):
    race, k, dose = rng.integers(1, 4, (3, 200))
    frame = noise(rng, 200).assign(race=race, k=k, dose=dose)
    frame["y"] = 3 * (k == 2) + dose + rng.normal(size=200)
    table = prepared(frame)
    assert [each.split("give ")[1] for each in table.hints] == ["--categorical race"]
    assert [each.split("give ")[1] for each in code_hints(select(table, Plan()))] == [
        "--categorical k"
    ]
    assert prepared(frame, numeric="race").hints == prepared(frame, categorical="race").hints == ()
