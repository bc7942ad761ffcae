# One request to the Python half and its reply, each a single raw vector.

ask_python <- function(action, ..., .callback = NULL) {
  request <- list(version = r_half_version(), action = action, arguments = list(...))
  # rpy2 puts its own transport in this option, so that reticulate is never loaded there.
  transport <- getOption("aipwsparse.transport", reticulate_transport)
  reply <- unserialize(do.call(transport, c(list(encode(request)), .callback)))
  if (isTRUE(reply$interrupted)) {
    interrupt()
  }
  for (raised in reply$warnings) {
    warning(warningCondition(raised$message, class = unlist(raised$classes)))
  }
  if (!is.null(reply$error)) {
    stop(errorCondition(reply$error$message, class = unlist(reply$error$classes)))
  }
  reply$value
}

# Python keeps the last fits that it saw, so the stored one is sent only if it has to be.
ask_about <- function(x, action, ...) {
  ask <- function(stored) {
    fit <- list(key = x[["key"]], stored = stored, derive = x[["derive"]])
    ask_python(action, fit = fit, ..., .callback = x[["callback"]])
  }
  tryCatch(ask(NULL), aipw_forgotten_fit = function(cause) ask(x$stored))
}

encode <- function(value) {
  serialize(value, NULL, xdr = FALSE, version = 2L)
}

r_half_version <- function() {
  unname(getNamespaceVersion("aipwsparse"))
}

# What R itself does on Ctrl-C: tell the handlers, then return to the prompt.
interrupt <- function() {
  signalCondition(structure(list(), class = c("interrupt", "condition")))
  invokeRestart("abort")
}

refuse <- function(..., class = "aipw_input_error") {
  stop(errorCondition(paste0(...), class = c(class, "aipw_error")))
}

warn <- function(...) {
  warning(warningCondition(paste0(...), class = "aipw_warning"))
}

# S3 methods must take `...`, which would otherwise swallow a misspelled argument.
refuse_extra_arguments <- function(...) {
  if (...length() == 0L) {
    return(invisible())
  }
  given <- c(...names(), "")[1L]
  known <- setdiff(names(formals(sys.function(sys.parent())))[-1L], "...")
  refuse(
    if (given %in% c(NA, "")) {
      "There are too many arguments. "
    } else {
      paste0("There is no argument ", quoted(given), ". ")
    },
    if (length(known)) paste0("Use ", toString(known), ".") else "Pass the fit alone."
  )
}

quoted <- function(names) {
  toString(sQuote(names, q = FALSE))
}
