# What Python calls in a worker's R, and the helpers that the other scripts share.

sink(nullfile())
session <- environment()
scripts <- new.env()

# A worker is killed rather than closed, so R never gets to remove its temporary folder.
drop_tempdir <- function() unlink(tempdir(), recursive = TRUE)
drop_tempdir()

installed <- function(package) {
  if (package == "R") return(as.character(getRversion()))
  if (!nzchar(system.file(package = package))) return("")
  utils::packageDescription(package, fields = "Version")
}

# Returns a (name, shape, numbers) triple per result, or the message of an error.
run <- function(script, seed, arguments, aloud = FALSE) {
  if (aloud) {
    while (sink.number()) sink()
    options(warn = 1)
  }
  quietly <- if (aloud) identity else function(code) suppressMessages(suppressWarnings(code))
  flat <- function(x) if (is.logical(x) || is.integer(x)) as.vector(x) else as.double(x)
  tempdir(check = TRUE)
  on.exit(drop_tempdir())
  tryCatch(
    quietly({
      if (is.null(scripts[[script]])) {
        scripts[[script]] <- source(script, local = new.env(parent = session))$value
      }
      set.seed(seed, "Mersenne-Twister", "Inversion", "Rejection")
      results <- Filter(Negate(is.null), do.call(scripts[[script]], arguments))
      Map(function(name, value) list(name, dim(as.array(value)), flat(value)),
          names(results), results)
    }),
    error = conditionMessage
  )
}

# The rows `x` as a data frame with columns x1, x2, ... A column with a positive count of `levels`
# holds the codes 0, 1, ... and becomes a factor.
as_frame <- function(x, levels = 0) {
  frame <- as.data.frame(x)
  names(frame) <- paste0("x", seq_along(frame))
  for (j in which(levels > 0)) frame[[j]] <- factor(frame[[j]], seq_len(levels[j]) - 1)
  frame
}
