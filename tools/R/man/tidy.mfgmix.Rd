\name{tidy.mfgmix}
\alias{tidy}
\alias{glance}
\alias{tidy.mfgmix}
\alias{tidy.mfgmix_relation}
\alias{glance.mfgmix}
\alias{vcov.mfgmix}
\alias{vcov.mfgmix_relation}
\alias{anova.mfgmix}
\alias{anova.mfgmix_relation}
\alias{residuals.mfgmix}
\title{Estimates, covariances, tests and residuals}
\description{All but \code{glance} and \code{residuals} also take what \code{\link{relate}} returns.}
\usage{
\method{tidy}{mfgmix}(x, ...)
\method{glance}{mfgmix}(x, ...)
\method{vcov}{mfgmix}(object, all = FALSE, ...)
\method{anova}{mfgmix}(object, ...)
\method{residuals}{mfgmix}(object, ...)
}
\arguments{
\item{x, object}{from \code{\link{mfgmix}} or \code{\link{read_mfgmix}}.}
\item{all}{whether to cover every free parameter, and not only \code{coef(object)}.}
\item{...}{not used.}
}
\value{
\code{tidy} gives a row for each share, probability, mean, variance, rate and coefficient, and \code{glance}
one row of criteria. \code{vcov} gives a matrix in the order of \code{confint}. \code{anova} gives a Wald test
for each term, and one for each variable that is in several terms. \code{residuals} gives the bivariate
residual of each pair of features, from the worst.
}
