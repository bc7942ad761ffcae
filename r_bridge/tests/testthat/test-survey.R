api <- new.env()
utils::data("api", package = "survey", envir = api)
stratified <- survey::svydesign(~1, strata = ~stype, weights = ~pw, data = api$apistrat)
two_stage <- survey::svydesign(~ dnum + snum, weights = ~pw, data = api$apiclus2)
nested <- survey::svydesign(
  ~dnum,
  strata = ~stype, probs = ~ I(1 / pw), nest = TRUE, data = api$apistrat
)

test_that("with full response, means and covariances are svymean's", {
  whole_strata <- subset(stratified, stype != "H")
  for (design in list(stratified, two_stage, nested, whole_strata)) {
    fit <- aipw(api00 + api99 ~ meals, design)
    expected <- survey::svymean(~ api00 + api99, design)
    expect_equal(coef(fit), coef(expected), tolerance = 1e-8)
    expect_equal(vcov(fit), vcov(expected), tolerance = 1e-8)
    expect_equal(df.residual(fit), survey::degf(design))
  }
})

test_that("domain means and their differences are svyby's", {
  fit <- aipw(api00 ~ meals, two_stage, by = ~stype)
  expected <- survey::svyby(~api00, ~stype, two_stage, survey::svymean, covmat = TRUE)
  expect_same_fit(fit, expected)
  difference <- survey::svycontrast(expected, c(1, -1, 0))
  test <- t_test(fit, "api00[stype=E] - api00[stype=H]")
  expect_equal(test$std.error, unname(c(survey::SE(difference))))
})

test_that("a design equals its named columns, which the dot leaves out", {
  schools <- api$apistrat[c("api00", "meals", "ell", "dnum", "stype", "pw")]
  names(schools)[3L] <- "V1"
  schools$api00[seq(1L, 200L, 4L)] <- NA
  named <- aipw(api00 ~ ., schools, weights = "pw", cluster = "dnum", strata = "stype")
  design <- survey::svydesign(
    ~dnum,
    strata = ~stype, probs = ~ I(1 / pw), nest = TRUE, data = schools
  )
  expect_same_fit(aipw(api00 ~ ., design), named)
  expect_setequal(terms_of(aipw(api00 ~ ., design)), c("meals", "V1"))
  unstratified <- survey::svydesign(~dnum, weights = ~pw, data = schools)
  expect_setequal(terms_of(aipw(api00 ~ ., unstratified)), c("meals", "V1", "stype"))
})

sizes <- data.frame(stype = c("E", "H", "M"), Freq = c(4421, 755, 1018))
awards <- data.frame(awards = c("No", "Yes"), Freq = c(2027, 4167))
corrected <- survey::svydesign(~dnum, weights = ~pw, fpc = ~fpc, data = api$apiclus1)
staged <- survey::svydesign(~ dnum + snum, fpc = ~ fpc1 + fpc2, data = api$apiclus2)
calibrated <- survey::calibrate(corrected, ~ stype + api99, c(6194, 755, 1018, 3914069))
jackknife <- survey::as.svrepdesign(corrected)
designs <- list(
  fpc = survey::svydesign(~1, strata = ~stype, fpc = ~fpc, data = api$apistrat),
  staged = staged,
  subset = subset(staged, meals > 30),
  zero_weights = survey::svydesign(
    ~1,
    strata = ~stype, weights = ~ I(pw * (seq_along(pw) > 3)), data = api$apistrat
  ),
  calibrated = calibrated,
  calibrated_subset = subset(calibrated, meals > 30),
  post_stratified = survey::postStratify(staged, ~stype, sizes),
  raked = survey::rake(corrected, list(~stype, ~awards), list(sizes, awards)),
  jackknife = jackknife,
  jackknife_subset = subset(jackknife, meals > 30),
  raked_jackknife = survey::rake(jackknife, list(~stype, ~awards), list(sizes, awards)),
  bootstrap = survey::as.svrepdesign(stratified, "bootstrap", replicates = 20L)
)

expect_as_survey <- function(found, expected) {
  errors <- unname(sqrt(diag(vcov(found))))
  testthat::expect_equal(unname(coef(found)), unname(coef(expected)), tolerance = 1e-6)
  testthat::expect_equal(errors, as.numeric(survey::SE(expected)), tolerance = 1e-6)
}

for (name in names(designs)) {
  test_that(paste("every estimand is the survey package's:", name), {
    design <- designs[[name]]
    fit <- aipw(api00 + api99 ~ 1, design)
    expect_as_survey(fit, survey::svymean(~ api00 + api99, design))
    expect_as_survey(total(fit), survey::svytotal(~ api00 + api99, design))
    expect_as_survey(ratio(fit, "api00", "api99"), survey::svyratio(~api00, ~api99, design))
    expect_as_survey(aipw(stype ~ 1, design), survey::svymean(~stype, design))
    single <- aipw(api00 ~ 1, design)
    regression <- suppressWarnings(survey::svyglm(api00 ~ meals + stype, design))
    expect_as_survey(regress(single, ~ meals + stype), regression)
    median <- survey::svyquantile(~api00, design, 0.5, qrule = "math", ci = FALSE)
    expect_equal(unname(coef(quantile(single))), c(median$api00))
  })
}

