# Reads the paths of CSV files from standard input. For each, prints the mean of
# y under mice's defaults, by Rubin's rules: estimate, error and interval.

pooled_mean <- function(path) {
  data <- read.csv(path, na.strings = "", stringsAsFactors = TRUE)
  # With gaps in y alone, every sweep draws from the same distribution.
  sweeps <- if (anyNA(data[names(data) != "y"])) 5 else 1
  imputed <- mice::mice(data, maxit = sweeps, seed = 1, printFlag = FALSE)
  completed <- lapply(mice::complete(imputed, "all"), `[[`, "y")
  pooled <- mice::pool.scalar(
    vapply(completed, mean, 0), vapply(completed, var, 0) / nrow(data),
    n = nrow(data)
  )
  if (is.na(pooled$qbar)) stop("y was left unimputed")
  error <- sqrt(pooled$t)
  limits <- pooled$qbar + qt(c(0.025, 0.975), pooled$df) * error
  sprintf("%.15g", c(pooled$qbar, error, limits))
}

requests <- file("stdin", open = "r")
while (length(path <- readLines(requests, n = 1))) {
  reply <- tryCatch(
    suppressWarnings(pooled_mean(path)),
    error = function(error) c("failed:", gsub("\n", " ", error$message))
  )
  cat(reply, "\n")
  flush(stdout())
}
