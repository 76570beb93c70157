"""The method `calibrated`: findings whose chances come from a posterior over small models.

docs/calibrated.md derives it. A table flows through these modules:

    coding      every column as one byte a row
    survey      what each column could add, by `screening`; `forests` is the ABC forests' search
    basis       the candidates' lines, curves, steps and vees, with their `likeness` and `gaps`
    pilot       a working response and weights, from the outcome and the `noise` around a fit
    parts       the independent regressions that these make, and `sums` their products
    chains      draws of models from `prior` and data, by `kernel`, with a `guide` and an `effort`
    stages      one round of all that, and `run` the rounds
    grouping    from draws to findings at an error rate; `effects` says how each acts
    method      the settings, and `evidence` the stored result
"""
