"""What every selector promises."""

import json
from dataclasses import replace

import numpy as np
import pytest

from abcbf_cli.errors import InputError
from abcbf_cli.selection.contract import Cut
from abcbf_cli.selection.registry import SELECTORS
from tests.selection.problems import assert_equal_fields, friedman

DATA = friedman(n=150, p=40)


@pytest.fixture(scope="module", params=SELECTORS)
def run(request):
    selector, steps = SELECTORS[request.param](draws=120, burn_in=50), []
    return selector, selector.gather(DATA, 1, progress=steps.append), steps


def assert_same_answers(selector, *evidence):
    np.testing.assert_equal(*(vars(each.answer(selector.default_cut)) for each in evidence))


def test_progress_adds_up(run):
    selector, _, steps = run
    assert sum(steps) == selector.total_draws


def test_the_strongest_variable_is_selected(run):
    selector, evidence, _ = run
    answer = evidence.answer(selector.default_cut)
    assert answer.selected[3]
    assert ((answer.inclusion >= 0) & (answer.inclusion <= 1) & (answer.se >= 0)).all()
    assert evidence.joint_inclusion([3, 20], selector.default_cut) >= answer.inclusion[3] - 1e-9


@pytest.mark.parametrize("cutoff", [0.05, 0.5, 1])
def test_a_cutoff_selects_by_inclusion(run, cutoff):
    answer = run[1].answer(Cut(cutoff))
    np.testing.assert_array_equal(answer.selected, answer.inclusion >= cutoff)


def test_jobs_do_not_change_the_answer(run):
    selector, evidence, _ = run
    again = selector.gather(DATA, 1, jobs=3)
    assert_same_answers(selector, evidence, again)


def test_stored_evidence_gives_the_same_answer(run):
    selector, evidence, _ = run
    table, details = evidence.stored(DATA.names)
    restored = selector.restore(table, json.loads(json.dumps(details)), DATA.names)
    assert_same_answers(selector, evidence, restored)
    assert_equal_fields(*(each.forests(Cut())[0] for each in (evidence, restored)))


@pytest.mark.parametrize("asked", [{"adjust": (0,)}, {"clusters": np.arange(150) // 5}])
def test_a_demand_is_honoured_or_refused(run, asked):
    selector, data = run[0], replace(DATA, **asked)
    if data.demands.keys() <= selector.honours:
        assert selector.gather(data, 1).answer(selector.default_cut).selected[3]
    else:
        with pytest.raises(InputError, match=f"'{selector.method}' cannot take"):
            selector.gather(data, 1)
