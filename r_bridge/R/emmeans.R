# Lets emmeans read a regression. Its outcomes, arms, visits and domains are factors of the grid.

recover_data.aipw_estimates <- function(object, data = NULL, ...) { # nolint: object_name_linter.
  terms <- model_of(object)$terms
  rows <- if (is.null(data)) target_rows(object) else data
  found <- emmeans::recover_data(call("regress"), terms, na.action = NULL, data = rows, ...)
  if (length(all.vars(terms)) && !is.null(rows[["(weights)"]])) {
    found[["(weights)"]] <- rows[row.names(found), "(weights)"]
  }
  found
}

# The rows that the regression describes, which are not the volunteers of an opt-in sample.
target_rows <- function(x) {
  rows <- model_of(x)$data
  rows[["(weights)"]] <- model_of(x)$weights
  droplevels(rows[rows[["(weights)"]] > 0, , drop = FALSE])
}

emm_basis.aipw_estimates <- function(object, trms, xlev, grid, ...) { # nolint: object_name_linter.
  model <- model_of(object)
  groups <- crossed_groups(model$groups, names(model$data))
  places <- coefficient_places(object)[, groups$order, drop = FALSE]
  kept <- c(places[!is.na(places)])
  # emmeans judges what is estimable by one tolerance, so the columns must be of one size.
  scales <- rep(column_scales(object), ncol(places))
  kept_scales <- scales[!is.na(places)]
  blind <- do.call(cbind, lapply(seq_along(groups$order), function(k) {
    diag(ncol(places))[, k, drop = FALSE] %x% blind_directions(object, groups$order[k])
  }))
  for (name in names(Filter(is_time, model$data))) { # emmeans makes plain numbers of these
    grid[[name]] <- `attributes<-`(as.double(grid[[name]]), attributes(unname(model$data[[name]])))
  }
  covariance <- emmeans::.my.vcov(object, ...)[kept, kept, drop = FALSE]
  list(
    X = t(t(diag(ncol(places)) %x% new_matrix(object, grid)) / scales),
    bhat = unname(object$params[places] * scales),
    nbasis = if (ncol(blind)) blind else matrix(NA),
    V = covariance * outer(kept_scales, kept_scales),
    dffun = function(k, dfargs) min(dfargs$df[k != 0], Inf),
    dfargs = list(df = object$tidy$df[kept]),
    misc = emmeans::.std.link.labels(model$family, if (ncol(places) > 1L) groups["ylevs"])
  )
}

is_time <- function(x) {
  inherits(x, c("Date", "POSIXct", "difftime"))
}

# emmeans needs every combination of its factors. Failing that, the labels make one factor.
crossed_groups <- function(groups, regressors) {
  levels <- lapply(groups, unique)
  if (anyNA(groups) || anyDuplicated(groups) || prod(lengths(levels)) != nrow(groups)) {
    groups <- data.frame(group = row.names(groups))
    levels <- as.list(groups)
  }
  codes <- unname(Map(match, groups, levels))
  names(levels) <- paste0(names(levels), ifelse(names(levels) %in% regressors, ".by", ""))
  list(ylevs = levels, order = if (length(codes)) do.call(order, rev(codes)) else 1L)
}
