\name{t_test}
\alias{t_test}
\alias{t_test.aipw}
\alias{wald_test}
\alias{wald_test.aipw}
\title{Test differences between outcomes or domains}
\description{Tests linear combinations of the estimates, using their joint covariance:
\code{t_test} each by itself, and \code{wald_test} all at once.}
\usage{
t_test(x, ...)
\method{t_test}{aipw}(x, r_matrix, cov_p = NULL, use_t = NULL, ...)
wald_test(x, ...)
\method{wald_test}{aipw}(x, r_matrix = NULL, ...)
}
\arguments{
  \item{x}{a fit made by \code{\link{aipw}}, or estimates derived from one.}
  \item{r_matrix}{equations in the names of \code{coef(x)}, such as \code{"y1 - y2 = 0"}; a vector or
    matrix of weights, matched by name if it has names; or a list of such weights and the values to
    test against. By default \code{wald_test} tests that all slopes are 0, or else that the estimates
    are equal in all domains and arms.}
  \item{cov_p}{a covariance matrix to use in place of \code{vcov(x)}.}
  \item{use_t}{\code{FALSE} takes p-values from the normal distribution.}
  \item{\dots}{must be empty.}
}
\value{A data frame with each combination's estimate, standard error, test and 95\% interval.
\code{wald_test} gives one row, with the F statistic, its degrees of freedom and its p-value.}
\examples{
fit <- aipw(Ozone ~ ., airquality, by = "Month")
t_test(fit, c(-1, 0, 1, 0, 0))
wald_test(fit)
}
