"""Priors on the pool of variables that a forest may split on, one per file."""
