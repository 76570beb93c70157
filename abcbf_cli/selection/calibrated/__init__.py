"""The method `calibrated`: findings whose chances come from a posterior over small models.

docs/calibrated.md derives it, and `run.weigh` is the procedure. It draws on these modules:

    coding      cuts every column into bins, of one byte a row
    survey      scores what each column could add, by `screening`
    forests     searches with ABC forests, for the chains' starts
    basis       makes the candidates' lines and curves, with their `likeness` and `gaps`
    pilot       gives working responses and weights, from the outcome and the `noise` around a fit
    parts       arranges those as independent regressions; `sums` holds their products
    chains      draws models from `prior` and data, by `kernel`, with a `guide` and an `effort`
    _round      is one round of all that
    _misfit     measures the `_remainder` that the terms leave, with `_flexible` fits
    grouping    turns draws into findings at an error rate; `effects` says how each acts
    _fitted     gives sizes, curves and predictions from the same draws
    method      has the settings, and `evidence` the stored result
"""
