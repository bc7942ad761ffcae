# A folder with a shell script of this name, which prints these lines.
with_program <- function(name, lines) {
  dir.create(folder <- tempfile())
  writeLines(c("#!/bin/sh", paste("printf '%s\\n'", shQuote(lines))), file.path(folder, name))
  Sys.chmod(file.path(folder, name))
  folder
}

test_that("a Python that is too new for reticulate is told apart from a missing half", {
  skip_on_os("windows")
  problem <- function(python, reticulate) {
    reticulate_problem(file.path(with_program("p", python), "p"), package_version(reticulate))
  }
  expect_match(problem("3.12", "1.28"), "Python 3.12, which needs reticulate 1.33 .* R has 1.28")
  expect_match(problem("3.14", "1.39.0"), "needs reticulate 1.40")
  expect_null(problem("3.11", "1.28"))
  expect_null(problem("3.13", "1.40.0"))
  expect_null(reticulate_problem(tempfile(), package_version("1.28")))
})

test_that("on Windows the launcher's Pythons are tried, and the advice is not Debian's", {
  skip_on_os("windows")
  pythons <- c("C:\\Program Files\\Python313\\python.exe", "C:\\Py311\\python.exe")
  lines <- c("Installed Pythons", paste(c(" -V:3.13 *  ", " -3.11-64  "), pythons, c("", "*")))
  path <- list(PATH = with_program("py", lines))
  expect_identical(with_variables(path, python_candidates(NULL, "Windows")), pythons)
  expect_match(vapply(c("Windows", "Darwin"), python_advice, ""), "python.org")
})

test_that("scripts and launchers learn their environment's final folder", {
  draft <- tempfile("draft")
  content <- function(name) {
    c(as.raw(c(0, 255, 13, 10)), charToRaw(paste0("#!C:\\a\\", name, "\\x /a/", name)))
  }
  scripts <- file.path(draft, c("bin/pip", "Scripts/pip.exe"))
  for (script in scripts) {
    dir.create(dirname(script), recursive = TRUE)
    writeBin(content(basename(draft)), script)
  }
  rename_in_scripts(draft, file.path(dirname(draft), "python"))
  expect_identical(lapply(scripts, readBin, "raw", 1000L), rep(list(content("python")), 2L))
})

test_that("a design of several frames is refused by name", {
  frames <- structure(list(), class = c("dualframe", "multiframe"))
  expect_refusal(aipw(y ~ x, frames), "has several frames")
})
