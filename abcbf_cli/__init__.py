"""Variable selection with ABC Bayesian Forests."""

__version__ = "0.1.0"
