# Turns a design of the survey package into a data frame and the fields of Python's Survey.

is_survey_design <- function(data) {
  inherits(data, c("survey.design", "svyrep.design", "multiframe"))
}

# `given` holds the user's own arguments.
unpack_survey_design <- function(design, given) {
  refuse_unsupported_design(design)
  fixed <- given$survey[!names(given$survey) %in% c("lonely", "lonely_domains", "degf")]
  beside <- c(given[c("weights", "cluster", "strata")], fixed)
  if (length(twice <- names(Filter(Negate(is.null), beside)))) {
    refuse(quoted(twice), " is given beside a survey design. State it in svydesign() only.")
  }
  table <- new.env()
  table$data <- design$variables
  is_replicated <- inherits(design, "svyrep.design")
  fields <- if (is_replicated) replicate_fields(design, table) else stage_fields(design, table)
  fields$lonely <- lonely_rule()
  fields$lonely_domains <- adjusts_lonely_domains()
  fields <- with_given(fields, given$survey)
  refuse_negative_weights(table$data[[fields$weights]])
  list(
    data = table$data,
    survey = Filter(length, fields),
    # subset() gives the other rows no weight when it must keep them for the variance.
    inside = table$data[[fields$weights]] > 0,
    hidden = design_variables(design, table$data[[fields$weights]])
  )
}

stage_fields <- function(design, table) {
  sizes <- design$fpc$popsize
  n_corrected <- if (is.null(sizes)) 0L else sum(cumprod(apply(is.finite(sizes), 2L, any)))
  if (isTRUE(getOption("survey.ultimate.cluster"))) {
    n_corrected <- min(n_corrected, 1L)
    design$cluster <- design$cluster[1L]
  }
  # Later stages enter the variance only as far as the earlier ones are corrected.
  stages <- seq_len(min(n_corrected + 1L, ncol(design$cluster)))
  each <- function(values, stem, which = stages) {
    vapply(which, function(k) add_column(table, values[, k], colnames(values)[k], stem, k), "")
  }
  is_clustered <- length(stages) > 1L || anyDuplicated(design$cluster[[1L]])
  clusters <- design$cluster
  clusters[[1L]] <- without_nesting(design)
  list(
    weights = add_column(table, 1 / design$prob, names(design$allprob), "weights"),
    cluster = if (is_clustered) each(clusters, "cluster"),
    strata = if (design$has.strata) each(design$strata, "strata"),
    fpc = if (n_corrected) each(pmin(sizes, 1e100), "fpc", seq_len(n_corrected)),
    sampled = if (n_corrected || has_lost_units(design)) each(design$fpc$sampsize, "sampled"),
    calibrated = calibration_steps(design$postStrata, table)
  )
}

# nest = TRUE pastes each cluster's stratum to its label. Python nests the user's own labels itself.
without_nesting <- function(design) {
  nested <- design$cluster[[1L]]
  own <- design$variables[[names(design$cluster)[1L]]]
  if (!design$has.strata || length(own) != length(nested)) {
    return(nested)
  }
  pairs <- paste(match(design$strata[[1L]], design$strata[[1L]]), match(own, own))
  if (identical(match(pairs, pairs), match(nested, nested))) own else nested
}

replicate_fields <- function(design, table) {
  replicates <- stats::weights(design, "analysis")
  types <- c(BRR = "brr", JK1 = "jk1", JK2 = "jk2", JKn = "jkn", bootstrap = "bootstrap")
  types[c("ACS", "successive-difference")] <- "sdr"
  is_fay <- identical(design$type, "Fay") && isTRUE(design$rho > 0)
  list(
    weights = add_column(table, unlist(design$pweights), all.vars(design$call$weights), "weights"),
    replicates = lapply(seq_len(ncol(replicates)), function(k) {
      add_column(table, replicates[, k], NULL, "replicate", k)
    }),
    replicate_type = if (is_fay) "fay" else c(stats::na.omit(types[design$type]), "other")[[1L]],
    rho = if (is_fay) design$rho,
    scale = design$scale,
    rscales = unname(design$rscales),
    mse = isTRUE(design$mse),
    degf = if (isTRUE(design$degf >= 1 && is.finite(design$degf))) as.vector(design$degf)
  )
}

# Each is a regression whose residuals replace the influence, exactly as in survey::svyrecvar().
calibration_steps <- function(adjustments, table) {
  step <- function(columns, weights, scale) {
    values <- list(columns = columns, weights = rep_len(weights, length(scale)), scale = scale)
    lapply(values, function(x) add_column(table, x, NULL, "calibration", ncol(table$data)))
  }
  unlist(recursive = FALSE, lapply(adjustments, function(one) {
    if (inherits(one, "greg_calibration")) {
      list(step(qr.Q(one$qr)[, seq_len(one$qr$rank), drop = FALSE], 1, one$w))
    } else if (inherits(one, "raking")) {
      rounds <- 10L # survey's own number
      rep(lapply(one, function(margin) step(factor(margin), 1, attr(margin, "weights"))), rounds)
    } else {
      before <- attr(one, "oldweights")
      list(step(factor(one), if (is.null(before)) 1 else before, attr(one, "weights")))
    }
  }))
}

