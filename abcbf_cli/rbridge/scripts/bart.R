# BART or DART by BART::wbart, or BART::pbart for a binary response: `draws` draws, `step` apart.
#
# Left to themselves, both drop constant columns without renumbering the others, and fail when one
# column remains. So the columns are chosen here, and handed over with their cut points.
function(x, y, x_new, binary, trees, burn_in, draws = 1, step = 1, sigma_guess = NA,
         quantile_cuts = FALSE, sparse = FALSE, a = 0.5, b = 1) {
  kept <- which(colSums(x != rep(x[1, ], each = nrow(x))) > 0)
  if (length(kept) == 0) kept <- 1 # no split on it is possible, so the trees stay single leaves
  cuts <- BART::bartModelMatrix(x[, kept, drop = FALSE], 100L, usequants = quantile_cuts)
  sample_with <- function(sampler, ...) {
    sampler(
      t(cuts$X), y, if (is.null(x_new)) matrix(0, 0, 0) else t(x_new[, kept, drop = FALSE]),
      transposed = TRUE, xinfo = cuts$xinfo, numcut = cuts$numcut,
      ntree = trees, nskip = burn_in, ndpost = draws, keepevery = step,
      sparse = sparse, a = a, b = b, nkeeptrain = 0, printevery = .Machine$integer.max, ...
    )
  }
  if (binary) {
    fit <- sample_with(BART::pbart)
  } else {
    # With n - 1 columns, the least squares fit that wbart would use leaves no residual.
    if (is.na(sigma_guess) && length(kept) == nrow(x) - 1) sigma_guess <- sd(y)
    fit <- sample_with(BART::wbart, sigest = sigma_guess)
  }
  list(
    splits = replace(numeric(ncol(x)), kept, fit$varcount.mean),
    values = if (!is.null(x_new)) (if (binary) fit$prob.test else fit$yhat.test),
    sigma = if (binary) rep(1, draws) else fit$sigma[burn_in + step * seq_len(draws)]
  )
}
