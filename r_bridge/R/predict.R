# A regression's predictions, in the forms of predict.lm() and predict.glm().

predict.aipw_estimates <- function(object, newdata = NULL, ...,
                                   type = c("link", "response", "estimates"),
                                   se.fit = FALSE, # nolint: object_name_linter.
                                   interval = c("none", "confidence"), level = 0.95) {
  refuse_extra_arguments(...)
  require_level(level)
  if (match.arg(type) == "estimates" || object$derive$name == "effects") {
    return(predicted_estimates(object, newdata))
  }
  family <- if (match.arg(type) == "link") stats::gaussian() else model_of(object)$family
  link <- linear_predictions(object, newdata)
  if (any(link$is_blind)) {
    warn(
      sum(link$is_blind), " predictions are NA, since they need coefficients that the data cannot ",
      "tell apart, as for a level without respondents. Merge levels, or leave those rows out."
    )
  }
  shaped <- function(values) {
    values <- array(values, dim(link$fit), dimnames(link$fit))
    if (ncol(values) == 1L) stats::setNames(c(values), rownames(values)) else values
  }
  fit <- shaped(family$linkinv(link$fit))
  if (match.arg(interval) == "confidence") {
    margin <- stats::qt((1 + level) / 2, link$df) * link$se
    limits <- lapply(c(lwr = -1, upr = 1), function(side) family$linkinv(link$fit + side * margin))
    fit <- simplify2array(c(list(fit = fit), lapply(limits, shaped)), except = NULL)
    fit <- if (ncol(link$fit) == 1L) matrix(fit, ncol = 3L, dimnames = dimnames(fit)) else fit
  }
  if (!se.fit) {
    return(fit)
  }
  list(fit = fit, se.fit = shaped(family$mu.eta(link$fit) * link$se), df = shaped(link$df))
}

# With their joint covariance, for tidy(), plot() and effects(). R codes what it coded before.
predicted_estimates <- function(x, newdata) {
  regression <- if (is.null(x[["parent"]])) x else x[["parent"]]
  if (is.null(newdata)) {
    refuse("Give newdata, with a row for each estimate that is wanted.")
  }
  rows <- rows_of(newdata)
  if (is.null(regression[["regression"]])) {
    return(new_estimates(x, "predict", new_data = plain_frame(rows)))
  }
  matrix <- structure(list(plain_matrix(new_matrix(regression, rows))), class = "aipw_array")
  rows <- plain_frame(rows[names(model_of(regression)$data)])
  new_estimates(x, "predict", new_data = list(matrix = matrix, rows = rows))
}

# A row that was imputed gets the mean of its copies.
own_matrix <- function(x) {
  matrix <- fitted_matrix(x)
  rows <- model_of(x)$rows
  if (!anyDuplicated(rows)) {
    return(matrix)
  }
  means <- rowsum(matrix, rows, reorder = FALSE) / tabulate(rows)[unique(rows)]
  structure(means, dimnames = list(rownames(matrix)[!duplicated(rows)], colnames(matrix)))
}

# Each part has a row for each new row, and a column for each outcome, arm and domain.
linear_predictions <- function(x, newdata) {
  matrix <- if (is.null(newdata)) own_matrix(x) else new_matrix(x, newdata)
  places <- coefficient_places(x)
  scaled <- t(t(matrix) / column_scales(x))
  each <- lapply(seq_len(ncol(places)), function(group) {
    own <- stats::na.omit(places[, group])
    weights <- matrix[, !is.na(places[, group]), drop = FALSE]
    blind_part <- rowSums((scaled %*% blind_directions(x, group))^2)
    is_blind <- (blind_part > 1e-8 * rowSums(scaled^2)) %in% TRUE # emmeans' own tolerance
    parts <- list(
      fit = weights %*% x$params[own],
      se = sqrt(rowSums((weights %*% x$cov_params[own, own, drop = FALSE]) * weights)),
      df = least_df(weights, x$tidy$df[own])
    )
    is_void <- is_blind | !stats::complete.cases(matrix)
    c(lapply(parts, replace, is_void, NA), list(is_blind = is_blind))
  })
  names <- list(if (is.null(newdata)) rownames(matrix) else rownames(newdata), colnames(places))
  lapply(stats::setNames(nm = names(each[[1L]])), function(part) {
    array(unlist(lapply(each, `[[`, part)), c(nrow(matrix), ncol(places)), names)
  })
}

# As in t_test(), a combination has the fewest degrees of freedom among its coefficients.
least_df <- function(weights, df) {
  least <- rep(Inf, nrow(weights))
  for (j in order(df, decreasing = TRUE)) {
    least[which(weights[, j] != 0)] <- df[j]
  }
  replace(least, least == 0, NA)
}
