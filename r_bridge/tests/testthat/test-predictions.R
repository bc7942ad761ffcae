api <- new.env()
utils::data("api", package = "survey", envir = api)
schools <- transform(
  api$apistrat,
  poor = meals > 50, kind = as.character(awards), high = 1 * (api00 > 650), summed = stype,
  third = snum %% 3, gappy = replace(mobility, 1:7, NA)
)
stats::contrasts(schools$summed) <- stats::contr.sum(3L)
design <- survey::svydesign(~1, strata = ~stype, weights = ~pw, data = schools)
fit <- aipw(api00 ~ meals, design)
ns <- splines::ns

test_that("predictions for a few rows are those of the whole model matrix", {
  formulas <- list(
    ~1, ~ ns(meals, 3) * poor, ~ poly(ell, 2) + summed, ~ kind + factor(third) - 1,
    ~ relevel(factor(kind), "Yes") + scale(meals), ~ ordered(third) + log(enroll)
  )
  for (formula in formulas) {
    expected <- survey::svyglm(stats::update(formula, api00 ~ .), design)
    rows <- stats::model.matrix(expected)[c(3L, 150L), , drop = FALSE]
    found <- predict(regress(fit, formula), schools[c(3L, 150L), ], se.fit = TRUE)
    expect_equal(found$fit, drop(rows %*% coef(expected)), tolerance = 1e-7)
    expect_equal(found$se.fit^2, diag(rows %*% vcov(expected) %*% t(rows)), tolerance = 1e-6)
  }
})

test_that("a logistic regression's limits are those of its logit", {
  found <- regress(aipw(high ~ meals, design), ~meals, family = binomial)
  logit <- t_test(found, c(1, 30))
  limits <- predict(found, data.frame(meals = c(30, NA)), type = "response", interval = "conf")
  expected <- stats::plogis(c(fit = logit$estimate, lwr = logit$conf.low, upr = logit$conf.high))
  expect_equal(limits, rbind(`1` = expected, `2` = NA))
})

test_that("a regression keeps its constants, functions and contrasts", {
  bend <- 40
  above <- function(x) pmax(x - 10, 0)
  previous <- options(contrasts = c("contr.helmert", "contr.poly"))
  found <- regress(fit, ~ above(meals - bend) + stype + poor)
  options(previous)
  rm(bend, above)
  again <- unserialize(serialize(found, NULL))
  expect_equal(predict(again, schools[1:4, ]), predict(found)[1:4])
})

test_that("new rows that cannot be coded as the old ones were are refused", {
  found <- regress(fit, ~ stype + kind + meals)
  row <- data.frame(stype = "E", kind = "No", meals = 5)
  expect_refusal(predict(found, row[-1L]), "lacks the columns 'stype'")
  expect_refusal(predict(found, transform(row, stype = "X")), "'stype' is 'X'")
  expect_refusal(predict(found, transform(row, kind = "X")), "'kind' is 'X'")
  expect_refusal(predict(found, transform(row, meals = "5")), "'meals' has class 'character'")
  expect_refusal(predict(found, new_data = row), "no argument 'new_data'")
  expect_refusal(predict(regress(fit, ~ I(meals - mean(meals))), row), "depends on the other rows")
  expect_refusal(predict(regress(fit, ~ np.abs(meals)), row), "no terms that R can read")
  expect_refusal(anova(total(fit)), "no terms that R can read")
})

test_that("a level that a domain lacks has no prediction there, even if it is the reference", {
  part <- subset(schools, stype != "E" | kind == "No")
  part$pupils <- 1e4 * part$enroll
  found <- regress(aipw(api00 ~ 1, part, by = "kind"), ~ stype + pupils)
  rows <- data.frame(stype = c("E", "H", "M"), pupils = 5e6)
  expect_warning(values <- predict(found, rows), "1 predictions are NA", class = "aipw_warning")
  expected <- function(one, rows) predict(stats::lm(api00 ~ stype + pupils, one), rows)
  expect_equal(values[, 1L], expected(part[part$kind == "No", ], rows))
  expect_equal(values[, 2L], c(`1` = NA, expected(part[part$kind == "Yes", ], rows[-1L, ])))
  means <- summary(emmeans::emmeans(found, ~ stype | kind, at = list(pupils = 5e6)))
  expect_equal(means$emmean, c(values))
  expect_identical(anova(found)$Df, c(2, 1, 1, 1))
})

test_that("a redundant column spoils no prediction that respects it", {
  expected <- predict(regress(fit, ~meals), schools)
  expect_equal(predict(regress(fit, ~ meals + I(2 * meals)), schools), expected)
})

