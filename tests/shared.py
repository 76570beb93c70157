"""Data that are not part of the project, and that tests read where they are to be had."""

import os
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[1]
SHARED = Path(os.environ.get("ABCBF_TEST_DATA", ROOT.parent / "shared"))


def shared(*parts):
    """Return the path of an outside file or folder, or skip the test."""
    path = SHARED.joinpath(*parts)
    if not path.exists():
        pytest.skip(f"{'/'.join(parts)} is not in the folder that ABCBF_TEST_DATA names")
    return path
