"""Spike-and-Forests: MCMC over the pool and the trees together. See docs/spike-and-forests.md."""
