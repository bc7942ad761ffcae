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

test_that("unsupported designs are refused by name", {
  schools <- api$apistrat
  refused <- list(
    "(fpc)" = survey::svydesign(~1, strata = ~stype, fpc = ~fpc, data = schools),
    "replicate weights" = survey::as.svrepdesign(stratified),
    "calibration" = survey::calibrate(stratified, ~1, 6194),
    "(pps)" = survey::svydesign(~1, fpc = ~ I(1 / pw), pps = "brewer", data = schools),
    "two-phase" = survey::twophase(list(~1, ~1), subset = ~ I(meals > 30), data = schools),
    "subset" = subset(stratified, meals > 30),
    "omits sampling units" = stratified[schools$meals > 30, drop = FALSE]
  )
  for (words in names(refused)) {
    expect_refusal(aipw(api00 ~ meals, refused[[words]]), words)
  }
  expect_refusal(aipw(api00 ~ meals, stratified, weights = "pw"), "beside a survey design")
})
