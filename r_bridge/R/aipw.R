# The functions that fit. signatures.R adds the declared arguments after `...`, where they must be
# named in full, as in Python.

aipw <- function(formula, data, ...) {
  refuse_extra_arguments(...)
  call <- match.call()
  frame <- environment()
  formula <- as_formula(formula, parent.frame())
  if (base::missing(data)) {
    data <- data_in_scope(formula, call, parent.frame())
  }
  copies <- imputed_tables(data)
  first <- if (length(copies)) copies[[1L]] else data
  columns <- c(columns_of(first), columns_of(get("population", frame)))
  caller <- parent.frame()
  roles <- lapply(declared_in(c("data", "formula")), argument_value, frame, columns, caller)
  environment(formula) <- with_context(environment(formula), roles$context)
  model <- prepare_model(formula, data, roles[names(roles) != "context"])
  rows <- if (is_survey_design(first)) first$variables else first
  warn_of_groups(rows, model$arguments$by)
  fit <- fitted_by_python(
    "fit_formula", frame,
    model = model$arguments,
    typed = lapply(list(formula = formula, response_formula = roles$response_formula), typed_text)
  )
  fit[c("call", "formula", "r_terms")] <- list(call, formula, model$terms)
  sent <- if (length(copies)) model$arguments$data[[1L]] else model$arguments$data
  subset <- if (!is.null(model$arguments$subset)) sent[[model$arguments$subset]]
  fit[["copies"]] <- if (length(copies) > 1L) {
    lapply(copies, function(table) own_copy(one_row_each(rows_of(table), fit[["subject"]], subset)))
  }
  fit$data <- own_copy(one_row_each(rows, fit[["subject"]], subset))
  fit[["population"]] <- if (!is.null(roles$population)) own_copy(rows_of(roles$population))
  warn_of_arm_order(as_frame(rows)[[c(model$arguments$treatment, "")[1L]]], roles$arms, fit)
  fit[["na"]] <- model$arguments$na
  fit
}

# A fit to long data has a row for each subject, with the columns that are constant within them.
# With several parameters in `by`, the subject is a pair of columns such as "USUBJID:PARAMCD".
one_row_each <- function(rows, subject, subset = NULL) {
  keys <- if (!is.null(subject) && !subject %in% colnames(rows)) strsplit(subject, ":")[[1L]]
  if (is.null(subject) || !all(keys %in% colnames(rows))) {
    return(rows)
  }
  rows <- as_frame(rows)
  if (length(keys)) {
    rows[[subject]] <- do.call(paste, c(unname(as.list(rows[keys])), sep = ":"))
  }
  people <- rows[[subject]]
  inside <- tolower(trimws(subset)) %in% c("y", "yes", "t", "true", "1")
  describes <- if (is.null(subset)) TRUE else inside | !people %in% people[inside]
  first <- !duplicated(people)
  each <- rows[first, , drop = FALSE]
  rows <- rows[describes, , drop = FALSE]
  for (name in names(rows)) {
    each[[name]] <- value_for_each(rows[[name]], people[describes], people[first])
  }
  each
}

# Each person's one value, or NULL if anyone has two. As in Python, a gap is not a second value.
value_for_each <- function(column, people, wanted) {
  if (!is.null(dim(column))) {
    return(NULL)
  }
  known <- which(!is.na(column))
  first_known <- function(whose) column[known[match(whose, people[known])]]
  if (identical(unname(first_known(people[known])), unname(column[known]))) first_known(wanted)
}

aipw_fit <- function(endog, exog = NULL, ..., groups = NULL) {
  refuse_extra_arguments(...)
  model <- c(list(endog = endog, exog = exog), mget(declared_in("data"), environment()))
  arrays <- c("endog", "exog", intersect(column_arguments(), names(model)))
  arrays <- c(arrays, if (length(model$randomized) > 1L) "randomized")
  model[arrays] <- Map(plain_array, model[arrays], arrays)
  model <- with_plain_values(model)
  model["keep"] <- list(kept_columns(model$keep, NCOL(exog)))
  model["groups"] <- list(if (!is.null(groups)) as.list(as.vector(groups)))
  fit <- fitted_by_python("fit_arrays", environment(), model = model)
  fit$call <- match.call()
  warn_of_arm_order(unlist(get("treatment", environment())), model$arms, fit)
  fit
}

argument_value <- function(name, frame, columns, caller) {
  is_switch <- declared_arguments[[name]]$kind == "SWITCH_OR_COLUMN"
  if (!is_switch && !name %in% c(column_arguments(), "keep")) {
    return(get(name, frame))
  }
  written <- do.call(substitute, list(as.name(name), frame))
  if (name == "subset") {
    return(as_condition(written, get(name, frame), columns, caller))
  }
  if (is_switch) {
    return(switch_or_column(written, get(name, frame), name, columns))
  }
  bare_or_quoted(written, get(name, frame), name, columns)
}

# TRUE and FALSE are themselves, even where a column is called T.
switch_or_column <- function(written, value, name, columns) {
  given <- tryCatch(value, error = identity)
  if (is.atomic(given) && length(given) == 1L && !is.character(given)) {
    return(given)
  }
  column_names(bare_or_quoted(written, given, name, columns), name)
}

# A formula always sees the place where it was written, so TRUE adds nothing.
with_context <- function(env, context) {
  if (is.null(context) || is.logical(context)) env else list2env(as.list(context), parent = env)
}

aipw_control <- function(...) {
  ask_python("control", fields = control_fields(list(...)))
}

fitted_by_python <- function(action, frame, ...) {
  callback <- learner_callback(get("learners", frame))
  fit <- new_aipw(ask_python(action, ..., options = fit_options(frame), .callback = callback))
  fit[["callback"]] <- callback
  fit
}

fit_options <- function(frame) {
  given <- mget(declared_in("fit"), frame)
  options <- lapply(given, unname)
  options["control"] <- list(control_fields(given$control))
  options["learners"] <- list(if (length(given$learners)) as.list(names(given$learners)))
  # Python does not take RStudio's console for a terminal.
  if (is.null(options$progress) && .Platform$GUI == "RStudio") {
    options$progress <- TRUE
  }
  options
}

control_fields <- function(control) {
  if (sum(nzchar(names(control))) < length(control) || anyDuplicated(names(control))) {
    refuse("Name each field of control once, as in aipw_control(n_splits = 10).")
  }
  if (length(control)) lapply(control, unname)
}

typed_text <- function(formula) {
  if (is.language(formula)) gsub("(\\S) {2,}", "\\1 ", deparse1(formula)) else formula
}

# Python counts columns from 0.
kept_columns <- function(keep, n_columns) {
  if (is.numeric(keep) && !all(keep %in% seq_len(n_columns))) {
    refuse("keep is ", toString(keep), ". Give names, or positions from 1 to ", n_columns, ".")
  }
  if (!is.null(keep)) as.list(if (is.numeric(keep)) unname(keep) - 1 else as.vector(keep))
}
