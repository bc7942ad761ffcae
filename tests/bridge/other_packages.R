# Checks the installed R package with modelsummary and marginaleffects. It stops at a failure.
library(aipwsparse)
library(testthat)

data(api, package = "survey")
schools <- transform(apistrat, high = 1 * (api00 > 650))
design <- survey::svydesign(~1, strata = ~stype, weights = ~pw, data = schools)
trial <- aipw(high ~ meals, schools, treatment = "awards")
odds <- effects(trial, scale = "odds_ratio")
formula <- ~ stype * splines::ns(meals, 2) + log(enroll)
slopes <- regress(aipw(api00 ~ meals, design), formula)

test_that("modelsummary shows each object's own limits, and its rows", {
  for (one in list(trial, effects(trial), odds, total(trial), slopes)) {
    table <- modelsummary::modelsummary(one, "data.frame", fmt = 6, statistic = "conf.low")
    shown <- table[["(1)"]]
    low <- gsub("[()]", "", shown[table$statistic == "conf.low"])
    expect_equal(as.numeric(low), tidy(one)$conf.low, tolerance = 1e-4)
    expect_identical(shown[table$term == "Num.Obs."], "200")
  }
  panels <- list(a = list(trial, odds), b = list(slopes, slopes))
  expect_s3_class(modelsummary::modelsummary(panels, "data.frame", shape = "rbind"), "data.frame")
})

test_that("a ratio is not exponentiated, or tested against 0", {
  expect_error(modelsummary::modelsummary(list(slopes, odds), exponentiate = TRUE), "already")
  expect_error(marginaleffects::hypotheses(odds), "ratios as differences")
})

test_that("marginaleffects gives what it gives for lm() with the same covariance", {
  model <- lm(update(formula, api00 ~ .), schools, weights = pw)
  for (average in c(marginaleffects::avg_slopes, marginaleffects::avg_predictions)) {
    found <- average(slopes, wts = TRUE)
    expected <- average(model, wts = TRUE, vcov = unname(vcov(slopes)))
    expect_equal(found$estimate, expected$estimate, tolerance = 1e-6)
    expect_equal(found$std.error, expected$std.error, tolerance = 1e-3)
    expect_warning(average(slopes), "wts = TRUE")
  }
})
