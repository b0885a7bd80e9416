\name{relltest}
\alias{relltest}
\title{Tests of Phylogenetic Trees, Computed in Python}
\description{
  Tests which trees the data reject, by resampling their site log-likelihoods. The arguments, the
  counts and the class of the result are those of the package scaleboot.
}
\usage{
relltest(dat, nb = 10000, sa = 9^seq(-1, 1, length = 13), ass = NULL,
         cluster = NULL, nofit = FALSE, models = NULL, seed = 100, ...,
         quiet = FALSE, settle = NULL, max_nb = NULL, resample_by = NULL,
         block_length = NULL, checkpoint = NULL)
}
\arguments{
  \item{dat}{A matrix of log-likelihoods, with a row for each site and a column for each tree.}
  \item{nb}{The number of replicates at each scale.}
  \item{sa}{The scales: the number of sites, divided by the number that a replicate draws.}
  \item{ass}{A list of the sets of trees to test, each a vector of columns' numbers. The default is
    each tree alone.}
  \item{cluster}{The workers that R would use. R's counts depend on them, so their random draws
    are repeated. They are given no work, because Python uses all the cores of this machine.}
  \item{nofit}{Whether to return the proportions without fitting them.}
  \item{models}{The models to fit, as in \code{\link{sbfit}}.}
  \item{seed}{A seed for this call, or \code{NULL} to go on from the generator's present state.}
  \item{\dots}{Not used. The arguments that follow must be named in full.}
  \item{quiet}{Whether to hide the progress.}
  \item{settle}{A level such as 0.95, for which \code{TRUE} stands. More replicates are drawn until
    it is clear which trees AU rejects at that level.}
  \item{max_nb}{The most replicates that \code{settle} may draw at each scale. The default is 100
    times \code{nb}.}
  \item{resample_by}{A label for each site, such as its gene. Sites with one label are drawn
    together. Use it when genes may have different histories.}
  \item{block_length}{The number of consecutive sites to draw together.}
  \item{checkpoint}{A file in which the work is kept. After an interrupt, the same call goes on
    from there.}
}
\value{
  An object of class \code{"relltest"}. The package scaleboot prints, summarises and plots it.
}
\seealso{
  \link{pyscaleboot-package} says what agrees with R, and which calls go to R.
}
\examples{
\dontshow{if (nzchar(system.file("python.rds", package = "pyscaleboot"))) withAutoprint(\{}
set.seed(1)
sites <- -3 - rexp(200) + matrix(rnorm(600, sd = 0.2), 200)
test <- relltest(sites, nb = 1000)
attr(test, "shtest")$pv
\dontshow{\})}
}
\keyword{nonparametric}
