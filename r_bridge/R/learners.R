# Learners stay in R. Python calls back to train them and to predict, a raw vector each way.

# NULL without learners. The function keeps the fitted models, so a fit that holds it can predict.
learner_callback <- function(learners) {
  if (is.null(learners)) {
    return(NULL)
  }
  is_named <- length(names(learners)) && !anyDuplicated(names(learners))
  if (!is.list(learners) || !is_named || !all(vapply(learners, is.function, NA))) {
    refuse(
      "learners must be a list with an outcome, a response or both. Each is a ",
      "function(x, y, weights) that returns a function of new rows."
    )
  }
  models <- new.env(parent = emptyenv())
  serve <- function(x, model = NULL, part = NULL, y = NULL, weights = NULL) {
    colnames(x) <- paste0("x", seq_len(ncol(x)))
    if (!is.null(model)) {
      return(numeric_predictions(models[[model]](x)))
    }
    # A response model is needed only until the next one is trained.
    model <- if (part == "response") part else paste(part, length(models))
    models[[model]] <- learners[[part]](x, y, weights)
    if (is.function(models[[model]])) model else stop("it must return a function of new rows")
  }
  function(message) encode(without_jumps(do.call(serve, unserialize(message))))
}

numeric_predictions <- function(values) {
  if (!is.numeric(values)) {
    stop("its predictions are of class ", class(values)[1L], ", and must be numbers")
  }
  as.double(values)
}

# No condition may unwind through Python, so each travels in the reply.
without_jumps <- function(code) {
  said <- list()
  hear <- function(raised) {
    said <<- c(said, conditionMessage(raised))
    tryInvokeRestart("muffleWarning")
  }
  reply <- tryCatch(
    list(value = withCallingHandlers(code, warning = hear)),
    error = function(cause) list(error = conditionMessage(cause)),
    interrupt = function(cause) list(interrupted = TRUE)
  )
  c(reply, list(warnings = said))
}
