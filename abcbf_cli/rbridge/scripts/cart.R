# One regression tree by rpart, without the cross-validation and the rival splits it would report.
function(x, y, x_new, min_split, min_leaf, complexity) {
  frame <- as_frame(x)
  fit <- rpart::rpart(
    y ~ ., cbind(frame, y = y), method = "anova", minsplit = min_split, minbucket = min_leaf,
    cp = complexity, xval = 0, maxcompete = 0, maxsurrogate = 0
  )
  list(
    values = predict(fit, as_frame(rbind(x, x_new))),
    splits = tabulate(match(fit$frame$var, names(frame)), ncol(x))
  )
}
