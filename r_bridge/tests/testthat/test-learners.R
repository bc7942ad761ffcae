by_glm <- function(family) {
  function(x, y, weights) {
    slopes <- stats::glm.fit(cbind(1, x), y, weights, family = family)$coefficients
    function(new) family$linkinv(cbind(1, new) %*% slopes)
  }
}
learned <- function(...) aipw(Ozone ~ Temp + Wind, airquality, learners = list(...))

test_that("method glm is ANCOVA in a trial", {
  fit <- aipw(len ~ dose, ToothGrowth, treatment = supp, randomized = TRUE, method = "glm")
  expect_equal(coef(effects(fit))[[1L]], coef(lm(len ~ supp + dose, ToothGrowth))[["suppVC"]])
})

test_that("an R function is cross-fitted, and predicts after Python has forgotten the fit", {
  fit <- learned(outcome = by_glm(gaussian()), response = by_glm(quasibinomial()))
  new <- data.frame(Temp = c(80, 90), Wind = 9)
  before <- predict(fit, new)
  expect_equal(before, predict(lm(Ozone ~ Temp + Wind, airquality), new), tolerance = 0.02)
  for (method in c("cc", "ps")) aipw(Ozone ~ Temp, airquality, method = method)
  expect_identical(predict(fit, new), before)
  aipw_save(fit, path <- tempfile(fileext = ".aipw"))
  expect_identical(coef(aipw_load(path)), coef(fit))
  expect_error(predict(aipw_load(path), new), "lacks its fitted", class = "aipw_input_error")
})

test_that("a learner's errors and warnings come back with their words", {
  expect_error(
    learned(outcome = function(x, y, weights) stop("no memory")),
    "outcome learner .* to Ozone.*no memory",
    class = "aipw_input_error"
  )
  expect_error(learned(outcome = function(x, y, weights) 1), "must return a function")
  constant <- function(value) function(x, y, weights) function(new) rep(value, nrow(new))
  expect_error(learned(response = constant(NA_real_)), "missing or infinite")
  expect_error(learned(response = constant("a")), "class character")
  expect_error(learned(outcome = "lm"), "must be a list", class = "aipw_input_error")
  expect_error(learned(weights = constant(1)), "names", class = "aipw_input_error")
  expect_warning(
    learned(outcome = function(x, y, weights) {
      warning("slow")
      constant(40)()
    }),
    "A learner warned: slow"
  )
})
