"""No answer jumps where the amount of work changes, and an unfinished fit says so."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from abcbf_cli.errors import AbcbfWarning
from abcbf_cli.selection.calibrated import _round, effort, guide, run
from abcbf_cli.selection.calibrated.stages import Weighing
from tests.selection.calibrated.test_method import QUICK, RATE, normal, sure, weigh
from tests.selection.problems import dataset


@pytest.mark.parametrize("open_cells", [0, 10**9], ids=["summed terms only", "any term"])
@pytest.mark.parametrize("effect", [np.positive, np.sign], ids=["line", "step"])
def test_every_copy_is_in_the_finding(open_cells, effect, monkeypatch):
    monkeypatch.setattr(effort, "OPEN_CELLS", open_cells)
    x, noise, _ = normal(600, 35)
    x[:, :30] = x[:, :1] * (-1) ** np.arange(30)
    assert sure(dataset(x, effect(x[:, 0]) + noise)) == [list(range(30))]


@pytest.mark.parametrize("rows", [3000, 3001, 4096, 4097])
def test_classes_of_nearly_equal_size_keep_their_columns(rows):
    x, _, random = normal(4097, 6)
    scores = np.column_stack([x[:, 0], x[:, 1], 0.3 * x[:, 2]]) + random.gumbel(size=(4097, 3))
    data = dataset(x[:rows], 1.0 * scores.argmax(axis=1)[:rows], kind="classes")
    assert sure(data) == [[0], [1], [2]]


@pytest.mark.parametrize("columns", [_round.CANDIDATES, _round.CANDIDATES + 1])
def test_the_screening_of_a_wide_table_loses_nothing(columns):
    x, noise, _ = normal(150, _round.CANDIDATES + 1)
    y = 5 * x[:, 0] + 0.7 * x[:, 1] + noise
    assert sure(dataset(x[:, :columns], y)) == [[0], [1]]


def steep_counts(seed):
    x, _, random = normal(800, 8, seed)
    return dataset(x, 1.0 * random.poisson(np.exp(3.5 * x[:, 0] + 0.2 * x[:, 1])), kind="count")


@pytest.mark.parametrize("seed", range(3))
def test_a_steep_rate_is_followed_until_a_small_effect_shows(seed):
    assert sure(steep_counts(seed)) == [[0], [1]]


def test_a_fit_that_has_not_converged_says_so(monkeypatch):
    monkeypatch.setattr(_round, "MOST_REWEIGHTINGS", 1)
    monkeypatch.setattr(run, "_MOST_ROUNDS", 2)
    x, noise, _ = normal(300, 5)
    data = dataset(x, 1.0 * (x[:, 0] + 0.05 * noise > 0), binary=True)
    with pytest.warns(AbcbfWarning, match="had not converged after 2 rounds"):
        QUICK.gather(data, 1)


def test_acceptance_rates_are_recorded_and_stored():
    x, noise, _ = normal(200, 5)
    data = dataset(x, x[:, 0] * x[:, 1] + noise)
    evidence = weigh(data)
    diagnostics = evidence.answer(RATE).diagnostics
    rates = [rate for name, rate in diagnostics.items() if name.startswith("accepted_")]
    assert len(rates) >= 5
    assert all(0 < rate < 1 for rate in rates)
    assert QUICK.restore(*evidence.stored(data.names), data.names).diagnostics == diagnostics


def test_a_program_can_drive_the_fit_step_by_step():
    x, noise, _ = normal(200, 6)
    work = Weighing(dataset(x, x[:, 2] + noise), 1, ThreadPoolExecutor(1))
    work.start_from([np.array([0])])
    work.improve()
    work.use_all_rows()
    work.aim()
    work.run(20)
    work.run(10, keep=True)
    assert [len(own) for own in work.models] == [30] * 4
    assert guide.uses(work.models[0], 6).argmax() == 2
