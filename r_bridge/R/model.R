# From R's formulas and data to the arguments of Python's AIPW.from_formula().

# `roles` holds the other data arguments. Returns the arguments, and the terms for predict().
prepare_model <- function(formula, data, roles, env = globalenv()) {
  if (length(tables <- imputed_tables(data))) {
    return(prepare_copies(formula, tables, roles, env))
  }
  formula <- as_formula(formula, env)
  condition <- if (is_condition(roles$subset, columns_of(data))) roles$subset
  if (!is.null(condition)) {
    roles$subset <- label_of(condition[[2L]])
  }
  named <- intersect(names(roles), column_arguments())
  roles[named] <- Map(column_names, roles[named], named)
  roles["survey"] <- list(survey_fields(roles$survey))
  roles <- with_plain_values(roles)
  tables <- unpack_tables(data, roles, condition)
  data <- tables$data
  roles <- tables$roles
  sides <- right_sides(formula, roles, names(data))
  outcomes <- if (length(formula) == 3L) outcomes_of(formula[[2L]])
  read <- unlist(lapply(c(outcomes, sides), all.vars))
  answers <- without_codes(data, roles$na, setdiff(read, roles$indicator))
  left <- learn_outcomes(outcomes, answers, roles$indicator, environment(formula))
  right <- learn_covariates(sides, answers)
  computed <- c(left, right)
  if (length(computed)) {
    refuse_outcome_as_covariate(outcomes, sides, roles, data)
    warn_of_codes(computed, answers)
  }
  sources <- if (length(left)) hidden_sources(outcomes, sides, roles, answers)
  write <- variable_writer(names(computed), hidden = c(tables$hidden, sources, names(right)))
  texts <- lapply(sides, function(side) terms_text(right_side(side), write))
  arguments <- with_texts(roles, texts)
  arguments$stages <- with_computed_stages(roles$stages, left, right, answers)
  arguments$formula <- paste(outcomes_text(outcomes, write), "~", texts$formula)
  arguments$data <- plain_frame(with_columns(data, lapply(computed, `[[`, "value")))
  terms <- lapply(right, `[[`, "term")
  if (!is.null(roles$population)) {
    shared <- terms[!names(terms) %in% unlist(arguments$stages)]
    arguments$population <- plain_frame(with_terms(roles$population, shared, roles$na))
  }
  added <- setdiff(names(arguments$data), c(names(computed), tables$given))
  list(arguments = arguments, terms = terms, computed = c(names(computed), added))
}

# A term that R computed is known once all of its columns are, which Python cannot see. An outcome
# takes the place of its own column, which would otherwise help to predict it.
with_computed_stages <- function(stages, outcomes, covariates, data) {
  if (!is.list(stages)) {
    return(stages)
  }
  given <- lapply(stages, unlist)
  for (label in names(c(outcomes, covariates))) {
    columns <- c(outcomes, covariates)[[label]]$term$columns
    last <- max(0L, which(vapply(given, function(stage) any(columns %in% stage), NA)))
    if (last > 0L) {
      own <- if (label %in% names(outcomes)) least_complete(columns, data)
      stages <- lapply(stages, setdiff, own)
      stages[[last]] <- c(stages[[last]], label)
    }
  }
  lapply(stages, as.list)
}

# Python would read the names of a list or a vector as the keys of a dict.
with_plain_values <- function(roles) {
  roles["na"] <- list(listed_codes(roles$na))
  roles["arms"] <- list(if (!is.null(roles$arms)) as.list(as.vector(unname(roles$arms))))
  if (!is.null(roles$stages) && !identical(roles$stages, "auto")) {
    stages <- if (inherits(roles$stages, "formula")) list(roles$stages) else roles$stages
    roles$stages <- unname(lapply(stages, function(stage) as.list(column_names(stage, "stages"))))
  }
  if (!is.null(roles$bounds)) {
    bounds <- roles$bounds
    roles$bounds <- if (is.list(bounds)) lapply(bounds, unname) else unname(bounds)
  }
  roles
}

