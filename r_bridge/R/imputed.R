# Imputed copies of the data, as mice, mitools and survey hold them.

# A list of data frames or designs; NULL if `data` is a single table.
imputed_tables <- function(data) {
  if (inherits(data, "mids")) {
    return(lapply(seq_len(data$m), function(k) mice::complete(data, k)))
  }
  if (inherits(data, c("imputationList", "svyimputationList"))) {
    return(unname(if (is.null(data$designs)) data$imputations else data$designs))
  }
  is_table <- function(x) is.data.frame(x) || is_survey_design(x)
  is_list <- is.list(data) && !is_table(data) && length(data) > 0L
  if (is_list && all(vapply(data, is_table, NA))) unname(unclass(data))
}

# Every copy has the first's computed terms, with the same knots and centres.
prepare_copies <- function(formula, tables, roles, env) {
  models <- lapply(tables, function(table) prepare_model(formula, table, roles, env))
  first <- models[[1L]]
  is_alike <- function(model) identical(model$arguments$survey, first$arguments$survey)
  if (length(unlike <- which(!vapply(models, is_alike, NA)))) {
    refuse("Imputed design ", unlike[1L], " differs from the first. Give all of them one design.")
  }
  terms <- Filter(function(term) !term$uses_other_rows, first$terms)
  first$arguments$data <- unname(Map(function(model, table) {
    computed <- plain_frame(with_terms(rows_of(table), terms, first$arguments$na))[names(terms)]
    with_columns(model$arguments$data, computed)
  }, models, tables))
  first
}

# The rows of a regression in each copy that differs in its columns. `known` is from Python.
regression_copies <- function(tables, formula, known, fit) {
  stacked <- function(table) stacked_columns(c(list(table), tables[-1L]), formula, fit[["na"]])
  if (length(given <- attr(tables, "copies"))) {
    return(lapply(given, stacked))
  }
  data <- stacked(tables[[1L]])
  if (length(differing <- intersect(names(data), known$differing))) {
    refuse("The imputed tables differ in ", quoted(differing), ". Pass regress() all of them.")
  }
  copies <- lapply(known$fills, function(fills) Reduce(with_fill, fills, data))
  if (length(copies) && !identical(copies[[1L]], data)) copies else list(data)
}

with_fill <- function(data, fill) {
  for (name in intersect(fill$columns, names(data))) {
    data[fill$rows, name] <- data[fill$donors, name]
  }
  data
}

# The counted rows of every copy, and then those without weight, which only place knots.
regression_data <- function(tables, formula, known, fit) {
  copies <- regression_copies(tables, formula, known, fit)
  parts <- lapply(copies, function(data) data[known$counted, , drop = FALSE])
  parts <- c(parts, list(copies[[1L]][known$weightless, , drop = FALSE]))
  data <- if (length(copies) == 1L || ncol(copies[[1L]]) == 0L) {
    copies[[1L]][c(known$counted, known$weightless), , drop = FALSE]
  } else {
    with_contrasts_of(do.call(rbind, parts), copies[[1L]])
  }
  structure(data, n_counted = nrow(data) - length(known$weightless))
}
