# Prints the median seconds of one fit in Python and in R. Run by r_overhead.py.
library(aipwsparse)

in_python <- "
from aipwsparse.datasets import simulate
from tests.benchmarks.harness import analyse, seconds
frame = simulate('M2', 'R2', n=1000, p=2000).frame
analyse(frame)
print(seconds(lambda: analyse(frame)))
"
python_seconds <- function() {
  as.numeric(system2(Sys.getenv("RETICULATE_PYTHON"), c("-c", shQuote(in_python)), stdout = TRUE))
}

frame <- aipw_simulate("M2", "R2", n = 1000, p = 2000)$frame
r_seconds <- function() {
  fit <- function() aipw(y ~ ., frame, indicator = "responded", progress = FALSE)
  system.time(format(summary(fit())))[["elapsed"]]
}

invisible(r_seconds())
rounds <- replicate(7L, c(python_seconds(), r_seconds()))
cat(apply(rounds, 1L, median), "\n")
