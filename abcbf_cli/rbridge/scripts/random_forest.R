# randomForest's out-of-bag permutation z scores and, given `folds`, caret's feature elimination.
function(x, y, x_new, binary, levels, trees, folds) {
  x <- as_frame(x, levels)
  if (binary) y <- factor(y)
  grow <- function(x, y, first, ...) {
    randomForest::randomForest(x, y, ntree = trees, importance = first)
  }
  eliminate <- function() {
    if (ncol(x) == 1) return(TRUE)
    # Variables are ranked once per fold, so the smaller forests need no importance.
    steps <- modifyList(caret::rfFuncs, list(fit = grow))
    control <- caret::rfeControl(steps, method = "cv", number = folds, allowParallel = FALSE)
    fit <- caret::rfe(x, y, sizes = 2^(0:floor(log2(ncol(x)))), rfeControl = control)
    names(x) %in% fit$optVariables
  }
  forecast <- function(rows) {
    if (binary) predict(forest, rows, type = "prob")[, "1"] else predict(forest, rows)
  }
  forest <- grow(x, y, first = TRUE)
  list(
    z = randomForest::importance(forest, type = 1, scale = TRUE)[, 1],
    prediction = if (!is.null(x_new)) forecast(as_frame(x_new, levels)),
    rfe = if (!is.null(folds)) eliminate()
  )
}
