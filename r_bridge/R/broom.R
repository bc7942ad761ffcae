# The tidiers, with broom's argument and column names.

# mice passes `effects` and `parametric` to every model. Here they have nothing to choose between.
tidy.aipw <- function(x, conf.int = TRUE, conf.level = 0.95, ..., # nolint: object_name_linter.
                      exponentiate = FALSE, effects = NULL, parametric = NULL) {
  refuse_extra_arguments(...)
  table <- estimate_table(x, conf.level)
  limits <- c("conf.low", "conf.high")
  if (exponentiate) {
    table[c("estimate", limits)] <- exp(table[c("estimate", limits)])
  }
  if (conf.int) table else table[setdiff(names(table), limits)]
}

# data.frame() passes `optional` and `stringsAsFactors` to everything that it converts.
as.data.frame.aipw <- function(x, row.names = NULL, # nolint: object_name_linter.
                               optional = FALSE, ...,
                               stringsAsFactors = FALSE) { # nolint: object_name_linter.
  as.data.frame(tidy.aipw(x, ...), row.names = row.names)
}

glance.aipw <- function(x, ...) {
  refuse_extra_arguments(...)
  x$glance
}

augment.aipw <- function(x, data = x$data, newdata = NULL, ...,
                         type.predict = "response") { # nolint: object_name_linter.
  refuse_extra_arguments(...)
  require_response_type(type.predict)
  if (!is.null(newdata)) {
    return(with_dotted(newdata, outcome_columns(predict.aipw(x, newdata), "fitted")))
  }
  if (is.null(data)) {
    data <- x$units[0L]
  }
  if (is_survey_design(data)) {
    data <- rows_of(data)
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
    data <- if (is_survey_design(data)) rows_of(data) else as_frame(data)
  }
  data[paste0(".", names(columns))] <- as.list(columns)
  data
}
