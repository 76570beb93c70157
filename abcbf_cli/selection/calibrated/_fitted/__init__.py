"""The drawn models, completed with their coefficients: the source of sizes and predictions.

The chains draw which terms a model has, with the coefficients integrated out. Here the outcome's
own likelihood is expanded to second order once, and that expansion serves every model.

    design      the features of some drawn models, and their prior variances
    laplace     the expansion and where it is made, from `expansion`, with `levels` for groups
    contrasts   what happens to the score as a column changes, with its uncertainty
    averaging   draws of the whole fit, with a forest for the remainder, that predict new rows
    posterior   the object that the rest of the package asks
"""
