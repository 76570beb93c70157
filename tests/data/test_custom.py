import pytest
from pydantic import ValidationError

from abcbf_cli.data.custom import Custom
from abcbf_cli.errors import InputError, WorkError

GENERATOR = "tests.data.files:generate"


def test_keys_reach_the_function_and_its_file_is_watched():
    source = Custom(setup=GENERATOR, n=25)
    assert source.make(1).n == 25
    assert source.make(1).truth.tolist() == [False, False, True, False]
    assert [path.name for path in source.files()] == ["files.py"]


def test_a_key_that_the_function_lacks_is_refused_before_any_work():
    with pytest.raises(ValidationError, match="rows"):
        Custom(setup=GENERATOR, rows=25)


@pytest.mark.parametrize(
    ("flaw", "message"),
    [
        ("short", "shapes are"),
        ("truth", "positions from 0 to 3"),
        ("key", "did you mean 'truth'"),
        ("test", "y_test"),
        ("text", "expected"),
    ],
)
def test_unusable_data_are_explained(flaw, message):
    with pytest.raises(InputError, match=message):
        Custom(setup=GENERATOR, flaw=flaw).make(1)


def test_an_error_in_the_function_is_a_failure():
    with pytest.raises(WorkError, match="generate raised KeyError"):
        Custom(setup=GENERATOR, flaw="unknown").make(1)
