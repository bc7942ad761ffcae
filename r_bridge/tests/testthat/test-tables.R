data <- transform(people(240L), arm = c("a", "b"))
data$sick <- 1 * (data$y > 4)
trial <- aipw(sick ~ x + z, data, treatment = "arm", randomized = TRUE)
odds <- effects(trial, scale = "odds_ratio")

# Runs `code` inside a function that seems to be another package's, and has these variables.
called_by <- function(package, code, ...) {
  home <- structure(list2env(list(.packageName = package)), name = package)
  caller <- eval(quote(function(code, ...) {
    list2env(list(...), environment())
    code
  }), home)
  caller(code, ...)
}

test_that("mice pools a ratio on the log scale, and a difference on its own", {
  medians <- effects(aipw(I(y + 5) ~ x, data, treatment = "arm"), scale = "ratio", quantile = 0.5)
  for (one in list(odds, effects(trial, scale = "ratio"), medians)) {
    pooled <- summary(mice::pool(list(one, one)))
    expect_match(as.character(pooled$term), "^log\\(")
    expect_equal(exp(pooled$estimate), unname(coef(one)))
    expect_equal(pooled$statistic, tidy(one)$statistic)
    expect_identical(tidy(one, exponentiate = TRUE), tidy(one))
  }
  difference <- effects(trial)
  expect_equal(summary(mice::pool(list(difference, difference)))$estimate, unname(coef(difference)))
})

test_that("a ratio's covariance is kept from packages that would test it against 0", {
  expect_refusal(called_by("mitools", lapply(list(odds), vcov)), "mitools would treat these ratios")
  expect_equal(c(vcov(odds)), tidy(odds)$std.error^2)
  expect_identical(called_by("lmtest", vcov(effects(trial))), vcov(effects(trial)))
})

test_that("modelsummary may exponentiate any model but a ratio", {
  tabulated <- function(exponentiate) {
    called_by(
      "modelsummary", tidy_custom.aipw_estimates(odds),
      models = list(trial, odds), exponentiate = exponentiate
    )
  }
  expect_refusal(tabulated(TRUE), "ratios already")
  expect_refusal(tabulated(list(FALSE, TRUE)), "ratios already")
  expect_null(tabulated(c(TRUE, FALSE)))
})

test_that("modelsummary's arguments are borne, and misspelled ones are not", {
  for (one in list(trial, odds, total(trial))) {
    expect_identical(tidy(one, vcov = NULL, coef_rename = FALSE), tidy(one))
    expect_identical(called_by("modelsummary", tidy(one, width = 1)), tidy(one))
    expect_equal(glance(one, gof_map = NULL)[c("nobs", "n.respondents")],
      data.frame(nobs = 240, n.respondents = sum(!is.na(data$y)))
    )
    expect_refusal(tidy(one, conf.levl = 0.9), "no argument 'conf.levl'")
    expect_refusal(glance(one, gof = NULL), "no argument 'gof'")
    expect_refusal(tidy(one, vcov = diag(2L)), "vcov cannot be replaced")
  }
  expect_identical(nrow(glance(trial)), 2L)
})

test_that("a regression counts only the rows that it used, whoever coded it", {
  data$x[1:9] <- NA
  fit <- aipw(y ~ z, data)
  for (formula in list(~x, ~ np.abs(x))) {
    found <- suppressWarnings(regress(fit, formula))
    expect_equal(nobs(found), 231)
    expect_equal(glance(found)$n.respondents, sum(!is.na(data$y[-(1:9)])))
  }
})
