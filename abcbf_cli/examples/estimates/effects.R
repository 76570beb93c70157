# Least squares after backward elimination by BIC, with intervals that ignore the selection.
# A variable that is dropped has the estimate 0, with no uncertainty.
stepwise <- function(x, y) {
  frame <- data.frame(scale(x, scale = apply(x, 2, IQR, type = 1)), y = y)
  fit <- step(lm(y ~ ., frame), k = log(length(y)), trace = 0)
  table <- matrix(0, ncol(x), 3, dimnames = list(colnames(x), c("estimate", "lower", "upper")))
  kept <- attr(terms(fit), "term.labels")
  table[kept, ] <- cbind(coef(fit), confint(fit))[kept, ]
  list(estimates = table)
}
