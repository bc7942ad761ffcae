data <- people()
row.names(data) <- paste0("row", seq_len(nrow(data)))
fit <- aipw(y ~ ., data)
data$v <- ifelse(seq_len(nrow(data)) %% 5L == 0L, NA, data$x + rev(data$z))
several <- aipw(y + v ~ ., data)

test_that("the per-row methods agree with each other and keep the row names", {
  expect_named(fitted(fit), row.names(data))
  expect_equal(residuals(fit), data$y - fitted(fit))
  expect_equal(weighted.mean(data$y, weights(fit), na.rm = TRUE), unname(coef(fit)))
  expect_equal(predict(fit), fitted(fit))
  expect_equal(predict(fit, data[c(7, 3), ]), fitted(fit)[c(7, 3)])
  expect_length(predict(fit, data[0L, ]), 0L)
})

test_that("print and summary show the estimate", {
  shown <- strsplit(capture.output(print(fit))[2L], " ")[[1L]][2L]
  expect_equal(as.numeric(shown), unname(coef(fit)), tolerance = 1e-3)
  expect_output(print(summary(fit)), "Formula: +y ~ \\.")
  expect_output(print(summary(fit, alpha = 0.1)), "90%")
  expect_equal(coef(summary(fit))[, "Std. Error"], sqrt(c(vcov(fit))))
  expect_match(format(summary(fit), "latex"), "tabular")
})

test_that("confint and the tidiers follow R's conventions", {
  expect_identical(dimnames(confint(several, "v", 0.9)), list("v", c("5 %", "95 %")))
  expect_refusal(confint(fit, "w"), "The estimates are 'y'")
  expect_refusal(confint(fit, level = 95), "between 0 and 1")
  expect_equal(tidy(fit, conf.level = 0.8)$conf.low, confint(fit, level = 0.8)[1L])
  expect_false("conf.low" %in% names(tidy(fit, conf.int = FALSE)))
  expect_identical(glance(several)$n.respondents, c(sum(!is.na(data$y)), 96L))
  expect_equal(augment(fit)$.resid, unname(residuals(fit)))
  expect_equal(augment(several)$.fitted_v, unname(fitted(several)[, "v"]))
  expect_s3_class(augment(fit, newdata = tibble::as_tibble(data)), "tbl_df")
})

test_that("update keeps the dot and the other arguments", {
  expect_identical(deparse(formula(update(fit, . ~ . - z))), "y ~ . - z")
  expect_same_fit(update(fit, . ~ . - z - v), aipw(y ~ x + g, data))
  paper <- update(fit, y ~ x + z, method = "paper")
  expect_identical(update(paper, ~ . + g)$method, "paper")
  expect_setequal(terms_of(update(paper, ~ .:g)), c("x:g", "z:g"))
})

test_that("several outcomes give matrices and a joint covariance", {
  expect_same_fit(aipw(cbind(y, v) ~ ., data), several)
  expect_named(coef(aipw(cbind(first = y, v) ~ ., data)), c("first", "v"))
  expect_equal(predict(several, data), fitted(several))
  expect_equal(coef(several)[["y"]], coef(fit)[["y"]])
})

test_that("t_test reads equations, and matches named weights by name", {
  test <- t_test(several, "y - v = 0")
  expect_equal(test$estimate, unname(-diff(coef(several))))
  expect_equal(test$std.error^2, c(c(1, -1) %*% vcov(several) %*% c(1, -1)))
  expect_equal(test$p.value, 2 * pt(-abs(test$statistic), test$df))
  expect_equal(t_test(several, c(1, -1)), test)
  expect_equal(t_test(several, c(v = -1, y = 1)), test)
  expect_equal(t_test(several, list(diag(2), c(4, 4))), t_test(several, c("y = 4", "v = 4")))
  expect_equal(t_test(several, "y", use_t = FALSE)$df, Inf)
  expect_refusal(t_test(several, c(w = 1)), "The estimates are")
})

test_that("the diagnostics are data frames about this fit", {
  expect_setequal(terms_of(fit), c("x", "z", "g"))
  expect_true(all(c("smd.before", "smd.after") %in% names(balance(fit))))
  compared <- aipwsparse::compare(fit)
  expect_equal(compared$estimate[compared$method == "cc"], mean(data$y, na.rm = TRUE))
  shifted <- sensitivity(fit, shifts = c(0, 1))
  expect_equal(shifted$estimate[1L], unname(coef(fit)))
  expect_gt(diff(shifted$estimate), 0)
  expect_equal(sensitivity(several, 0, reference = c(v = 2, y = 1))$reference, c(1, 2))
})

test_that("every kind of plot draws its table and restores the margins", {
  grDevices::pdf(NULL)
  on.exit(grDevices::dev.off())
  margins <- par("mar")
  paper <- aipw(y ~ ., aipw_simulate(n = 150, p = 12)$frame, indicator = "responded",
    method = "paper"
  )
  kinds <- c("overlap", "balance", "importance", "stability", "path", "compare", "sensitivity")
  for (kind in kinds) {
    expect_equal(plot(paper, kind), plot_table(paper, kind), ignore_attr = "words")
    expect_identical(par("mar"), margins)
  }
  expect_identical(plot(several, "sensitivity", which = "v", reference = 2)$reference[1L], 2)
  expect_null(plot(aipw(y ~ 1, data), "balance"))
  expect_refusal(plot(fit, "overlaps"), "kind is")
})

test_that("a fit is saved, loaded and reported", {
  path <- tempfile()
  aipw_save(fit, path)
  loaded <- aipw_load(path)
  expect_identical(format(summary(loaded)), format(summary(fit)))
  expect_identical(predict(loaded, data), predict(fit, data))
  expect_refusal(update(loaded, method = "cc"), "no call to update")
  writeBin(fit$stored, path)
  expect_identical(coef(aipw_load(path)), coef(fit))
  writeBin(fit$stored[1:200], path)
  expect_error(aipw_load(path), class = "aipw_input_error")
  report(fit, path)
  expect_match(readLines(path, 1L), "<!doctype html", ignore.case = TRUE)
})
