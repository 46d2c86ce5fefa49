\name{read_mfgmix}
\alias{read_mfgmix}
\alias{write_mfgmix}
\title{Read and write result files}
\description{
Reads a result that the program wrote, for example in a cluster job, which needs no program. Writes a
model as such a file, for \command{mfgmix-report}, \command{mfgmix bootstrap} or Python.
}
\usage{
read_mfgmix(file, nclass = NULL, rows = TRUE)
write_mfgmix(object, file)
}
\arguments{
\item{file}{a path. \code{read_mfgmix} also takes a model, to pick another of its candidates.}
\item{nclass}{picks the stored candidate with this many classes. Only the chosen one has standard
errors and values for each row.}
\item{rows}{whether to read the class and posterior of every row.}
\item{object}{a model.}
}
\value{
A model as from \code{\link{mfgmix}}. From a file, \code{row} gives the input's row for each element
of \code{class}, and \code{id} has the columns of \code{--id}. \code{write_mfgmix} returns \code{file}.
}
