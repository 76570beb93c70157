# Calls a user's own function. Python reads the result as it is, so all types survive.

# Each call reads the file anew, so that none sees what another left behind.
load_function <- function(path, name) {
  outer <- new.env(parent = globalenv())
  outer$source <- function(file, ...) {
    beside <- file.path(dirname(path), file)
    base::source(if (!file.exists(file) && file.exists(beside)) beside else file, ...)
  }
  own <- new.env(parent = outer)
  base::source(path, local = own, keep.source = TRUE, encoding = "UTF-8")
  defined <- c(lsf.str(own), lsf.str(globalenv()))
  if (!name %in% defined) {
    stop(basename(path), " has no function '", name, "'; it defines ",
         if (length(defined)) toString(defined) else "none", call. = FALSE)
  }
  get(name, own, mode = "function")
}

# The arguments of a function, each with its default if that is one plain value, and else NULL.
arguments_of <- function(path, name) {
  lapply(formals(load_function(path, name)), function(default) {
    if (missing(default) || length(all.vars(default))) return(NULL)
    if (is.call(default) && !identical(default[[1]], quote(`-`))) return(NULL)
    eval(default, baseenv())
  })
}

# Of the `offered` values, the function gets those that it names, in either letter case.
call_function <- function(path, name, seed, offered, given, needed) {
  seeded <- function() set.seed(seed, "Mersenne-Twister", "Inversion", "Rejection")
  seeded()
  f <- load_function(path, name)
  if (length(offered)) offered$data <- offered
  offered$seed <- seed
  taken <- setdiff(names(formals(f)), names(given))
  taken <- taken[tolower(taken) %in% names(offered)]
  if (length(needed) && !any(needed %in% tolower(taken))) {
    stop(name, " needs an argument named ", paste(needed, collapse = " or "), call. = FALSE)
  }
  values <- c(stats::setNames(offered[tolower(taken)], taken), given)
  # Passing names, not values, keeps the data out of error messages and tracebacks.
  frame <- list2env(stats::setNames(list(f), name), parent = baseenv())
  symbols <- lapply(stats::setNames(nm = names(values)), as.name)
  seeded()
  eval(as.call(c(as.name(name), symbols)), list2env(values, parent = frame))
}

as_columns <- function(x, names, categorical, levels) {
  colnames(x) <- names
  if (!length(categorical)) return(x)
  x <- as.data.frame(x)
  for (k in seq_along(categorical)) {
    x[[categorical[k]]] <- factor(x[[categorical[k]]], seq_len(levels[k]) - 1)
  }
  x
}

# Makes a value of a few plain kinds: lists, data frames, factors, vectors and matrices.
simplified <- function(value) {
  if (is.data.frame(value)) {
    value[] <- lapply(value, function(each) if (is.character(each)) factor(each) else each)
    rows <- if (is.character(attr(value, "row.names"))) enc2utf8(rownames(value))
    columns <- lapply(value, function(each) unname(simplified(each)))
    return(structure(columns, frame = TRUE, rows = rows))
  }
  if (is.list(value)) return(lapply(value, simplified))
  if (isS4(value)) value <- as.matrix(value)
  if (is.factor(value) || is.null(value)) return(value)
  if (!is.atomic(value) || is.complex(value) || is.raw(value)) {
    stop("the result holds a ", class(value)[1], ", which cannot be stored", call. = FALSE)
  }
  if (is.character(value)) value[] <- enc2utf8(value)
  if (is.matrix(value)) {
    return(structure(c(value), dim = dim(value), rows = rownames(value), columns = colnames(value)))
  }
  stats::setNames(as.vector(value), names(value))
}

# Returns list(value, warnings), or list(error, calls, package). In the `foreground`, R speaks.
guarded <- function(task, arguments, foreground) {
  tempdir(check = TRUE)
  if (foreground) while (sink.number()) sink() else on.exit(unlink(tempdir(), recursive = TRUE))
  options(warn = if (foreground) 1 else 0)
  warned <- character()
  calls <- character()
  tryCatch(
    withCallingHandlers(
      list(value = simplified(do.call(task, arguments)), warnings = unique(warned)),
      message = function(condition) if (!foreground) tryInvokeRestart("muffleMessage"),
      warning = function(condition) {
        if (foreground) return()
        if (length(warned) < 100) warned <<- c(warned, conditionMessage(condition))
        tryInvokeRestart("muffleWarning")
      },
      error = function(condition) calls <<- described(sys.calls())
    ),
    error = function(condition) {
      absent <- if (inherits(condition, "packageNotFoundError")) condition$package
      list(error = conditionMessage(condition), calls = calls, package = absent)
    }
  )
}

# The calls from the user's function down to the error, with their files and lines.
described <- function(calls) {
  heads <- vapply(calls, function(call) deparse(call[[1]])[1], "")
  lines <- vapply(calls, function(call) {
    place <- attr(call, "srcref")
    text <- substr(deparse(call)[1], 1, 100)
    if (is.null(place)) text else paste0(utils::getSrcFilename(place), ":", place[1], ": ", text)
  }, "")
  own <- seq_along(calls) > match("eval", heads, nomatch = 0) + 1 & seq_along(calls) < length(calls)
  lines[own & heads != ".handleSimpleError"]
}
