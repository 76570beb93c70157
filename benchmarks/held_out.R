# A random forest of each kind by ranger, at its defaults: class probabilities, means, or risks.
function(x, y, x_new, kind, event = NULL) {
  colnames(x) <- colnames(x_new) <- paste0("x", seq_len(ncol(x)))
  response <- switch(kind, classes = factor(y), survival = survival::Surv(y, event), y)
  fit <- ranger::ranger(x = x, y = response, probability = kind == "classes", num.threads = 1)
  found <- predict(fit, x_new, num.threads = 1)
  list(points = if (kind == "survival") rowSums(found$chf) else found$predictions)
}
