observed <- transform(people(200L), arm = ifelse(z + rnorm(200L) > 0, "drug", "control"))
fit <- aipw(y ~ x + z + g, observed, treatment = "arm", method = "glm")

test_that("confounding takes benchmarks and strengths in R's forms", {
  table <- confounding(fit, like = c("x", "z"), strength = list(c(0, 0), c(0.1, 0.2)))
  expect_identical(table$scenario[1:4], c("like x", "like z", "strength 0, 0", "strength 0.1, 0.2"))
  expect_equal(c(table$conf.low[11L], table$conf.high[11L]), c(confint(effects(fit))))
  expect_equal(confounding(fit, strength = c(0.1, 0.2))$bound.low, table$bound.low[c(4L, 8L, 12L)])
  expect_equal(confounding(fit, strength = rbind(c(0, 0), c(0.1, 0.2)))$r2.weights[1:2], c(0, 0.2))
  expect_identical(confounding(fit)$r2.outcome, rep(0.03, 3L))
  expect_refusal(confounding(fit, like = "w"), "no term")
})

test_that("characteristics counts every level in every arm", {
  found <- characteristics(fit)
  expect_identical(found$level, c(NA, NA, "a", "b", "c"))
  expect_equal(c(found$n.control[3:5], found$n.drug[3:5]), c(table(observed$g, observed$arm)))
})

test_that("contours, an effect's tipping point and visits are drawn", {
  grDevices::pdf(NULL)
  on.exit(grDevices::dev.off())
  expect_true("like z" %in% plot(fit, "confounding", like = "z", reference = 2)$label)
  expect_identical(plot(fit, "sensitivity", arm = "drug")$term[1L], names(coef(effects(fit))))
  visits <- merge(transform(observed, id = seq_along(x)), data.frame(week = c(1, 2, 8)))
  visits$y <- visits$x + rnorm(600L)
  long <- aipw(y ~ x, visits, subject = "id", visit = "week", treatment = "arm", randomized = TRUE)
  expect_identical(plot(effects(long))$position, c(1, 2, 8))
  expect_identical(unique(plot(long, "estimates")$series), c("control", "drug"))
  expect_gt(par("usr")[2L], 8)
})
