# The tidiers, with broom's argument and column names.

# mice passes `effects` and `parametric` to every model, and modelsummary `vcov` and `coef_rename`.
tidy.aipw <- function(x, conf.int = TRUE, conf.level = 0.95, ..., # nolint: object_name_linter.
                      exponentiate = FALSE, effects = NULL, parametric = NULL,
                      vcov = NULL, coef_rename = NULL) {
  if (!is_for_modelsummary()) refuse_extra_arguments(...)
  refuse_other_covariance(vcov)
  table <- estimate_table(x, conf.level)
  limits <- c("conf.low", "conf.high")
  if (is_ratio(x) && isTRUE(parametric) && !exponentiate) {
    table <- logarithms_of(table)
  }
  if (exponentiate && !is_ratio(x)) {
    table[c("estimate", limits)] <- exp(table[c("estimate", limits)])
  }
  if (conf.int) table else table[setdiff(names(table), limits)]
}

# It also hands on the options of its tables, and would hide a refusal's words.
is_for_modelsummary <- function() {
  "modelsummary" %in% calling_packages()
}

refuse_other_covariance <- function(vcov) {
  if (!is.null(vcov)) {
    refuse("vcov cannot be replaced. Leave it out, and give aipw() any clusters or survey design.")
  }
}

# data.frame() passes `optional` and `stringsAsFactors` to everything that it converts.
as.data.frame.aipw <- function(x, row.names = NULL, # nolint: object_name_linter.
                               optional = FALSE, ...,
                               stringsAsFactors = FALSE) { # nolint: object_name_linter.
  as.data.frame(tidy.aipw(x, ...), row.names = row.names)
}

# modelsummary passes `gof_map`, and needs one row however many outcomes and arms there are.
glance.aipw <- function(x, ..., gof_map = NULL) {
  if (!is_for_modelsummary()) refuse_extra_arguments(...)
  if (missing(gof_map) && !is_for_modelsummary()) x$glance else in_one_row(x, x)
}

glance.aipw_estimates <- function(x, ..., gof_map = NULL) {
  if (!is_for_modelsummary()) refuse_extra_arguments(...)
  in_one_row(x, counts_of(x))
}

in_one_row <- function(x, counts) {
  data.frame(
    method = counts$method, nobs = counts$nobs, n.respondents = counts$n_respondents,
    df.residual = stats::df.residual(x)
  )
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
