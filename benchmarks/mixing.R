# One chain of dbarts. Its CPU seconds, sigmas and test predictions replace the table that it reads.
arguments <- commandArgs(trailingOnly = TRUE)
sizes <- as.list(as.integer(arguments[-1]))
names(sizes) <- c("n", "test", "p", "trees", "sweeps", "thin", "seed")
table <- with(sizes, matrix(readBin(arguments[1], "double", (n + test) * (p + 1)), n + test))
training <- seq_len(sizes$n)
x <- table[, seq_len(sizes$p)]
y <- table[training, sizes$p + 1]
run <- function(sweeps) {
  dbarts::bart(x[training, ], y, x[-training, ], sigest = sd(y), ntree = sizes$trees, nskip = 0L,
               ndpost = sweeps, keepevery = sizes$thin, keeptrainfits = FALSE, verbose = FALSE)
}
invisible(run(sizes$thin))
set.seed(sizes$seed)
spent <- system.time(fit <- run(sizes$sweeps))
writeBin(c(spent[["user.self"]] + spent[["sys.self"]], fit$sigma, fit$yhat.test), arguments[1])
