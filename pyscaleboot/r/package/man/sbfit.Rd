\name{sbfit}
\alias{sbfit}
\alias{sbfit.default}
\alias{sbfit.matrix}
\alias{sbfit.data.frame}
\alias{sbfit.scaleboot}
\alias{sbfit.scalebootv}
\alias{sbfit.pvclust}
\title{Models of Bootstrap Probabilities, Fitted in Python}
\description{
  Fits models of how a bootstrap probability changes with the scale. The arguments and the class of
  the result are those of the package scaleboot.
}
\usage{
sbfit(x, ...)

\method{sbfit}{default}(x, nb, sa, models = NULL, nofit = FALSE, bpm = NULL,
      sam = NULL, ...)
\method{sbfit}{matrix}(x, nb, sa, models = NULL, names.hp = rownames(x),
      bpms = NULL, sam = NULL, nofit = FALSE, cluster = NULL, ...)
\method{sbfit}{data.frame}(x, ...)
\method{sbfit}{scaleboot}(x, models = names(x$fi), ...)
\method{sbfit}{scalebootv}(x, models = attr(x, "models"), ...)
\method{sbfit}{pvclust}(x, ...)
}
\arguments{
  \item{x}{The proportion of replicates in which a hypothesis held at each scale, or a table with a
    row for each hypothesis. It may also be an earlier fit, or a result of \code{\link{pvclust}}.}
  \item{nb}{The number of replicates at each scale.}
  \item{sa}{The scales: the size of the sample, divided by that of a replicate.}
  \item{models}{Names such as \code{"poly.2"}, or numbers of parameters. The default is that of
    scaleboot's \code{sboptions("models")}.}
  \item{nofit}{Whether to return the proportions without fitting them.}
  \item{bpm, bpms, sam}{The data of a two-step bootstrap. Such a call goes to R.}
  \item{names.hp}{The names of the hypotheses.}
  \item{cluster}{Workers, which are used only if the call goes to R.}
  \item{\dots}{Arguments for another method.}
}
\details{
  scaleboot fits up to 15 hypotheses in about the time that Python takes to start. If it is
  installed, such small calls are left to it without a message, unless the option
  \code{pyscaleboot.fallback} is \code{FALSE}.

  A call also goes to R if \code{sboptions} has changed the penalties or the bounds of the models.
}
\value{
  An object of class \code{"scaleboot"} for one hypothesis, or \code{"scalebootv"} for a table.
  The package scaleboot prints, summarises and plots it.
}
\seealso{
  \link{pyscaleboot-package} says what agrees with R.
}
\examples{
\dontshow{if (nzchar(system.file("python.rds", package = "pyscaleboot"))) withAutoprint(\{}
fit <- sbfit(c(20, 140, 582) / 10000, 10000, c(0.5, 1, 2), models = c("poly.1", "poly.2"))
fit$fi$poly.2$aic
\dontshow{\})}
}
\keyword{models}
