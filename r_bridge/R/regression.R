# What R keeps of a regression beside its coefficients: how to code new rows, and which it can reach.

# NULL where Python coded the matrix. `coded` is what regress() passed to Python as its formula.
regression_model <- function(fit, formula, tables, coded, family) {
  if (!is.list(coded)) {
    return(NULL)
  }
  read <- c(unlist(coded$sources), fit$tidy$outcome, fit[["subject"]])
  narrow <- lapply(tables, function(table) plain_frame(table[names(table) %in% read]))
  known <- ask_about(fit, "regression_rows", tables = narrow)
  formula <- with_splines(formula)
  formula[[2L]] <- without_dot(formula[[2L]], intersect(names(tables[[1L]]), known$dot))
  terms <- stats::terms(stats::formula(stats::terms(formula, simplify = TRUE)))
  data <- regression_data(tables, stats::formula(terms), known, fit)
  used <- which(as.logical(coded$complete[[1L]]))
  rows <- (used - 1L) %% length(known$counted) + 1L # each imputed copy has them once
  list(
    terms = with_learned_bases(terms, data),
    data = data[used, , drop = FALSE],
    rows = rows,
    weights = known$weights[rows],
    domains = known$domains[rows],
    responded = known$responded[rows, , drop = FALSE],
    groups = describe_groups(fit),
    family = get(family, asNamespace("stats"))(),
    contrasts = getOption("contrasts"),
    na = fit[["na"]]
  )
}

# As a fit's terms do, these keep their knots and their own copies of the user's functions.
with_learned_bases <- function(terms, data) {
  env <- environment(terms)
  calls <- lapply(as.list(attr(terms, "variables"))[-1L], function(variable) {
    columns <- data[intersect(all.vars(variable), names(data))]
    stats::makepredictcall(suppressWarnings(term_value(variable, columns, env, "")), variable)
  })
  predvars <- as.call(c(quote(list), calls))
  scope <- new.env(parent = globalenv())
  constants <- setdiff(all.vars(predvars), names(data))
  copy_objects(functions_in(predvars), constants, env, scope, new.env(parent = globalenv()))
  structure(terms, predvars = predvars, .Environment = scope)
}

# Each of the fit's means has a regression of its own. The columns say which outcome, arm and so on.
describe_groups <- function(fit) {
  table <- estimate_table(fit, 0.95)
  about <- table[-seq_len(match("df", names(table)))]
  structure(Filter(function(column) length(unique(column)) > 1L, about), row.names = table$term)
}

model_of <- function(x) {
  if (is.null(x[["regression"]])) {
    refuse(
      "These estimates have no terms that R can read. Pass the result of regress(), made by this ",
      "release from a formula in R's own functions, such as ns() in place of cr()."
    )
  }
  x[["regression"]]
}

fitted_matrix <- function(x) {
  coded <- x$derive$arguments$formula
  structure(coded$matrix[[1L]], dimnames = list(row.names(model_of(x)$data), unlist(coded$names)))
}

# For each column of the matrix and each group, its place among the coefficients; NA if it has none.
coefficient_places <- function(x) {
  groups <- row.names(model_of(x)$groups)
  columns <- unlist(x$derive$arguments$formula$names)
  prefixes <- if (length(groups) > 1L) paste0(groups, ": ") else ""
  places <- match(outer(columns, prefixes, function(j, g) paste0(g, j)), names(x$params))
  places[is.na(x$params[places])] <- NA
  matrix(places, length(columns), dimnames = list(columns, groups))
}

