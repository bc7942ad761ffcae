\name{tidy.aipw}
\alias{tidy.aipw}
\alias{glance.aipw}
\alias{augment.aipw}
\alias{tidy}
\alias{glance}
\alias{augment}
\title{A fit as data frames}
\description{Methods for the generics of \pkg{generics} and \pkg{broom}, which are exported again here.}
\usage{
\method{tidy}{aipw}(x, conf.int = TRUE, conf.level = 0.95, ...)
\method{glance}{aipw}(x, ...)
\method{augment}{aipw}(x, data = x$data, newdata = NULL, ...)
}
\arguments{
  \item{x}{a fit made by \code{\link{aipw}}.}
  \item{conf.int, conf.level}{whether to give intervals, and their level.}
  \item{data}{the rows that were fitted.}
  \item{newdata}{other rows, which get only \code{.fitted}.}
  \item{\dots}{must be empty.}
}
\value{
\code{tidy} has a row for each estimate, and \code{glance} one for each outcome. \code{augment} adds
\code{.responded}, \code{.fitted}, \code{.propensity}, \code{.weight}, \code{.score} and
\code{.resid} to the data; with several outcomes each name ends in the outcome's.
}
\examples{
fit <- aipw(Ozone ~ ., airquality)
tidy(fit)
glance(fit)
head(augment(fit))
}
