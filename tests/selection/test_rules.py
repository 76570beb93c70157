import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pydantic import ValidationError

from abcbf_cli.errors import InputError
from abcbf_cli.selection.reference import ReferenceTable
from abcbf_cli.selection.rules import Acceptance, estimate, frequent_sets, inclusion_path
from tests.selection.problems import assert_equal_fields

NAMES = ["a", "b", "c", "d"]
uses = st.lists(st.lists(st.booleans(), min_size=4, max_size=4), min_size=1, max_size=40).map(
    np.array
)


def table_of(used, epsilon=None):
    """Return the table of a mask, draws by variables."""
    used, draw = np.array(used, bool), np.arange(len(used))
    epsilon = np.random.default_rng(0).random(len(used)) if epsilon is None else np.array(epsilon)
    counts, positions = used.sum(axis=1), np.nonzero(used)[1].astype(np.int32)
    return ReferenceTable(draw, epsilon, draw + 0.5, 2 * counts, counts, counts, positions, 4)


TABLE = table_of(
    [[1, 1, 0, 0], [0, 0, 0, 0], [1, 0, 1, 0], [1, 1, 0, 0], [0, 0, 0, 1]], [3.0, 1, 3, 2, 9]
)


@pytest.mark.parametrize(
    ("rule", "draws"),
    [
        ({}, [1]),
        ({"keep": 0.6}, [1, 3, 0]),
        ({"keep": 1}, [1, 3, 0, 2, 4]),
        ({"count": 2}, [1, 3]),
        ({"tolerance": 3}, [1, 3]),
        ({"tolerance": 3.1}, [1, 3, 0, 2]),
    ],
)
def test_acceptance(rule, draws):
    assert Acceptance(**rule).accept(TABLE).draw.tolist() == draws


def test_rules_that_cannot_be_met_say_why():
    with pytest.raises(InputError, match="smallest discrepancy of 5 draws is 1;"):
        Acceptance(tolerance=0.5).accept(TABLE)
    with pytest.raises(InputError, match="only 5 draws"):
        Acceptance(count=6).accept(TABLE)
    with pytest.raises(ValidationError, match="not keep and count"):
        Acceptance(keep=0.1, count=3)


def test_inclusion_and_frequent_sets():
    found = estimate(TABLE, Acceptance(count=4))
    assert found.inclusion.tolist() == [0.75, 0.5, 0.25, 0]
    assert found.se == pytest.approx([3**0.5 / 8, 0.25, 3**0.5 / 8, 0])
    assert (found.accepted, found.tolerance) == (4, 3)
    assert frequent_sets(Acceptance(count=4).accept(TABLE), 2) == [((0, 1), 0.5), ((), 0.25)]


@given(uses)
def test_the_path_is_the_inclusion_at_each_tolerance(used):
    table = table_of(used)
    tolerances, path = inclusion_path(table)
    assert np.sum(table.epsilon <= tolerances[0]) == min(11, len(used))
    assert tolerances[-1] == table.epsilon.max()
    np.testing.assert_allclose(path, [used[table.epsilon <= t].mean(axis=0) for t in tolerances])


@given(uses, st.data())
def test_the_sparse_table_acts_as_the_dense_mask(used, data):
    rows = data.draw(st.lists(st.integers(0, len(used) - 1), min_size=1))
    table = table_of(used).take(rows)
    assert table.draw.tolist() == rows
    np.testing.assert_array_equal(table.use_counts(), used[rows].sum(axis=0))
    np.testing.assert_array_equal(table.draws_using([1, 3]), used[rows][:, [1, 3]].any(axis=1))
    stored = table.to_arrow(NAMES)
    assert stored["used"].to_pylist() == [np.array(NAMES)[row].tolist() for row in used[rows]]
    assert_equal_fields(table, ReferenceTable.from_arrow(stored, NAMES))


def test_stored_draws_of_other_variables_are_refused():
    with pytest.raises(InputError, match="a variable that the data do not have"):
        ReferenceTable.from_arrow(TABLE.to_arrow(NAMES), list("abcz"))