# The design describes the population, if there is one, and otherwise the data.
unpack_tables <- function(data, roles, condition = NULL) {
  has_population <- !is.null(roles$population)
  if (has_population && is_survey_design(data)) {
    refuse("data is an opt-in sample, so it has no survey design. Pass the design as population.")
  }
  given <- columns_of(data)
  sampled <- unpack_data(if (has_population) roles$population else data, roles)
  data <- if (has_population) unpack_data(data, list())$data else sampled$data
  with_condition <- function(table) {
    if (!is.null(condition)) {
      table[[roles$subset]] <- rows_meeting(condition, table, roles$na)
    }
    table
  }
  data <- with_condition(data)
  if (is_survey_design(roles$population)) { # the volunteers were not drawn by its strata
    sampled$hidden <- setdiff(sampled$hidden, names(roles$population$strata))
  }
  roles["population"] <- list(if (has_population) with_condition(sampled$data))
  if (!is.null(sampled$survey)) {
    roles$survey <- sampled$survey
  }
  if (!has_population && !all(sampled$inside)) {
    data[["(subset)"]] <- within_design(data, roles$subset, sampled$inside)
    sampled$hidden <- c(sampled$hidden, roles$subset)
    roles$subset <- "(subset)"
  }
  list(data = data, roles = roles, hidden = intersect(sampled$hidden, names(data)), given = given)
}

# The subset's column, for Python to read, but saying no outside the design's own subset.
within_design <- function(data, subset, inside) {
  if (is.null(subset)) {
    return(inside)
  }
  if (!subset %in% names(data)) {
    refuse("The data has no column ", quoted(subset), ", named in subset.")
  }
  flag <- as.character(without_blanks(plain_column(data[[subset]])))
  is_yes_or_blank <- all(tolower(trimws(flag)) %in% c("y", "yes", "t", "true", "1", NA))
  ifelse(!inside | (is_yes_or_blank & is.na(flag)), "no", flag)
}

survey_fields <- function(survey) {
  if (!is.null(survey) && (!is.list(survey) || is.object(survey) || is.null(names(survey)))) {
    refuse("survey takes a named list of fields. A design of the survey package goes in data.")
  }
  named <- intersect(names(survey), c("weights", "strata", "cluster", "fpc", "replicates"))
  survey[named] <- Map(column_names, survey[named], named)
  if (is.list(survey$totals)) {
    survey$totals <- lapply(survey$totals, c) # which keeps only a table's names
  }
  survey
}

# Python cannot see which columns an outcome reads if R computed it, so R keeps them from the dot.
# With a treatment that is all of them, as any may have been measured after it.
hidden_sources <- function(outcomes, sides, roles, data) {
  own <- unlist(lapply(lapply(outcomes, all.vars), least_complete, data))
  if (is.null(roles$treatment)) {
    return(own)
  }
  read <- intersect(unlist(lapply(outcomes, all.vars)), names(data))
  named <- unlist(lapply(sides, function(side) all.vars(right_side(side))))
  if ("." %in% named && length(unnamed <- setdiff(read, c(own, named)))) {
    warn(
      "The dot leaves out ", quoted(unnamed), ", which the outcome reads. If one is a baseline, ",
      "the estimate may be biased without it: add it to the right side by name."
    )
  }
  read
}

# The baseline of a change score is known for more rows than the outcome, and stays a covariate.
least_complete <- function(names, data) {
  columns <- intersect(names, names(data))
  gaps <- vapply(columns, function(name) sum(is.na(without_blanks(data[[name]]))), 1L)
  columns[gaps == max(gaps, 0L)]
}

unpack_data <- function(data, roles) {
  if (is_survey_design(data)) {
    return(unpack_survey_design(data, roles))
  }
  if (!has_named_columns(data)) {
    refuse("data has class ", quoted(class(data)[1L]), ". Pass a data frame or a survey design.")
  }
  list(data = as_frame(data))
}

