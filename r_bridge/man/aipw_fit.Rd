\name{aipw_fit}
\alias{aipw_fit}
\title{Fit from vectors and matrices}
\description{The same fit as \code{\link{aipw}}, without a formula.}
\usage{
% begin usage
aipw_fit(endog, exog = NULL, ..., groups = NULL, indicator = NULL, keep = NULL,
     stages = "auto", bounds = "auto", weights = NULL, cluster = NULL,
     strata = NULL, frequency = NULL, subset = NULL, treatment = NULL,
     arms = NULL, randomized = FALSE, target = "all", probability = NULL,
     by = NULL, missing = "auto", na = NULL, method = "adaptive",
     learners = NULL, control = NULL, random_state = 0, n_jobs = NULL,
     progress = NULL)
% end
}
\arguments{
  \item{endog}{the outcome, or a matrix or data frame of several.}
  \item{exog}{a matrix or data frame of covariates.}
  \item{\dots}{must be empty.}
  \item{groups}{a label for each column of \code{exog}. Columns that share one are a single term.}
  \item{keep}{names, positions from 1, or a logical for each column of \code{exog}.}
% begin arguments
  \item{indicator, weights, cluster, strata, frequency, subset, treatment, probability, by}{as in \code{\link{aipw}},
    but with a value for each row in place of a column's name.}
  \item{stages, bounds, arms, randomized, target, missing, na, method, learners, control, random_state, n_jobs, progress}{as in \code{\link{aipw}}.}
% end
}
\value{An object of class \code{aipw}.}
\examples{
aipw_fit(airquality$Ozone, as.matrix(airquality[c("Wind", "Temp")]))
}
