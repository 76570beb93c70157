"""The metrics, by the names that stored tables and configs use, with their titles."""

METRICS = {
    "auc": "AUC",
    "precision": "Precision",
    "power": "Power",
    "f1": "F1",
    "hamming": "Hamming distance",
    "log_hamming": "log(1 + Hamming)",
    "fdp": "False discovery proportion",
    "false_share": "False share of findings",
    "found": "Found",
    "sharp": "Sharp",
    "findings": "Findings",
    "selected": "Variables selected",
    "none_selected": "None selected",
    "true_subset": "Posterior chance of the true subset",
    "true_groups": "True positions",
    "false_groups": "False positions",
    "adaptive_groups": "True positions, adaptive cut-off",
    "exact_auc": "AUC, exact mutations",
    "mse": "Test MSE",
    "coverage": "Coverage",
    "abc2_mse": "Test MSE, ABC2",
    "abc2_coverage": "Coverage, ABC2",
    "seconds": "Seconds",
}

_OF_ESTIMATES = {
    "bias": "Bias",
    "empirical_se": "Empirical SE",
    "model_se": "Model SE",
    "rmse": "RMSE",
    "coverage": "Coverage",
    "width": "Interval width",
}
"""The metrics of estimates. But for `coverage`, a user's own metric may have the same name."""

HIGHER_IS_BETTER = frozenset(
    {"auc", "precision", "power", "f1", "found", "sharp", "true_subset"}
    | {"true_groups", "adaptive_groups", "exact_auc"}
)
LOWER_IS_BETTER = frozenset({"hamming", "log_hamming", "false_groups", "mse", "abc2_mse"})
"""The other metrics have no best: an error rate or a coverage is to be met, and times are noisy."""


def title(metric: str) -> str:
    """A user's own metric goes by its name."""
    return METRICS.get(metric) or _OF_ESTIMATES.get(metric, metric)
