import os

import pytest
from hypothesis import settings

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=40, database=None)
settings.load_profile("seeded")


def pytest_runtest_setup(item):
    """Skip a test whose R packages are absent, unless ABCBF_REQUIRE_R lists them all."""
    for marker in item.iter_markers("r"):
        from abcbf_cli import rbridge

        reason = rbridge.unavailable(*marker.args)
        required = os.environ.get("ABCBF_REQUIRE_R", "").split()
        if reason and required and set(marker.args) <= set(required):
            pytest.fail(reason)
        if reason:
            pytest.skip(reason)
