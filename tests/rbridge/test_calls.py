import contextlib
import os
import signal
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import psutil
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis.extra.numpy import array_shapes, arrays

from abcbf_cli import rbridge
from abcbf_cli.errors import WorkError
from tests.plain_r import plain_r

pytestmark = pytest.mark.r
with_fixtures = settings(suppress_health_check=[HealthCheck.function_scoped_fixture])


@pytest.fixture
def script(tmp_path):
    def write(code):
        path = tmp_path / f"it's {abs(hash(code))}.R"
        path.write_text(code)
        return path

    return write


def wait_for(condition):
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.05)


def ended(pid):
    with contextlib.suppress(psutil.NoSuchProcess):
        return psutil.Process(pid).status() == psutil.STATUS_ZOMBIE
    return True


@with_fixtures
@given(arrays(float, array_shapes(min_dims=2, max_dims=2, min_side=0)))
def test_matrices_keep_their_values_and_orientation(script, x):
    result = rbridge.call(script("function(x) list(same = x, turned = t(x))"), 1, x=x)
    np.testing.assert_array_equal(result["same"], x, strict=True)
    np.testing.assert_array_equal(result["turned"], x.T, strict=True)


def test_text_truth_and_nothing_cross_as_values(script):
    code = "function(text, yes, none) list(size = nchar(text), yes = isTRUE(yes), none = none)"
    text = ['"); quit(); ("', "`a b`\\\n"]
    result = rbridge.call(script(code), 1, text=text, yes=True, none=None)
    assert {key: value.tolist() for key, value in result.items()} == {"size": [14, 7], "yes": [1]}


def test_the_seed_alone_decides_the_random_numbers(script):
    draw = script("function() list(z = rnorm(3))")
    expected = plain_r("out <- list(z = sapply(0:7, function(s) {set.seed(s); rnorm(3)}))", y=[0])
    rbridge.call(script("function() { RNGkind('Wichmann-Hill'); list() }"), 1)
    with ThreadPoolExecutor(3) as threads:
        results = list(threads.map(lambda seed: rbridge.call(draw, seed)["z"], range(8)))
    np.testing.assert_array_equal(np.concatenate(results), expected["z"])


@pytest.mark.parametrize(
    ("body", "message"),
    [
        ("stop('singular\\n fit')", "R failed in .*: singular fit"),
        ("(function(f) f(f))(function(f) f(f))", "R failed in .*(recursion|stack)"),
        ("quit(status = 3)", "crashed"),
        (f"tools::pskill(Sys.getpid(), {signal.SIGSEGV:d})", "crashed"),
    ],
)
def test_an_error_or_a_crash_fails_one_call_only(script, body, message):
    with pytest.raises(WorkError, match=message):
        rbridge.call(script(f"function() {body}"), 1)
    assert rbridge.call(script("function(x) list(x = x + 1)"), 1, x=1)["x"] == 2


def test_r_prints_nothing_and_leaves_nothing(script, tmp_path):
    noisy = script(
        "function() { print(1); message('m'); warning('w'); system('echo s; echo e >&2')\n"
        "writeLines('t', tempfile()); list(x = 5) }"
    )
    code = (
        "import pathlib, sys; from abcbf_cli import rbridge\n"
        "print(rbridge.call(pathlib.Path(sys.argv[1]), 1)['x'], 'rpy2' in sys.modules)"
    )
    (temporary := tmp_path / "temporary").mkdir()
    done = subprocess.run(
        [sys.executable, "-c", code, noisy],
        capture_output=True,
        text=True,
        env=os.environ | {"TMPDIR": str(temporary)},
    )
    assert (done.stdout, done.stderr) == ("[5.] False\n", "")
    assert not list(temporary.iterdir())


@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGKILL])
def test_stopping_the_parent_stops_an_r_that_ignores_interrupts(script, tmp_path, stop):
    stubborn = script(
        "function(path) { cat(Sys.getpid(), '\\n', file = path); suspendInterrupts(repeat {}) }"
    )
    code = (
        "import pathlib, signal, sys; from abcbf_cli import rbridge\n"
        "signal.signal(signal.SIGINT, signal.default_int_handler)\n"
        "rbridge.call(pathlib.Path(sys.argv[1]), 1, path=sys.argv[2])"
    )
    (marker := tmp_path / "pid").touch()
    command = [sys.executable, "-c", code, stubborn, marker]
    environment = os.environ | {"TMPDIR": str(tmp_path)}
    with subprocess.Popen(command, stderr=subprocess.DEVNULL, env=environment) as parent:
        try:
            wait_for(lambda: marker.read_text().endswith("\n"))
            parent.send_signal(stop)
            assert parent.wait(120) == -stop
        finally:
            parent.kill()
    wait_for(lambda: ended(int(marker.read_text())))
