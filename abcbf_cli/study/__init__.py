"""Simulation studies: a config becomes tasks, an executor runs them, a store keeps them."""
