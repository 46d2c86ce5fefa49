\name{report}
\alias{report}
\alias{write_tables}
\title{The report, and tables for a manuscript}
\description{Both run \command{mfgmix-report}, and give the classes the names or numbers that they have in R.}
\usage{
report(object, file, relations = list(), figures = NULL, figure_format = "png")
write_tables(object, folder, format = c("csv", "tex", "docx"),
             relations = list(), overwrite = FALSE)
}
\arguments{
\item{object}{a model.}
\item{file}{the HTML page to write.}
\item{relations}{what \code{\link{relate}} returned, or a list of such.}
\item{figures, figure_format}{a folder in which to save each figure too, as \code{"png"} or \code{"pdf"}.}
\item{folder, format}{where to write each table, and as what.}
\item{overwrite}{whether to replace tables that exist.}
}
\value{The path, invisibly.}
