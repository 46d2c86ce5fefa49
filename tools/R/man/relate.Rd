\name{relate}
\alias{relate}
\alias{read_relation}
\alias{print.mfgmix_relation}
\alias{coef.mfgmix_relation}
\alias{confint.mfgmix_relation}
\title{Relate fixed classes to covariates or outcomes}
\description{
Two-step and bias-adjusted three-step estimates. The classes are neither refitted nor reordered.
\code{read_relation} reads the output of \command{mfgmix relate}.
}
\usage{
relate(object, data, covariates = NULL, outcomes = NULL, weights = NULL,
       cluster = NULL, strata = NULL, ...)
read_relation(file)
}
\arguments{
\item{object}{a model without covariates.}
\item{data}{a data frame with its items and the other columns.}
\item{covariates, outcomes}{as \code{~ x + f} or as names of columns. With both, the outcomes are adjusted
for the covariates.}
\item{weights, cluster, strata}{as in \code{\link{mfgmix}}. By default they are the fit's: the columns
that it named, or its values if \code{data} has the same rows. Otherwise they must be given.}
\item{...}{options of \command{mfgmix relate}: \code{method} is \code{"two-step"}, \code{"ml"},
\code{"bch"} or \code{"binned"}, and \code{assignment} is \code{"modal"} or \code{"proportional"}.
\code{standard_errors = "sandwich"} takes the model as known, as Mplus does, and \code{bch_weights} names a
new CSV file for each row's weights.}
\item{file}{a path.}
}
\value{
A list with \code{coefficients} and \code{coefficients_se}, or \code{means} and \code{means_se}, and
the tests \code{wald}. Adjusted outcomes have their slopes in \code{adjustments}. It has methods for
\code{print}, \code{coef}, \code{confint}, \code{vcov}, \code{anova} and \code{tidy}.
}
