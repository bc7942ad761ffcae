# The results' own methods. Each is computed by Python from the stored fit.

t_test <- function(x, ...) UseMethod("t_test")

importance <- function(x, ...) UseMethod("importance")

roles <- function(x, ...) UseMethod("roles")

balance <- function(x, ...) UseMethod("balance")

characteristics <- function(x, ...) UseMethod("characteristics")

compare <- function(x, ...) UseMethod("compare")

sensitivity <- function(x, ...) UseMethod("sensitivity")

confounding <- function(x, ...) UseMethod("confounding")

report <- function(x, ...) UseMethod("report")

t_test.aipw <- function(x, r_matrix, cov_p = NULL, use_t = NULL, ...) {
  refuse_extra_arguments(...)
  is_pair <- is.list(r_matrix) && !is.data.frame(r_matrix) && length(r_matrix) == 2L
  contrasts <- if (is_pair) r_matrix[[1L]] else r_matrix
  tests <- ask_about(
    x, "t_test",
    r_matrix = contrast_rows(contrasts, names(x$params)),
    targets = if (is_pair) unname(r_matrix[[2L]]),
    cov_p = unname(cov_p),
    use_t = use_t
  )
  labels <- if (is.character(contrasts)) names(contrasts) else rownames(contrasts)
  if (length(labels) == nrow(tests)) {
    row.names(tests) <- make.unique(ifelse(nzchar(labels), labels, seq_along(labels)))
  }
  tests
}

# Named weights are matched to the estimates by name, never by position.
contrast_rows <- function(contrasts, labels) {
  if (is.character(contrasts)) {
    return(unname(contrasts))
  }
  rows <- if (is.null(dim(contrasts))) t(contrasts) else as.matrix(contrasts)
  if (is.null(colnames(rows))) {
    return(unname(rows))
  }
  if (!all(colnames(rows) %in% labels) || anyDuplicated(colnames(rows))) {
    refuse("r_matrix names ", quoted(colnames(rows)), ". The estimates are ", quoted(labels), ".")
  }
  full <- matrix(0, nrow(rows), length(labels))
  full[, match(colnames(rows), labels)] <- rows
  full
}

importance.aipw <- function(x, ...) {
  refuse_extra_arguments(...)
  call_method(x, "importance")
}

roles.aipw <- function(x, ...) {
  refuse_extra_arguments(...)
  call_method(x, "roles")
}

balance.aipw <- function(x, ...) {
  refuse_extra_arguments(...)
  call_method(x, "balance")
}

characteristics.aipw <- function(x, ...) {
  refuse_extra_arguments(...)
  call_method(x, "characteristics")
}

compare.aipw <- function(x, alpha = 0.05, ...) {
  refuse_extra_arguments(...)
  call_method(x, "compare", alpha = alpha)
}

sensitivity.aipw <- function(x, shifts = NULL, reference = NULL, alpha = 0.05, ..., arm = NULL) {
  refuse_extra_arguments(...)
  reference <- in_label_order(reference, names(x$params))
  call_method(
    x, "sensitivity",
    shifts = unname(shifts), reference = reference, alpha = alpha, arm = unname(as.vector(arm))
  )
}

confounding.aipw <- function(x, ..., like = NULL, strength = NULL, reference = NULL, alpha = 0.05) {
  refuse_extra_arguments(...)
  reference <- in_label_order(reference, names(x$params))
  call_method(
    x, "confounding",
    like = unname(like), strength = unname(strength), reference = reference, alpha = alpha
  )
}

report.aipw <- function(x, path, reference = NULL, ..., quantiles = c(0.25, 0.5, 0.75)) {
  refuse_extra_arguments(...)
  reference <- in_label_order(reference, names(x$params))
  call_method(x, "report", path = file_path(path), reference = reference, quantiles = quantiles)
  invisible(path)
}

in_label_order <- function(values, labels) {
  unname(if (setequal(names(values), labels)) values[labels] else values)
}

aipw_save <- function(x, path) {
  if (!inherits(x, "aipw")) {
    refuse("x has class ", quoted(class(x)[1L]), ". Pass a fit made by aipw().")
  }
  call_method(x, "save", path = file_path(path))
  if (length(x$r_terms)) {
    warn(
      "The file holds no R code, so predict() on the loaded fit will need columns named ",
      quoted(names(x$r_terms)), ". Use saveRDS() to keep these terms."
    )
  }
  invisible(path)
}

aipw_load <- function(path) {
  new_aipw(ask_python("load", path = file_path(path)))
}

# R and Python disagree about `~` on Windows.
file_path <- function(path) {
  if (!is.character(path) || length(path) != 1L || is.na(path)) {
    refuse("path must be the name of one file.")
  }
  path.expand(unname(path))
}
