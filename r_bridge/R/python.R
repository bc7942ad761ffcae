# Finds, installs and starts the Python half, for R sessions that are not inside Python.

session <- new.env(parent = emptyenv())

reticulate_transport <- function(request) {
  if (is.null(session$bridge)) {
    session$bridge <- start_python()
    reg.finalizer(session, function(ending) ending$bridge$stop_workers(), onexit = TRUE)
  }
  reticulate::py_to_r(session$bridge$respond(request))
}

start_python <- function() {
  own <- environment_python()
  chosen <- nzchar(Sys.getenv("RETICULATE_PYTHON")) || reticulate::py_available()
  if (!chosen && file.exists(own)) {
    reticulate::use_python(own, required = TRUE)
  }
  tryCatch(reticulate::import("aipwsparse.bridge", convert = FALSE), error = refuse_python)
}

refuse_python <- function(cause) {
  running <- if (reticulate::py_available()) paste0(" in ", reticulate::py_config()$python)
  refuse(
    "The Python half of aipwsparse could not be loaded", running, ". Run ",
    "aipw_setup(\"<checkout or git URL>\") once and restart R, or set RETICULATE_PYTHON to a ",
    "Python that has it. The cause: ", trimws(conditionMessage(cause)),
    class = "aipw_setup_error"
  )
}

environment_folder <- function() {
  file.path(tools::R_user_dir("aipwsparse", "data"), "python")
}

environment_python <- function() {
  program <- if (.Platform$OS.type == "windows") "Scripts/python.exe" else "bin/python"
  file.path(environment_folder(), program)
}

aipw_setup <- function(source = ".", python = NULL) {
  requirement <- pip_requirement(source)
  python <- suitable_python(python)
  dir.create(dirname(environment_folder()), recursive = TRUE, showWarnings = FALSE)
  run_step(python, c("-m", "venv", "--clear", environment_folder()))
  run_step(environment_python(), c("-m", "pip", "install", requirement))
  message("The Python half of aipwsparse is installed in ", environment_folder(), ".")
  if (reticulate::py_available()) {
    message("Restart R to use it: this session has already started a Python.")
  }
  invisible(environment_python())
}

# The "plot" extra draws the figures of report().
pip_requirement <- function(source) {
  if (grepl("^[a-z+]+://", source)) {
    url <- sub("^file:///", "file://localhost/", sub("^git\\+", "", source)) # pip wants a host
    return(paste0("aipwsparse[plot] @ git+", url))
  }
  is_wheel <- endsWith(source, ".whl") && file.exists(source)
  if (!is_wheel && !file.exists(file.path(source, "aipwsparse", "__init__.py"))) {
    refuse(
      "source is ", quoted(source), ", which is not a checkout of aipwsparse. ",
      "Pass the folder that holds pyproject.toml, a wheel, or a git URL."
    )
  }
  paste0(normalizePath(source), "[plot]")
}

suitable_python <- function(python) {
  names <- if (is.null(python)) c("python3", "python", paste0("python3.", 14:11)) else python
  found <- Find(is_suitable_python, unname(Sys.which(path.expand(names))))
  if (is.null(found)) {
    refuse(
      "No Python 3.11 or later with venv and a shared library was found (tried ", quoted(names),
      "). Install one (on Debian: apt install python3-venv libpython3-dev), or name it with ",
      "the python argument.",
      class = "aipw_setup_error"
    )
  }
  found
}

is_suitable_python <- function(python) {
  probe <- "import sys, venv, ensurepip; sys.exit(sys.version_info < (3, 11))"
  nzchar(python) &&
    system2(python, c("-c", shQuote(probe)), stdout = FALSE, stderr = FALSE) == 0L &&
    can_embed(python)
}

# reticulate loads Python as a shared library, which some builds lack.
can_embed <- function(python) {
  probe <- paste(
    "import glob, os, sys, sysconfig as s;",
    "name = 'libpython%d.%d*' % sys.version_info[:2];",
    "folders = [s.get_config_var(key) or '' for key in ('LIBDIR', 'LIBPL')];",
    "found = [path for folder in folders for path in glob.glob(os.path.join(folder, name))];",
    "sys.exit(os.name != 'nt' and all(path.endswith('.a') for path in found))"
  )
  system2(python, c("-c", shQuote(probe)), stdout = FALSE, stderr = FALSE) == 0L
}

run_step <- function(program, arguments) {
  if (system2(program, shQuote(arguments)) != 0L) {
    refuse(
      "This command failed, for the reason printed above: ",
      paste(c(program, arguments), collapse = " "),
      class = "aipw_setup_error"
    )
  }
}
