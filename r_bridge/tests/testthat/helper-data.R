people <- function(n = 120L) {
  set.seed(1)
  data <- data.frame(
    x = runif(n, 1, 3), z = rnorm(n), g = factor(sample(c("a", "b", "c"), n, TRUE))
  )
  data$y <- 2 * data$x + data$z + (data$g == "b") + rnorm(n)
  data$y[runif(n) > plogis(1 + data$z / 2)] <- NA
  data
}

# The same numbers, to within rounding.
expect_same_fit <- function(fit, other) {
  testthat::expect_equal(unname(coef(fit)), unname(coef(other)), tolerance = 1e-10)
  testthat::expect_equal(unname(vcov(fit)), unname(vcov(other)), tolerance = 1e-10)
}

expect_refusal <- function(code, words) {
  testthat::expect_error(code, words, fixed = TRUE, class = "aipw_input_error")
}

terms_of <- function(fit) {
  importance(fit)$term
}
