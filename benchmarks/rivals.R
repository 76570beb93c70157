# Reads a CSV file whose last column is the response, and prints what Boruta or SuSiE selects.
arguments <- commandArgs(trailingOnly = TRUE)
names <- scan(arguments[1], "", sep = ",", nlines = 1, quiet = TRUE)
cells <- scan(arguments[1], sep = ",", skip = 1, quiet = TRUE)
table <- matrix(cells, ncol = length(names), byrow = TRUE, dimnames = list(NULL, names))
x <- table[, -ncol(table)]
y <- table[, ncol(table)]
set.seed(1)
selected <- if (arguments[2] == "Boruta") {
  Boruta::getSelectedAttributes(Boruta::Boruta(x, y, num.threads = 1))
} else {
  fit <- susieR::susie(x, y)
  vapply(fit$sets$cs, function(set) names[set[which.max(fit$pip[set])]], "")
}
writeLines(c("variable,selected", sprintf("%s,true", selected)))
