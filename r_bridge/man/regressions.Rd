\name{predict.aipw_estimates}
\alias{predict.aipw_estimates}
\alias{anova.aipw_estimates}
\alias{formula.aipw_estimates}
\title{Predictions and tests from a regression}
\description{
These use the coefficients and covariance that \code{\link{regress}} found, and so do \pkg{emmeans}
and \pkg{marginaleffects}. All need a formula that R coded, and so none of Python's own functions.
}
\usage{
\method{predict}{aipw_estimates}(object, newdata = NULL, ...,
        type = c("link", "response", "estimates"),
        se.fit = FALSE, interval = c("none", "confidence"), level = 0.95)
\method{anova}{aipw_estimates}(object, ..., test = "F")
}
\arguments{
  \item{object}{a result of \code{\link{regress}}, or for \code{predict} its effects.}
  \item{newdata}{a data frame or survey design; by default the regression's own rows.}
  \item{type}{the scale of the linear predictor, or that of the outcome. \code{"estimates"} gives
    the latter as an object for \code{tidy}, \code{plot} and \code{effects}. The effects of a
    regression are always predicted as such an object, on the scale of the link.}
  \item{se.fit}{whether to give standard errors and degrees of freedom too.}
  \item{interval, level}{whether to give confidence limits, which are found on the scale of the
    link, and their level.}
  \item{test}{only \code{"F"}.}
  \item{\dots}{for \code{anova}, perhaps a second regression of the same fit and rows, which adds or
    drops terms; otherwise empty.}
}
\details{
A prediction or test has the fewest degrees of freedom among its coefficients, as in
\code{\link{t_test}}. A prediction that the data cannot support, as for a level without respondents,
is \code{NA}, with a warning. A term that depends on the other rows, such as \code{rank(x)}, cannot
be predicted for new ones.
}
\value{
\code{predict} gives a vector, or a matrix with a column for each outcome, arm and domain. An
interval adds a last dimension, of \code{fit}, \code{lwr} and \code{upr}. With \code{se.fit}, it gives
a list of \code{fit}, \code{se.fit} and \code{df}.

\code{anova} gives Wald F tests of type II: each term is tested beside all that do not contain it.
A test is \code{NA} where the covariance is singular, as with too few clusters.
}
\examples{
slopes <- regress(aipw(Ozone ~ ., airquality), ~ Temp + factor(Month))
anova(slopes)
predict(slopes, data.frame(Temp = 80, Month = 5:6), interval = "confidence")
}
