\name{importance}
\alias{importance}
\alias{importance.aipw}
\alias{roles}
\alias{roles.aipw}
\alias{balance}
\alias{balance.aipw}
\alias{characteristics}
\alias{characteristics.aipw}
\alias{confounding}
\alias{confounding.aipw}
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

\code{characteristics} gives a paper's Table 1: each baseline column by arm, or else by response,
with the standardised differences between the groups before and after weighting.

\code{balance} compares each estimate's respondents with everyone, which gives smaller differences
than those between the groups. It also has the effective sample size and the largest weights.

\code{compare} fits all seven methods to the same data.

\code{sensitivity} gives the estimate if nonrespondents differ from their predictions by a shift,
and the shifts at which the estimate and its interval reach a reference value.

\code{confounding} bounds the bias from a variable that was not measured, and gives the strength at
which a bound reaches the reference value (Chernozhukov, Cinelli, Newey, Sharma and Syrgkanis, 2022).
}
\usage{
importance(x, ...)
roles(x, ...)
characteristics(x, ...)
balance(x, ...)
compare(x, ...)
\method{compare}{aipw}(x, alpha = 0.05, ...)
sensitivity(x, ...)
\method{sensitivity}{aipw}(x, shifts = NULL, reference = NULL, alpha = 0.05, ...,
            arm = NULL)
confounding(x, ...)
\method{confounding}{aipw}(x, ..., like = NULL, strength = NULL, reference = NULL,
            alpha = 0.05)
}
\arguments{
  \item{x}{a fit made by \code{\link{aipw}}.}
  \item{alpha}{one less the level of the intervals.}
  \item{shifts}{in the outcome's units; by default about one standard deviation either way.}
  \item{reference}{the value that a conclusion rests on, or one for each estimate. By default 0, or
    0.5 for a proportion.}
  \item{arm}{shift only the outcomes that this arm's own rows lack, as for a trial's dropouts.}
  \item{like}{names of terms or columns. For each, the unmeasured variable is supposed to be as
    strong as it.}
  \item{strength}{the shares that the variable explains of the outcome's residual variance and of
    the weights: a pair, one number for both, or a list of pairs. With neither this nor
    \code{like}, both are 0.03.}
  \item{\dots}{must be empty.}
}
\value{A data frame.}
\note{If a package attached later has the same name, write \code{aipwsparse::compare(fit)}.}
\examples{
fit <- aipw(Ozone ~ ., airquality)
importance(fit)
roles(fit)
characteristics(fit)
balance(fit)
compare(fit)
sensitivity(fit, shifts = c(-20, 0, 20), reference = 35)
confounding(fit, like = "Temp", reference = 35)
}
