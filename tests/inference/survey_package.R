# What the survey package gives with full response, for test_survey_package.py.
# Each design's data and results go to files in the working directory.
suppressMessages(library(survey))
data(api)
data(nhanes)
options(survey.lonely.psu = "adjust")
set.seed(1)

estimands <- function(design) {
  quantiles <- svyquantile(~y, design, c(0.1, 0.5, 0.9), qrule = "math")
  list(
    mean = svymean(~ y + x, design),
    domains = svyby(~y, ~type, design, svymean),
    shares = svymean(~type, design),
    total = svytotal(~ y + x, design),
    ratio = svyratio(~y, ~x, design),
    linear = svyglm(y ~ x + type, design),
    logistic = svyglm(b ~ x, design, family = quasibinomial, epsilon = 1e-13),
    quantile = quantiles
  )
}

# Older releases of survey measure a lonely unit's total from zero, not from the units' mean.
centred_total <- function(design) {
  previous <- options(survey.lonely.psu = "certainty")
  on.exit(options(previous))
  total <- svytotal(~ y + x, design)
  data <- design$variables
  units <- rowsum(as.matrix(data$w * data[c("y", "x")]), paste(data$stratum, data$psu))
  attr(total, "var") <- vcov(total) + tcrossprod(units["75 1", ] - colMeans(units))
  total
}

keep <- function(name, design, data = design$variables) {
  force(data)
  if (inherits(design, "svyrep.design")) {
    data$w <- weights(design, "sampling")
    replicates <- weights(design, "analysis")
    data[paste0("rep", seq_len(ncol(replicates)))] <- as.data.frame(unclass(replicates))
    writeLines(format(design$scale * design$rscales, digits = 17), paste0(name, ".scales"))
  }
  write.csv(data, paste0(name, ".csv"), row.names = FALSE)
  results <- estimands(design)
  if (name == "adjust") {
    results$total <- centred_total(design)
  }
  rows <- Map(function(kind, result) {
    data.frame(kind, estimate = unname(coef(result)), error = as.numeric(unlist(SE(result))))
  }, names(results), results)
  write.csv(do.call(rbind, rows), paste0(name, ".results"), row.names = FALSE)
}

schools <- function(data) {
  data.frame(
    y = data$api00, x = data$api99, type = data$stype, b = 1 * (data$sch.wide == "Yes"),
    w = data$pw, asked = data$meals > 30,
    data[intersect(names(data), c("dnum", "snum", "awards"))],
    data[startsWith(names(data), "fpc")]
  )
}
strat <- schools(apistrat)
clus1 <- schools(apiclus1)
clus2 <- schools(apiclus2)
stratified <- svydesign(~1, strata = ~type, weights = ~w, fpc = ~fpc, data = strat)
one_stage <- svydesign(~dnum, weights = ~w, fpc = ~fpc, data = clus1)
two_stage <- svydesign(~ dnum + snum, fpc = ~ fpc1 + fpc2, data = clus2)
keep("stratified", stratified)
keep("one_stage", one_stage)
keep("two_stage", two_stage)
keep("subset", subset(two_stage, asked), clus2)
strat$fraction <- 1 / strat$w
keep("fractions", svydesign(~1, strata = ~type, fpc = ~fraction, data = strat))

keep("linear", calibrate(one_stage, ~ type + x, c(6194, 755, 1018, 3914069)), clus1)
margins <- c(6194, 755, 1018, 4167)
raked <- calibrate(one_stage, ~ type + awards, margins, calfun = "raking", epsilon = 1e-13)
keep("raking", raked, clus1)
sizes <- data.frame(type = c("E", "H", "M"), Freq = c(4421, 755, 1018))
keep("post_stratified", postStratify(two_stage, ~type, sizes), clus2)

people <- with(nhanes[!is.na(nhanes$HI_CHOL), ], data.frame(
  y = round(5 + HI_CHOL + rnorm(length(race)), 2), x = RIAGENDR, type = letters[race], b = HI_CHOL,
  w = WTMEC2YR, psu = pmin(SDMVPSU, 2), stratum = SDMVSTRA, stringsAsFactors = TRUE
))
paired <- svydesign(~psu, strata = ~stratum, weights = ~w, nest = TRUE, data = people)
keep("nhanes", paired)
keep("brr", as.svrepdesign(paired, "BRR", mse = TRUE))
keep("fay", as.svrepdesign(paired, "Fay", fay.rho = 0.3, mse = TRUE))
keep("jkn", as.svrepdesign(paired, "JKn", mse = TRUE))
jackknife <- as.svrepdesign(svydesign(~dnum, weights = ~w, data = clus1), "JK1", mse = TRUE)
keep("jk1", jackknife)
keep("bootstrap", svrepdesign(
  data = strat, repweights = strat$w * rmultinom(30, 200, rep(1, 200)), weights = ~w,
  type = "bootstrap", mse = FALSE
))
halves <- 1 + outer(rep(1:20, 10), 1:20, "==") * rep(c(-1, 1), each = 20)
keep("jk2", suppressWarnings(svrepdesign(
  data = strat, repweights = strat$w * halves, weights = ~w, type = "JK2", mse = TRUE
)))
factors <- 1 + matrix(sample(-1:1, 200 * 20, TRUE), 200) / sqrt(2)
keep("sdr", svrepdesign(
  data = strat, repweights = strat$w * factors, weights = ~w, type = "successive-difference",
  mse = TRUE
))

people$psu[people$stratum == 75] <- 1
for (rule in c("adjust", "certainty", "average")) {
  options(survey.lonely.psu = rule)
  keep(rule, svydesign(~psu, strata = ~stratum, weights = ~w, nest = TRUE, data = people))
}
