"""The compiled part of the calibrated method: arrays in, arrays out.

`layout` has the arrays, `features` a term's values at the rows, `prior` and `marginal` the two
factors of the posterior, `moves` the proposals (with `extra_moves` and `editing`), and `loop` the
chain. `scans` passes over columns.
"""
