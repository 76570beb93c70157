"""From draws to findings."""

import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from abcbf_cli.selection.calibrated.grouping import Grouping, q_values
from abcbf_cli.selection.findings import Finding
from abcbf_cli.selection.reference import ReferenceTable


def grouping(used, families, entry=None):
    """`used` is draws by columns; columns of one family are kin."""
    blank = np.zeros(len(used))
    draws = ReferenceTable(*[blank] * 5, used.sum(axis=1), used.nonzero()[1], used.shape[1])
    drawn = np.flatnonzero(used.any(axis=0))
    kin = {j: [k for k in drawn if k != j and families[k] == families[j]] for j in drawn}
    return Grouping(draws, kin, entry)


def taking_turns(*shares):
    """Each of 100 draws has at most one of these columns."""
    ends = np.cumsum([0, *shares])
    return (np.arange(100)[:, None] >= ends[:-1]) & (np.arange(100)[:, None] < ends[1:])


@pytest.mark.parametrize(("factor", "findings"), [(1, 0), (1.3, 0), (1.7, 1)])
def test_a_group_that_is_likely_by_its_prior_alone_is_no_finding(factor, findings):
    """Each of three columns has even odds, so seven of the eight models hold some column."""
    models = np.array(list(itertools.product([False, True], repeat=3)))
    used = np.repeat(models, [100, *[round(100 * factor)] * 7], axis=0)
    assert len(grouping(used, [0, 0, 0], np.ones(3)).findings(0.15)) == findings
    assert len(grouping(used, [0, 0, 0]).findings(0.15)) == 1


def test_twins_that_take_turns_are_one_finding():
    found = grouping(taking_turns(30, 45, 25), [0, 0, 0]).findings(0.1)
    assert found == (Finding((1, 0, 2), 1.0),)


def test_unrelated_columns_are_never_grouped():
    assert grouping(taking_turns(30, 45, 25), [0, 1, 2]).findings(0.1) == ()


def test_a_likely_column_stands_alone_until_the_rate_asks_for_more():
    made = grouping(taking_turns(93, 7), [0, 0])
    assert made.findings(0.1) == (Finding((0,), pytest.approx(0.93)),)
    assert made.findings(0.02) == (Finding((0, 1), 1.0),)


def test_twins_that_both_matter_are_two_findings():
    assert [each.members for each in grouping(np.ones((9, 2), bool), [0, 0]).findings(0.1)] == [
        (0,),
        (1,),
    ]


def test_sure_findings_leave_room_for_a_likely_one_but_not_for_an_unlikely_one():
    used = np.hstack([np.ones((100, 9), bool), taking_turns(60), taking_turns(45)])
    found = grouping(used, range(11)).findings(0.1)
    assert [each.members[0] for each in found] == list(range(10))


@given(st.integers(0, 2**32), st.integers(1, 12), st.floats(0.001, 0.99))
def test_findings_are_disjoint_and_their_chances_keep_the_rate(seed, columns, rate):
    random = np.random.default_rng(seed)
    used = random.random((60, columns)) < random.random(columns)
    findings = grouping(used, random.integers(3, size=columns)).findings(rate)
    members = [column for each in findings for column in each.members]
    assert len(members) == len(set(members))
    for each in findings:
        assert each.chance == pytest.approx(used[:, each.members].any(axis=1).mean())
        assert used[:, each.members[0]].sum() == used[:, each.members].sum(axis=0).max()
    assert sum(1 - each.chance for each in findings) <= rate * len(findings) + 1e-12
    chosen = np.flatnonzero(q_values(findings, used.mean(axis=0), rate) <= rate)
    assert chosen.tolist() == sorted(each.members[0] for each in findings)
