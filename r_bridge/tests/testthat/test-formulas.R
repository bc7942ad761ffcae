data <- people()

test_that("a term that only R knows equals the same values given as a column", {
  bend <- function(x, at) pmax(x - at, 0)^2
  knot <- 2
  fit <- aipw(y ~ . + bend(x, knot), data, keep = "bend(x, knot)")
  expect_setequal(terms_of(fit), c("x", "z", "g", "bend(x, knot)"))
  expect_same_fit(fit, aipw(y ~ ., transform(data, b = bend(x, knot)), keep = "b"))
  expect_output(print(summary(fit)), "y ~ . + bend(x, knot)", fixed = TRUE)
  knot <- 100
  expect_equal(predict(fit, data[1:3, ]), fitted(fit)[1:3])
  expect_refusal(predict(fit, data[c("z", "g")]), "lacks the columns 'x'")
  expect_warning(aipw_save(fit, tempfile()), "Use saveRDS", class = "aipw_warning")
})

test_that("a user's function wins over the standard one of the same name", {
  log <- function(x) x^3
  expect_same_fit(aipw(y ~ log(x), data), aipw(y ~ I(x^3), data))
})

test_that("a basis with a constant is learned once, and keeps missing values missing", {
  degree <- 2
  data$x[c(2, 9)] <- NA
  fit <- aipw(y ~ poly(x, degree) + z, data)
  expect_same_fit(fit, aipw(y ~ poly(x, 2) + z, data))
  expect_equal(expect_silent(predict(fit, data[1:4, ])), fitted(fit)[1:4])
})

test_that("a term that depends on the other rows warns when it is predicted", {
  fit <- aipw(y ~ rank(x), data)
  expect_warning(predict(fit, data[1:4, ]), "rank(x) depends on the other rows", fixed = TRUE)
})

test_that("a vector from the environment is a variable, which new data must supply", {
  outside <- data$z
  fit <- aipw(y ~ x + outside, data)
  expect_same_fit(fit, aipw(y ~ x + z, data))
  expect_refusal(predict(fit, data), "lacks the columns 'outside'")
})

test_that("an outcome computed in R ignores nonrespondents and stays out of the dot", {
  relative <- function(y) y / sd(y, na.rm = TRUE)
  coded <- transform(data, r = ifelse(is.na(y), "No", "yes"), y = ifelse(is.na(y), -999, y))
  fit <- aipw(relative(y) ~ ., coded, indicator = "r")
  expect_named(coef(fit), "relative(y)")
  expect_same_fit(fit, aipw(y ~ ., transform(data, y = relative(y))))
})

test_that("the outcome cannot hide in a covariate that R computes", {
  twice <- function(v) 2 * v
  expect_refusal(aipw(y ~ x + twice(y), data), "'y' is an outcome")
  expect_refusal(aipw(twice(y) ~ x + y, data), "'twice(y)' is an outcome")
  expect_setequal(terms_of(aipw(y ~ . - y - x + twice(x), data)), c("z", "g", "twice(x)"))
})

test_that("each formula is evaluated in its own environment", {
  response <- local({
    power <- 3
    ~ I(z^power)
  })
  expect_same_fit(
    aipw(y ~ ., data, response_formula = response),
    aipw(y ~ ., data, response_formula = "~ I(z^3)")
  )
})

test_that("a value outside a factor's levels is missing, as in R", {
  data$band <- cut(data$x, c(1, 2, 2.5))
  expect_same_fit(aipw(y ~ z + cut(x, c(1, 2, 2.5)), data), aipw(y ~ z + band, data))
})

test_that("what cannot be honoured is refused by name", {
  root <- function(v) suppressWarnings(sqrt(v))
  expect_refusal(aipw(y ~ x + offset(z), data), "offset()")
  expect_refusal(aipw(y ~ x + (1 | g), data), "random effects")
  expect_refusal(aipw(y ~ unheard_of(x), data), "unheard_of")
  expect_refusal(aipw(y ~ range(x), data), "range(x) does not give")
  expect_refusal(aipw(y ~ root(z), data), "root(z) is undefined")
  expect_refusal(aipw(y ~ log(z), data), "log(z) is undefined or infinite")
  expect_refusal(aipw(y ~ . - gg, data), "Did you mean 'g'")
  expect_refusal(aipw(y ~ exp(zz), data), "Did you mean 'z'")
  expect_refusal(aipw(~x, data), "no outcome")
})

test_that("a sum of thousands of terms is read", {
  wide <- as.data.frame(matrix(rnorm(20 * 6000), 20))
  fit <- aipw(reformulate(names(wide)[-1L], "V1"), wide, method = "cc")
  expect_identical(glance(fit)$n.terms, 5999L)
})

test_that("an outcome that R computes keeps its nonrespondents missing", {
  answers <- transform(data, y = ifelse(y > 4, "yes", "no"))
  blanks <- transform(answers, y = ifelse(is.na(y), "", y))
  expected <- aipw(y > 4 ~ x, data)
  good <- "yes"
  for (given in list(answers, blanks)) {
    expect_same_fit(aipw(y %in% good ~ x, given), expected)
    expect_same_fit(aipw(y %in% "yes" ~ x, given), expected)
    expect_same_fit(aipw(grepl("^y", y) ~ x, given), expected)
  }
  filled <- aipw(replace(y, is.na(y), 0) ~ x, data)
  expect_identical(filled$n_respondents, nrow(data))
})
