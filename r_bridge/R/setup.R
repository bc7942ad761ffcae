# Installs the Python half. It is built beside the one in use, which it replaces only once it works.

aipw_setup <- function(source = NULL, python = NULL) {
  requirement <- pip_requirement(if (is.null(source)) bundled_source() else source)
  dir.create(dirname(environment_folder()), recursive = TRUE, showWarnings = FALSE)
  draft <- tempfile("draft", dirname(environment_folder()))
  on.exit(unlink(draft, recursive = TRUE))
  build_with_any(python_candidates(python), requirement, draft)
  replace_environment(draft)
  message("The Python half of aipwsparse is installed in ", environment_folder(), ".")
  if (reticulate::py_available()) {
    message("Restart R to use it: this session has already started a Python.")
  }
  invisible(environment_python())
}

# In git, inst/python holds links to the Python source, which building the R package follows.
# A checkout on Windows has no links, so there the working folder must be the checkout.
bundled_source <- function() {
  folder <- system.file("python", package = "aipwsparse")
  if (is_checkout(folder)) folder else "."
}

is_checkout <- function(folder) {
  file.exists(file.path(folder, "aipwsparse", "__init__.py"))
}

# The "plot" extra draws the figures of report().
pip_requirement <- function(source) {
  if (grepl("^[a-z+]+://", source)) {
    url <- sub("^file:///", "file://localhost/", sub("^git\\+", "", source)) # pip wants a host
    return(paste0("aipwsparse[plot] @ git+", url))
  }
  is_wheel <- endsWith(source, ".whl") && file.exists(source)
  if (!is_wheel && !is_checkout(source)) {
    refuse(
      "source is ", quoted(source), ", which is not a checkout of aipwsparse. ",
      "Pass the folder that holds pyproject.toml, a wheel, or a git URL."
    )
  }
  paste0(normalizePath(source), "[plot]")
}

# Every Python on the PATH, in its order, and then those that are often not on it.
python_candidates <- function(python, system = Sys.info()[["sysname"]]) {
  if (!is.null(python)) {
    found <- unname(Sys.which(path.expand(python)))
    return(ifelse(nzchar(found), found, python))
  }
  folders <- strsplit(Sys.getenv("PATH"), .Platform$path.sep, fixed = TRUE)[[1L]]
  if (system == "Darwin") { # an R that the Finder started has a short PATH
    folders <- c(folders, "/opt/homebrew/bin", "/usr/local/bin")
  }
  found <- unlist(lapply(folders, function(folder) {
    list.files(folder, "^python(3(\\.[0-9]+)?)?(\\.exe)?$", full.names = TRUE)
  }))
  found <- c(found, if (system == "Windows") launcher_pythons())
  found[!duplicated(normalizePath(as.character(found), mustWork = FALSE))]
}

# The launcher's lines are like " -V:3.12 *   C:\Python312\python.exe". Older ones end in the star.
launcher_pythons <- function() {
  lines <- grep("^ *-\\S+ .*python", program_output("py", "-0p"), value = TRUE)
  gsub("^ *-\\S+[ *]+|[ *]+$", "", lines)
}

python_advice <- function(system = Sys.info()[["sysname"]]) {
  switch(system,
    Windows = "install it from python.org",
    Darwin = "install it from python.org, or with brew install python",
    "on Debian or Ubuntu: apt install python3-venv libpython3-dev"
  )
}

build_with_any <- function(candidates, requirement, draft) {
  failures <- character()
  tried <- character()
  for (python in candidates) {
    # A version manager gives one Python several names.
    program <- python_output(python, "import os, sys; print(os.path.realpath(sys.executable))")
    if (isTRUE(program %in% tried)) {
      next
    }
    tried <- c(tried, program)
    failure <- tryCatch(
      with_variables(library_path_for(python), build_environment(python, requirement, draft)),
      aipw_setup_error = conditionMessage
    )
    if (is.null(failure)) {
      return(invisible())
    }
    failures <- c(failures, paste0("\n- ", python, ": ", failure))
  }
  refuse(
    "The Python half could not be installed, and nothing was changed. It needs Python 3.11 or ",
    "later with venv, ssl and a shared library (", python_advice(), "), on the PATH or named by ",
    "the python argument.", paste(failures, collapse = ""),
    class = "aipw_setup_error"
  )
}

