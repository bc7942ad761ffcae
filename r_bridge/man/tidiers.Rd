\name{tidy.aipw}
\alias{tidy.aipw}
\alias{glance.aipw}
\alias{glance.aipw_estimates}
\alias{augment.aipw}
\alias{as.data.frame.aipw}
\alias{tidy}
\alias{glance}
\alias{augment}
\title{A fit as data frames}
\description{Methods for the generics of \pkg{generics} and \pkg{broom}, which are exported again here.}
\usage{
\method{tidy}{aipw}(x, conf.int = TRUE, conf.level = 0.95, ...,
     exponentiate = FALSE, effects = NULL, parametric = NULL,
     vcov = NULL, coef_rename = NULL)
\method{as.data.frame}{aipw}(x, row.names = NULL, optional = FALSE, ...,
              stringsAsFactors = FALSE)
\method{glance}{aipw}(x, ..., gof_map = NULL)
\method{glance}{aipw_estimates}(x, ..., gof_map = NULL)
\method{augment}{aipw}(x, data = x$data, newdata = NULL, ..., type.predict = "response")
}
\arguments{
  \item{x}{a fit made by \code{\link{aipw}}; or, but for \code{augment}, estimates derived from one.}
  \item{conf.int, conf.level}{whether to give intervals, and their level.}
  \item{data}{the rows that were fitted.}
  \item{newdata}{other rows, which get only \code{.fitted}.}
  \item{exponentiate}{whether to exponentiate the estimates and their limits, which turns the mean of
    \code{log(y)} into a geometric mean. The standard errors stay on the log scale. An effect that
    is a ratio already is left as it is.}
  \item{type.predict}{only \code{"response"}.}
  \item{row.names}{names for the rows.}
  \item{parametric}{passed by \code{mice::pool}, which then gets the logarithm of an effect that is
    a ratio.}
  \item{gof_map}{passed by \pkg{modelsummary}, which then gets a single row.}
  \item{vcov}{only \code{NULL}.}
  \item{effects, coef_rename, optional, stringsAsFactors}{accepted from other packages, and without
    effect.}
  \item{\dots}{for \code{as.data.frame}, arguments of \code{tidy}; otherwise empty.}
}
\value{
\code{tidy} and \code{as.data.frame} have a row for each estimate, with columns for its
\code{outcome}, the \code{level} that a proportion counts, and each \code{by} variable.
\code{glance} has a row for each outcome of a fit. For derived estimates it has one row, with
\code{method}, \code{nobs}, \code{n.respondents} and \code{df.residual}. \code{augment} adds
\code{.responded}, \code{.fitted}, \code{.propensity}, \code{.weight}, \code{.score} and
\code{.resid} to the data; with several outcomes each name ends in the outcome's.
}
\examples{
fit <- aipw(Ozone ~ ., airquality)
tidy(fit)
glance(fit)
head(augment(fit))
}