test_that("anova() gives survey's Wald tests, whatever the contrasts", {
  found <- anova(regress(fit, ~ stype * meals + poor))
  model <- survey::svyglm(api00 ~ stype * meals + poor, design)
  for (term in c("poor", "stype:meals")) {
    expected <- survey::regTermTest(model, term)
    expect_equal(unlist(found[term, ]), unlist(expected[c("df", "ddf", "Ftest", "p")]),
      ignore_attr = TRUE, tolerance = 1e-6
    )
  }
  expect_equal(anova(regress(fit, ~ summed * I(meals - 50) + poor))$F, found$F)
  nested <- anova(regress(fit, ~ stype * meals + poor), regress(fit, ~ stype + meals + poor))
  expect_equal(nested$F, found["stype:meals", "F"])
  with_gaps <- suppressWarnings(regress(fit, ~ meals + gappy))
  expect_refusal(anova(regress(fit, ~meals), with_gaps), "on the same rows")
  expect_refusal(anova(with_gaps, tset = "F"), "no argument 'tset'")
})

test_that("a term with more coefficients than clusters has no test", {
  few <- suppressWarnings(aipw(api00 ~ 1, schools, cluster = "third"))
  expect_identical(is.na(anova(regress(few, ~ poly(meals, 4) + ell))$F), c(TRUE, FALSE))
})

test_that("emmeans gives what it gives for svyglm()", {
  formula <- ~ summed * ns(meals, 2) + poor + factor(third)
  found <- regress(aipw(high ~ meals, design), formula, family = "binomial")
  model <- survey::svyglm(stats::update(formula, high ~ .), design, family = stats::quasibinomial())
  means <- lapply(list(found, model), function(x) {
    summary(emmeans::emmeans(x, ~ poor | third, type = "response", data = schools))
  })
  expect_equal(means[[1L]][c("prob", "SE")], means[[2L]][c("prob", "SE")],
    ignore_attr = TRUE, tolerance = 1e-4
  )
  overall <- emmeans::emmeans(regress(fit, ~stype), ~1, weights = "proportional")
  expect_equal(summary(overall)$emmean, unname(coef(fit)))
})

test_that("emmeans averages over dates and durations as over numbers", {
  timed <- transform(schools, day = .Date(meals), stay = as.difftime(ell, units = "hours"))
  means <- function(formula) summary(emmeans::emmeans(regress(fit, formula, timed), ~stype))$emmean
  expect_equal(means(~ stype + day + stay), means(~ stype + meals + ell))
})

test_that("emmeans has arms and domains as factors, and else one factor of labels", {
  data <- transform(people(240L), arm = c("a", "b"))
  trial <- aipw(y ~ x + z, data, treatment = "arm", by = "g", randomized = TRUE)
  found <- regress(trial, ~x)
  means <- emmeans::emmeans(found, ~ arm | g, at = list(x = 2))
  difference <- summary(emmeans::contrast(means, "revpairwise"))[3L, ]
  weights <- with(tidy(found), (g == "c") * ifelse(arm == "b", 1, -1) * (1 + (coefficient == "x")))
  expect_equal(unlist(difference[c("estimate", "SE", "df")]),
    unlist(t_test(found, weights)[c("estimate", "std.error", "df")]),
    ignore_attr = TRUE
  )
  mixed <- regress(aipw(g + z ~ 1, data), ~x)
  means <- summary(emmeans::emmeans(mixed, ~group, at = list(x = 2)))
  expect_equal(means$emmean, c(predict(mixed, data.frame(x = 2))))
})

test_that("marginaleffects' methods predict from the coefficients that it sets", {
  found <- regress(aipw(api00 + api99 ~ meals, design), ~meals)
  moved <- set_coef.aipw_estimates(found, c(1, 2, 3, 4))
  table <- get_predict.aipw_estimates(moved, data.frame(meals = 0:1, rowid = 8:9))
  expect_equal(table$estimate, c(1, 3, 3, 7))
  expect_identical(paste(table$rowid, table$group), c("8 api00", "9 api00", "8 api99", "9 api99"))
  expect_true("aipw_estimates" %in% getOption("marginaleffects_model_classes"))
  average <- function(wts, by) get_vcov.aipw_estimates(found)
  expect_warning(average(wts = FALSE, by = TRUE), "wts = TRUE", class = "aipw_warning")
  expect_identical(expect_silent(average(wts = TRUE, by = TRUE)), vcov(found))
  expect_refusal(get_vcov.aipw_estimates(found, "HC3"), "vcov cannot be replaced")
})

test_that("an opt-in sample's regression describes the rows of its population", {
  volunteers <- api$apiclus1[c("api00", "meals", "stype")]
  opt_in <- suppressWarnings(aipw(api00 ~ meals + stype, volunteers, population = design))
  found <- regress(opt_in, ~meals)
  expect_equal(as.list(get_data.aipw_estimates(found)), as.list(schools[c("meals", "pw")]),
    ignore_attr = TRUE
  )
  expect_equal(nobs(found), nrow(volunteers))
})