build_environment <- function(python, requirement, draft) {
  require_suitable(python)
  run_step("making the environment", python, c("-m", "venv", "--clear", draft))
  run_step("pip install", environment_python(draft), c("-m", "pip", "install", requirement))
  try_a_fit(environment_python(draft))
  NULL
}

require_suitable <- function(python) {
  probes <- c(
    "it does not run" = "pass",
    "it is older than 3.11" = "import sys; assert sys.version_info >= (3, 11)",
    "it lacks venv" = "import venv, ensurepip",
    "it lacks ssl, which pip needs" = "import ssl",
    "it has no shared library for reticulate to load" = paste(
      "import glob, os, sys, sysconfig as s;",
      "name = 'libpython%d.%d*' % sys.version_info[:2];",
      "folders = [s.get_config_var(key) or '' for key in ('LIBDIR', 'LIBPL')];",
      "found = [path for folder in folders for path in glob.glob(os.path.join(folder, name))];",
      "assert os.name == 'nt' or any(not path.endswith('.a') for path in found)"
    )
  )
  for (problem in names(probes)) {
    if (!length(python_output(python, paste0(probes[[problem]], "; print('passed')")))) {
      refuse(problem, ".", class = "aipw_setup_error")
    }
  }
  if (!is.null(problem <- reticulate_problem(python))) {
    refuse(problem, ".", class = "aipw_setup_error")
  }
}

# In another R, since a session can start only one Python.
try_a_fit <- function(python) {
  libraries <- c(dirname(system.file(package = "aipwsparse")), .libPaths())
  variables <- list(
    RETICULATE_PYTHON = python, R_LIBS = paste(libraries, collapse = .Platform$path.sep)
  )
  code <- "stopifnot(is.finite(stats::coef(aipwsparse::aipw(Ozone ~ Temp, datasets::airquality))))"
  rscript <- file.path(R.home("bin"), "Rscript")
  with_variables(variables, run_step("a trial fit", rscript, c("--vanilla", "-e", code)))
}

run_step <- function(step, program, arguments) {
  if (system2(program, shQuote(arguments)) != 0L) {
    refuse(step, " failed, for the reason printed above.", class = "aipw_setup_error")
  }
}

replace_environment <- function(draft) {
  folder <- environment_folder()
  retired <- tempfile("retired", dirname(folder))
  rename_in_scripts(draft, folder)
  is_free <- !file.exists(folder) || file.rename(folder, retired)
  if (!is_free || !file.rename(draft, folder)) {
    if (file.exists(retired)) file.rename(retired, folder)
    refuse(
      "The folder ", folder, " could not be replaced. Close the R sessions that use it, and try ",
      "again.",
      class = "aipw_setup_error"
    )
  }
  unlink(retired, recursive = TRUE)
}

# An environment's scripts, such as pip and activate, spell out its folder. On Windows some are
# programs, and either slash may occur, so only the bytes of the folder's own name are replaced.
rename_in_scripts <- function(draft, folder) {
  scripts <- list.files(file.path(draft, c("bin", "Scripts")), full.names = TRUE)
  old <- charToRaw(basename(draft))
  for (script in scripts[!startsWith(basename(scripts), "python") & !dir.exists(scripts)]) {
    bytes <- readBin(script, "raw", file.size(script))
    starts <- grepRaw(old, bytes, fixed = TRUE, all = TRUE)
    for (start in rev(starts)) {
      rest <- bytes[-seq_len(start + length(old) - 1L)]
      bytes <- c(bytes[seq_len(start - 1L)], charToRaw(basename(folder)), rest)
    }
    if (length(starts)) writeBin(bytes, script)
  }
}
