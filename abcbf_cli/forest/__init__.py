"""The Numba BART sampler: arrays in, arrays out."""
