"""The metrics, by the names that stored tables and configs use, with their titles."""

METRICS = {
    "auc": "AUC",
    "precision": "Precision",
    "power": "Power",
    "f1": "F1",
    "hamming": "Hamming distance",
    "log_hamming": "log(1 + Hamming)",
    "fdp": "False discovery proportion",
    "selected": "Variables selected",
    "none_selected": "None selected",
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
