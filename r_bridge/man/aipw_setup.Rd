\name{aipw_setup}
\alias{aipw_setup}
\title{Install the Python half}
\description{
Makes a virtual environment under \code{tools::R_user_dir("aipwsparse")}, replacing any that it made
before, and installs the Python package there. Later sessions find it by themselves, unless
\env{RETICULATE_PYTHON} names another Python or \pkg{reticulate} has already started one.

In a checkout, the shell command \command{Rscript r_bridge/install.R} installs this R package and
then calls this function.
}
\usage{aipw_setup(source = ".", python = NULL)}
\arguments{
  \item{source}{a checkout of the project, a wheel, or a git URL. It must be of the same version as
    this R package.}
  \item{python}{Python 3.11 or later, with a shared library; by default one on the \env{PATH}.}
}
\value{The path of the environment's Python, invisibly.}
\examples{
\dontrun{
aipw_setup("~/aipwsparse")
}
}
