# susieR's single effects, and its credible sets. Both have a row each and a probability per column.
function(x, y, x_new, binary, effects, coverage, purity) {
  fit <- susieR::susie(x, y, L = min(effects, ncol(x)), coverage = coverage, min_abs_corr = purity)
  sets <- fit$alpha[fit$sets$cs_index, , drop = FALSE]
  for (set in seq_len(nrow(sets))) sets[set, -fit$sets$cs[[set]]] <- 0
  forecast <- if (!is.null(x_new)) as.vector(predict(fit, x_new))
  list(
    effects = fit$alpha[fit$V > 1e-9, , drop = FALSE], # those that susie_get_pip counts
    sets = sets,
    prediction = if (binary && !is.null(forecast)) pmin(pmax(forecast, 0), 1) else forecast
  )
}
