# Dynamic trees by dynaTree: each particle's relevances, over passes through the shuffled rows.
function(x, y, x_new, binary, particles, passes) {
  # Relevance is weighted by volume, which under- or overflows outside the unit cube.
  low <- apply(x, 2, min)
  width <- apply(x, 2, max) - low
  unit <- function(rows) t((t(rows) - low) / width)
  x <- unit(x)
  one_pass <- function(number) {
    rows <- sample(nrow(x))
    other <- which(y[rows] != y[rows[1]])[1] # the first few responses must not all be equal
    rows[c(2, other)] <- rows[c(other, 2)]
    fit <- dynaTree::dynaTree(
      x[rows, , drop = FALSE], y[rows] + binary, N = particles,
      model = if (binary) "class" else "constant", verb = 0
    )
    on.exit(dynaTree::deletecloud(fit))
    forecast <- if (!is.null(x_new)) predict(fit, unit(x_new), quants = FALSE)
    # By default 0/1 columns are categorical. A classifier then gives both halves of a split on one
    # the whole volume, so that every such split seems to add entropy.
    categorical <- if (binary) logical(ncol(x))
    list(
      relevance = dynaTree::relevance(fit, categ = categorical)$relevance,
      prediction = if (binary) forecast[["p"]][, 2] else forecast[["mean"]]
    )
  }
  results <- lapply(seq_len(passes), one_pass)
  stacked <- function(name) do.call(rbind, lapply(results, `[[`, name))
  list(
    relevance = stacked("relevance"),
    prediction = if (!is.null(x_new)) colMeans(stacked("prediction"))
  )
}
