# The tidiers, with broom's argument and column names.

tidy.aipw <- function(x, conf.int = TRUE, conf.level = 0.95, ...) { # nolint: object_name_linter.
  refuse_extra_arguments(...)
  table <- estimate_table(x, conf.level)
  if (conf.int) table else table[setdiff(names(table), c("conf.low", "conf.high"))]
}

glance.aipw <- function(x, ...) {
  refuse_extra_arguments(...)
  x$glance
}

augment.aipw <- function(x, data = x$data, newdata = NULL, ...) {
  refuse_extra_arguments(...)
  if (!is.null(newdata)) {
    return(with_dotted(newdata, outcome_columns(predict.aipw(x, newdata), "fitted")))
  }
  if (is.null(data)) {
    data <- x$units[0L]
  }
  if (NROW(data) != nrow(x$units)) {
    refuse("data has ", NROW(data), " rows, but the fit has ", nrow(x$units), ". Use newdata.")
  }
  with_dotted(data, c(x$units, outcome_columns(residuals.aipw(x), "resid")))
}

outcome_columns <- function(values, quantity) {
  names <- if (is.matrix(values)) paste(quantity, colnames(values), sep = "_") else quantity
  stats::setNames(as.data.frame(unname(values)), names)
}

with_dotted <- function(data, columns) {
  if (!is.data.frame(data)) {
    data <- as_frame(data)
  }
  data[paste0(".", names(columns))] <- as.list(columns)
  data
}
