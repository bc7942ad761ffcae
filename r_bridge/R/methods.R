# The fit, and the methods that R's models share.

new_aipw <- function(described) {
  dimnames(described$cov_params) <- rep(list(names(described$params)), 2L)
  described$formula <- parsed_formula(described$formula)
  structure(described, class = "aipw")
}

# Builds the formula without evaluating any of it: the text may come from a file.
parsed_formula <- function(text) {
  parsed <- tryCatch(str2lang(text), error = function(cause) NULL)
  if (is_call_to(parsed, "~")) {
    structure(parsed, class = "formula", .Environment = globalenv())
  }
}

call_method <- function(fit, name, ...) {
  ask_about(fit, "method", name = name, ...)
}

print.aipw <- function(x, ...) {
  n_notes <- length(x$notes)
  notes <- if (n_notes) paste(";", n_notes, ngettext(n_notes, "note", "notes"), "in summary()")
  rows <- prettyNum(x$nobs, big.mark = ",")
  origin <- paste0("By method \"", x$method, "\", from ", rows, " rows", notes)
  writeLines(c(x[["question"]], x$estimate_lines, origin))
  invisible(x)
}

summary.aipw <- function(object, alpha = 0.05, ...) {
  refuse_extra_arguments(...)
  coefficients <- cbind(object$params, object$bse, object$tvalues, object$pvalues)
  colnames(coefficients) <- c("Estimate", "Std. Error", "t value", "Pr(>|t|)")
  parts <- list(coefficients = coefficients, notes = object$notes, alpha = alpha, fit = object)
  parts$text <- if (identical(alpha, 0.05)) object$summary else summary_text(parts, "text")
  structure(parts, class = "summary.aipw")
}

summary_text <- function(summary, style) {
  ask_about(summary$fit, "summary", alpha = summary$alpha, style = style)
}

format.summary.aipw <- function(x, style = c("text", "html", "latex", "csv"), ...) {
  refuse_extra_arguments(...)
  style <- match.arg(style)
  if (style == "text") x$text else summary_text(x, style)
}

print.summary.aipw <- function(x, ...) {
  writeLines(x$text)
  invisible(x)
}

coef.aipw <- function(object, ...) {
  object$params
}

vcov.aipw <- function(object, ...) {
  object$cov_params
}

nobs.aipw <- function(object, ...) {
  object$nobs
}

df.residual.aipw <- function(object, ...) {
  object$df_resid
}

confint.aipw <- function(object, parm = NULL, level = 0.95, ...) {
  refuse_extra_arguments(...)
  limits <- as.matrix(estimate_table(object, level)[c("conf.low", "conf.high")])
  tails <- format(50 * (1 + c(-level, level)), trim = TRUE, scientific = FALSE, digits = 3L)
  dimnames(limits) <- list(names(object$params), paste(tails, "%"))
  if (is.null(parm)) {
    return(limits)
  }
  if (anyNA(names(object$params[parm]))) {
    refuse("parm is ", quoted(parm), ". The estimates are ", quoted(names(object$params)), ".")
  }
  limits[parm, , drop = FALSE]
}

require_level <- function(level) {
  if (!is.numeric(level) || length(level) != 1L || !isTRUE(level > 0 && level < 1)) {
    refuse("The confidence level is ", toString(level), ". It must lie between 0 and 1.")
  }
}

estimate_table <- function(fit, level) {
  require_level(level)
  is_current <- "outcome" %in% names(fit$tidy) # a fit that an older release kept has fewer columns
  if (level == 0.95 && is_current) fit$tidy else call_method(fit, "tidy", alpha = 1 - level)
}

units.aipw <- function(x) {
  x$units
}

fitted.aipw <- function(object, ...) {
  refuse_extra_arguments(...)
  unit_values(object, "fitted")
}

weights.aipw <- function(object, ...) {
  refuse_extra_arguments(...)
  unit_values(object, "weight")
}

residuals.aipw <- function(object, ..., type = "response") {
  refuse_extra_arguments(...)
  require_response_type(type)
  by_outcome(object$resid, row.names(object$units))
}

unit_values <- function(fit, quantity) {
  outcomes <- names(fit$resid)
  columns <- if (length(outcomes) == 1L) quantity else paste(quantity, outcomes, sep = "_")
  by_outcome(stats::setNames(fit$units[columns], outcomes), row.names(fit$units))
}

# A named vector for one outcome and a matrix for several, as lm() gives.
by_outcome <- function(columns, rows) {
  if (length(columns) == 1L) {
    return(stats::setNames(columns[[1L]], rows))
  }
  matrix(unlist(columns), ncol = length(columns), dimnames = list(rows, names(columns)))
}

require_response_type <- function(type) {
  if (!identical(type, "response")) {
    refuse("type is ", quoted(type), ". Only \"response\", the outcome's own scale, is available.")
  }
}

predict.aipw <- function(object, newdata = NULL, ..., type = "response") {
  refuse_extra_arguments(...)
  require_response_type(type)
  if (is.null(newdata)) {
    return(by_outcome(ask_about(object, "predict"), row.names(object$units)))
  }
  if (is_survey_design(newdata)) {
    newdata <- rows_of(newdata)
  }
  rows <- if (has_named_columns(newdata)) {
    plain_frame(with_terms_for_prediction(newdata, object))
  } else {
    plain_array(newdata, "newdata")
  }
  by_outcome(ask_about(object, "predict", new_data = rows), rownames(newdata))
}

formula.aipw <- function(x, ...) {
  if (is.null(x$formula)) {
    refuse("This fit has no R formula: it was made from arrays, or with Python's own syntax.")
  }
  x$formula
}

update.aipw <- function(object, formula. = NULL, ..., # nolint: object_name_linter.
                        evaluate = TRUE) {
  call <- object$call
  if (is.null(call)) {
    refuse("This fit was loaded or made in Python, so it has no call to update. Call aipw().")
  }
  if (!is.null(formula.)) {
    call$formula <- updated_formula(formula.aipw(object), as_formula(formula., parent.frame()))
  }
  changes <- match.call(expand.dots = FALSE)$...
  if (length(changes) && (is.null(names(changes)) || !all(nzchar(names(changes))))) {
    refuse("Name each argument to change, as in update(fit, method = \"paper\").")
  }
  call <- as.call(c(as.list(call)[!names(call) %in% names(changes)], changes))
  if (evaluate) eval(call, parent.frame()) else call
}

# stats::update.formula() cannot keep a `.` that stands for the data's columns.
updated_formula <- function(old, new) {
  fill <- function(side, previous) do.call(substitute, list(side, list(. = previous)))
  if (length(new) == 3L) {
    old[[2L]] <- fill(new[[2L]], old[[2L]])
  }
  old[[3L]] <- fill(new[[length(new)]], old[[3L]])
  old
}
