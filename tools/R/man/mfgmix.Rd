\name{mfgmix}
\alias{mfgmix}
\title{Fit a latent class model}
\description{
Fits a latent class model, or a latent class regression, by running the \command{mfgmix} program. The
program must be on the \env{PATH}, or be named by the environment variable \env{MFGMIX_PROGRAM}.
}
\usage{
mfgmix(formula, data = NULL, nclass = 2, weights = NULL, groups = NULL,
       cluster = NULL, strata = NULL, ..., continuous = NULL, counts = NULL,
       variances = NULL, join = NULL, waves = NULL, transitions = NULL,
       ranks = NULL, launcher = NULL, checkpoint = NULL, scratch = NULL,
       verbose = NULL)
}
\arguments{
\item{formula}{\code{cbind(A, B, C) ~ 1}, or with covariates \code{cbind(A, B, C) ~ x + f}. The left
side may also be a matrix, a sparse matrix, or \code{.} for all other columns of \code{data}.}
\item{data}{a data frame. Items are factors, text or numbers, with \code{NA} for a missing answer.}
\item{nclass}{the number of classes, or a range such as \code{2:5}, from which \code{criterion} chooses.}
\item{weights}{a column of weights. Say what they mean with \code{weight_kind = "frequency"} or
\code{"sampling"}. Without that there are estimates, but no criteria, standard errors or tests.}
\item{groups}{a column of groups, between which the shares differ and invariance is tested.}
\item{cluster}{a column of sampling clusters, or several that together name one, as \code{~ a + b} or
\code{c("a", "b")}.}
\item{strata}{a column of sampling strata, in which the clusters are nested.}
\item{...}{any option of \command{mfgmix fit}, with \code{_} for \code{-}: \code{seed},
\code{effort}, \code{criterion}, \code{epsilon}, \code{family}, \code{standard_errors}, \code{as_is} and so on.}
\item{continuous, counts}{the columns on the left of the formula that are Gaussian, or Poisson, within a
class: names, positions, or \code{"all"} for those that the other does not name.}
\item{variances}{\code{"equal"} across the classes, which is the default, or \code{"varying"}.}
\item{join}{sets of two to four categorical items that may be associated within a class, as
\code{list(c("A", "B"), c("C", "D"))} or \code{"A+B,C+D"}.}
\item{waves}{the columns of the person and of the wave, as \code{c("id", "wave")} or \code{~ id + wave},
for a latent transition model. \code{data} then has a row for each person and wave, in any order. Waves
are numbers, dates or an ordered factor.}
\item{transitions}{the \code{"same"} matrix for all steps, which is the default, or one for each
\code{"wave"}.}
\item{ranks}{the number of MPI ranks. It never changes the result.}
\item{launcher}{a command in place of \command{mpirun}, to which \code{ranks} adds \code{-n}.}
\item{checkpoint}{a file that keeps the work of an interrupted fit, from which the same call continues.}
\item{scratch}{the folder for temporary files. Every node must see it.}
\item{verbose}{\code{NULL} shows progress once a fit has taken a few seconds, \code{TRUE} adds the
program's notes, and \code{FALSE} is silent.}
}
\details{
A row with missing answers is kept. A row that has no answer, or lacks a covariate, is left out.
With \code{waves}, a blank row of a person with other answers gets a class, \code{nobs} counts people,
and \code{shares} and \code{coefficients} are those of the first wave.
The search has its own \code{seed}, so \code{set.seed} has no effect and every fit can be repeated.
}
\value{
A list of class \code{"mfgmix"}. Classes are numbered from 1, largest first.
\item{nclass}{the number of classes that was chosen.}
\item{shares, shares_se}{their shares, with standard errors.}
\item{probs, probs_se}{for each categorical item, a matrix of classes by levels. In the multinomial family, one
matrix of classes by features.}
\item{joint_probs, joint_probs_se}{the same for each joined set, by combinations of levels.}
\item{means, variances, rates}{matrices of classes by continuous features or counts, each with its
\code{_se}. \code{overall_means} and \code{overall_sds} describe the continuous features in all rows.}
\item{coefficients, coefficients_se, wald}{the logit against class 1, and a test for each covariate.}
\item{group_shares, group_shares_se}{with \code{groups}, the shares in each.}
\item{waves, wave_columns}{with \code{waves}, their names in order, and the names of the two columns.}
\item{wave_shares, wave_shares_se}{a matrix of waves by classes.}
\item{transitions, transitions_se}{the class left by the class entered, and with
\code{transitions = "wave"} by step. With covariates, the mean over people.}
\item{transition_coefficients}{a data frame of the logit of each move against staying, with odds ratios.}
\item{path}{each row's class on its person's most probable path.}
\item{class, posterior}{for each row of \code{data}; \code{NA} if it was left out.}
\item{average_posterior, classification_error}{assigned by true class, and true by assigned.}
\item{design_df}{the degrees of freedom of t and F under clusters or strata, and otherwise \code{Inf}.}
\item{class_names}{the names from \code{\link{select}}, or \code{NULL}.}
\item{notes}{how the data was read, such as the number of rows that were left out.}
\item{withheld}{the reasons why numbers are \code{NaN} or absent.}
\item{candidates}{the criteria of each number of classes.}
\item{statistics}{the attributes of the result file, such as \code{bic}, \code{entropy} and \code{g2}.}
}
\seealso{\code{\link{predict.mfgmix}}, \code{\link{relate}}, \code{\link{read_mfgmix}}}
\examples{
if (nzchar(Sys.which("mfgmix"))) {
  cars <- transform(mtcars, heavy = wt > 3.3, thirsty = mpg < 19)
  fit <- mfgmix(cbind(vs, am, heavy, thirsty) ~ 1, cars, nclass = 2, effort = 0.1)
  summary(fit)
}
}
