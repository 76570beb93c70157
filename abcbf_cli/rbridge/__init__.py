"""R, run through rpy2 in child processes. Importing this package starts and imports neither."""

from abcbf_cli.rbridge.availability import require, unavailable, versions
from abcbf_cli.rbridge.calls import call

__all__ = ["call", "require", "unavailable", "versions"]
