data <- people()

with_column <- function(values) {
  data$extra <- values
  aipw(y ~ ., data, keep = "extra")
}

test_that("SPSS user-missing codes are missing, in outcomes, covariates and R's own terms", {
  gaps <- replace(round(rev(data$x)), 1:6, NA)
  coded <- haven::labelled_spss(
    replace(gaps, 1:6, c(9, 9, 9, 97, 98, 99)), c(low = 1, middle = 2, high = 3, refused = 9),
    na_values = 9, na_range = c(97, 99)
  )
  expect_same_fit(with_column(coded), with_column(gaps))
  labelled <- data
  labelled$y <- haven::labelled_spss(replace(data$y, is.na(data$y), -1), na_values = -1)
  labelled$extra <- coded
  expect_same_fit(
    aipw(y ~ x + haven::as_factor(extra), labelled),
    aipw(y ~ x + factor(gaps), cbind(data, gaps))
  )
})

test_that("64-bit integers, one-column matrices and broken-down times are numbers", {
  counts <- replace(round(1000 * rev(data$x)), 3L, NA)
  fit <- with_column(counts)
  expect_same_fit(with_column(bit64::as.integer64(counts)), fit)
  expect_same_fit(with_column(scale(counts)), fit)
  expect_same_fit(with_column(as.POSIXlt(86400 * counts, "UTC", origin = "1970-01-01")), fit)
})

test_that("a duration predicts alike in other units", {
  data$extra <- as.difftime(rev(data$x), units = "days")
  fit <- with_column(data$extra)
  units(data$extra) <- "hours"
  expect_equal(predict(fit, data), fitted(fit))
})

test_that("a matrix column is one term, and a list column is set aside", {
  expect_setequal(terms_of(with_column(cbind(data$x^2, data$z^2))), c("x", "z", "g", "extra"))
  data$notes <- as.list(data$x)
  expect_warning(fit <- aipw(y ~ ., data), "'notes'", class = "aipw_data_warning")
  expect_same_fit(fit, aipw(y ~ x + z + g, data))
})

test_that("text is one level whatever its encoding, and the text NA is not missing", {
  word <- "gr\u00f6\u00dfe"
  latin1 <- iconv(word, "UTF-8", "latin1")
  data$place <- rep(c(word, latin1, rawToChar(charToRaw(latin1)), "NA"), 30L)
  fit <- aipw(y ~ x, data, by = "place")
  expect_setequal(names(coef(fit)), paste0("y[place=", c(word, "NA"), "]"))
})

test_that("odd names stay names, and repeated ones are refused", {
  fit <- aipw(y ~ ., data)
  names(data) <- c("a `b`", "in", "c:\\d", "my y")
  odd <- aipw(`my y` ~ `a \`b\`` + `in` + `c:\\d`, data)
  expect_same_fit(odd, fit)
  expect_setequal(terms_of(odd), names(data)[1:3])
  names(data)[1L] <- "in"
  expect_refusal(aipw(`my y` ~ ., data), "duplicate column names")
})
