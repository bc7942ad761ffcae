\name{importance}
\alias{importance}
\alias{importance.aipw}
\alias{roles}
\alias{roles.aipw}
\alias{balance}
\alias{balance.aipw}
\alias{compare}
\alias{compare.aipw}
\alias{sensitivity}
\alias{sensitivity.aipw}
\title{Diagnostics of a fit}
\description{
\code{importance} gives how much of the outcome each term explains, how far it moves the estimate,
its size in the response model, and why it was selected.

\code{roles} gives what each column was taken for, at which stage it became known, who decided
that, and why.

\code{balance} gives standardised differences between respondents and the whole sample, before and
after weighting, with the effective sample size and the largest weights.

\code{compare} fits all seven methods to the same data.

\code{sensitivity} gives the estimate if nonrespondents differ from their predictions by a shift,
and the shifts at which the estimate and its interval reach a reference value.
}
\usage{
importance(x, ...)
roles(x, ...)
balance(x, ...)
compare(x, ...)
\method{compare}{aipw}(x, alpha = 0.05, ...)
sensitivity(x, ...)
\method{sensitivity}{aipw}(x, shifts = NULL, reference = NULL, alpha = 0.05, ...,
            arm = NULL)
}
\arguments{
  \item{x}{a fit made by \code{\link{aipw}}.}
  \item{alpha}{one less the level of the intervals.}
  \item{shifts}{in the outcome's units; by default about one standard deviation either way.}
  \item{reference}{the value that a conclusion rests on, or one for each estimate. By default 0, or
    0.5 for a proportion.}
  \item{arm}{shift only the outcomes that this arm's own rows lack, as for a trial's dropouts.}
  \item{\dots}{must be empty.}
}
\value{A data frame.}
\note{If a package attached later has the same name, write \code{aipwsparse::compare(fit)}.}
\examples{
fit <- aipw(Ozone ~ ., airquality)
importance(fit)
roles(fit)
balance(fit)
compare(fit)
sensitivity(fit, shifts = c(-20, 0, 20), reference = 35)
}
