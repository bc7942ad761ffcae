air <- transform(airquality, late = as.integer(Month > 7))

imputed_air <- function() {
  testthat::skip_if_not_installed("mice")
  mice::mice(air, m = 4L, maxit = 2L, seed = 1L, printFlag = FALSE)
}

test_that("pooling agrees with mice, degrees of freedom included", {
  imputed <- imputed_air()
  each <- lapply(mice::complete(imputed, "all"), function(data) tidy(aipw(Ozone ~ Temp, data)))
  each <- do.call(rbind, each)
  wanted <- mice::pool.scalar(each$estimate, each$std.error^2, n = 153L, k = 1L)
  found <- tidy(aipw(Ozone ~ Temp, imputed))
  expect_equal(c(found$estimate, found$std.error^2, found$df), c(wanted$qbar, wanted$t, wanted$df))
})

test_that("every form of imputations gives one fit, and regress() reads them all", {
  skip_if_not_installed("mitools")
  skip_if_not_installed("survey")
  imputed <- imputed_air()
  tables <- mice::complete(imputed, "all")
  listed <- mitools::imputationList(tables)
  fit <- aipw(Ozone ~ Temp + poly(Solar.R, 2), imputed)
  for (data in list(tables, listed, survey::svydesign(~1, weights = ~1, data = listed))) {
    expect_same_fit(aipw(Ozone ~ Temp + poly(Solar.R, 2), data), fit)
  }
  slopes <- summary(mice::pool(with(imputed, lm(Ozone ~ Solar.R))))$estimate
  expect_equal(unname(coef(regress(fit, ~Solar.R))), slopes)
  expect_same_fit(regress(fit, ~Solar.R, imputed), regress(fit, ~Solar.R))
  expect_length(predict(regress(fit, ~Solar.R)), 153L)
  expect_refusal(aipw(Ozone ~ Temp, list(air, air[-1L, ])), "Imputed table 2: It has 152 rows")
  plain <- aipw(Ozone ~ Solar.R, imputed)
  expect_refusal(regress(plain, ~Solar.R, tables[[1L]]), "differ in 'Solar.R'")
})

test_that("a regression keeps the rows whose regressor the fit imputed", {
  data <- people(200L)
  data$x[1:40] <- NA
  data$g[30:60] <- NA
  fit <- aipw(y ~ ., data, missing = "impute", control = aipw_control(n_imputations = 3L))
  found <- regress(fit, ~ x + g)
  expect_identical(as.integer(nobs(found)), 200L)
  by_python <- regress(fit, ~ center(x) + g)
  expect_equal(unname(coef(found)[-1L]), unname(coef(by_python)[-1L]))
})

test_that("derived estimates have effects, joint tests and predictions", {
  fit <- aipw(len ~ dose, ToothGrowth, treatment = "supp", randomized = TRUE, method = "glm")
  regression <- regress(fit, ~ log(dose), family = poisson)
  slopes <- effects(regression)
  expect_equal(unname(coef(slopes)), unname(coef(regression)[3:4] - coef(regression)[1:2]))
  expect_equal(wald_test(slopes)$p.value, tidy(slopes)$p.value[2L])
  expect_equal(wald_test(slopes, diag(2L))$df, 2L)
  expect_identical(as.integer(nobs(slopes)), 60L)
  doses <- data.frame(dose = c(0.5, 1, 2))
  curve <- predict(slopes, doses)
  expect_equal(unname(coef(curve)), drop(cbind(1, log(doses$dose)) %*% coef(slopes)))
  ratios <- effects(predict(regression, doses, type = "estimates"), scale = "ratio")
  expect_equal(unname(coef(ratios)), unname(exp(coef(curve))))
  expect_identical(tidy(curve)$dose, doses$dose)
})
