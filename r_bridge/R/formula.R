# Reads a formula's structure. terms() is avoided: it expands `.`, and overflows on wide data.

precedence <- c("+" = 1L, "-" = 1L, "*" = 2L, "/" = 2L, "%in%" = 3L, ":" = 4L, "^" = 5L, "(" = 6L)

is_call_to <- function(x, functions) {
  is.call(x) && is.name(x[[1L]]) && as.character(x[[1L]]) %in% functions
}

# Text gets a tilde in front if it has none. Nothing in it is evaluated.
as_formula <- function(x, env, argument = "formula") {
  if (inherits(x, "formula")) {
    return(x)
  }
  parsed <- if (is.character(x)) tryCatch(str2lang(x), error = function(cause) NULL) else x
  if (!is.language(parsed)) {
    refuse(argument, " is not an R formula. Write it as in y ~ ., with backticks around odd names.")
  }
  if (!is_call_to(parsed, "~")) {
    parsed <- call("~", parsed)
  }
  structure(parsed, class = "formula", .Environment = env)
}

right_side <- function(formula) {
  formula[[length(formula)]]
}

# A long sum leans left, too deeply for recursion, so it is unrolled in a loop.
summands <- function(x, signs = c("+", "-")) {
  parts <- list()
  used <- character()
  while (is_call_to(x, signs) && length(x) == 3L) {
    parts[[length(parts) + 1L]] <- x[[3L]]
    used[length(used) + 1L] <- as.character(x[[1L]])
    x <- x[[2L]]
  }
  list(parts = rev(c(parts, list(x))), signs = rev(c(used, "")))
}

# The names and calls that the formula's operators join.
variables_of <- function(x, subtracted = TRUE) {
  if (!is_call_to(x, names(precedence))) {
    return(if (is.language(x)) list(x))
  }
  sum <- summands(x)
  operands <- if (length(sum$parts) > 1L) sum$parts[subtracted | sum$signs != "-"] else x[-1L]
  if (is_call_to(x, "^")) {
    operands <- operands[1L]
  }
  do.call(c, lapply(as.list(operands), variables_of, subtracted))
}

# The outcomes of `y1 + y2` or `cbind(y1, second = y2)`.
outcomes_of <- function(left) {
  parts <- if (is_call_to(left, "cbind")) as.list(left)[-1L] else summands(left, "+")$parts
  if (identical(parts, list(left))) parts else do.call(c, lapply(parts, outcomes_of))
}

# Writes a right side, with each variable as `write_variable` gives it.
terms_text <- function(x, write_variable, binding = 0L) {
  if (!is_call_to(x, names(precedence))) {
    return(write_variable(x))
  }
  operator <- as.character(x[[1L]])
  level <- precedence[[operator]]
  inner <- function(operand, binding) terms_text(operand, write_variable, binding)
  text <- if (operator == "(") {
    paste0("(", inner(x[[2L]], 0L), ")")
  } else if (length(x) == 2L) {
    paste0(operator, inner(x[[2L]], level + 1L))
  } else if (level == 1L) {
    sum <- summands(x)
    trimws(paste(sum$signs, vapply(sum$parts, inner, "", level + 1L), collapse = " "))
  } else {
    paste(inner(x[[2L]], level), operator, inner(x[[3L]], level + 1L))
  }
  if (level < binding) paste0("(", text, ")") else text
}

label_of <- function(x) {
  if (is.name(x)) as.character(x) else deparse1(x, control = c("niceNames", "digits17"))
}

backticked <- function(names) {
  is_plain <- grepl("^[A-Za-z][A-Za-z0-9._]*$", names)
  ifelse(is_plain, names, paste0("`", gsub("([`\\\\])", "\\\\\\1", names), "`"))
}
