\name{aipw_control}
\alias{aipw_control}
\title{Tuning options}
\description{Checks the options for \code{\link{aipw}}.}
\usage{aipw_control(...)}
\arguments{\item{\dots}{any of the options below, by name.}}
\details{
\describe{
  \item{\code{kernel}}{\code{"gaussian"} or \code{"linear"}.}
  \item{\code{ridge}, \code{bandwidth}}{the kernel fit's penalty, and the Gaussian kernel's width on
    standardised covariates. Under the default method they govern only the ranking of terms and the
    joint Gaussian part of the kernel.}
  \item{\code{threshold}, \code{n_splits}}{the squared gradient norm above which a term is selected,
    and the number of half-splits that choose it for \code{method = "paper"} (20 unless given).}
  \item{\code{response_penalty}, \code{n_folds}}{the group-lasso penalty beside the summed
    log-likelihood, and the number of folds that choose it.}
  \item{\code{min_propensity}}{a floor on fitted response probabilities.}
  \item{\code{solver}, \code{max_iter}, \code{tolerance}}{the response model's solver (\code{"auto"}
    or \code{"bcgd"}) and its limits.}
  \item{\code{approximation}, \code{rank}}{an \code{"exact"} or \code{"low_rank"} kernel, or
    \code{"auto"}; and the landmarks of the low-rank one.}
  \item{\code{n_imputations}}{how often missing covariates are imputed; by default, as often as the
    data need.}
}
}
\value{A list of every option, with the defaults filled in.}
\examples{
str(aipw_control())
aipw(Ozone ~ ., airquality, control = aipw_control(kernel = "linear"))
}
