"""The compiled part of the calibrated method. It takes and returns arrays only.

- `layout` defines the arrays.
- `features` computes a term's values at the rows.
- `prior` and `marginal` give a model's prior and its marginal likelihood.
- `moves`, `extra_moves` and `editing` make the proposals.
- `loop` is the Metropolis-Hastings chain.
- `scans` bins the table's columns, and scores each on its own.
- `_algebra` and `_simd` hold the vectorised matrix steps.
"""
