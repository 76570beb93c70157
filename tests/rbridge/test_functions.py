"""A user's R function as a method or a generator."""

import dataclasses

import numpy as np
import pandas as pd
import pytest

from abcbf_cli import rbridge
from abcbf_cli.baselines.custom import Custom as Method
from abcbf_cli.data.custom import Custom as Generator
from abcbf_cli.errors import AbcbfWarning, InputError, UnavailableError, WorkError
from abcbf_cli.rbridge.functions import call_function
from tests.baselines.problems import problem

pytestmark = pytest.mark.r


@pytest.fixture
def written(tmp_path):
    def write(code):
        (tmp_path / "own.R").write_text(code, encoding="utf-8")
        return tmp_path / "own.R"

    return write


def test_values_arrive_in_r_as_what_they_are(written):
    given = {"a": True, "b": 3, "c": 0.5, "d": ["x", "y"], "e": {"f": [1, 2]}, "g": None}
    path = written("f <- function(...) sapply(list(...), class)")
    classes = call_function(path, "f", 1, given)
    assert classes.tolist() == ["logical", "integer", "numeric", "character", "list", "NULL"]


def test_values_come_back_as_what_they_are(written):
    code = """f <- function() list(
      yes = c(TRUE, FALSE), gap = c(TRUE, NA), whole = 1:2, one = 2L, named = c(b = 1.5, a = 2),
      factor = factor(c("v", NA, "u")), text = c("é", "温"), matrix = matrix(1:6, 2), none = NULL,
      frame = data.frame(k = c("u", "v"), z = c(TRUE, FALSE)), nested = list(1, integer()))"""
    got = call_function(written(code), "f", 1, {})
    assert (got["yes"].dtype, got["whole"].dtype, type(got["one"])) == (bool, np.int64, int)
    np.testing.assert_equal(got["gap"], [1, np.nan])
    assert got["named"].to_dict() == {"b": 1.5, "a": 2}
    assert got["factor"].equals(pd.Categorical(["v", None, "u"]))
    assert got["text"].tolist() == ["é", "温"]
    assert got["matrix"].tolist() == [[1, 3, 5], [2, 4, 6]]
    assert list(map(str, got["frame"].dtypes)) == ["category", "bool"]
    assert (got["none"], got["nested"][0], len(got["nested"][1])) == (None, 1, 0)


def test_a_script_returns_logicals_and_integers_too(written):
    got = rbridge.call(written("function() list(a = c(TRUE, FALSE), b = 1:2, c = 0.5)"), 1)
    assert [each.dtype for each in got.values()] == [bool, np.int64, float]


@pytest.mark.parametrize(
    "selected",
    [
        "size > above",
        "rev(size > above)",
        "which(size > above)",
        "names(which(size > above))",
        "+(size > above)",
    ],
)
def test_a_method_may_select_by_mask_position_or_name(written, selected):
    path = written(f"""f <- function(X, y, x_test, above) {{
      size <- abs(cor(X, y))[, 1]
      list(importance = sort(size), selected = {selected}, diagnostics = c(rows = nrow(X)),
           prediction = x_test %*% coef(lm(y ~ X - 1)))
    }}""")
    data = problem()
    fit = Method(method=f"{path}:f", options={"above": 0.4}).fit(data, 1)
    size = np.abs(np.corrcoef(data.x.T, data.y)[-1, :-1])
    np.testing.assert_allclose(fit.importance, size)
    np.testing.assert_array_equal(fit.selected["default"], size > 0.4)
    np.testing.assert_allclose(fit.prediction, data.x_test @ np.linalg.lstsq(data.x, data.y)[0])
    assert fit.diagnostics == {"rows": data.n}


def test_a_method_gets_factors_and_a_seed_and_may_return_findings(written):
    path = written("""f <- function(data, seed) list(
      findings = list(c(2, 1), list(members = names(data$x)[3], chance = 0.8)),
      diagnostics = list(levels = nlevels(data$x[[1]]), draw = runif(1), seed = seed))""")
    data = problem()
    data.x[:, 0], data.x_test[:, 0] = np.arange(data.n) % 3, 3
    data = dataclasses.replace(data, categorical=(0,))
    fit = Method(method=f"{path}:f").fit(data, 1)
    assert [each.members for each in fit.findings["default"]] == [(1, 0), (2,)]
    assert np.flatnonzero(fit.selected["default"]).tolist() == [1, 2]
    assert fit.diagnostics == pytest.approx({"levels": 4, "draw": 0.2655087, "seed": 1})


def test_a_generator_gives_names_factors_and_a_binary_response(written):
    path = written("""g <- function(n = 30, shift = -1, width = 2 * n) {
      x <- data.frame(a = rnorm(n), k = factor(rep(c("u", "v", "w"), length.out = n)), b = TRUE)
      list(x = x, y = x$a > shift, truth = 1)
    }""")
    source = Generator(setup=f"{path}:g", n=40.0, shift=-1.0)
    data = source.make(5)
    assert (data.names, data.categorical, data.binary) == (("a", "k", "b"), (1,), True)
    assert (data.truth.tolist(), data.x[:4, 1].tolist()) == ([True, False, False], [0, 1, 2, 0])
    np.testing.assert_array_equal(source.make(5).x, data.x)
    assert source.spelled(False).model_extra == {"n": 40}
    with pytest.raises(InputError, match="did you mean 'shift'"):
        Generator(setup=f"{path}:g", shfit=1).defaults()


def test_an_error_keeps_its_calls_and_a_warning_is_passed_on(written):
    path = written('inner <- function() stop("no luck")\nf <- function(x) {\n  inner()\n}')
    with pytest.raises(WorkError, match=r"own\.R:f: no luck") as caught:
        Method(method=f"{path}:f").fit(problem(), 1)
    assert "f(x = x)\n  own.R:3: inner()" in caught.value.__notes__[0]
    with pytest.warns(AbcbfWarning, match="careful"):
        call_function(written('f <- function() { warning("careful"); 1 }'), "f", 1, {})


@pytest.mark.parametrize(
    ("code", "error", "message"),
    [
        ("g <- function(x) 1", WorkError, "no function 'f'; it defines g"),
        ("f <- function(rows) 1", WorkError, "needs an argument named x or data"),
        ("f <- function(x) 1", InputError, "a list with names"),
        ("f <- function(x) list(selected = 0)", InputError, "positions from 1 to 8"),
        ("f <- function(x) list(selected = 'age')", InputError, "no variable 'age'"),
        ("f <- function(x) list(selected = c(NA, rep(TRUE, 7)))", InputError, "'selected'"),
        ("f <- function(x) list(importance = x[1, -1])", InputError, "has no value"),
        ("f <- function(x) list(importance = sum)", WorkError, "holds a function"),
        ("f <- function(x) notOnCran::f(x)", UnavailableError, "notOnCran is not installed"),
        ("f <- function(x) {", WorkError, "unexpected end of input"),
    ],
)
def test_a_fault_is_named(written, code, error, message):
    with pytest.raises(error, match=message):
        Method(method=f"{written(code)}:f").fit(problem(), 1)
