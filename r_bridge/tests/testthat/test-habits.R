data <- people()
fit <- aipw(y ~ x + z, data)

test_that("a missing source stays missing, however the outcome is spelled", {
  data$k <- round(data$y)
  codes <- list(high = 5:20)
  other <- data
  is_high <- function(k) k %in% 5:20
  expected <- aipw(k >= 5 ~ x, data)
  outcomes <- alist(
    k %in% codes$high, k %in% codes[["high"]], other$k %in% 5:20, other[, "k"] %in% 5:20,
    is_high(k), is_high(k) & !is.na(z), ifelse(is_high(k), 1, ifelse(k < -99, NA, 0)),
    dplyr::case_when(k >= 5 ~ 1, TRUE ~ 0), vapply(k, function(one) isTRUE(one >= 5), NA)
  )
  for (outcome in outcomes) {
    expect_same_fit(aipw(eval(call("~", outcome, quote(x))), data), expected)
  }
  both <- aipw(is_high(k) & z > 0 ~ x, data)
  expect_identical(both$n_respondents, expected$n_respondents)
})

test_that("a source that is plainly filled is an answer", {
  data$asked <- !is.na(data$y)
  zero <- 0
  listed <- c(1, NA)
  outcomes <- alist(
    ifelse(is.na(y), zero, y), ifelse(asked, y, zero), dplyr::coalesce(y, 0), !is.na(y) & y > zero,
    pmax(y, zero, na.rm = TRUE), y %in% listed, dplyr::case_when(!asked ~ 0, TRUE ~ y)
  )
  for (outcome in outcomes) {
    expect_identical(aipw(eval(call("~", outcome, quote(x))), data)$n_respondents, nrow(data))
  }
})

test_that("groups are warned of, unless by names them", {
  grouped <- dplyr::group_by(data, g)
  expect_warning(whole <- aipw(y ~ x + z, grouped), "by = \"g\"", class = "aipw_warning")
  expect_same_fit(whole, fit)
  expect_length(coef(aipw(y ~ x, grouped, by = "g")), 3L)
})

test_that("sorting a data.table after the fit leaves augment aligned", {
  table <- data.table::as.data.table(data)
  sorted <- aipw(y ~ x + z, table)
  data.table::setorderv(table, "z")
  expect_identical(augment(sorted)$y, data$y)
  expect_identical(augment(sorted)$.responded, !is.na(data$y))
})

test_that("tidy and print name the outcome, the counted level and the domain", {
  data$vote <- factor(ifelse(data$y > 4, "aye", "nay"), c("nay", "aye"))
  data$sex <- haven::labelled(rep(1:2, 60L), c(Male = 1L, Female = 2L))
  shares <- aipw(vote ~ x, data, by = "sex")
  expect_named(coef(shares), c("vote[sex=Male]", "vote[sex=Female]"))
  expect_identical(
    tidy(shares)[c("outcome", "level", "sex")],
    data.frame(outcome = "vote", level = "aye", sex = c("Male", "Female"))
  )
  expect_output(print(shares), "aye")
  expect_equal(predict(shares, data), fitted(shares))
})

test_that("columns may be named bare, and a variable that holds names still counts", {
  data$pw <- data$x
  data$half <- seq_len(nrow(data)) %% 2L
  expected <- aipw(y ~ z, data, weights = "pw", by = c("g", "half"))
  expect_same_fit(aipw(y ~ z, data, weights = pw, by = c(g, half)), expected)
  x <- "pw"
  expect_same_fit(aipw(y ~ z, data, weights = x, by = ~ g + half), expected)
  passing <- function(...) aipw(y ~ z, data, ...)
  expect_same_fit(passing(weights = pw, by = c(g, half)), expected)
  expect_refusal(aipw(y ~ z, data, weights = pq), "'pq' not found")
})

test_that("with() stands in for data", {
  expect_same_fit(with(data, aipw(y ~ x + z)), fit)
  expect_same_fit(with(data[c("x", "z", "y")], aipw(y ~ .)), fit)
  expect_same_fit(
    with(data, aipw(y ~ z, weights = x, by = "g")), aipw(y ~ z, data, weights = "x", by = "g")
  )
  expect_refusal(aipw(y ~ .), "data is missing")
})

