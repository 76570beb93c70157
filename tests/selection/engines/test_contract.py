"""What every registered engine must do."""

import numpy as np
import pytest

from abcbf_cli.selection.abc import Abc
from abcbf_cli.selection.engines.contract import Batch
from abcbf_cli.selection.engines.registry import ENGINES
from tests.baselines.problems import SIGNALS, problem
from tests.selection.problems import assert_equal_fields

NEEDS = {"sklearn": {"learner": "sklearn.tree:DecisionTreeRegressor"}}


@pytest.fixture(
    params=[
        pytest.param(name, marks=[pytest.mark.r(*kind.r_packages)] if kind.r_packages else [])
        for name, kind in ENGINES.items()
    ]
)
def method(request):
    return Abc(engine=request.param, trees=4, burn_in=100, draws=6, **NEEDS.get(request.param, {}))


@pytest.mark.parametrize("kind", [{}, {"binary": True}, {"categorical": True}], ids=str)
def test_proposals_learn_from_the_pool_and_from_nothing_else(method, kind):
    data = problem(n=240, **kind)
    tickets = np.zeros((4, data.p), np.uint8)
    tickets[0, [1, 3, 6]] = tickets[1, [0, 5]] = tickets[2, 3] = 1  # the last pool is empty
    batch = Batch(np.tile(np.arange(20, 220), (4, 1)), tickets, np.arange(4))
    proposals = method.make_engine(data, data.x_test).propose(batch)

    assert proposals.predictions.shape == (4, len(data.y_test))
    assert proposals.splits.shape == tickets.shape
    assert not proposals.splits[tickets == 0].any()
    assert proposals.splits[0, SIGNALS].all()
    assert proposals.splits[2, 3]
    errors = np.mean((proposals.predictions - data.y_test) ** 2, axis=1)
    assert errors[0] < 0.7 * errors[[1, 3]].min()
    assert np.ptp(proposals.predictions[3]) == 0
    assert abs(proposals.predictions[3, 0] - data.y[20:220].mean()) < 4 * data.y.std() / 200**0.5
    if data.binary:
        assert np.all(proposals.sigmas == 1)
        assert np.all((proposals.predictions >= 0) & (proposals.predictions <= 1))
    else:
        assert 0.7 < proposals.sigmas[0] < 2.2
        assert proposals.sigmas[3] == pytest.approx(data.y.std(), rel=0.2)


def test_draws_do_not_depend_on_jobs_or_blocks(method):
    data = problem()
    table = method.sample(data, 0)
    assert_equal_fields(table, method.sample(data, 0, jobs=2))
    assert_equal_fields(table.take(slice(5, 6)), method.sample(data, 0, range(5, 6)))
    assert Abc.model_validate_json(method.model_dump_json()) == method
