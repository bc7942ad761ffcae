\name{t_test}
\alias{t_test}
\alias{t_test.aipw}
\title{Test differences between outcomes or domains}
\description{Tests linear combinations of the estimates, using their joint covariance.}
\usage{
t_test(x, ...)
\method{t_test}{aipw}(x, r_matrix, cov_p = NULL, use_t = NULL, ...)
}
\arguments{
  \item{x}{a fit made by \code{\link{aipw}}.}
  \item{r_matrix}{equations in the names of \code{coef(x)}, such as \code{"y1 - y2 = 0"}; a vector or
    matrix of weights, matched by name if it has names; or a list of such weights and the values to
    test against.}
  \item{cov_p}{a covariance matrix to use in place of \code{vcov(x)}.}
  \item{use_t}{\code{FALSE} takes p-values from the normal distribution.}
  \item{\dots}{must be empty.}
}
\value{A data frame with each combination's estimate, standard error, test and 95\% interval.}
\examples{
fit <- aipw(Ozone ~ ., airquality, by = "Month")
t_test(fit, c(-1, 0, 1, 0, 0))
}
