test_that("a regression's formula has a left side, so that a lone regressor is no outcome", {
  found <- regress(aipw(Ozone ~ Temp, airquality), ~Temp)
  expect_identical(deparse(formula(found)), ".outcome ~ Temp")
})
