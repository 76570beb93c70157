"""The method `calibrated`: findings whose chances come from a posterior over small models.

docs/calibrated.md derives it. A table flows through these modules:

    coding      every column as one byte a row
    screening   which columns and terms are worth a try; `forests` adds the ABC forests' choice
    basis       the candidates' lines, curves, steps and vees
    noise       a working response and weights, from the outcome and a pilot fit
    parts       the independent regressions that these make, and `sums` their products
    prior       the prior over models, which `chains` sample with `kernel`
    stages      the order of all that
    grouping    from draws to findings at an error rate; `effects` says how each acts
    method      the settings, and `evidence` the stored result
"""
