# The matrix of regress(), built by model.matrix() so that coefficients are those of svyglm().
# Its columns are named as Python names them, as in "Intercept" and "type[T.H]".

# What regress() passes to Python as `formula` and `data`.
regression_arguments <- function(fit, formula, tables) {
  formula <- with_splines(formula)
  fitted <- roles(fit)
  frequency <- fitted$column[fitted$role == "frequency"][1L]
  if (is.null(fit[["subject"]]) && frequency %in% names(tables[[1L]])) {
    tables[[1L]] <- row_for_each_unit(tables[[1L]], frequency)
    attr(tables, "copies") <- lapply(attr(tables, "copies"), row_for_each_unit, frequency)
  }
  # Python checks the rows by the fit's own columns, and a few of them are enough.
  checked <- utils::head(unique(fitted$column), 20L)
  read <- c(all.vars(formula), fit$tidy$outcome, fit[["subject"]], checked)
  if (all(all.vars(formula) %in% names(tables[[1L]]))) { # else the dot or a hint needs them all
    tables[] <- lapply(tables, function(table) table[names(table) %in% read])
  }
  known <- ask_about(fit, "regression_rows", tables = lapply(tables, plain_frame))
  formula[[2L]] <- without_dot(formula[[2L]], intersect(names(tables[[1L]]), known$dot))
  if (!is_plain_r(formula, tables)) {
    return(python_regression(formula, tables, fit[["na"]]))
  }
  data <- regression_data(tables, formula, known, fit)
  list(formula = coded_regressors(formula, data, attr(data, "n_counted")), data = list())
}

# So that knots and centres are those of the units that a table counts.
row_for_each_unit <- function(table, frequency) {
  table <- as_frame(table)
  table[rep(seq_len(nrow(table)), round(table[[frequency]])), , drop = FALSE]
}

# As in aipw(), ns() and bs() need no library(splines).
with_splines <- function(formula) {
  env <- new.env(parent = environment(formula))
  env$ns <- get0("ns", env, "function", ifnotfound = splines::ns)
  env$bs <- get0("bs", env, "function", ifnotfound = splines::bs)
  structure(formula, .Environment = env)
}

# Otherwise it has Python's spellings, such as cr(), or a mistake that Python words best.
is_plain_r <- function(formula, tables) {
  env <- environment(formula)
  data <- tables[[1L]]
  other <- tables[[length(tables)]]
  is_alike <- function(name) {
    name %in% names(other) && is.numeric(data[[name]]) == is.numeric(other[[name]])
  }
  is_known <- function(variable) {
    columns <- intersect(all.vars(variable), names(data))
    outside <- setdiff(all.vars(variable), columns)
    has_labels <- any(lengths(lapply(data[columns], value_labels)) > 0L)
    all(
      !is_special(variable, env),
      vapply(functions_in(variable), is_function_in_r, NA, env),
      vapply(columns, is_alike, NA),
      if (is.name(variable)) outside %in% row_objects(outside, nrow(data), env),
      vapply(outside, exists, NA, env),
      !(has_labels && grepl("\"", label_of(variable))) # which Python compares with value labels
    )
  }
  all(vapply(variables_of(right_side(formula)), is_known, NA))
}

is_function_in_r <- function(name, env) {
  !grepl("^[[:alnum:]._]+$", name) || !is.null(get0(name, env, "function"))
}

python_regression <- function(formula, tables, na) {
  answers <- without_codes(tables[[1L]], na, all.vars(formula))
  terms <- lapply(learn_covariates(list(formula), answers), `[[`, "term")
  plain <- function(table) plain_frame(with_terms(table, terms, na))
  data <- lapply(tables, plain)
  if (length(copies <- lapply(attr(tables, "copies"), plain))) {
    data <- if (length(data) > 1L) c(list(copies), data[-1L]) else copies
  }
  text <- terms_text(right_side(formula), variable_writer(names(terms), NULL))
  list(formula = paste("~", text), data = data)
}

without_dot <- function(side, columns) {
  sum <- Reduce(function(left, name) call("+", left, name), lapply(columns, as.name))
  do.call(substitute, list(side, list(. = if (length(columns)) call("(", sum) else quote(.))))
}

# The formula's columns, with the data's rows above any population's.
stacked_columns <- function(tables, formula, na) {
  env <- environment(formula)
  names <- intersect(all.vars(formula), names(tables[[1L]]))
  parts <- lapply(tables, function(table) {
    columns <- lapply(without_codes(table, na, names)[names], as_modelled)
    new_frame(columns, names, like = table)
  })
  rows <- seq_len(sum(vapply(tables, nrow, 1L)))
  data <- if (length(names)) Reduce(rbind, parts) else data.frame(row.names = rows)
  outside <- row_objects(setdiff(all.vars(formula), names), nrow(data), env)
  data <- with_columns(data, mget(outside, env, inherits = TRUE))
  if (length(parts) > 1L) with_contrasts_of(data, parts[[1L]]) else data
}

# rbind() forgets a factor's contrasts.
with_contrasts_of <- function(data, part) {
  for (name in names(part)) {
    if (identical(levels(data[[name]]), levels(part[[name]]))) {
      attr(data[[name]], "contrasts") <- attr(part[[name]], "contrasts")
    }
  }
  data
}

as_modelled <- function(x) {
  if (inherits(x, "integer64")) plain_long(x) else without_missing_codes(x)
}

