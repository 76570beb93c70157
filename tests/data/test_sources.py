"""The contract that every registered family of data sets keeps."""

import numpy as np
import pytest

from abcbf_cli.data.dataset import MIN_ROWS
from abcbf_cli.data.registry import SOURCES, expand, identity, source_type
from abcbf_cli.errors import InputError
from tests.data.files import write_equations, write_hiv, write_numbers
from tests.data.test_planted import write_columns


@pytest.fixture(params=[*SOURCES, "tests.data.files:generate"])
def source(request, tmp_path):
    needs = {
        "hiv": lambda: {"folder": write_hiv(tmp_path)},
        "feynman": lambda: {"file": write_equations(tmp_path), "equation": "area", "n_test": 9},
        "planted": lambda: {"folder": write_columns(tmp_path)},
        "learned": lambda: {"folder": write_columns(tmp_path)},
        "modest": lambda: {"folder": write_columns(tmp_path)},
        "table": lambda: {"path": write_numbers(tmp_path), "target": "y"},
    }
    setup = request.param
    (single,) = expand(source_type(setup)(setup=setup, **needs.get(setup, dict)()))
    return single


def test_makes_a_consistent_data_set(source):
    data = source.make(1)
    assert data.x.shape == (data.n, data.p)
    assert data.n >= MIN_ROWS
    assert len(set(data.names)) == data.p
    assert np.isfinite(data.y).all()
    assert data.truth is None or (data.truth.dtype, data.truth.shape) == (bool, (data.p,))
    assert (data.x_test is None) == (data.y_test is None)
    assert data.x_test is None or data.x_test.shape == (len(data.y_test), data.p)
    assert all(path.is_file() for path in source.files())


def test_depends_on_the_seed_only_if_simulated(source):
    first, again, other = source.make(1), source.make(1), source.make(2)
    np.testing.assert_array_equal(first.x, again.x)
    np.testing.assert_array_equal(first.y, again.y)
    assert np.array_equal(first.y, other.y) != source.simulated


def test_settings_survive_json(source):
    assert type(source).model_validate_json(source.model_dump_json()) == source


@pytest.mark.parametrize(
    "setup", [name for name in SOURCES if "n_test" in SOURCES[name].model_fields]
)
def test_training_rows_do_not_depend_on_the_test_set(setup, tmp_path):
    keys = {"file": write_equations(tmp_path), "equation": "area"} if setup == "feynman" else {}
    without, with_test = (SOURCES[setup](n_test=size, **keys) for size in (0, 30))
    assert identity(without) == identity(with_test)
    assert without.make(3).x_test is None
    np.testing.assert_array_equal(without.make(3).y, with_test.make(3).y)


def test_a_wrong_name_gets_the_nearest():
    with pytest.raises(InputError, match="did you mean 'friedman'"):
        source_type("freidman")
