\name{plot.aipw}
\alias{plot.aipw}
\alias{plot.aipw_estimates}
\alias{plot_table}
\alias{plot_table.aipw}
\title{Figures of a fit}
\description{
\code{plot} draws a diagnostic in base graphics, with at most 20 terms. \code{plot_table} gives the
numbers instead, to draw in another style.
}
\usage{
\method{plot}{aipw}(x, kind = "overlap", which = NULL, ..., main = NULL, sub = NULL,
     xlab = NULL, ylab = NULL, xlim = NULL, ylim = NULL, col = NULL, pch = NULL,
     lwd = NULL)
\method{plot}{aipw_estimates}(x, level = 0.95, ..., main = NULL, sub = NULL, xlab = NULL,
     ylab = NULL, xlim = NULL, col = NULL, pch = NULL, lwd = NULL)
plot_table(x, ...)
\method{plot_table}{aipw}(x, kind = "overlap", which = NULL, ...)
}
\arguments{
  \item{x}{a fit made by \code{\link{aipw}}, or estimates such as its \code{\link[=total]{effects}},
    which are drawn with their intervals. Visits are drawn against time.}
  \item{level}{the confidence level of those intervals.}
  \item{kind}{\code{"estimates"}, \code{"overlap"}, \code{"balance"}, \code{"importance"},
    \code{"stability"}, \code{"path"}, \code{"compare"}, \code{"sensitivity"} or
    \code{"confounding"}.}
  \item{which}{the name of an estimate or an outcome; by default the first. The last two kinds also
    take the name of an effect, and show an effect for \code{"confounding"} or an \code{arm}.}
  \item{\dots}{the arguments of \code{\link{compare}}, \code{\link{sensitivity}} or
    \code{\link{confounding}}, for those kinds.
    \code{plot} also takes the settings of \code{\link{par}}.}
  \item{main, sub, xlab, ylab, xlim, ylim}{titles and limits, in place of the figure's own.}
  \item{col, pch, lwd}{the colour, symbol and line width of the main series.}
}
\value{
The table that is drawn; \code{plot} returns it invisibly. When there is nothing to show,
\code{plot} writes the reason on the page and \code{plot_table} is an error.
}
\examples{
fit <- aipw(Ozone ~ ., airquality)
plot(fit, "balance")
plot(fit, "sensitivity", reference = 35)
plot(fit, "confounding", like = "Temp", reference = 35)
plot(quantile(fit, c(0.25, 0.5, 0.75)))
head(plot_table(fit, "overlap"))
}
