# Risks of new rows, by Cox's regression or by ranger's survival forest at its defaults.
function(x, y, event, x_new, forest) {
  colnames(x) <- colnames(x_new) <- paste0("x", seq_len(ncol(x)))
  response <- survival::Surv(y, event)
  if (forest) {
    fit <- ranger::ranger(x = x, y = response, num.threads = 1)
    return(list(points = rowSums(predict(fit, x_new, num.threads = 1)$chf)))
  }
  slopes <- coef(suppressWarnings(survival::coxph(response ~ x)))
  list(points = drop(x_new %*% ifelse(is.na(slopes), 0, slopes)))
}
