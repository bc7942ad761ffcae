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
% begin usage
aipw(formula, data, ..., indicator = NULL, response_formula = NULL, keep = NULL,
     stages = "auto", bounds = "auto", weights = NULL, cluster = NULL,
     strata = NULL, survey = NULL, frequency = NULL, subset = NULL,
     treatment = NULL, arms = NULL, randomized = FALSE, target = "all",
     population = NULL, subject = NULL, visit = NULL, probability = NULL,
     by = NULL, missing = "auto", na = NULL, context = NULL,
     method = "adaptive", learners = NULL, control = NULL, random_state = 0,
     n_jobs = NULL, progress = NULL)
% end
}
\arguments{
  \item{formula}{such as \code{y ~ .} or \code{y ~ . - id}. Both \code{y1 + y2} and
    \code{cbind(y1, y2)} name several outcomes; their sum is \code{I(y1 + y2)}. The dot never
    includes an outcome, the indicator or a column of the survey design.}
  \item{data}{a data frame, a tibble, or a design of the survey package; or imputed copies of one, as
    a list, a \code{mids}, an \code{imputationList} or an imputed design.}
  \item{\dots}{must be empty: the arguments after it are named in full.}
% begin arguments
  \item{indicator}{The column that says who responded (0/1, true/false or yes/no), or one for each
    outcome. Without it, a row responded when its outcome is not missing.}
  \item{response_formula}{A one-sided formula, for a response model with other terms than the
    outcome model.}
  \item{keep}{Terms that both models keep whatever selection says.}
  \item{stages}{Lists of columns in time order: what was measured after the baseline, and after any
    treatment. They help with later gaps, and never enter the comparison of arms. They may be
    outcomes, weights, strata, clusters, or visits such as \code{week=4}, and need not be in the
    formula. Every other covariate is baseline, and so is any earlier visit.}
  \item{bounds}{The least and the greatest possible outcome, either of which may be left open; or
    such a pair for each of some named outcomes. By default they are guessed from the respondents.}
  \item{weights}{The column of sampling weights.}
  \item{cluster}{The column of primary sampling units.}
  \item{strata}{The column of strata.}
  \item{survey}{The whole survey design, with any \code{fpc}, replicate weights or known totals. The
    three arguments before it are its shorthand.}
  \item{frequency}{For a table of counts: the column that says how many alike units each row stands
    for.}
  \item{subset}{A true/false column, or a condition on the columns, that marks the subpopulation to
    describe. The other rows keep the design whole, and need no outcome.}
  \item{treatment}{A column of two or more arms. Each gets the mean that the outcome would have had
    with everyone in that arm.}
  \item{arms}{The arms in order, with the baseline first and the treated last.}
  \item{randomized}{The arms were assigned by chance, within \code{strata} and by \code{cluster}
    where those are given. Covariates then only add precision to their comparison. Where the chances
    differ between rows, name the column with each row's chance of the arm that it got.}
  \item{target}{Whom the arms' means describe: \code{"all"}, \code{"treated"} for those in the last
    arm, \code{"untreated"} for those in the first, or \code{"overlap"} for those who could be in
    any.}
  \item{population}{A probability sample or a full list of the population, with the covariates. The
    data is then an opt-in sample, and the survey design describes \code{population}.}
  \item{subject}{For data with a row for each person and visit: the column that says whose row it
    is.}
  \item{visit}{The column of visits, each of which gets an estimate. A visit without a row was
    missed.}
  \item{probability}{A column with each row's known chance of having the outcome, as in a validation
    subsample or a set of labelled rows. It replaces the response model.}
  \item{by}{Columns whose values define domains, each with its own estimate.}
  \item{missing}{For missing covariates: \code{"auto"} imputes the gaps that can move the estimate,
    and treats the others as \code{"indicate"} does, which fills them in and adds a flag or a level.
    \code{"impute"} imputes them all, \code{"drop"} leaves their rows out, and \code{"raise"}
    refuses them.}
  \item{na}{Codes or labels that stand for a missing answer: a list for every outcome and covariate,
    or a list for each of some named columns.}
  \item{context}{Further functions and variables for the formula, by name. In R, a formula sees its
    own environment in any case. In Python, a formula runs as code only if this is given, and true
    stands for the caller's own names.}
  \item{method}{\code{"adaptive"}; \code{"glm"}, which fits the formula as written, with no
    selection or penalty; \code{"paper"}, the estimator of He, Mao and Wang as published; or its
    competitors \code{"cc"} (complete cases), \code{"ps"} (propensity weighting), \code{"di"}
    (imputation) and \code{"naipw"} (AIPW without selection).}
  \item{learners}{Models of your own to cross-fit, named \code{outcome} and \code{response}; the
    default method fits one that is left out. Each is a function of \code{x}, \code{y} and
    \code{weights} that returns a function of new rows, or in Python a scikit-learn estimator.}
  \item{control}{Tuning options, such as \code{min_propensity}.}
  \item{random_state}{The seed of the splits and folds. With \code{None} in Python or \code{NULL} in
    R, the fit draws a new seed, which its report records.}
  \item{n_jobs}{Outcomes, imputations or folds of \code{learners} fitted at once; -1 is one on each
    core. The results do not depend on it.}
  \item{progress}{Whether to show a progress bar. By default long, interactive work does.}
% end
}
\section{Naming columns}{
A column may be named as \code{"pw"}, \code{pw} or \code{~pw}, and several as \code{c(a, b)} or
\code{~ a + b}. Without \code{data}, columns are looked for where the formula was written, so
\code{with(imputed, aipw(y ~ x))} and \code{mice::pool} work. The groups of \code{dplyr::group_by} do
not split the estimate: use \code{by}. \code{set.seed} has no effect on a fit.

\code{subset} also takes a condition, as in \code{subset = meals > 50}. \code{stages} is a list with an
element for each visit, as in \code{list(c("a", "b"), "c")} or \code{list(~ a + b, ~c)}. In
\code{bounds}, \code{NA} leaves an end open. Arms that are text are sorted with capitals first; make
the column a factor, or pass \code{arms}, for another order.
}
\section{Formulas}{
Terms have their usual meaning, and may use your own functions and constants. A factor or a basis
such as \code{poly(x, 2)} is selected as a whole. Both models always have an intercept. Offsets,
random effects and smooths such as \code{s(x)} are refused.
}
\section{Survey designs}{
A design from \code{svydesign} or \code{svrepdesign} is used whole: its stages and corrections, its
replicates, and any \code{subset}, \code{calibrate}, \code{postStratify} or \code{rake}. A replicate
design's \code{degf} and survey's options for lonely strata and domains are followed. PPS sampling
without replacement and two-phase designs are refused by name. Without the survey package, give the
fields as a list, as in \code{survey = list(strata = "stype", fpc = "fpc")}.
}
\section{Conditions}{
Errors have class \code{aipw_error}, and also \code{aipw_input_error} for bad input or
\code{aipw_setup_error} when Python is not set up (see \code{\link{aipw_setup}}). Warnings have class
\code{aipw_warning}; those of a fit are also notes in its summary, and have class
\code{aipw_data_warning}, \code{aipw_overlap_warning} or \code{aipw_convergence_warning}.
}
\value{
An object of class \code{aipw}: see its \link[=summary.aipw]{methods},
\link[=total]{totals, quantiles and effects},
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
