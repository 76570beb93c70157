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

from abcbf_cli.forest import rows
from abcbf_cli.forest.compiler import jit
from abcbf_cli.forest.state import NODE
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


def built_for(processor, features, *arguments):
    target = {"NUMBA_CPU_NAME": processor, "NUMBA_CPU_FEATURES": features}
    command = [sys.executable, "-m", passes.__name__, *arguments]
    return subprocess.check_output(command, cwd=ROOT, env=os.environ | target, text=True)


@needs_avx2
def test_passes_are_vectorised_and_the_same_with_avx2_only_and_with_none():
    here = passes.report()
    avx2 = json.loads(built_for("haswell", "+avx,+avx2,+fma,+popcnt"))
    assert "%zmm" not in avx2["code"]
    assert_vectorised(here["code"])
    assert_vectorised(avx2["code"])
    assert here["results"] == avx2["results"] == json.loads(built_for("x86-64", "+sse2"))["results"]


@needs_avx2
def test_passes_use_the_masks_and_registers_of_avx512():
    code = built_for("znver4", "+avx,+avx2,+avx512f,+avx512bw,+avx512dq,+avx512vl", "--code")
    assert_vectorised(code)
    assert re.search(r"vaddps\s.*%zmm\d+ \{%k\d\}", code)


@jit
def subtract(residual, labels, nodes):
    rows.subtract_changes(residual, labels, nodes, len(nodes))


@given(st.lists(st.integers(0, 9), min_size=1, max_size=9, unique=True))
@example([7, 0, 3])
@example([8, 0])
def test_changes_reach_their_leaves_whether_or_not_the_labels_fit_a_table(used):
    generator = np.random.default_rng(0)
    nodes = np.zeros(len(used), NODE)
    nodes["label"], nodes["change"] = used, generator.normal(size=len(used))
    leaves, residual = generator.integers(len(used), size=128), np.zeros(128, np.float32)
    subtract(residual, nodes["label"][leaves], nodes)
    np.testing.assert_array_equal(residual, -nodes["change"][leaves])
