\name{pyscaleboot-package}
\alias{pyscaleboot-package}
\alias{pyscaleboot}
\docType{package}
\title{Run a Script of pvclust or scaleboot in Python}
\description{
  Put \code{library(pyscaleboot)} after \code{library(pvclust)} or \code{library(scaleboot)}.
  The script's calls of \code{\link{pvclust}}, \code{\link{parPvclust}}, \code{\link{relltest}} and
  \code{\link{sbfit}} are then computed by the Python package pyscaleboot, and its results do not
  change. \code{\link{pyscaleboot_report}} writes a web page about a result.
}
\section{The same results}{
  Python draws the replicates that R would draw, from wherever R's random number generator stands.
  Every count is therefore R's, and the generator is left as R's own function would leave it.

  The p-values of \code{pvclust} agree with R's to nine digits. The averaged p-values of
  \code{relltest} and \code{sbfit} agree to about five decimals, because the optimisers differ.
  Where R's optimiser stops short of a model's best fit, ours can differ by more.
}
\section{Calls that go to R}{
  A call that Python cannot repeat goes to the function of pvclust or scaleboot, with one message
  that says why. The usual reasons are a distance written in R, and a generator other than
  Mersenne-Twister and L'Ecuyer-CMRG.
}
\section{Options}{
  \describe{
    \item{\code{pyscaleboot.fallback}}{If \code{FALSE}, a call that would go to R is an error.}
    \item{\code{pyscaleboot.n_jobs}}{The number of cores to use, which is all of them by default.
      It never changes a result.}
  }
}
\section{Conditions}{
  Errors have the class \code{pyscaleboot_error}, and warnings \code{pyscaleboot_warning}. The
  message about a call that goes to R has the class \code{pyscaleboot_fallback}.
}
\section{Installing}{
  The command \command{pyscaleboot install-r} installs this package, and ties it to the Python that
  ran the command. Run it again after upgrading pyscaleboot or moving that Python.
}
\keyword{package}
