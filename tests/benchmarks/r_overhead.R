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
  python <- Sys.getenv("RETICULATE_PYTHON")
  as.numeric(system2(python, c("-c", shQuote(in_python)), stdout = TRUE))
}

frame <- aipw_simulate("M2", "R2", n = 1000, p = 2000)$frame
in_r <- quote(format(summary(
  aipw(y ~ ., frame, indicator = "responded", progress = FALSE)
)))
r_seconds <- function() {
  system.time(eval(in_r))[["elapsed"]]
}

invisible(r_seconds())
rounds <- replicate(7L, c(python_seconds(), r_seconds()))
cat(apply(rounds, 1L, median), "\n")