test_that("mice pools fits by Rubin's rules", {
  data$z[1:12] <- NA
  method <- c(x = "", z = "norm", g = "", y = "")
  predictors <- mice::make.predictorMatrix(data)
  predictors[, "y"] <- 0
  imputed <- mice::mice(data, 3L, method, predictors, printFlag = FALSE, seed = 1L)
  fits <- with(imputed, aipw(y ~ x + z))
  estimates <- vapply(fits$analyses, coef, 0)
  pooled <- mice::pool(fits)$pooled
  expect_equal(pooled$estimate, mean(estimates))
  expect_equal(pooled$t, mean(vapply(fits$analyses, vcov, 0)) + 4 / 3 * var(estimates))
})

test_that("other packages' arguments are accepted, and misspelled ones are not", {
  expect_equal(tidy(fit, exponentiate = TRUE)$conf.low, exp(confint(fit)[1L]))
  expect_identical(predict(fit, data, type = "response"), predict(fit, data))
  expect_identical(data.frame(fit), tidy(fit))
  expect_refusal(predict(fit, type = "link"), "Only \"response\"")
  expect_refusal(tidy(fit, exponentate = TRUE), "no argument 'exponentate'")
})

test_that("plots take titles, limits and graphical settings", {
  grDevices::pdf(NULL)
  on.exit(grDevices::dev.off())
  plot(fit, "balance", main = "Mine", xlim = c(-2, 2), xaxs = "i", col = "red", cex.axis = 0.7)
  expect_identical(par("usr")[1:2], c(-2, 2))
  expect_identical(par("cex.axis"), 1)
  expect_refusal(plot(fit, "balance", mian = "Mine"), "no option 'mian'")
})

test_that("t_test keeps the names of its rows", {
  domains <- aipw(y ~ x, data, by = "g")
  contrasts <- rbind(a_b = c(1, -1, 0), a_c = c(1, 0, -1))
  expect_identical(rownames(t_test(domains, contrasts)), c("a_b", "a_c"))
  expect_identical(rownames(t_test(domains, c(first = "y[g=a] = 4"))), "first")
})

test_that("subset takes a condition, as lm() does", {
  data <- people()
  expected <- aipw(y ~ ., transform(data, inside = x > 1.5), subset = "inside")
  limit <- 1.5
  wrapped <- function(least) aipw(y ~ ., data, subset = x > least)
  wanted <- data$x > 1.5
  fits <- list(
    aipw(y ~ ., data, subset = x > limit), aipw(y ~ ., data, subset = ~ x > 1.5), wrapped(1.5),
    aipw(y ~ ., data, subset = data$x > 1.5), aipw(y ~ ., data, subset = wanted),
    update(aipw(y ~ ., data), subset = !(x <= 1.5))
  )
  for (fit in fits) {
    expect_same_fit(fit, expected)
  }
  data$x[data$x < 1.2] <- NA
  expect_warning(fit <- aipw(y ~ ., data, subset = x > 1.5), "is NA in", class = "aipw_warning")
  expect_same_fit(fit, expected)
  expect_refusal(aipw(y ~ ., data, subset = x + 1), "TRUE or FALSE")
  expect_refusal(aipw(y ~ ., data, subset = x > lmit), "lmit")
})

test_that("text arms that factor() would order otherwise are warned of", {
  data <- transform(people(), arm = c("control", "Treated"))
  if (identical(sort(unique(data$arm)), c("control", "Treated"))) {
    offer <- "arms = c(\"control\", \"Treated\")"
    expect_warning(fit <- aipw(y ~ x, data, treatment = arm), offer, fixed = TRUE)
    expect_named(coef(fit), c("y[arm=Treated]", "y[arm=control]"))
    expect_warning(aipw_fit(data$y, data["x"], treatment = data$arm), offer, fixed = TRUE)
  }
  expect_silent(aipw(y ~ x, data, treatment = arm, arms = c("Treated", "control")))
  expect_silent(aipw(y ~ x, transform(data, arm = factor(arm)), treatment = arm))
})

test_that("derived estimates are drawn, and knit as a table with their notes", {
  found <- effects(aipw(len ~ dose, ToothGrowth, treatment = "supp"), scale = "ratio")
  grDevices::pdf(NULL)
  on.exit(grDevices::dev.off())
  drawn <- plot(found, level = 0.8, main = "Vitamin C", cex = 0.9)
  expect_equal(c(drawn$conf.low, drawn$conf.high), c(confint(found, level = 0.8)))
  expect_identical(drawn$reference, 1)
  expect_refusal(plot(found, kind = "overlap"), "one figure")
  text <- knitr::knit(text = c("```{r, echo=FALSE}", "found", "```"), quiet = TRUE)
  expect_match(text, "\\| estimate \\|.*on the log scale")
})
