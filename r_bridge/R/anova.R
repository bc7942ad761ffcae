# Wald tests of a regression's terms. With no likelihood, there are no sums of squares to split.

anova.aipw_estimates <- function(object, ..., test = "F") {
  others <- list(...)
  if (!all(vapply(others, inherits, NA, "aipw_estimates")) || length(others) > 1L) {
    refuse_extra_arguments(...)
  }
  if (!identical(test, "F")) {
    refuse("test is ", quoted(test), ". Only \"F\", for Wald's test, is available.")
  }
  if (length(others)) tests_between(object, others[[1L]]) else tests_of_terms(object)
}

# Type II: a term's test ignores the interactions that contain it, so no contrasts can change it.
tests_of_terms <- function(x) {
  terms <- model_of(x)$terms
  term_of <- attr(new_matrix(x, model_of(x)$data[0L, , drop = FALSE]), "assign")
  has <- attr(terms, "factors") > 0L
  labels <- attr(terms, "term.labels")
  tested <- lapply(seq_along(labels), function(k) {
    containing <- setdiff(which(colSums(has[has[, k], , drop = FALSE]) == sum(has[, k])), k)
    list(own = term_of == k, ignored = term_of %in% containing)
  })
  wald_table(x, stats::setNames(tested, labels), "Wald tests of each term (type II)")
}

tests_between <- function(one, other) {
  models <- list(one, other)
  models <- models[order(vapply(models, function(x) ncol(fitted_matrix(x)), 1L))]
  small <- fitted_matrix(models[[1L]])
  large <- fitted_matrix(models[[2L]])
  is_added <- !colnames(large) %in% colnames(small)
  is_nested <- any(is_added) && all(colnames(small) %in% colnames(large)) &&
    isTRUE(all.equal(small, large[, colnames(small), drop = FALSE]))
  links <- lapply(models, function(x) model_of(x)$family$link)
  is_alike <- identical(one$key, other$key) && identical(links[[1L]], links[[2L]])
  if (!is_nested || !is_alike) {
    refuse(
      "anova() compares two regressions of one fit and family, on the same rows, where one adds ",
      "terms to the other. For any other hypothesis, use t_test()."
    )
  }
  tested <- list(`added terms` = list(own = is_added, ignored = FALSE))
  wald_table(models[[2L]], tested, paste("Wald test of", toString(colnames(large)[is_added])))
}

wald_table <- function(x, tested, heading) {
  places <- coefficient_places(x)
  cells <- expand.grid(term = seq_along(tested), group = seq_len(ncol(places)))
  tests <- vapply(seq_len(nrow(cells)), function(k) {
    columns <- tested[[cells$term[k]]]
    kept <- lapply(columns, function(is_in) stats::na.omit(places[is_in, cells$group[k]]))
    f_test(x, kept$own, kept$ignored)
  }, c(Df = 0, Den.Df = 0, F = 0, `Pr(>F)` = 0))
  prefixes <- if (ncol(places) > 1L) paste0(colnames(places), ": ")[cells$group]
  table <- data.frame(t(tests), check.names = FALSE)
  row.names(table) <- paste0(prefixes, names(tested)[cells$term])
  structure(table, heading = paste0(heading, "\n"), class = c("anova", "data.frame"))
}

# What `own` adds to the chi-square of the `ignored` coefficients, for each of its own.
f_test <- function(x, own, ignored) {
  df <- min(x$tidy$df[c(own, ignored)], Inf)
  if (length(own) == 0L || df == 0) {
    return(c(length(own), NA, NA, NA))
  }
  statistic <- (chi_square(x, c(own, ignored)) - chi_square(x, ignored)) / length(own)
  c(length(own), df, statistic, stats::pf(statistic, length(own), df, lower.tail = FALSE))
}

# NA where the covariance is singular, as with more coefficients than clusters.
chi_square <- function(x, places) {
  z <- x$params[places] / x$bse[places]
  if (length(z) == 0L || !all(is.finite(z))) {
    return(if (length(z)) NA else 0)
  }
  sum(z * qr.coef(qr(stats::cov2cor(x$cov_params[places, places, drop = FALSE]), tol = 1e-10), z))
}
