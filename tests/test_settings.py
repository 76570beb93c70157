import math
from typing import Annotated

import pytest
from pydantic import ValidationError

from abcbf_cli.errors import InputError
from abcbf_cli.settings import Settings, chosen_by, load_object, suggest


class Shape(Settings):
    kind: str


class Circle(Shape):
    kind: str = "circle"
    radius: float = 1.0


class Square(Shape):
    kind: str = "square"


class Drawing(Settings):
    shape: Annotated[Shape, chosen_by("kind", {"circle": Circle, "square": Square})]


@pytest.mark.parametrize(
    ("given", "shape"),
    [
        ("square", Square()),
        ({"kind": "square"}, Square()),
        ({"radius": 2}, Circle(radius=2)),
        (Square(), Square()),
    ],
)
def test_a_section_is_of_the_class_that_it_names_or_else_the_first(given, shape):
    assert Drawing(shape=given).shape == shape


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ("Sqare", "unknown kind 'Sqare'; did you mean 'square'"),
        ({"kind": ["circle"]}, "unknown kind"),
        ({"radus": 2}, "'circle' has no key 'radus'; did you mean 'radius'"),
        ({3: 2}, "has no key '3'"),
        ({"radius": math.nan}, "finite number"),
    ],
)
def test_a_wrong_section_is_explained(given, message):
    with pytest.raises(ValidationError, match=message):
        Drawing(shape=given)


def test_settings_take_no_other_key_and_no_change():
    with pytest.raises(ValidationError, match="colour"):
        Circle(colour="red")
    with pytest.raises(ValidationError, match="frozen"):
        Circle().radius = 2


def test_without_a_near_spelling_the_first_choices_are_listed():
    assert suggest("zzz", ["a", "B"]) == "choose from a, B"
    assert suggest("zzz", map(str, range(50))).endswith("18, 19, ...")


def test_load_object():
    assert load_object("math:sqrt") is math.sqrt


@pytest.mark.parametrize(
    ("reference", "message"),
    [
        ("math.sqrt", "package.module:name"),
        ("math:sqroot", "did you mean 'sqrt'"),
        ("no_such_module:f", "cannot import 'no_such_module'"),
        ("failing_module:f", "cannot import 'failing_module': ZeroDivisionError"),
    ],
)
def test_a_wrong_reference_is_explained(reference, message, tmp_path, monkeypatch):
    (tmp_path / "failing_module.py").write_text("1 / 0")
    monkeypatch.syspath_prepend(tmp_path)
    with pytest.raises(InputError, match=message):
        load_object(reference)
