trial <- people(240L)
trial$arm <- rep(c("control", "treated"), 120L)
trial$y <- trial$y + 2 * (trial$arm == "treated")

test_that("effects have the methods of a fit", {
  fit <- aipw(y ~ ., trial, treatment = arm)
  expect_named(coef(fit), c("y[arm=control]", "y[arm=treated]"))
  effect <- effects(fit)
  expect_equal(unname(coef(effect)), unname(diff(coef(fit))))
  expect_equal(c(vcov(effect)), sum(vcov(fit) * c(1, -1, -1, 1)))
  expect_equal(c(confint(effect, level = 0.9)), unname(unlist(
    tidy(effect, conf.level = 0.9)[c("conf.low", "conf.high")]
  )))
  expect_equal(t_test(effect, 1)$estimate, unname(coef(effect)))
  expect_output(print(summary(effect)), "Effect of arm on y")
  inverse <- effects(fit, baseline = "treated", scale = "ratio")
  expect_equal(unname(coef(inverse)), coef(fit)[[1L]] / coef(fit)[[2L]])
})

test_that("further estimates come from a fit that Python has forgotten", {
  fit <- aipw(y ~ x + z, trial)
  quartiles <- quantile(fit, c(0.25, 0.75))
  kept <- unserialize(serialize(fit, NULL))
  for (formula in list(y ~ x, y ~ z, y ~ g)) {
    aipw(formula, trial)
  }
  expect_equal(tidy(quantile(kept, c(0.25, 0.75))), tidy(quartiles))
  loaded <- aipw_load(aipw_save(fit, tempfile()))
  expect_equal(coef(regress(loaded, ~z, trial)), coef(regress(fit, ~z)))
})

test_that("a fit that Python remembers is not sent again", {
  fit <- aipw(y ~ x + z, trial)
  expected <- predict(fit, trial[1:3, ])
  fit$stored <- raw()
  expect_equal(predict(fit, trial[1:3, ]), expected)
})

test_that("with full response, regress is glm, with R's own terms", {
  complete <- transform(na.omit(trial), high = y > 5)
  above <- function(x) pmax(x, 0)
  found <- regress(aipw(high ~ x, complete), ~ above(z) + g, family = binomial)
  expected <- glm(high ~ above(z) + g, binomial, complete)
  expect_equal(unname(coef(found)), unname(coef(expected)), tolerance = 1e-6)
})

test_that("a population may be a design or a table", {
  everyone <- transform(people(400L)[c("x", "z", "g")], w = 10)
  volunteers <- na.omit(people())
  double <- function(x) 2 * x
  design <- survey::svydesign(~1, weights = ~w, data = everyone)
  named <- aipw(y ~ double(x) + z, volunteers, population = everyone, weights = "w")
  expect_same_fit(aipw(y ~ double(x) + z, volunteers, population = design), named)
  expect_equal(unname(coef(total(named)) / coef(named)), 4000)
  expect_equal(nrow(augment(named)), nrow(volunteers))
})

test_that("codes are warned of and can be declared, also inside R's own terms", {
  coded <- transform(trial, y = ifelse(is.na(y), -99, y))
  half <- function(x) x / 2
  for (formula in list(y ~ z, half(y) ~ z)) {
    expect_warning(aipw(formula, coded), "'y' is -99 in", class = "aipw_data_warning")
    expect_same_fit(aipw(formula, coded, na = -99), aipw(formula, trial))
    expect_same_fit(aipw(formula, coded, na = list(y = -99)), aipw(formula, trial))
  }
  coded$y <- haven::labelled(coded$y, c(Refused = -99))
  expect_warning(aipw(y ~ z, coded), "Refused")
  expect_same_fit(aipw(y ~ z, coded, na = "Refused"), aipw(y ~ z, trial))
})

test_that("a factor's shares sum to one", {
  fit <- aipw(band ~ x + z, transform(trial, band = cut(y, 3L, c("low", "mid", "high"))))
  expect_equal(tidy(fit)$level, c("low", "mid", "high"))
  expect_equal(sum(coef(fit)), 1)
})