column_names <- function(value, argument) {
  if (inherits(value, "formula") && length(value) == 2L) {
    parts <- summands(value[[2L]], "+")$parts
    if (all(vapply(parts, is.name, NA))) {
      return(vapply(parts, as.character, ""))
    }
  }
  if (!is.null(value) && !all(vapply(value, is.character, NA))) {
    refuse(
      argument, " takes column names, as \"w\" or ~w, not values. Add the values to the data and ",
      "pass that column's name."
    )
  }
  as.vector(unlist(value))
}

# Every formula that names covariates. The terms of `keep` are called keep1, keep2 and so on.
right_sides <- function(formula, roles, columns) {
  env <- environment(formula)
  sides <- list(formula = formula)
  if (!is.null(roles$response_formula)) {
    sides$response_formula <- as_formula(roles$response_formula, env, "response_formula")
  }
  keep <- if (inherits(roles$keep, "formula")) list(roles$keep) else as.list(roles$keep)
  sides[sprintf("keep%d", seq_along(keep))] <- lapply(keep, kept_formula, columns, env)
  sides
}

# A term may be given as the fit labels it, without backticks.
kept_formula <- function(term, columns, env) {
  if (is.character(term) && !is.na(term) && nzchar(term)) {
    parts <- if (term %in% columns) term else strsplit(term, ":", fixed = TRUE)[[1L]]
    if (all(parts %in% columns)) {
      term <- Reduce(function(left, right) call(":", left, right), lapply(parts, as.name))
    }
  }
  as_formula(term, env, "keep")
}

learn_covariates <- function(sides, data) {
  learned <- lapply(sides, function(side) {
    learn_variables(variables_of(right_side(side)), data, environment(side))
  })
  learned <- do.call(c, unname(learned))
  learned[!duplicated(names(learned))]
}

learn_variables <- function(variables, data, env) {
  variables <- unname(Filter(is.language, variables))
  variables <- variables[needs_r(variables, data, env)]
  stats::setNames(lapply(variables, learn_term, data, env), vapply(variables, label_of, ""))
}

# Python cannot see inside a term that R computed, so its check is repeated here.
refuse_outcome_as_covariate <- function(outcomes, sides, roles, data) {
  variables <- lapply(sides, function(side) variables_of(right_side(side), subtracted = FALSE))
  used <- c(unlist(lapply(do.call(c, variables), all.vars)), roles$by)
  is_used <- function(outcome) {
    columns <- intersect(all.vars(outcome), names(data))
    length(columns) > 0L && all(columns %in% used)
  }
  clashes <- c(intersect(roles$indicator, used), vapply(Filter(is_used, outcomes), label_of, ""))
  if (length(clashes)) {
    refuse(
      quoted(clashes[1L]), " is an outcome or a response indicator, so it cannot also be a ",
      "covariate or a domain. Remove it from the right side, keep and by."
    )
  }
}

# Terms computed in R become columns, which the dot must not offer a second time.
variable_writer <- function(computed, hidden) {
  dot <- if (length(hidden)) {
    paste0("(. - ", paste(backticked(unique(hidden)), collapse = " - "), ")")
  }
  function(variable) {
    label <- label_of(variable)
    if (identical(variable, quote(.))) {
      c(dot, ".")[1L]
    } else if (is.name(variable) || label %in% computed) {
      backticked(label)
    } else {
      label
    }
  }
}

outcomes_text <- function(outcomes, write) {
  texts <- vapply(outcomes, write, "")
  if (!any(nzchar(names(outcomes)))) {
    return(paste(texts, collapse = " + "))
  }
  names <- ifelse(nzchar(names(outcomes)), names(outcomes), vapply(outcomes, label_of, ""))
  paste0("cbind(", paste(backticked(names), "=", texts, collapse = ", "), ")")
}

with_texts <- function(roles, texts) {
  if (!is.null(texts$response_formula)) {
    side <- as_formula(roles$response_formula, emptyenv())
    left <- if (length(side) == 3L) deparse1(side[[2L]], backtick = TRUE)
    roles$response_formula <- trimws(paste(left, "~", texts$response_formula))
  }
  roles["keep"] <- list(unlist(texts[startsWith(names(texts), "keep")], use.names = FALSE))
  roles
}
