# For each formula, writes the fit, and R's own term labels and design matrix.
library(aipwsparse)
library(splines)

set.seed(1)
n <- 150
data <- data.frame(
  y = rnorm(n), x = runif(n, 1, 3), z = rnorm(n),
  Sepal.Length = iris$Sepal.Length,
  g = factor(sample(c("a", "b", "c"), n, TRUE)),
  h = sample(c("a", "B", "c"), n, TRUE),
  flag = runif(n) > 0.5, count = sample(7L, n, TRUE),
  when = as.POSIXct("2020-01-01", tz = "UTC") + runif(n, 0, 1e7)
)
data$both <- matrix(rnorm(2 * n), n)
k <- 3
twice_squared <- function(v) 2 * v^2

formulas <- readLines("formulas.txt")
for (i in seq_along(formulas)) {
  formula <- as.formula(paste("y ~", formulas[i]))
  fit <- aipw(formula, data, method = "cc")
  suppressWarnings(aipw_save(fit, paste0(i, ".aipw")))
  design <- model.matrix(formula, data)
  writeLines(labels(terms(formula, data = data)), paste0(i, ".txt"))
  writeBin(c(rbind(attr(design, "assign"), design)), paste0(i, ".bin"))
}
