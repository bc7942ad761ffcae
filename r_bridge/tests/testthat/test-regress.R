api <- new.env()
utils::data("api", package = "survey", envir = api)
schools <- transform(
  api$apistrat,
  band = cut(ell, c(-1, 10, 30, 100), ordered_result = TRUE), poor = meals > 50,
  kind = ifelse(awards == "Yes", "awarded", "Passed over"), summed = stype,
  gappy = replace(mobility, 1:7, NA), Intercept = api99
)
stats::contrasts(schools$summed) <- stats::contr.sum(3L)
design <- survey::svydesign(~1, strata = ~stype, weights = ~pw, data = schools)
fit <- aipw(api00 ~ meals, design)

expect_as_svyglm <- function(fit, formula, design) {
  environment(formula) <- list2env(list(ns = splines::ns, bs = splines::bs), parent = globalenv())
  expected <- suppressWarnings(survey::svyglm(stats::update(formula, api00 ~ .), design))
  environment(formula) <- globalenv()
  found <- regress(fit, formula)
  testthat::expect_equal(unname(coef(found)), unname(coef(expected)), tolerance = 1e-7)
  testthat::expect_equal(unname(vcov(found)), unname(vcov(expected)), tolerance = 1e-6)
  # A coefficient that rests on a few rows has fewer than the design gives.
  testthat::expect_equal(max(tidy(found)$df), df.residual(expected))
}

test_that("bases, contrasts and interactions are svyglm's", {
  formulas <- list(
    ~1, ~ 0 + stype + meals, ~ ns(meals, 3), ~ bs(meals, 4, intercept = TRUE) - 1, ~band, ~kind,
    ~ poly(meals, 2) * poor, ~ poor:ell, ~ poor - 1, ~ summed * meals, ~ C(stype, "contr.helmert"),
    ~ stype:awards, ~ stype / scale(ell), ~ Intercept + meals, ~ relevel(stype, "M") + factor(poor)
  )
  for (formula in formulas) {
    expect_as_svyglm(fit, formula, design)
  }
})

test_that("the option for contrasts is followed", {
  previous <- options(contrasts = c("contr.helmert", "contr.treatment"))
  on.exit(options(previous))
  expect_as_svyglm(fit, ~ stype + band + poor, design)
})

test_that("a subset places the knots and drops the levels that svyglm's does", {
  part <- subset(design, stype != "E" & meals > 10)
  formula <- ~ ns(meals, 2) + stype
  expect_as_svyglm(aipw(api00 ~ 1, part), formula, part)
  expect_as_svyglm(aipw(api00 ~ 1, design, subset = stype != "E" & meals > 10), formula, part)
  calibrated <- subset(survey::calibrate(design, ~api99, c(6194, 3914069)), meals > 10)
  expect_as_svyglm(aipw(api00 ~ 1, calibrated), ~ ns(meals, 2), calibrated)
})

test_that("rows that lack a regressor are left out with one warning", {
  expect_warning(
    expect_as_svyglm(fit, ~ gappy + ns(gappy, 2):poor - gappy, design), "leaves out 7 of 200",
    class = "aipw_data_warning"
  )
  expect_silent(confint(suppressWarnings(regress(fit, ~gappy)), level = 0.8))
})

test_that("coefficients have Python's names", {
  expect_named(
    coef(regress(fit, ~ stype * poor + poly(ell, 2) + band + Intercept - stype:poor + poor:meals)),
    c(
      "Intercept", "stype[T.H]", "stype[T.M]", "poor", "poly(ell, 2)[1]", "poly(ell, 2)[2]",
      "band[.L]", "band[.Q]", "`Intercept`", "poor[False]:meals", "poor[True]:meals"
    )
  )
})

test_that("the dot, sorted rows, outside vectors and Python's spellings are understood", {
  expected <- regress(fit, ~meals)
  expect_same_fit(regress(fit, ~.), expected)
  expect_same_fit(regress(fit, ~meals, schools[order(schools$ell), ]), expected)
  outside <- schools$meals
  expect_same_fit(regress(fit, ~outside), expected)
  expect_same_fit(regress(fit, ~ np.abs(meals)), expected)
  expect_refusal(regress(fit, ~meal), "Did you mean 'meals'")
  expect_refusal(regress(fit, ~ factor(snum):band), "The limit is 500")
})

test_that("labelled values keep their labels for haven, and are numbers otherwise", {
  schools$coded <- haven::labelled(as.numeric(schools$stype), c(E = 1, H = 2, M = 3))
  found <- regress(fit, ~ haven::as_factor(coded), schools)
  expect_same_fit(found, regress(fit, ~stype))
  expect_identical(names(coef(found))[2L], "haven::as_factor(coded)[T.H]")
  expect_same_fit(regress(fit, ~coded, schools), regress(fit, ~ as.numeric(stype)))
  expect_same_fit(regress(aipw(api00 ~ 1, design), ~.), regress(fit, ~1))
})

test_that("declared codes are missing in a regressor, and never in its matrix", {
  data <- transform(people(), k = rep(0:2, 40L))
  coded <- aipw(y ~ x + g + k, data, na = 0)
  plain <- aipw(y ~ x + g + k, transform(data, k = replace(k, k == 0L, NA)))
  suppressWarnings(expect_same_fit(regress(coded, ~ g + k), regress(plain, ~ g + k)))
})

test_that("after population = the fit has both tables, or takes them as a list", {
  volunteers <- api$apiclus1[c("api00", "meals", "stype")]
  opt_in <- suppressWarnings(aipw(api00 ~ meals + stype, volunteers, population = design))
  expected <- regress(opt_in, ~ np.abs(meals) + stype, list(volunteers, design))
  expect_same_fit(regress(opt_in, ~ meals + stype), expected)
  both <- list(population = design, data = volunteers)
  expect_same_fit(regress(opt_in, ~ meals + stype, both), expected)
})