# survey's default is to fail, where aipw() warns and centres such a stratum.
lonely_rule <- function() {
  rule <- getOption("survey.lonely.psu", "fail")
  switch(rule, remove = "certainty", fail = "adjust", rule)
}

# survey applies the option only under these two rules.
adjusts_lonely_domains <- function() {
  is_ruled <- getOption("survey.lonely.psu", "fail") %in% c("adjust", "average")
  is_ruled && isTRUE(getOption("survey.adjust.domain.lonely"))
}

refuse_negative_weights <- function(weights) {
  if (any(weights < 0, na.rm = TRUE)) {
    refuse(
      "The survey design has ", sum(weights < 0, na.rm = TRUE), " negative weights, with which no ",
      "model can be fitted. If calibrate() made them, give it bounds = c(0, Inf) or ",
      "calfun = \"raking\"."
    )
  }
}

# Returns the name of the user's own column where that says the same, so that the summary shows it.
add_column <- function(table, values, sources, stem, number = 1L) {
  own <- if (isTRUE(sources[1L] %in% names(table$data))) table$data[[sources[1L]]]
  is_same <- if (stem %in% c("cluster", "strata")) {
    identical(match(own, own), match(values, values))
  } else {
    has_values(own, values)
  }
  if (is_same) {
    return(sources[1L])
  }
  name <- paste0("(", stem, if (number > 1L) paste("", number), ")")
  table$data[[name]] <- if (is.factor(values) || is.matrix(values)) values else unname(c(values))
  name
}

has_values <- function(column, values) {
  is.numeric(column) && isTRUE(all.equal(as.double(column), as.double(values), tolerance = 1e-14))
}

# Columns that the design was made from, which `.` must not offer as covariates.
design_variables <- function(design, weights) {
  formulas <- c(
    lapply(list(design$cluster, design$strata), attr, "terms"),
    Filter(function(x) is_call_to(x, "~"), as.list(design$call)[c("weights", "probs", "fpc")])
  )
  named <- c(
    names(design$allprob), names(design$cluster), colnames(design$fpc$popsize),
    colnames(design$repweights), unlist(lapply(formulas, all.vars))
  )
  # subset() and calibrate() overwrite the call, so the w of I(w / 2) is known only by its values.
  chances <- as.list(design$allprob)
  sources <- c(list(weights), chances, lapply(chances, function(chance) 1 / chance))
  is_source <- function(column) any(vapply(sources, is_proportional, NA, column))
  is_weight <- vapply(design$variables, is_source, NA)
  names(design$variables)[is_weight | names(design$variables) %in% named]
}

is_proportional <- function(values, column) {
  if (!is.numeric(column) || length(column) != length(values)) {
    return(FALSE)
  }
  ratios <- (as.double(column) / values)[is.finite(values) & values > 0]
  rounding <- 1e-12
  isTRUE(ratios[1L] > 0 && all(abs(ratios / ratios[1L] - 1) < rounding))
}

refuse_unsupported_design <- function(design) {
  problem <- unsupported_kind(design)
  if (!is.null(problem)) {
    refuse("The survey design has ", problem[1L], ", which aipw() does not support. ", problem[2L])
  }
}

unsupported_kind <- function(design) {
  rebuild <- "Describe it by svydesign(ids, strata, weights, data) alone."
  is_within <- function(one) is.list(one) && !is.null(one$qr) && !inherits(one$qr, "qr")
  if (inherits(design, c("twophase", "twophase2", "multiphase"))) {
    c("two-phase sampling", rebuild)
  } else if (inherits(design, "multiframe")) {
    c("several frames", "Pass one design, with weights that allow for the frames' overlap.")
  } else if (inherits(design, "pps") || !(is.null(design$pps) || isFALSE(design$pps))) {
    c("PPS sampling without replacement (pps)", rebuild)
  } else if (!is.data.frame(design$variables)) {
    c("its data in a database", "Read the table into a data frame first.")
  } else if (any(vapply(design$postStrata, is_within, NA))) {
    c("calibration within clusters, or with sparse matrices", "Calibrate the whole sample densely.")
  } else if (!inherits(design, c("survey.design2", "svyrep.design"))) {
    c(paste("class", quoted(class(design)[1L])), rebuild)
  }
}

# A subset's variance counts the units it omits. One that keeps them all is an ordinary design.
has_lost_units <- function(design) {
  stratum <- match(design$strata[[1L]], design$strata[[1L]])
  unit <- match(design$cluster[[1L]], design$cluster[[1L]])
  is_first <- !duplicated(as.double(unit) * length(unit) + stratum)
  present <- tabulate(stratum[is_first], length(stratum))[stratum]
  any(present != design$fpc$sampsize[, 1L])
}
