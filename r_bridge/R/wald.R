# The joint test of several hypotheses, which Python finds from the stored fit.

wald_test <- function(x, ...) UseMethod("wald_test")

wald_test.aipw <- function(x, r_matrix = NULL, ...) {
  refuse_extra_arguments(...)
  is_pair <- is.list(r_matrix) && !is.data.frame(r_matrix) && length(r_matrix) == 2L
  contrasts <- if (is_pair) r_matrix[[1L]] else r_matrix
  ask_about(
    x, "wald_test",
    r_matrix = if (!is.null(contrasts)) contrast_rows(contrasts, names(x$params)),
    targets = if (is_pair) unname(r_matrix[[2L]])
  )
}
