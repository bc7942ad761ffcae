# Installs both halves of aipwsparse from this checkout: Rscript r_bridge/install.R [python]

script <- sub("^--file=", "", grep("^--file=", commandArgs(), value = TRUE))
package <- dirname(normalizePath(gsub("~+~", " ", script, fixed = TRUE)))

# Rscript cannot ask whether to make a personal library, as an interactive session would.
if (file.access(.libPaths()[1L], 2L) != 0L) {
  personal <- strsplit(Sys.getenv("R_LIBS_USER"), .Platform$path.sep)[[1L]][1L]
  dir.create(personal, recursive = TRUE, showWarnings = FALSE)
  .libPaths(c(personal, .libPaths()))
}

absent <- setdiff(c("generics", "reticulate"), .packages(all.available = TRUE))
if (length(absent)) {
  install.packages(absent, repos = sub("@CRAN@", "https://cloud.r-project.org", getOption("repos")))
}
withCallingHandlers(install.packages(package, repos = NULL, type = "source"), warning = stop)

python <- commandArgs(trailingOnly = TRUE)
aipwsparse::aipw_setup(dirname(package), python = if (length(python)) python[1L])
