"""The selectors, by the name that `--method` and a config give them."""

from abcbf_cli.errors import InputError
from abcbf_cli.selection.abc import Abc
from abcbf_cli.selection.adaptive import Adaptive
from abcbf_cli.selection.calibrated.method import Calibrated
from abcbf_cli.selection.contract import Selector
from abcbf_cli.settings import suggest

SELECTORS: dict[str, type[Selector]] = {"calibrated": Calibrated, "adaptive": Adaptive, "abc": Abc}

DEFAULT_SELECTOR = next(iter(SELECTORS))
"""That of `select` and the estimators. In a config, an entry that names none is `abc`."""


def selector_type(method: str) -> type[Selector]:
    if method not in SELECTORS:
        raise InputError(f"there is no ABC method '{method}'; {suggest(method, SELECTORS)}")
    return SELECTORS[method]
