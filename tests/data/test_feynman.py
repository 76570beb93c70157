import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from abcbf_cli.data.feynman import Feynman
from abcbf_cli.data.formula import calculate
from abcbf_cli.errors import InputError, UnavailableError
from tests.data.files import write_equations
from tests.shared import shared


def test_a_problem_follows_the_benchmark(tmp_path):
    data = Feynman(file=write_equations(tmp_path), equation="area", n=5000, snr=4).make(1)
    assert data.p == 102
    assert np.array(data.names)[data.truth].tolist() == ["a", "b"]
    for name, column in zip(data.names, data.x.T, strict=True):
        ends = (1, 2) if name[0] == "a" else (3, 5)
        assert (column.min(), column.max()) == pytest.approx(ends, abs=0.01)
    signal = np.pi * data.x[:, 0] * data.x[:, 1]
    assert signal.var() / (data.y - signal).var() == pytest.approx(4, rel=0.07)


@pytest.mark.parametrize("snr", ["inf", math.inf])
def test_no_noise(tmp_path, snr):
    data = Feynman(file=write_equations(tmp_path), equation="decay", snr=snr).make(1)
    np.testing.assert_allclose(data.y, np.exp(-data.x[:, 0]))


def test_halves(tmp_path, monkeypatch):
    monkeypatch.delenv("FEYNMAN_DATA", raising=False)
    with pytest.raises(UnavailableError, match="FEYNMAN_DATA"):
        Feynman().expand()
    monkeypatch.setenv("FEYNMAN_DATA", str(write_equations(tmp_path).parent))
    assert [each.equation for each in Feynman(equation="odd").expand()] == ["area", "root"]
    assert [each.half for each in Feynman().expand()] == ["odd", "even", "odd"]
    with pytest.raises(InputError, match="did you mean 'area'"):
        Feynman(equation="arae").expand()
    with pytest.raises(InputError, match="equation root: the formula is not finite"):
        Feynman(equation="root").make(1)


@pytest.mark.parametrize("inputs", ["", "a", "a:2:1", "a:1:inf", "a:1:2 a:1:2"])
def test_wrong_inputs_name_the_equation(tmp_path, inputs):
    (tmp_path / "equations.csv").write_text(f"equation,formula,inputs\nmine,a,{inputs}\n")
    with pytest.raises(InputError, match="equation mine"):
        Feynman(file=tmp_path).expand()


def test_every_published_equation_can_be_simulated():
    sources = Feynman(file=shared("feynman"), n=50).expand()
    assert len(sources) == 100
    assert all(data.p == 51 * data.truth.sum() for data in (each.make(1) for each in sources))


def test_arithmetic():
    x = np.array([0.5, 2.0])
    expected = [-(each**2) / 2 + math.log(each) * math.sin(math.pi / 3) for each in x]
    np.testing.assert_allclose(calculate("-x**2/2 + ln(x)*sin(pi/3)", {"x": x}), expected)
    assert calculate("9**9**9**9", {}) == math.inf


@pytest.mark.parametrize(
    "formula", ["x.real", "print(1)", "x[0]", "x^2", "'a'", "lambda: 1", "y", "1 +", "1+" * 400]
)
def test_anything_else_is_refused(formula):
    with pytest.raises(InputError):
        calculate(formula, {"x": np.ones(2)})


@given(st.integers(-99, 99), st.integers(1, 99), st.integers(0, 3))
def test_precedence(a, b, c):
    assert calculate(f"{a} - {b} / {b + 1} ** {c} * 2", {}) == pytest.approx(
        a - b / (b + 1) ** c * 2
    )
