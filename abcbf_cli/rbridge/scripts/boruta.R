# Boruta's decisions, and each column's mean importance over the forests that it took part in.
function(x, y, x_new, binary, levels, trees, runs, alpha) {
  fit <- Boruta::Boruta(
    as_frame(x, levels), if (binary) factor(y) else y, pValue = alpha, maxRuns = runs,
    getImp = Boruta::getImpRfZ, num.trees = trees, num.threads = 1
  )
  list(
    z = Boruta::attStats(fit)$meanImp,
    confirmed = fit$finalDecision == "Confirmed",
    tentative = fit$finalDecision != "Rejected"
  )
}
