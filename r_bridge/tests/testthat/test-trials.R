set.seed(3)
wide <- data.frame(id = 1:150, arm = c("placebo", "drug"), base = rnorm(150))
wide$y1 <- ifelse(runif(150) < 0.9, wide$base + (wide$arm == "drug") + rnorm(150), NA)
wide$y2 <- ifelse(runif(150) < plogis(1.5 + wide$y1), wide$y1 + rnorm(150), NA)
long <- stats::reshape(wide, c("y1", "y2"), "y", timevar = "week", direction = "long")
arms <- c("placebo", "drug")
trial <- aipw(
  y ~ base, long,
  subject = id, visit = week, treatment = arm, arms = arms, randomized = TRUE
)

test_that("long data give the numbers of the wide table", {
  by_column <- aipw(
    y1 + y2 ~ base, wide,
    stages = list("y1"), treatment = arm, arms = arms, randomized = TRUE
  )
  expect_same_fit(trial, by_column)
  expect_identical(tidy(trial)$week, c("1", "1", "2", "2"))
  expect_equal(unname(coef(regress(trial, ~base))), unname(coef(regress(by_column, ~base))))
  expect_equal(coef(regress(trial, ~base, long[300:1, ])), coef(regress(trial, ~base)))
  expect_identical(augment(trial)$id, wide$id)
})

test_that("a loaded fit regresses on long data, where a gap is not a second value", {
  path <- tempfile(fileext = ".aipw")
  aipw_save(trial, path)
  gappy <- transform(long, base = ifelse(week == 1 & id %% 2 == 0, NA, base))
  expected <- coef(regress(trial, ~base))
  expect_equal(coef(regress(aipw_load(path), ~base, long)), expected)
  expect_equal(coef(regress(aipw_load(path), ~base, gappy)), expected)
  expect_error(regress(trial, ~week), class = "aipw_input_error")
})

test_that("the effect on a quantile is the difference of the arms' quantiles", {
  medians <- matrix(coef(quantile(trial, 0.5)), 2L)
  effect <- effects(trial, quantile = 0.5)
  expect_equal(unname(coef(effect)), medians[2L, ] - medians[1L, ])
  expect_output(print(effect), "drug vs placebo, week 2")
  expect_output(print(trial), "^Effect of arm on y, by week")
  expect_error(effects(trial, quantile = 0.5, dropouts = "copy_increments"), "arms' means")
})

test_that("dropouts lose their arm's effect, or are shifted in one arm", {
  stayed <- mean(!is.na(wide$y2[wide$arm == "drug"]))
  at_random <- coef(effects(trial))[[2L]]
  expect_equal(coef(effects(trial, dropouts = "jump_to_reference"))[[2L]], stayed * at_random)
  shifted <- utils::tail(sensitivity(trial, 2, arm = "drug")$estimate, 1L)
  expect_equal(shifted, at_random + 2 * (1 - stayed))
})

test_that("known chances are the propensities", {
  data <- transform(wide, chance = plogis(base), y = base + rnorm(150))
  data$y[runif(150) > data$chance] <- NA
  expect_equal(aipw(y ~ base, data, probability = chance)$units$propensity, data$chance)
  from_arrays <- aipw_fit(data$y, data["base"], probability = data$chance)
  expect_equal(from_arrays$units$propensity, data$chance)
})

test_that("randomized takes a column of chances, however it is named", {
  data <- transform(wide, chance = rep(c(0.45, 0.55), each = 75))
  by_name <- aipw(y1 ~ base, data, treatment = arm, randomized = "chance")
  expect_true("chance" %in% roles(by_name)$column)
  expect_same_fit(aipw(y1 ~ base, data, treatment = arm, randomized = chance), by_name)
  expect_same_fit(aipw(y1 ~ base, data, treatment = arm, randomized = ~chance), by_name)
  arrays <- aipw_fit(data$y1, data["base"], treatment = data$arm, randomized = data$chance)
  expect_equal(unname(coef(arrays)), unname(coef(by_name)))
  chance <- TRUE
  switched <- aipw(y1 ~ base, data, treatment = arm, randomized = chance)
  expect_false("chance" %in% roles(switched)$column)
})

test_that("a table of counts gives what its rows would", {
  table <- transform(wide, n = id %% 4)
  rows <- table[rep(seq_len(150), table$n), ]
  counted <- aipw(y1 ~ base, table, frequency = n)
  right <- aipw(y1 ~ base, rows)
  expect_same_fit(counted, right)
  expect_equal(coef(regress(counted, ~ ns(base, 2))), coef(regress(right, ~ ns(base, 2))))
  expect_error(regress(counted, ~base, table[150:1, ]), "not in the order")
  expect_identical(augment(counted)$id, table$id)
  visits <- aipw(y ~ base, transform(long, n = id %% 4), subject = id, visit = week, frequency = n)
  by_column <- aipw(y1 + y2 ~ base, rows, stages = list("y1"))
  expect_equal(unname(coef(regress(visits, ~base))), unname(coef(regress(by_column, ~base))))
})

test_that("one of several parameters is selected, or each is a domain", {
  both <- rbind(
    transform(long, PARAMCD = "A"), transform(long, PARAMCD = "B", base = 5 + base, y = 5 - y)
  )
  fit <- function(...) {
    aipw(
      y ~ base, both,
      subject = id, visit = week, treatment = arm, arms = arms, randomized = TRUE, ...
    )
  }
  expect_error(fit(), 'by = "PARAMCD"')
  selected <- aipw(
    y ~ base, both,
    subject = id, visit = week, treatment = arm, arms = arms, randomized = TRUE,
    subset = PARAMCD == "A"
  )
  expect_equal(coef(regress(selected, ~base)), coef(regress(trial, ~base)))
  expect_same_fit(fit(subset = "PARAMCD == 'A'"), trial)
  expect_length(coef(regress(fit(by = "PARAMCD"), ~base)), 16L)
})

test_that("stages take a visit or a weight, and regress() notices sorted factors", {
  data <- transform(long, w = 1 + id %% 3)
  fit <- aipw(
    y ~ 1, data,
    subject = id, visit = week, treatment = arm, weights = w, stages = list("w", "week=2")
  )
  stages <- with(utils::tail(roles(fit), 7L), stats::setNames(stage, column))
  expect_equal(stages[c("y[week=1]", "w")], c("y[week=1]" = 0, w = 1))
  labels <- data.frame(y = wide$y1 > 0, high = factor(wide$base > 0), z = wide$id)
  sorted <- data.frame(labels[order(wide$base), c("high", "z")], row.names = NULL)
  expect_error(regress(aipw(y ~ high, labels), ~z, sorted), "not in the order")
})
