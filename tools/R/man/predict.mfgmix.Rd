\name{predict.mfgmix}
\alias{predict.mfgmix}
\alias{print.mfgmix}
\alias{summary.mfgmix}
\alias{plot.mfgmix}
\alias{coef.mfgmix}
\alias{confint.mfgmix}
\alias{logLik.mfgmix}
\alias{nobs.mfgmix}
\title{Methods for a latent class model}
\description{Predictions, tables, plots and estimates. \code{AIC} and \code{BIC} follow from \code{logLik}.}
\usage{
\method{predict}{mfgmix}(object, newdata = NULL,
        type = c("class", "posterior", "loglik", "prior", "path"), ...,
        waves = NULL)
\method{print}{mfgmix}(x, digits = 3, ...)
\method{summary}{mfgmix}(object, ...)
\method{plot}{mfgmix}(x, what = c("profiles", "criteria", "covariate",
     "items", "means", "rates", "flows"), covariate = NULL, ...)
\method{coef}{mfgmix}(object, ...)
\method{confint}{mfgmix}(object, parm, level = 0.95, ...)
\method{logLik}{mfgmix}(object, ...)
\method{nobs}{mfgmix}(object, ...)
}
\arguments{
\item{object, x}{from \code{\link{mfgmix}} or \code{\link{read_mfgmix}}.}
\item{newdata}{a data frame with the model's items and covariates, or a matrix of its items. Without
it, the classes or posteriors of the fitted rows.}
\item{type}{the most probable class, the posterior of each class, the log-likelihood of each row, or
the probability of each class given the covariates alone. With waves, the log-likelihood is given the
person's earlier rows, the prior is that of the first wave, and \code{"path"} is each row's class on its
person's most probable path.}
\item{waves}{the person and the wave in \code{newdata}, if they are not the columns that the fit named.}
\item{digits}{the number of decimals.}
\item{what}{\code{"items"} draws each class's mean level of each item, with levels in their order;
the probability of each answer if some have no order; or the distinctive features of a wide model. \code{"means"} draws the standardised means of continuous
features, and \code{"rates"} the rates of counts, with 95\% intervals. \code{"profiles"} draws each of
these three that the model has, on its own page. \code{"criteria"} compares the numbers of classes.
\code{"flows"} draws each wave's shares as bars, joined by ribbons for the moves, which with covariates are
stretched to fit the bars. More than 12 waves have a line for each class's share.}
\item{covariate}{the covariate along which to draw the class probabilities, with 95\% bands. Every term
that it enters moves with it, and the others stay at their means. A factor with a withheld coefficient is held at its first level.}
\item{parm, level}{the coefficients to give Wald intervals for, and their coverage.}
\item{...}{for \code{plot}, graphical parameters; for \code{predict}, options of the program.}
}
\value{
\code{predict} gives a vector, a factor if the classes have names, or a matrix with a column for each class. \code{coef} gives a matrix of
terms by classes, against class 1. \code{summary} gives a list with the tables \code{fit_table},
\code{classes}, \code{probs}, \code{means}, \code{sds}, \code{rates}, \code{odds_ratios} and \code{wald}.
\code{plot} returns what it drew, invisibly; for several pages, as a list.
}
