# Finds and starts the Python half, for R sessions that are not inside Python.

session <- new.env(parent = emptyenv())

reticulate_transport <- function(request, callback = NULL) {
  if (is.null(session$bridge)) {
    session$bridge <- start_python()
    reg.finalizer(session, function(ending) ending$bridge$stop_workers(), onexit = TRUE)
  }
  back <- if (!is.null(callback)) function(message) callback(reticulate::py_to_r(message))
  reticulate::py_to_r(session$bridge$respond(request, back))
}

start_python <- function() {
  if (!reticulate::py_available()) {
    python <- Sys.getenv("RETICULATE_PYTHON")
    if (!nzchar(python)) {
      Sys.unsetenv("RETICULATE_PYTHON") # reticulate takes an empty value for a path
      python <- installed_python()
    }
    # This stays set, because the workers of n_jobs start that Python again.
    do.call(Sys.setenv, library_path_for(python))
    if (!is.null(problem <- reticulate_problem(python))) {
      refuse("The Python ", python, " cannot be used: ", problem, ".", class = "aipw_setup_error")
    }
    # Given only use_python(), reticulate first takes any pyproject.toml nearby for Poetry's.
    return(with_variables(list(RETICULATE_PYTHON = python), import_bridge()))
  }
  import_bridge()
}

import_bridge <- function() {
  tryCatch(reticulate::import("aipwsparse.r.bridge", convert = FALSE), error = refuse_python)
}

# The first release of reticulate that supports each Python, from reticulate's NEWS.
least_reticulate <- c("3.12" = "1.33", "3.13" = "1.40")

# NULL unless this Python is too new for the installed reticulate.
reticulate_problem <- function(python, installed = utils::packageVersion("reticulate")) {
  version <- python_output(python, "import sys; print(*sys.version_info[:2], sep='.')")
  version <- numeric_version(c(utils::tail(version, 1L), NA)[1L], strict = FALSE)
  needed <- utils::tail(least_reticulate[which(version >= names(least_reticulate))], 1L)
  if (length(needed) && installed < needed) {
    paste0(
      "it is Python ", version, ", which needs reticulate ", needed, " or later, but R has ",
      installed, ". Run install.packages(\"reticulate\") and restart R, or use Python 3.11"
    )
  }
}

# The package's own environment, or else a Python to which the user has added the package.
installed_python <- function() {
  if (has_matching_half(environment_folder())) {
    return(environment_python())
  }
  found <- discovered_python()
  if (is.null(found)) offer_setup() else found
}

has_matching_half <- function(folder) {
  packages <- file.path(folder, c("lib/python*", "Lib"), "site-packages")
  record <- paste0("aipwsparse-", r_half_version(), ".dist-info")
  length(Sys.glob(file.path(packages, record))) > 0L
}

discovered_python <- function() {
  # Left to itself, reticulate would download a Python that lacks the package.
  no_downloads <- list(RETICULATE_MINICONDA_ENABLED = "FALSE", RETICULATE_USE_MANAGED_VENV = "no")
  # It also reads any pyproject.toml nearby, and prints what it cannot parse.
  utils::capture.output(config <- with_variables(no_downloads, tryCatch(
    suppressWarnings(reticulate::py_discover_config("aipwsparse")),
    error = function(cause) NULL
  )))
  if (!is.null(config$required_module_path)) config$python
}

offer_setup <- function() {
  problem <- paste0("The Python half of aipwsparse ", r_half_version(), " is not installed.")
  question <- paste(problem, "Install it now? That takes a minute or two.")
  if (interactive() && isTRUE(utils::askYesNo(question, default = FALSE))) {
    return(aipw_setup())
  }
  refuse(problem, " Run aipwsparse::aipw_setup() once.", class = "aipw_setup_error")
}

refuse_python <- function(cause) {
  running <- if (reticulate::py_available()) paste0(" in ", reticulate::py_config()$python)
  refuse(
    "The Python half of aipwsparse could not be loaded", running, ". Run ",
    "aipwsparse::aipw_setup() once and restart R, or set RETICULATE_PYTHON to a Python that has ",
    "it. The cause: ", trimws(conditionMessage(cause)),
    class = "aipw_setup_error"
  )
}

environment_folder <- function() {
  file.path(tools::R_user_dir("aipwsparse", "data"), "python")
}

environment_python <- function(folder = environment_folder()) {
  file.path(folder, if (.Platform$OS.type == "windows") "Scripts/python.exe" else "bin/python")
}

# R puts the system's libraries on LD_LIBRARY_PATH. A Python from pyenv or conda would then load
# the system's libpython in place of its own, and lose modules such as ssl.
library_path_for <- function(python) {
  path <- Sys.getenv("LD_LIBRARY_PATH")
  prefix <- with_variables(
    list(LD_LIBRARY_PATH = ""),
    python_output(python, "import sys; print(sys.base_prefix)")
  )
  own <- dirname(Sys.glob(file.path(prefix, "lib", "libpython3*.so*")))
  list(LD_LIBRARY_PATH = paste(setdiff(c(own, path), ""), collapse = ":"))
}

python_output <- function(python, code) {
  program_output(python, c("-c", shQuote(code)))
}

# The lines that it prints; none if it fails.
program_output <- function(program, arguments) {
  lines <- tryCatch(
    suppressWarnings(system2(program, arguments, stdout = TRUE, stderr = FALSE)),
    error = function(cause) character()
  )
  if (is.null(attr(lines, "status"))) lines else character()
}

with_variables <- function(variables, code) {
  before <- Sys.getenv(names(variables), unset = NA, names = TRUE)
  on.exit({
    Sys.unsetenv(names(before))
    if (!all(is.na(before))) do.call(Sys.setenv, as.list(before[!is.na(before)]))
  })
  do.call(Sys.setenv, variables)
  code
}