# New rows are coded below the fitted ones, which shows whether a term still means what it did.
new_matrix <- function(x, newdata) {
  model <- model_of(x)
  previous <- options(contrasts = model$contrasts)
  on.exit(options(previous))
  data <- below_fitted_rows(model, newdata)
  old <- seq_len(nrow(model$data))
  labels <- vapply(as.list(attr(model$terms, "variables"))[-1L], label_of, "")
  values <- Map(function(call, label) {
    with_fitted_levels(regressor_values(call, label, data, environment(model$terms)), old, label)
  }, as.list(attr(model$terms, "predvars"))[-1L], labels)
  matrix <- named_matrix(model$terms, values, labels, nrow(data))
  if (!isTRUE(all.equal(as.vector(matrix[old, ]), as.vector(fitted_matrix(x))))) {
    refuse(
      "One of ", quoted(labels), " depends on the other rows, so new rows would change its ",
      "meaning. Compute it as a column, and call regress() again."
    )
  }
  structure(matrix[-old, , drop = FALSE], assign = attr(matrix, "assign"))
}

below_fitted_rows <- function(model, newdata) {
  newdata <- as_frame(if (is_survey_design(newdata)) rows_of(newdata) else newdata)
  names <- names(model$data)
  if (length(absent <- setdiff(names, names(newdata)))) {
    refuse("The new data lacks the columns ", quoted(absent), ". Add them.")
  }
  added <- lapply(without_codes(newdata, model$na, names)[names], as_modelled)
  n_rows <- nrow(model$data) + nrow(newdata)
  structure(
    Map(appended, model$data, added, names),
    class = "data.frame", row.names = .set_row_names(n_rows)
  )
}

appended <- function(old, new, name) {
  if (is.factor(old) || is.character(old)) {
    new <- as.character(new)
    refuse_new_levels(new, if (is.factor(old)) levels(old) else new, name)
  } else if (!all(is.na(new)) && (is.numeric(old) != is.numeric(new) || mode(old) != mode(new))) {
    refuse(quoted(name), " has class ", quoted(class(new)[1L]), " in the new data, but had ",
           quoted(class(old)[1L]), ". Convert it.")
  }
  if (is.null(dim(old))) replace(old, length(old) + seq_along(new), new) else rbind(old, new)
}

with_fitted_levels <- function(value, old, label) {
  if (!is.factor(value) && !is.character(value)) {
    return(as_regressor(value))
  }
  fitted <- suppressWarnings(as_regressor(value[old])) # regress() has warned of lost contrasts
  refuse_new_levels(as.character(value), levels(fitted), label)
  fitted[match(as.character(value), as.character(fitted))]
}

refuse_new_levels <- function(labels, known, name) {
  if (length(unseen <- setdiff(labels, c(known, NA)))) {
    refuse(
      quoted(name), " is ", quoted(utils::head(unseen)), " in the new data, but the regression ",
      "knows only ", quoted(utils::head(known, 20L)), ". Leave those rows out."
    )
  }
}

# Each column's size, by which tolerances are made independent of its unit.
column_scales <- function(x) {
  sizes <- sqrt(colMeans(fitted_matrix(x)^2))
  replace(sizes, sizes == 0, 1)
}

# The directions, among the scaled columns, in which a group's respondents or target say nothing.
# A prediction that has a part in one would be arbitrary, as for a level without respondents.
blind_directions <- function(x, group) {
  model <- model_of(x)
  is_kept <- !is.na(coefficient_places(x)[, group])
  if (all(is_kept) || !any(is_kept)) {
    return(diag(length(is_kept))[, !is_kept, drop = FALSE])
  }
  n_domains <- nrow(model$groups) / ncol(model$responded) # the domain varies fastest
  inside <- model$domains == (group - 1L) %% n_domains
  scaled <- t(fitted_matrix(x)) / column_scales(x)
  blind <- lapply(
    list(model$responded[, (group - 1L) %/% n_domains + 1L], model$weights > 0),
    function(telling) orthogonal_to(scaled[, inside & telling, drop = FALSE])
  )
  orthogonal_to(orthogonal_to(do.call(cbind, blind)))
}

# An orthonormal basis of all that is orthogonal to these columns.
orthogonal_to <- function(columns) {
  parts <- svd(cbind(columns, 0), nu = nrow(columns), nv = 0L)
  rank <- sum(parts$d > 1e-9 * parts$d[1L]) # the tolerance at which regress() leaves a column out
  parts$u[, seq_len(nrow(columns)) > rank, drop = FALSE]
}