test_that("a question that only some were asked needs no outcome from the others", {
  schools <- transform(api$apistrat, asked = meals > 50)
  schools$api00[!schools$asked | seq_len(200L) %% 4L == 1L] <- NA
  design <- survey::svydesign(~1, strata = ~stype, weights = ~pw, data = schools)
  named <- aipw(api00 ~ api99, schools, weights = "pw", strata = "stype", subset = "asked")
  expect_same_fit(aipw(api00 ~ api99, subset(design, asked)), named)
})

test_that("the fields of a survey can be given as a list", {
  fields <- list(weights = "pw", cluster = ~dnum, fpc = "fpc")
  fields$totals <- list(stype = c(E = 4421, H = 755, M = 1018), api99 = 3914069)
  expect_as_survey(
    aipw(api00 ~ 1, api$apiclus1, survey = fields), survey::svymean(~api00, calibrated)
  )
})

test_that("unsupported designs are refused by name", {
  schools <- api$apistrat
  refused <- list(
    "(pps)" = survey::svydesign(~1, fpc = ~ I(1 / pw), pps = "brewer", data = schools),
    "two-phase" = survey::twophase(list(~1, ~1), subset = ~ I(meals > 30), data = schools)
  )
  for (words in names(refused)) {
    expect_refusal(aipw(api00 ~ meals, refused[[words]]), words)
  }
  expect_refusal(aipw(api00 ~ meals, stratified, weights = "pw"), "beside a survey design")
})

test_that("a subset still leaves the column behind a computed weight out of the dot", {
  data <- transform(airquality, w = 1 + Day %% 4)[c("Ozone", "Temp", "Month", "w")]
  design <- survey::svydesign(~1, strata = ~Month, weights = ~ I(w / 2), data = data)
  expect_identical(importance(aipw(Ozone ~ ., subset(design, Month < 9)))$term, "Temp")
})

test_that("the option for lonely domains is followed", {
  schools <- transform(api$apistrat, h = rep(1:20, each = 10L), psu = 1:2)
  schools$part <- schools$h > 6L | (schools$h > 2L & schools$psu == 2L)
  design <- survey::svydesign(~psu, strata = ~h, weights = ~pw, nest = TRUE, data = schools)
  previous <- options(survey.lonely.psu = "fail", survey.adjust.domain.lonely = TRUE)
  on.exit(options(previous))
  for (rule in c("adjust", "average", "certainty")) {
    options(survey.lonely.psu = rule)
    suppressWarnings({
      part <- subset(design, part)
      expect_as_survey(aipw(api00 ~ 1, part), survey::svymean(~api00, part))
      domains <- survey::svyby(~api00, ~part, design, survey::svymean)
      expect_as_survey(aipw(api00 ~ 1, design, by = part), domains)
    })
  }
})

test_that("a replicate design's own degrees of freedom are used", {
  jackknife$degf <- 6
  expect_identical(df.residual(aipw(api00 ~ 1, jackknife)), 6)
})

test_that("negative weights are refused with a remedy in calibrate()", {
  negative <- survey::calibrate(corrected, ~meals, c(6194, 100000))
  expect_refusal(aipw(api00 ~ 1, negative), "bounds = c(0, Inf)")
})

test_that("ratio() takes formulas, and predict() and augment() take a design", {
  fit <- aipw(api00 + api99 + meals ~ ell, corrected)
  expected <- survey::svyratio(~ api00 + meals, ~api99, corrected)
  expect_as_survey(ratio(fit, ~ api00 + meals, ~api99), expected)
  expect_identical(predict(fit, corrected), predict(fit, api$apiclus1))
  expect_identical(augment(fit, corrected), augment(fit, api$apiclus1))
  expect_identical(augment(fit, newdata = jackknife), augment(fit, newdata = api$apiclus1))
})

test_that("a flag of Y or blank combines with a design's own subset", {
  flagged <- stats::update(calibrated, flag = ifelse(ell > 10, "Y", ""))
  expected <- survey::svymean(~api00, subset(flagged, meals > 30 & ell > 10))
  part <- subset(flagged, meals > 30)
  expect_as_survey(aipw(api00 ~ 1, part, subset = flag), expected)
  expect_as_survey(aipw(api00 ~ 1, part, subset = ell > 10), expected)
})

test_that("nested clusters keep their column's name and survey's variance", {
  data <- transform(people(), stratum = rep(1:5, each = 24L), psu = 1:3)
  design <- survey::svydesign(~psu, strata = ~stratum, weights = ~x, nest = TRUE, data = data)
  fit <- aipw(z ~ 1, design)
  expect_match(format(summary(fit)), "15 clusters (psu)", fixed = TRUE)
  expect_equal(c(vcov(fit)), c(vcov(survey::svymean(~z, design))))
})
