# The usual fit of each design, on all columns. Reads the tables that designs.py wrote to a folder,
# and writes the two-sided p-value of each column beside each table.
suppressMessages({library(survival); library(MASS); library(survey); library(lme4)})

on <- function(left, d, ...) reformulate(c(grep("^x", names(d), value = TRUE), ...), left)
wald <- function(fit, freedom = Inf) {
  z <- (if (inherits(fit, "merMod")) fixef(fit) else coef(fit))
  z <- z / sqrt(diag(as.matrix(vcov(fit)))[names(z)])
  2 * pt(-abs(z), freedom)
}
mixed <- function(d) wald(lmer(on("y", d, "(1 | clusters)", "(1 | others)"), d))
sampled <- function(d, family) {
  fit <- svyglm(on("y", d), svydesign(~1, weights = ~survey_weights, data = d), family = family)
  wald(fit, fit$df.residual)
}
fits <- list(
  "matched sets" = function(d) wald(clogit(on("y", d, "strata(strata)"), d)),
  "strata" = function(d) wald(coxph(on("Surv(y, event)", d, "strata(strata)"), d)),
  "late entry" = function(d) wald(coxph(on("Surv(entry, y, event)", d), d, timefix = FALSE)),
  "start and stop" = function(d) {
    wald(coxph(on("Surv(entry, y, event)", d), d, cluster = clusters, timefix = FALSE))
  },
  "ordinal" = function(d) wald(polr(on("factor(y)", d), d, Hess = TRUE)),
  "trials" = function(d) wald(glm(on("cbind(y, trials - y)", d), quasibinomial, d)),
  "frequency weights" = function(d) wald(glm(on("y", d), binomial, d, weights = weights)),
  "survey, numeric" = function(d) sampled(d, gaussian()),
  "survey, binary" = function(d) sampled(d, quasibinomial()),
  "one grouping" = function(d) wald(lmer(on("y", d, "(1 | clusters)"), d)),
  "binary in groups" = function(d) wald(glmer(on("y", d, "(1 | clusters)"), d, binomial, nAGQ = 0)),
  "nested groups" = mixed,
  "crossed groups" = mixed,
  "costs" = function(d) {  # the two-part model, whose parts are independent
    often <- wald(glm(on("y > 0", d), binomial, d))
    much <- wald(lm(on("log(y)", d), d[d$y > 0, ]))
    pchisq(-2 * log(often * much), 4, lower.tail = FALSE)
  }
)

for (path in list.files(commandArgs(TRUE), "csv$", full.names = TRUE)) {
  d <- read.csv(path)
  columns <- grep("^x", names(d), value = TRUE)
  p <- tryCatch(
    suppressMessages(suppressWarnings(fits[[d$design[1]]](d)))[columns],
    error = function(e) rep(NA, length(columns))
  )
  cat(p.adjust(p, "BH"), file = paste0(path, ".q"))
}
