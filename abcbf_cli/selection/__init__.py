"""The ABC algorithm: pool priors, engines, the reference table and selection rules."""
