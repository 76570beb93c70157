import json
import os
import re
import subprocess
import sys

import llvmlite.binding
import numpy as np
import pytest
from hypothesis import example, given
from hypothesis import strategies as st

from tests.forest import passes
from tests.shared import ROOT

needs_avx2 = pytest.mark.skipif(
    not llvmlite.binding.get_host_cpu_features().get("avx2"), reason="reads x86 vector code"
)


@given(st.integers(1, 400), st.integers(0, 1000))
@example(64, 0)
@example(65, 0)
def test_passes_agree_with_numpy(n, seed):
    arguments = passes.arguments(n, seed)
    residual, labels, column = (each[:n].copy() for each in arguments[:3])
    exact, high = residual.astype(float), column > passes.CUT
    above = exact[(labels == 200) & high]
    expected = exact[labels == 7].sum(), len(above), above.sum(), exact.sum(), exact @ exact
    assert passes.every_pass(*arguments) == pytest.approx(expected, rel=1e-6, abs=1e-4)

    for label, change in zip(passes.LABELS, passes.CHANGES, strict=True):
        residual[labels == label] -= change
    labels[(labels == 0) & high] = 254
    residual[labels == 254] += 1.5
    labels[labels == 7] = 3
    np.testing.assert_array_equal(arguments[0][:n], residual)
    np.testing.assert_array_equal(arguments[1][:n], labels)
    assert np.all(arguments[1][n:] == 255)


def assert_vectorised(code):
    for instruction in ("vaddps", "vsubps", "vmulps", r"vpcmp\w*b"):
        assert re.search(rf"{instruction}\s.*%[yz]mm", code), instruction
    # Only the last step of each of the four sums may be scalar.
    assert len(re.findall(r"v(?:add|sub|mul)ss\s", code)) <= 2 * 4
    assert "vpextrb" not in code


@needs_avx2
def test_passes_are_vectorised_and_the_same_with_avx2_only():
    haswell = {"NUMBA_CPU_NAME": "haswell", "NUMBA_CPU_FEATURES": "+avx,+avx2,+fma,+popcnt"}
    printed = subprocess.check_output(
        [sys.executable, "-m", passes.__name__], cwd=ROOT, env=os.environ | haswell
    )
    here, there = passes.report(), json.loads(printed)
    assert "%zmm" not in there["code"]
    assert_vectorised(here["code"])
    assert_vectorised(there["code"])
    assert here["results"] == there["results"]
