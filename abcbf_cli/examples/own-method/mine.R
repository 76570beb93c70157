# A method in R. study.yaml names it as mine.R:stepwise. The seed is already set.

# Forward selection of linear terms by BIC.
stepwise <- function(x, y) {
  frame <- data.frame(x, y = y)
  full <- lm(y ~ ., frame)
  fit <- step(lm(y ~ 1, frame), formula(full), direction = "forward", k = log(length(y)), trace = 0)
  list(
    importance = abs(coef(summary(full))[-1, "t value"]),
    selected = attr(terms(fit), "term.labels")
  )
}
