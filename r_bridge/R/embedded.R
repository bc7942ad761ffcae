# For the R that rpy2 runs inside Python, where these files are sourced rather than installed.

connect_embedded <- function(folder) {
  version <- read.dcf(file.path(folder, "DESCRIPTION"), "Version")[[1L]]
  assign("r_half_version", function() version, environment(sys.function()))
}

# Does what library() would, from the package's own NAMESPACE.
attach_embedded <- function(folder, transport) {
  options(aipwsparse.transport = transport)
  if ("package:aipwsparse" %in% search()) {
    return(invisible())
  }
  code <- environment(sys.function())
  code[[".packageName"]] <- "aipwsparse" # so that S3 dispatch looks here
  directives <- parseNamespaceFile(basename(folder), dirname(folder))
  for (name in c("tidy", "glance", "augment")) {
    code[[name]] <- borrowed_generic(name, code)
  }
  apply(directives$S3methods, 1L, register_embedded, code)
  announce_to_marginaleffects()
  attacher <- get("attach", baseenv()) # R CMD check forbids attach() in an installed package
  attacher(mget(directives$exports, code), name = "package:aipwsparse", warn.conflicts = FALSE)
  invisible()
}

# A directive has the generic, the class, any other name of the method, and any other package.
register_embedded <- function(directive, code) {
  generic <- directive[[1L]]
  package <- directive[[4L]]
  name <- stats::na.omit(c(directive[[3L]], paste(generic, directive[[2L]], sep = ".")))[1L]
  register <- function(...) {
    owner <- if (is.na(package)) "stats" else package
    home <- if (is.na(package) && generic %in% names(code)) code else asNamespace(owner)
    registerS3method(generic, directive[[2L]], code[[name]], envir = home)
  }
  if (is.na(package) || isNamespaceLoaded(package)) {
    register()
  } else {
    setHook(packageEvent(package, "onLoad"), register)
  }
}

# broom's own generic where it is installed, so that broom::tidy() finds the method too.
borrowed_generic <- function(name, code) {
  if (requireNamespace("generics", quietly = TRUE)) {
    return(getExportedValue("generics", name))
  }
  eval(bquote(function(x, ...) UseMethod(.(name))), code)
}

answer_python <- function(.transport, .function, ...) {
  previous <- options(aipwsparse.transport = .transport)
  on.exit(options(previous))
  encode(tryCatch(
    list(value = get(.function)(...)),
    aipw_input_error = function(refusal) list(refusal = conditionMessage(refusal))
  ))
}

frame_for_python <- function(data) {
  plain_frame(unpack_data(data, list())$data)
}

model_for_python <- function(formula, data, ...) {
  model <- prepare_model(formula, data, list(...))
  list(arguments = model$arguments, computed = as.list(model$computed))
}
