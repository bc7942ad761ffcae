\name{total}
\alias{total}
\alias{total.aipw}
\alias{quantile.aipw}
\alias{ratio}
\alias{ratio.aipw}
\alias{regress}
\alias{regress.aipw}
\alias{effects.aipw}
\alias{effects.aipw_estimates}
\alias{print.aipw_estimates}
\alias{df.residual.aipw_estimates}
\alias{nobs.aipw_estimates}
\alias{vcov.aipw_estimates}
\title{Totals, quantiles, ratios, regressions and effects}
\description{
Each is found from a finished fit, in every domain, and is doubly robust as its means are.
}
\usage{
total(x, ...)
\method{quantile}{aipw}(x, probs = 0.5, ..., q = probs)
ratio(x, ...)
\method{ratio}{aipw}(x, numerator, denominator, ...)
regress(x, ...)
\method{regress}{aipw}(x, formula, data = NULL, family = "gaussian", ...)
\method{effects}{aipw}(object, baseline = NULL, scale = "difference", ...,
        dropouts = "at_random", quantile = NULL)
\method{effects}{aipw_estimates}(object, baseline = NULL, scale = "difference", ...)
}
\arguments{
  \item{x, object}{a fit made by \code{\link{aipw}}. \code{effects} also compares the arms in
    totals, quantiles, ratios, coefficients and predictions.}
  \item{probs, q}{probabilities between 0 and 1, under R's name or Python's.}
  \item{numerator, denominator}{names of estimates, or formulas such as \code{~y1}. An outcome's
    name stands for its estimate in every domain.}
  \item{formula}{one-sided, with R's own bases and contrasts. Rows that lack one of its variables
    are left out, with a warning, unless the fit imputed it.}
  \item{data}{the table, design or imputations that the fit was given, which only a loaded fit needs. With a
    \code{population}, \code{list(data = , population = )}.}
  \item{family}{\code{"gaussian"}, \code{"binomial"} or \code{"poisson"}.}
  \item{baseline}{the arm that the others are compared with; by default the first.}
  \item{scale}{\code{"difference"}, \code{"ratio"} or \code{"odds_ratio"}.}
  \item{dropouts}{\code{"at_random"}; or, for a fit with \code{randomized = TRUE},
    \code{"jump_to_reference"} or \code{"copy_increments"}, with the baseline as the reference.}
  \item{quantile}{probabilities at which to compare the arms' quantiles in place of their means:
    0.5 gives the difference of their medians. It needs a numeric outcome and dropout at random,
    and for \code{scale = "ratio"} positive values.}
  \item{\dots}{must be empty.}
}
\value{
An object of class \code{aipw_estimates}, for \code{print}, \code{summary}, \code{coef},
\code{vcov}, \code{confint}, \code{df.residual}, \code{nobs}, \code{tidy}, \code{glance},
\code{\link[=plot.aipw]{plot}} and \code{\link{t_test}}. In R Markdown it prints as a table. A
regression also has \code{\link[=predict.aipw_estimates]{predict}} and \code{anova}.

An effect that is a ratio is tested against 1 on the log scale. \code{vcov} refuses the packages
that would test it against 0, such as \pkg{lmtest}.
}
\examples{
fit <- aipw(Ozone + Solar.R ~ Temp + Wind, airquality)
quantile(fit, c(0.25, 0.75))
ratio(fit, "Ozone", "Solar.R")
regress(fit, ~Temp)

teeth <- aipw(len ~ dose, ToothGrowth, treatment = "supp")
effects(teeth)
effects(teeth, quantile = 0.5)
effects(regress(teeth, ~dose))
}
