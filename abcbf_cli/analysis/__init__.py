"""A selection on one table, as `select`, `predict` and the scikit-learn estimators all run it."""
