# Reads a call to aipw() as R users write one: with bare column names, inside with(), on groups.

# `value` is the argument's promise. It is the column `written` unless it holds column names itself.
bare_or_quoted <- function(written, value, argument, columns) {
  parts <- if (is_call_to(written, "c")) as.list(written)[-1L] else list(written)
  names <- if (all(vapply(parts, is.name, NA))) vapply(parts, as.character, "")
  is_bare <- length(names) > 0L && all(names %in% columns)
  given <- tryCatch(value, error = identity)
  if (is_bare && !holds_names(given, columns)) {
    return(names)
  }
  if (inherits(given, "error")) {
    refuse(argument, " is neither a column nor a name in quotes: ", conditionMessage(given), ".")
  }
  given
}

holds_names <- function(value, columns) {
  if (is.character(value) || (is.list(value) && !is.object(value))) {
    return(all(unlist(value) %in% columns))
  }
  is.null(value) || inherits(value, "formula")
}

columns_of <- function(data) {
  if (is_survey_design(data)) names(data$variables) else c(names(data), colnames(data))
}

# The table itself, where a survey design may stand for it.
rows_of <- function(data) {
  if (is_survey_design(data)) {
    refuse_unsupported_design(data)
    return(data$variables)
  }
  unpack_data(data, list())$data
}

# A condition such as subset = meals > 50 is evaluated among the columns, as lm() does.
as_condition <- function(written, value, columns, env) {
  named <- tryCatch(bare_or_quoted(written, value, "subset", columns), aipw_error = identity)
  if (inherits(named, "formula") && length(named) == 2L && !is.name(named[[2L]])) {
    return(named)
  }
  reads_columns <- is.call(written) && any(all.vars(written) %in% columns)
  is_name <- is.character(named) || is.null(named) || inherits(named, "formula")
  if (!is_name && (reads_columns || is.logical(named))) {
    return(structure(call("~", written), class = "formula", .Environment = env))
  }
  if (inherits(named, "error")) stop(named) else named
}

is_condition <- function(subset, columns) {
  inherits(subset, "formula") && !(is.name(subset[[2L]]) && label_of(subset[[2L]]) %in% columns)
}

rows_meeting <- function(condition, data, na) {
  label <- label_of(condition[[2L]])
  data <- without_codes(data, na, all.vars(condition))
  columns <- data[intersect(all.vars(condition), names(data))]
  met <- term_value(condition[[2L]], columns, environment(condition), paste("subset =", label))
  if (!is.logical(met)) {
    refuse("subset = ", label, " must be TRUE or FALSE in each row. Write it as a comparison.")
  }
  if (anyNA(met)) {
    warn("subset = ", label, " is NA in ", sum(is.na(met)), " rows, which are left out.")
  }
  as.vector(met) %in% TRUE
}

# Python sorts text by its code points, so capitals come first. factor() follows the locale.
warn_of_arm_order <- function(treatment, arms, fit) {
  if (!is.character(treatment) || !is.null(arms) || !is.null(value_labels(treatment))) {
    return(invisible())
  }
  is_arms <- function(column) is.character(column) && all(column %in% treatment)
  ours <- unique(unlist(utils::head(Filter(is_arms, as.list(fit$tidy)), 1L), use.names = FALSE))
  if (!identical(ours, sort(ours))) {
    warn(
      "The arms are in the order ", quoted(ours), ", so the baseline is ", quoted(ours[1L]),
      ". For the order of factor(), pass arms = ", deparse1(sort(ours)), "."
    )
  }
}

# Without `data`, the columns are the objects that the call names, as in with(imputed, aipw(y ~ x)).
data_in_scope <- function(formula, call, env) {
  if ("." %in% all.vars(formula)) {
    return(table_in(environment(formula)))
  }
  texts <- unlist(lapply(as.list(call)[-1L], function(argument) {
    Filter(is.character, if (is.call(argument)) as.list(argument) else list(argument))
  }))
  objects <- c(
    objects_named(all.vars(formula), environment(formula)),
    objects_named(setdiff(c(all.vars(call), texts), all.vars(formula)), env)
  )
  if (length(objects) == 0L) {
    refuse("data is missing, and the formula names no vectors. Pass a data frame.")
  }
  rows <- vapply(objects, NROW, 1L)
  as_columns(objects[rows == max(rows[names(rows) %in% all.vars(formula[[2L]])], 0L)])
}

objects_named <- function(names, env) {
  found <- lapply(stats::setNames(nm = names[nzchar(names)]), get0, env)
  Filter(function(x) !is.null(x) && is.atomic(x), found)
}

# with() makes an environment of a table's columns. Any other is no place to look for covariates.
table_in <- function(env) {
  objects <- if (!identical(env, globalenv())) as.list(env)
  is_vector <- vapply(objects, is.atomic, NA)
  if (length(unique(vapply(objects, NROW, 1L))) != 1L || !all(is_vector)) {
    refuse("data is missing, so the dot stands for nothing. Pass a data frame.")
  }
  as_columns(objects)
}

as_columns <- function(objects) {
  n_rows <- if (length(objects)) NROW(objects[[1L]]) else 0L
  structure(objects, class = "data.frame", row.names = .set_row_names(n_rows))
}

warn_of_groups <- function(data, by) {
  groups <- if (inherits(data, "grouped_df")) setdiff(names(attr(data, "groups")), ".rows")
  if (length(setdiff(groups, by))) {
    warn(
      "The data is grouped by ", quoted(groups), ", but groups do not split the estimate. For one ",
      "in each group, pass by = ", deparse1(union(by, groups)), "; otherwise call ungroup() first."
    )
  }
}

# data.table sorts and changes any data frame in place, which would misalign augment().
own_copy <- function(data) {
  is_at_risk <- inherits(data, "data.table") || isNamespaceLoaded("data.table")
  if (is_at_risk && requireNamespace("data.table", quietly = TRUE)) data.table::copy(data) else data
}
