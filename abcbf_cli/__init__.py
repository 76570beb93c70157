"""Variable selection with ABC Bayesian Forests."""

import importlib
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from abcbf_cli.analysis.estimators import (
        ABCForestClassifier,
        ABCForestRegressor,
        ABCForestSelector,
    )
    from abcbf_cli.study.interface.python import Study

__version__ = "0.2.0"
__all__ = ["ABCForestClassifier", "ABCForestRegressor", "ABCForestSelector", "Study"]


def __getattr__(name: str) -> object:
    """Load a class on first use, since scikit-learn takes a second to import."""
    if name not in __all__:
        raise AttributeError(f"module '{__name__}' has no attribute '{name}'")
    module = "study.interface.python" if name == "Study" else "analysis.estimators"
    return getattr(importlib.import_module(f"abcbf_cli.{module}"), name)


def __dir__() -> list[str]:
    return [*globals(), *__all__]