# Only the first `n_counted` rows of `data` get a row of the matrix.
coded_regressors <- function(formula, data, n_counted) {
  terms <- tryCatch(stats::terms(formula, simplify = TRUE), error = function(cause) {
    refuse("The formula cannot be read: ", conditionMessage(cause), ".")
  })
  terms <- stats::terms(stats::formula(terms)) # without the variables that were subtracted
  variables <- as.list(attr(terms, "variables"))[-1L]
  labels <- vapply(variables, label_of, "")
  values <- Map(regressor_values, variables, labels, list(data), list(environment(formula)))
  values <- lapply(values, take_rows, seq_len(n_counted))
  gaps <- lapply(values, function(x) !stats::complete.cases(x))
  complete <- !Reduce(`|`, gaps, logical(n_counted))
  with_gaps <- labels[vapply(gaps, any, NA)]
  if (!any(complete)) {
    refuse("No row has all of ", quoted(with_gaps), ". Use fewer regressors.")
  }
  values <- lapply(values, function(x) as_regressor(take_rows(x, complete)))
  require_width(terms, values, sum(complete))
  matrix <- named_matrix(terms, values, labels, sum(complete))
  list(
    matrix = structure(list(plain_matrix(matrix)), class = "aipw_array"),
    complete = plain_array(complete, "complete"),
    names = as.list(colnames(matrix)), sources = as.list(intersect(all.vars(terms), names(data))),
    with_gaps = as.list(with_gaps)
  )
}

regressor_values <- function(variable, label, data, env) {
  columns <- data[intersect(all.vars(variable), names(data))]
  value <- checked_value(term_value(variable, columns, env, label), columns, label)
  if (is.numeric(value) && any(is.infinite(value))) {
    refuse(label, " is infinite in some rows. Correct those values or make them missing.")
  }
  value
}

# As in model.frame(), a factor loses the levels that no row has, and with them its own contrasts.
as_regressor <- function(x) {
  if (is.character(x) || (is.factor(x) && !all(tabulate(x, nlevels(x)) > 0L))) {
    if (!is.null(attr(x, "contrasts"))) {
      warn("A factor's own contrasts were dropped, since some of its levels have no rows.")
    }
    x <- factor(x, exclude = NULL)
  }
  if (inherits(x, "POSIXlt")) as.POSIXct(x) else x
}

require_width <- function(terms, values, n_rows) {
  widths <- vapply(values, function(x) max(NCOL(x), nlevels(x)), 1)
  is_in <- as.matrix(attr(terms, "factors")) > 0L
  ask_python(
    "regression_width",
    n_rows = n_rows, width = if (length(is_in)) sum(apply(widths^is_in, 2L, prod)) else 0,
    has_intercept = attr(terms, "intercept") == 1L
  )
}

# model.matrix() sees only aliases, such as v2 with the level L1, so that its names can be undone.
named_matrix <- function(terms, values, labels, n_rows) {
  aliases <- sprintf("v%d", seq_along(values))
  attr(terms, "variables") <- as.call(c(quote(list), lapply(aliases, as.name)))
  if (length(attr(terms, "factors"))) {
    rownames(attr(terms, "factors")) <- aliases
  }
  labels[labels == "Intercept" & attr(terms, "intercept") == 1L] <- "`Intercept`"
  coded <- unname(Map(aliased, values, aliases, labels))
  frame <- structure(
    lapply(coded, `[[`, "value"),
    names = aliases, class = "data.frame", row.names = .set_row_names(n_rows), terms = terms
  )
  matrix <- stats::model.matrix(terms, frame)
  names <- c(unlist(lapply(coded, `[[`, "names")), "(Intercept)" = "Intercept")
  places <- strsplit(colnames(matrix), ":", fixed = TRUE)
  colnames(matrix) <- vapply(places, function(parts) paste(names[parts], collapse = ":"), "")
  matrix
}

aliased <- function(x, alias, label) {
  named <- function(prefix, suffixes) {
    stats::setNames(paste0(label, suffixes), paste0(alias, prefix, seq_along(suffixes)))
  }
  is_logical <- is.logical(x) && is.null(dim(x))
  if (is_logical) {
    x <- factor(x, c(FALSE, TRUE), c("False", "True"))
  }
  if (nlevels(x) > 1L) {
    coding <- stats::contrasts(x)
    reduced <- if (is_logical && identical(colnames(coding), "True")) "" else contrast_names(coding)
    names <- c(named("L", paste0("[", levels(x), "]")), named("C", reduced))
    levels(x) <- paste0("L", seq_len(nlevels(x)))
    dimnames(coding) <- list(levels(x), paste0("C", seq_along(reduced)))
    return(list(value = structure(x, contrasts = coding), names = names))
  }
  if (NCOL(x) == 1L) {
    return(list(value = as.double(unclass(x)), names = stats::setNames(label, alias)))
  }
  x <- matrix(as.double(as.matrix(x)), nrow(x), dimnames = list(NULL, paste0("C", seq_len(ncol(x)))))
  list(value = x, names = named("C", paste0("[", seq_len(ncol(x)), "]")))
}

contrast_names <- function(coding) {
  names <- if (is.null(colnames(coding))) seq_len(ncol(coding)) else colnames(coding)
  is_treatment <- all(coding %in% 0:1) && all(colnames(coding) %in% rownames(coding))
  paste0("[", if (is_treatment && is.character(names)) "T.", names, "]")
}
