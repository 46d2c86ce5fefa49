\name{select}
\alias{select}
\alias{select.default}
\alias{select.mfgmix}
\alias{bootstrap}
\title{Choose, name and resample a model}
\description{
\code{select} makes a whole model of one candidate, with its classes in your order and under your names.
Given anything but a model, it calls the \code{select} of another attached package.
\code{bootstrap} resamples the rows by their design, and can test against a smaller model.
}
\usage{
select(.data, ...)
\method{select}{mfgmix}(.data, data = NULL, nclass = NULL, order = NULL, names = NULL,
       weights = NULL, cluster = NULL, strata = NULL, ...)
bootstrap(object, data = NULL, replicates = 200, against = NULL,
          weights = NULL, cluster = NULL, strata = NULL, ...)
}
\arguments{
\item{.data, object}{from \code{\link{mfgmix}} or \code{\link{read_mfgmix}}.}
\item{data}{the rows of the fit. By default they are the \code{data} of its call.}
\item{nclass}{the number of classes of a candidate. By default it is the model's own.}
\item{order}{the classes, by number or name, in their new order. The first is the reference.}
\item{names}{a name for each class, in the new order.}
\item{weights, cluster, strata}{names of columns, formulas or values. By default they are the fit's.}
\item{replicates}{the number of samples.}
\item{against}{a smaller model, or the number of classes of a smaller candidate.}
\item{...}{options of \command{mfgmix select} or \command{mfgmix bootstrap}, such as \code{seed}.}
}
\value{
A model. That of \code{bootstrap} has the bootstrap's errors and intervals, with \code{shares_lower} and
\code{shares_upper}, and any test in \code{bootstrap$p_value}.
}
