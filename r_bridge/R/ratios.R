# An effect's ratio is tested against 1 on the log scale, which other packages cannot know.

is_ratio <- function(x) {
  identical(x[["derive"]]$name, "effects") && x[["derive"]]$arguments$scale != "difference"
}

# For mice::pool(), since Rubin's rules assume a normal estimate and test it against 0.
logarithms_of <- function(table) {
  table$term <- paste0("log(", table$term, ")")
  table$std.error <- table$std.error / table$estimate
  ratios <- c("estimate", "conf.low", "conf.high")
  table[ratios] <- log(table[ratios])
  table
}

# These make tests against 0, and symmetric intervals, from coef() and vcov().
wald_packages <- c("lmtest", "marginaleffects", "mitml", "mitools", "multcomp", "parameters")

vcov.aipw_estimates <- function(object, ...) {
  readers <- if (is_ratio(object)) intersect(calling_packages(), wald_packages)
  if (length(readers)) {
    refuse(
      readers[1L], " would treat these ratios as differences, and test them against 0. Their ",
      "intervals and tests are in tidy(), and mice::pool() pools a list of them on the log scale."
    )
  }
  object$cov_params
}

# modelsummary exponentiates by itself, without telling tidy(). This hook's errors reach the user.
tidy_custom.aipw_estimates <- function(x, ...) { # nolint: object_name_linter.
  for (frame in if (is_ratio(x)) sys.frames()[calling_packages() == "modelsummary"]) {
    asked <- unlist(get0("exponentiate", frame, inherits = FALSE))
    is_own <- vapply(get0("models", frame, inherits = FALSE), identical, NA, x)
    if (any(asked) && (all(asked) || any(asked & is_own))) {
      refuse(
        "These estimates are ratios already. Give exponentiate a value for each model, as in ",
        "c(TRUE, FALSE), with FALSE for this one."
      )
    }
  }
}

calling_packages <- function() {
  vapply(sys.frames(), function(frame) environmentName(topenv(frame)), "")
}
