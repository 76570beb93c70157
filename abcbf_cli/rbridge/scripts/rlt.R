# Reinforcement learning trees by RLT, with that package's defaults for the embedded forests.
function(x, y, x_new, binary, levels, trees) {
  fit <- RLT::RLT(
    as_frame(x, levels), if (binary) factor(y) else y,
    model = if (binary) "classification" else "regression",
    reinforcement = TRUE, ntrees = trees, use.cores = 1
  )
  forecast <- if (!is.null(x_new)) predict(fit, as_frame(x_new, levels))
  list(
    importance = as.vector(fit$VarImp),
    prediction = if (binary) forecast$ProbPrediction[, 2] else as.vector(forecast$Prediction)
  )
}
