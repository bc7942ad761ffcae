# Totals, quantiles, ratios, coefficients and effects. Python finds each from the stored fit.

total <- function(x, ...) UseMethod("total")

ratio <- function(x, ...) UseMethod("ratio")

regress <- function(x, ...) UseMethod("regress")

total.aipw <- function(x, ...) {
  refuse_extra_arguments(...)
  new_estimates(x, "total")
}

quantile.aipw <- function(x, probs = 0.5, ..., q = probs) {
  refuse_extra_arguments(...)
  new_estimates(x, "quantile", q = unname(q))
}

ratio.aipw <- function(x, numerator, denominator, ...) {
  refuse_extra_arguments(...)
  new_estimates(x, "ratio", numerator = named_by(numerator), denominator = named_by(denominator))
}

# The outcomes that a formula such as ~y1 + y2 names, as in svyratio().
named_by <- function(x) {
  if (!inherits(x, "formula")) {
    return(unname(x))
  }
  if (length(x) == 3L) {
    refuse("ratio() takes one-sided formulas, as in ratio(fit, ~y1, ~y2).")
  }
  unname(vapply(outcomes_of(x[[2L]]), label_of, ""))
}

effects.aipw <- function(object, baseline = NULL, scale = "difference", ...,
                         dropouts = "at_random", quantile = NULL) {
  refuse_extra_arguments(...)
  new_estimates(
    object, "effects",
    baseline = unname(baseline), scale = scale, dropouts = dropouts, quantile = unname(quantile)
  )
}

effects.aipw_estimates <- function(object, baseline = NULL, scale = "difference", ...) {
  refuse_extra_arguments(...)
  found <- new_estimates(object, "effects", baseline = unname(baseline), scale = scale)
  found$parent <- object["regression"]
  found$parent$derive <- object$derive
  found
}

regress.aipw <- function(x, formula, data = NULL, family = "gaussian", ...) {
  refuse_extra_arguments(...)
  formula <- as_formula(formula, parent.frame())
  tables <- regression_tables(x, data)
  if (length(formula) == 3L || is.null(tables[[1L]])) {
    refuse("regress() takes a one-sided formula and the fit's data, as in regress(fit, ~age, d).")
  }
  as_rows <- function(table) one_row_each(rows_of(table), x[["subject"]])
  copies <- lapply(imputed_tables(tables[[1L]]), as_rows)
  tables[[1L]] <- if (length(copies)) copies[[1L]] else tables[[1L]]
  tables <- structure(lapply(tables, as_rows), copies = copies)
  given <- regression_arguments(x, formula, tables)
  family <- family_name(family)
  found <- new_estimates(x, "regress", formula = given$formula, data = given$data, family = family)
  found$regression <- regression_model(x, formula, tables, given$formula, family)
  found
}

# The data, and then any population. The fit has those that are not given.
regression_tables <- function(fit, data) {
  is_table <- function(x) is.list(x) || is.matrix(x)
  is_pair <- is.list(data) && !is.object(data) && all(vapply(data, is_table, NA))
  is_imputed <- is.null(fit[["population"]]) && !"population" %in% names(data) && is_pair &&
    ask_about(fit, "count_copies") > 0L
  if (!is_pair || is_imputed) {
    own <- Find(Negate(is.null), list(data, fit[["copies"]], fit[["data"]]))
    return(c(list(own), if (!is.null(fit[["population"]])) list(fit[["population"]])))
  }
  unname(data[order(seq_along(data) %in% match("population", names(data)))])
}

# As glm() takes it: a name, a function or its result.
family_name <- function(family) {
  if (is.function(family)) {
    family <- family()
  }
  if (!inherits(family, "family")) {
    return(family)
  }
  name <- sub("^quasi", "", family$family)
  if (!family$link %in% c(gaussian = "identity", binomial = "logit", poisson = "log")[name]) {
    refuse(
      "The link is ", quoted(family$link), ". Use gaussian(), binomial() or poisson() as they are."
    )
  }
  name
}

new_estimates <- function(fit, name, ...) {
  source <- list(key = fit[["key"]], stored = fit$stored)
  source$derive <- list(name = name, arguments = list(...), of = fit[["derive"]])
  described <- ask_about(source, "describe_estimates")
  dimnames(described$cov_params) <- rep(list(names(described$params)), 2L)
  structure(c(described, source), class = "aipw_estimates")
}

print.aipw_estimates <- function(x, ...) {
  writeLines(x$summary)
  invisible(x)
}

nobs.aipw_estimates <- function(object, ...) {
  counts_of(object)$nobs
}

# They are the fit's, less any rows that a regression left out.
counts_of <- function(x) {
  first <- x$derive
  while (!is.null(first[["of"]])) {
    first <- first[["of"]]
  }
  given <- if (first$name == "regress") first$arguments
  ask_about(x[c("key", "stored")], "count_rows", formula = given$formula, tables = given$data)
}

df.residual.aipw_estimates <- function(object, ...) {
  df <- object$tidy$df
  if (any(df > 0)) min(df[df > 0]) else 0
}
