# Times one R package on one piece of work, and prints the seconds per draw or sweep.
# Each package gets its best case: sigma's rough estimate is given, and nothing unneeded is kept.
arguments <- commandArgs(trailingOnly = TRUE)
peer <- arguments[1]
package <- sub("-bd", "", peer)
# dbarts also changes and swaps rules by default; dbarts-bd all but turns those moves off.
moves <- if (peer == "dbarts-bd") c(birth_death = 0.998, swap = 0.001, change = 0.001, birth = 0.5)
kind <- arguments[2]
sizes <- as.integer(arguments[3:7])
n <- sizes[1]; p <- sizes[2]; trees <- sizes[3]; count <- sizes[4]; burn_in <- sizes[5]
table <- matrix(readBin(arguments[8], "double", n * (p + 1)), n)
x <- table[, 1:p]
y <- table[, p + 1]
suppressMessages(library(package, character.only = TRUE))
set.seed(1)

fit <- function(x, y, x_new, sweeps) {
  if (package == "dbarts") {
    dbarts::bart(x, y, x_new, sigest = sd(y), ntree = trees, nskip = sweeps, ndpost = 1L,
                 keeptrainfits = FALSE, keepcall = FALSE, verbose = FALSE, proposalprobs = moves)
  } else {
    BART::wbart(x, y, x_new, sigest = sd(y), ntree = trees, nskip = sweeps, ndpost = 1L,
                nkeeptrain = 0L, nkeeptestmean = 0L, sparse = kind == "dart", printevery = 1e6L)
  }
}
seconds <- function(work) sum(system.time(work, gcFirst = FALSE)[c("user.self", "sys.self")])

sink(nullfile())
none <- matrix(0, 0, 0)
for (warm_up in 1:5) fit(x[1:50, 1:5], y[1:50], x[1:50, 1:5], 5L)
invisible(gc())
if (kind == "draw") {
  pool_sizes <- ceiling((seq_len(count) - 0.5) / count * p)
  spent <- seconds(for (size in pool_sizes) {
    rows <- sample(n, n / 2)
    pool <- sample(p, size)
    fit(x[rows, pool], y[rows], x[-rows, pool], burn_in)
  })
} else {
  # The difference leaves out the set-up.
  spent <- seconds(fit(x, y, none, count + 2L)) - seconds(fit(x, y, none, 2L))
}
sink()
cat(spent / count)
