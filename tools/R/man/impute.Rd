\name{impute}
\alias{impute}
\alias{transform.mfgmix}
\title{Fill in missing answers, or get posteriors}
\description{
\code{impute} gives each missing item its most probable value, or draws it from the posterior several times.
\code{transform} gives the posterior probability of each class.
}
\usage{
impute(object, newdata, m = NULL, ...)
\method{transform}{mfgmix}(`_data`, newdata = NULL, ...)
}
\arguments{
\item{object, _data}{from \code{\link{mfgmix}} or \code{\link{read_mfgmix}}.}
\item{newdata}{a data frame with the model's items and covariates.}
\item{m}{the number of draws. The most probable values bias a prevalence, and draws do not.}
\item{...}{options of \command{mfgmix predict}, such as \code{seed}.}
}
\value{\code{impute} gives a data frame, or with \code{m} a list of them. \code{transform} gives a matrix.}
