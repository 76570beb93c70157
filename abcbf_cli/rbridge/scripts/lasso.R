# The cross-validated LASSO by glmnet, at the penalty of the one-standard-error rule, and its path.
# Further arguments go to glmnet.
function(x, y, x_new, binary, folds, kind = NULL, event = NULL, exposure = NULL, free = NULL, ...) {
  widen <- function(rows) if (ncol(rows) == 1) cbind(rows, 0) else rows # glmnet needs two columns
  plain <- is.null(kind)
  family <- if (plain) {
    if (binary) "binomial" else "gaussian"
  } else {
    c(classes = "multinomial", count = "poisson", survival = "cox")[[kind]]
  }
  # Cox's model reads the order of the times only, and glmnet refuses a time of 0.
  if (family == "cox") y <- cbind(time = rank(y), status = as.numeric(event))
  penalised <- rep(1, ncol(widen(x)))
  penalised[which(as.logical(free))] <- 0
  fit <- glmnet::cv.glmnet(
    widen(x), y, family = family, nfolds = folds, penalty.factor = penalised,
    offset = if (!is.null(exposure)) log(exposure), type.multinomial = "grouped", ...
  )
  by_class <- fit$glmnet.fit$beta
  if (!is.list(by_class)) by_class <- list(by_class)
  squares <- lapply(by_class, function(each) as.matrix(each)[seq_len(ncol(x)), , drop = FALSE]^2)
  list(
    path = sqrt(Reduce(`+`, squares)),
    penalties = fit$glmnet.fit$lambda,
    prediction = if (plain && !is.null(x_new)) {
      predict(fit, widen(x_new), s = "lambda.1se", type = "response")[, 1]
    },
    penalty = fit$lambda.1se
  )
}
