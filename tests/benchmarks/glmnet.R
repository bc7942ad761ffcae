# Prints the median time of the two cross-validated fits of a lasso AIPW.
# Arguments: a file of doubles (x by columns, then y), its rows, the repeats.

arguments <- commandArgs(trailingOnly = TRUE)
values <- readBin(arguments[1], "double", file.size(arguments[1]) / 8)
data <- matrix(values, nrow = as.integer(arguments[2]))
x <- data[, -ncol(data)]
y <- data[, ncol(data)]
responded <- !is.na(y)
invisible(loadNamespace("glmnet"))

time_both_fits <- function(seed) {
  set.seed(seed)
  system.time({
    glmnet::cv.glmnet(x[responded, ], y[responded], nfolds = 5)
    glmnet::cv.glmnet(x, responded, family = "binomial", nfolds = 5)
  })[["elapsed"]]
}

cat(median(vapply(seq_len(as.integer(arguments[3])), time_both_fits, 0)))
