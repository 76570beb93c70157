# The cross-validated LASSO by glmnet, at the penalty of the one-standard-error rule.
function(x, y, x_new, binary, folds) {
  widen <- function(rows) if (ncol(rows) == 1) cbind(rows, 0) else rows # glmnet needs two columns
  fit <- glmnet::cv.glmnet(
    widen(x), y, family = if (binary) "binomial" else "gaussian", nfolds = folds
  )
  list(
    coefficients = coef(fit, s = "lambda.1se")[1 + seq_len(ncol(x)), 1],
    prediction = if (!is.null(x_new)) {
      predict(fit, widen(x_new), s = "lambda.1se", type = "response")[, 1]
    },
    penalty = fit$lambda.1se
  )
}
