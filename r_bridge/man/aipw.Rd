\name{aipw}
\alias{aipw}
\alias{aipwsparse}
\alias{aipwsparse-package}
\title{The mean of a partly missing outcome}
\description{
Estimates a population mean by augmented inverse probability weighting (AIPW). It selects, from
any number of covariates, those that predict the outcome and those that predict who responded.
Outcomes must be missing at random given the covariates.
}
\usage{
aipw(formula, data, ..., indicator = NULL, method = "adaptive",
     response_formula = NULL, keep = NULL, weights = NULL, cluster = NULL,
     strata = NULL, by = NULL, missing = "indicate", control = NULL,
     random_state = 0, n_jobs = NULL, progress = NULL)
}
\arguments{
  \item{formula}{such as \code{y ~ .} or \code{y ~ . - id}. Both \code{y1 + y2} and
    \code{cbind(y1, y2)} name several outcomes; their sum is \code{I(y1 + y2)}. The dot never
    includes an outcome, the indicator or a column of the survey design.}
  \item{data}{a data frame, a tibble, or a design made by \code{survey::svydesign}.}
  \item{\dots}{must be empty: the arguments after it are named in full.}
  \item{indicator}{the column that says who responded (0/1, logical or yes/no), or one for each
    outcome. Without it, a row responded when its outcome is not missing.}
  \item{method}{\code{"adaptive"}; \code{"paper"}, the estimator of He, Mao and Wang as published;
    or its competitors \code{"cc"} (complete cases), \code{"ps"} (propensity weighting),
    \code{"di"} (imputation) and \code{"naipw"} (AIPW without selection).}
  \item{response_formula}{a one-sided formula, when the response model has other terms than the
    outcome model.}
  \item{keep}{terms that both models keep whatever selection says, as text or a one-sided formula.}
  \item{weights, cluster, strata}{the columns of a survey design, each as \code{"name"} or
    \code{~name}.}
  \item{by}{columns whose values define domains, each with its own estimate.}
  \item{missing}{for missing covariates: \code{"indicate"} fills them and adds a flag or a level,
    \code{"drop"} omits their rows and \code{"raise"} is an error.}
  \item{control}{a list of the tuning options of \code{\link{aipw_control}}.}
  \item{random_state}{seeds the splits and folds. \code{set.seed} has no effect on a fit.}
  \item{n_jobs}{the number of outcomes fitted at once, or -1 for one on each core. The results do
    not depend on it.}
  \item{progress}{whether to show a progress bar. By default a terminal or RStudio shows one.}
}
\section{Formulas}{
Terms have their usual meaning, and may use your own functions and constants. A factor or a basis
such as \code{poly(x, 2)} is selected as a whole. Both models always have an intercept. Offsets,
random effects and smooths such as \code{s(x)} are refused.
}
\section{Survey designs}{
A design's weights, strata and first-stage clusters are used. Finite population corrections,
calibration, replicate weights, PPS sampling without replacement and two-phase designs are refused
by name. So is a subset that omits sampling units of a stratum it keeps: use \code{by} instead.
}
\section{Conditions}{
Errors have class \code{aipw_error}, and also \code{aipw_input_error} for bad input or
\code{aipw_setup_error} when Python is not set up (see \code{\link{aipw_setup}}). Warnings have class
\code{aipw_warning}; those of a fit are also notes in its summary, and have class
\code{aipw_data_warning}, \code{aipw_overlap_warning} or \code{aipw_convergence_warning}.
}
\value{
An object of class \code{aipw}: see its \link[=summary.aipw]{methods},
\link[=tidy.aipw]{tidiers}, \link[=importance]{diagnostics} and \link[=plot.aipw]{figures}. It is a
list whose elements include
  \item{params, bse, tvalues, pvalues}{estimates, standard errors and tests of a zero mean.}
  \item{nobs, n_respondents}{counts.}
  \item{selected_outcome, selected_response}{the terms in each model.}
  \item{notes}{the summary's notes.}
}
\examples{
fit <- aipw(Ozone ~ ., airquality)
summary(fit)

aipw(Ozone + Solar.R ~ poly(Temp, 2) + Wind, airquality, by = "Month")
}
