# Lets marginaleffects read a regression, which it does partly through insight.

.onLoad <- function(libname, pkgname) {
  announce_to_marginaleffects()
}

announce_to_marginaleffects <- function() {
  known <- getOption("marginaleffects_model_classes")
  options(marginaleffects_model_classes = union(known, "aipw_estimates"))
}

# Without a left side, insight would take a lone regressor for the outcome.
formula.aipw_estimates <- function(x, ...) {
  right <- stats::formula(model_of(x)$terms)
  stats::as.formula(call("~", quote(.outcome), right[[length(right)]]), environment(right))
}

# nolint start: object_name_linter.
get_data.aipw_estimates <- function(x, ...) {
  if (!is.null(x[["regression"]])) target_rows(x)
}

find_weights.aipw_estimates <- function(x, ...) {
  "(weights)"
}

get_coef.aipw_estimates <- function(model, ...) {
  model$params
}

set_coef.aipw_estimates <- function(model, coefs, ...) {
  model$params[] <- coefs
  model
}

get_vcov.aipw_estimates <- function(model, vcov = NULL, ...) {
  warn_of_unweighted_average(model)
  if (isFALSE(vcov) || is.matrix(vcov)) {
    return(if (is.matrix(vcov)) vcov)
  }
  refuse_other_covariance(if (!isTRUE(vcov)) vcov)
  stats::vcov(model)
}

get_predict.aipw_estimates <- function(model, newdata, type = "response", ...) {
  type <- if (is.null(type)) "response" else type
  values <- as.matrix(suppressWarnings(stats::predict(model, newdata, type = type)))
  rows <- if (is.null(newdata[["rowid"]])) seq_len(nrow(newdata)) else newdata[["rowid"]]
  table <- data.frame(rowid = rows, estimate = c(values))
  if (ncol(values) > 1L) {
    table$group <- factor(rep(colnames(values), each = nrow(values)), colnames(values))
  }
  table
}
# nolint end

# As marginaleffects does for svyglm(). It passes neither `wts` nor `by` to other packages' methods.
warn_of_unweighted_average <- function(x) {
  is_plain_average <- isFALSE(dynGet("wts", NULL)) && !isFALSE(dynGet("by", FALSE))
  if (is_plain_average && length(unique(get_data.aipw_estimates(x)[["(weights)"]])) > 1L) {
    warn("This average ignores the fit's weights. To describe the population, pass wts = TRUE.")
  }
}
