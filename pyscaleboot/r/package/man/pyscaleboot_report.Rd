\name{pyscaleboot_report}
\alias{pyscaleboot_report}
\title{A Web Page About a Result}
\description{
  Writes one HTML page with the findings, figures and tables of a result, and a paragraph of
  methods. The page needs no other file and no network.
}
\usage{
pyscaleboot_report(x, file = "report.html", title = NULL)
}
\arguments{
  \item{x}{A result of pvclust or scaleboot, whether Python or R computed it, or a named list of
    such results.}
  \item{file}{The path of the page. A file of that name is replaced.}
  \item{title}{The heading of the page.}
}
\value{
  \code{file}, invisibly.
}
\examples{
\dontshow{if (nzchar(system.file("python.rds", package = "pyscaleboot"))) withAutoprint(\{}
fit <- pvclust(mtcars, nboot = 100, iseed = 1, quiet = TRUE)
page <- pyscaleboot_report(fit, tempfile(fileext = ".html"), "Cars")
if (interactive()) browseURL(page)
\dontshow{\})}
}
\keyword{print}
