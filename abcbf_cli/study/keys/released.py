"""Keeps the keys of stored results as they are when a class gains a setting."""

from collections.abc import Mapping
from typing import Any

from pydantic import BaseModel

_ENGINE = (
    "method draws train_share engine trees burn_in tree_prior shrinkage min_leaf cut_points "
    "samples learner learner_options"
)
_POOL = "prior weights always"
_SIMULATED = "setup n p sigma correlation n_test"
_PLANTED = (
    "setup outcome signal noise rate classes dispersion zeros exposure censored censoring "
    "group_share n shape groups constant levels missing gaps"
)
_CHAIN = "method trees burn_in samples"

FIRST_SETTINGS = {
    "Abc": f"{_ENGINE} split pool",
    "Adaptive": f"{_ENGINE} keep null_runs",
    "Branching": "prior base power",
    "Poisson": "prior rate",
    "BetaBinomial": f"{_POOL} a b",
    "JointComplexity": f"{_POOL} constant",
    "Complexity": f"{_POOL} smoothness constant",
    "Fixed": f"{_POOL} theta",
    "Sparse": f"{_POOL} c",
    **dict.fromkeys(("Friedman", "Cart", "Linear", "Lls"), f"{_SIMULATED} scale"),
    **dict.fromkeys(("Noise", "Many", "Interactions", "HeavyTails"), _SIMULATED),
    **dict.fromkeys(("Binary", "Skewed", "Correlated"), _SIMULATED),
    "Feynman": "setup file equation half n snr copies n_test",
    "Planted": f"{_PLANTED} table",
    "Synthetic": f"{_PLANTED} p correlation",
    "Hiv": "setup drug folder",
    "Table": "setup path truth encoding delimiter sheet decimal dates missing target include "
    "exclude numeric categorical drop_missing",
    "Custom": "setup method options",
    **dict.fromkeys(("Bart", "RBart"), _CHAIN),
    **dict.fromkeys(("Dart", "RDart"), f"{_CHAIN} a b"),
    "DynamicTrees": "method particles passes",
    "Lasso": "method folds",
    "RandomForest": "method trees rules alpha folds",
    "Rlt": "method trees",
    "SpikeAndForests": f"{_CHAIN} chains pool tree_prior shrinkage min_leaf",
}
"""The settings that each class had when it was first released.

A later setting enters a key only where it differs from its default, which must therefore do what
the class did without it. In a class that is not listed, all settings but those left at None count.
"""


def keyed(settings: BaseModel, values: Mapping[str, Any]) -> dict[str, Any]:
    """Return those of the dumped `values` of some settings that enter a key."""
    first = FIRST_SETTINGS.get(type(settings).__name__)
    kept = dict(values)
    for name, field in type(settings).model_fields.items():
        value = getattr(settings, name)
        later = value is None if first is None else name not in first.split()
        if later and value == field.get_default(call_default_factory=True):
            kept.pop(name, None)
        elif isinstance(value, BaseModel) and isinstance(kept.get(name), Mapping):
            kept[name] = keyed(value, kept[name])
    return kept
